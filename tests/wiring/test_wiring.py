"""The checks of the wiring: on samples, through the command, and in a running daemon."""

import functools
import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import signal

from shmd.config import Config
from shmd.messages import Inspection
from shmd.pipeline import Pipeline
from shmd.records import Block, Waveforms, to_datetime
from shmd.simulate import kinds
from shmd.simulate.miswiring import MISTAKES, miswired
from shmd.simulate.sensors import Recorder
from shmd.simulate.trial import Trial, site
from shmd.wiring.check import check_wiring
from tests.rig import START_NS, eventually, shmd

HEIGHTS, RATE_HZ, ROWS = (0.0, 10.0, 20.0, 30.0), 100.0, 60_000
NOISE = 5e-5
CONFIG = site(HEIGHTS)


def noise(seed, *shape):
    return NOISE * np.random.default_rng([seed, 9]).standard_normal(shape)


def mode(force, hz):
    omega = 2 * np.pi * hz
    return signal.lfilter(*signal.bilinear([1, 0, 0], [1, 0.04 * omega, omega**2], RATE_HZ), force)


@functools.cache
def calm(seed=0, hz=1.5, wind=3e-4, second=1e-4, tremor=1e-5, rows=ROWS):
    """A uniform shear beam's first two modes, in closed form, under wind and the ground's tremor."""
    rng, rise = np.random.default_rng(seed), np.array(HEIGHTS) / HEIGHTS[-1]
    ground = tremor * signal.sosfilt(signal.butter(2, 8, fs=RATE_HZ, output="sos"), rng.standard_normal(rows))
    first = mode(wind * rng.standard_normal(rows) - 4 / np.pi * ground, hz)
    higher = mode(second * rng.standard_normal(rows) - 4 / (3 * np.pi) * ground, 3 * hz)
    shapes = np.sin(np.pi / 2 * np.outer([1, 3], rise))
    return ground[:, None] + np.c_[first, higher] @ shapes + noise(seed, rows, len(HEIGHTS))


def checked(samples, config=CONFIG, **options):
    return check_wiring(config, Waveforms(config.channel_names, 0, RATE_HZ, samples), [], **options).wiring


def faults(samples, config=CONFIG):
    return [(finding.code, finding.channels) for finding in checked(samples, config, modes=False).findings]


def test_a_sound_installation_is_ready_and_its_figures_are_measured():
    step = 2e-5
    wiring = checked(np.round((calm() + np.array([0.0, 0.1, -0.2, 0.0])) / step) * step)
    assert wiring.ready and not wiring.findings
    assert [mode.frequency_hz for mode in wiring.modes] == pytest.approx([1.5, 4.5], rel=0.02)
    assert list(wiring.sways[0].shares.values())[-3:] == pytest.approx([0.5, 0.866, 1.0], abs=0.03)
    assert wiring.channels[0].noise_m_s2 == pytest.approx(NOISE, rel=0.25)
    assert [state.step_m_s2 for state in wiring.channels] == pytest.approx([step] * 4, rel=0.01)
    assert [state.offset_m_s2 for state in wiring.channels] == pytest.approx([0, 0.1, -0.2, 0], abs=1e-3)
    unchecked = {finding.code: finding.channels for finding in wiring.unchecked}
    assert "c3" in unchecked["unchecked.gain"] and "unchecked.sign" not in unchecked


@pytest.mark.parametrize(
    "mistake", [name for name in MISTAKES if name not in ("twice the gain", "swapped with the floor below")]
)
def test_the_calm_alone_names_a_mistake(mistake):
    ((code, channels),) = faults(miswired(calm(), mistake, noise(1, ROWS)))
    assert code in MISTAKES[mistake].codes and channels[-1] == "c3"
    assert len(channels) == 1 or code in ("sensor.order", "sensor.duplicate", "sensor.gain")


def test_two_upper_floors_in_the_wrong_order_are_both_named():
    assert faults(calm()[:, [0, 3, 2, 1]]) == [("sensor.order", ["c1", "c3"])]


@pytest.mark.parametrize(
    ("wrong", "code", "key", "value"),
    [
        (lambda x: -x, "reversed", "gain", -1),
        (lambda x: 2 * x, "gain", "gain", 2),
        (lambda x: np.roll(x, 8), "clock", "delay_s", 0.08),
    ],
)
def test_the_grounds_tremor_compares_a_base_and_a_roof(wrong, code, key, value):
    samples, config = calm(wind=3e-4, tremor=1e-3)[:, [0, 3]], site([0, 30])
    assert checked(samples, config, modes=False).channels[0].checks["gain"] == "right"
    (finding,) = checked(np.c_[samples[:, 0], wrong(samples[:, 1])], config, modes=False).findings
    assert (finding.code, finding.channels) == (f"sensor.{code}", ["c0", "c1"])
    assert finding.values[key] == pytest.approx(value, rel=0.12)


def test_a_base_that_the_wind_moves_on_soft_soil_has_no_wrong_gain():
    roof = calm(wind=3e-2, second=0.0)[:, 3]
    assert not faults(np.c_[0.1 * roof + noise(2, ROWS) / 10, roof], site([0, 30]))


def test_a_second_mode_is_not_taken_for_a_reversed_sensor():
    samples = calm(hz=1.0, wind=2e-6, second=3e-4, tremor=0.0)
    slow = signal.sosfilt(signal.butter(2, 1.2, fs=RATE_HZ, output="sos"), noise(3, ROWS))
    assert not faults(samples)
    samples = samples + np.outer(3 * slow, [0, 0.5, 0.9, 1])
    for floors in ([0, 1, 3], [0, 2, 3]):
        assert not faults(samples[:, floors], site(np.take(HEIGHTS, floors)))


def test_hum_and_knocks_accuse_nobody():
    samples = calm().copy()
    samples[:, 1] += 5e-3 * np.sin(2 * np.pi * 1.37 * np.arange(ROWS) / RATE_HZ)
    samples[20_000:20_300, 2] += 0.05 * np.sin(2 * np.pi * 1.6 * np.arange(300) / RATE_HZ) * np.hanning(300)
    assert not faults(samples)


def test_pure_noise_is_no_fault_and_is_not_ready():
    wiring = checked(noise(4, ROWS, 4))
    assert wiring.outcome == "unproven" and wiring.unchecked[0].channels == CONFIG.channel_names
    assert {result for state in wiring.channels for result in state.checks.values()} == {"unchecked"}


def test_a_noisy_roof_sensor_is_not_called_silent():
    samples = calm().copy()
    samples[:, 3] += 2000 * noise(5, ROWS)
    assert not faults(samples)


def two_axes(**more):
    axes = [{"name": a, "sensors": [{"channel": f"{a}{i}", "height_m": 30 * i} for i in (0, 1)]} for a in "XY"]
    return Config.model_validate({"site": {"name": "two"}, "axes": axes, **more})


def test_one_axis_shows_that_the_other_should_have_been_seen():
    swaying = calm(wind=1e-3)[:, [0, 3]]
    assert faults(np.c_[swaying, noise(6, ROWS, 2)], two_axes()) == [("sensor.silent", ["Y1"])]
    assert not faults(np.c_[swaying, 100 * noise(6, ROWS, 2)], two_axes())


def test_a_vertical_channel_that_sways_is_horizontal():
    config, both = (
        two_axes(verticals=[{"channel": "Z", "height_m": 30}]),
        np.c_[calm()[:, [0, 3]], calm(1, 1.9)[:, [0, 3]]],
    )
    assert faults(np.c_[both, both[:, 1] + noise(7, ROWS)], config) == [("sensor.axis", ["Z"])]
    assert checked(np.c_[both, 9.8 + noise(7, ROWS)], config, modes=False).channels[-1].checks["gain"] == "right"


def alarms(pipeline, *wirings):
    for wiring in wirings:
        pipeline.accept_wiring(wiring)
    return [(notice.code, notice.state) for notice in pipeline.collect().notices]


def test_a_fault_needs_two_checks_and_ends_with_one():
    pipeline, right = Pipeline(CONFIG), checked(calm(), modes=False)
    wrong = checked(miswired(calm(), "reversed", None), modes=False)
    assert not pipeline.verified() and not alarms(pipeline, right, wrong, right, wrong)
    assert alarms(pipeline, wrong) == [("sensor.reversed", "raised")]
    assert "c2" in pipeline.verified() and "c3" not in pipeline.verified()
    assert not alarms(pipeline, checked(noise(4, ROWS, 4)))
    assert alarms(pipeline, right) == [("sensor.reversed", "cleared")]


def test_a_lone_roof_sensor_that_has_always_shown_the_sway_is_missed_when_it_stops():
    config = site([0, 30])
    seen, unseen = checked(calm()[:, [0, 3]], config, modes=False), checked(noise(4, ROWS, 2), config)
    assert not alarms(Pipeline(config), seen, unseen, unseen)
    assert alarms(Pipeline(config), *[seen] * 24, unseen, unseen) == [("sensor.silent", "raised")]


def test_a_verdict_does_without_a_sensor_that_the_calm_has_shown_to_be_misplaced():
    shaken = kinds.concrete_frame(1, 0.001, calm=False).through(Recorder(NOISE))
    samples, config = shaken.samples(shaken.config(2)), site([0, shaken.layouts["X"].places[-1].height_m])
    vertical = checked(np.c_[noise(1, 2000), 9.8 + noise(2, 2000)], config)
    tags = []
    for settings in (config, config.model_copy(update={"alarms": config.alarms.model_copy(update={"wiring": False})})):
        alarms(pipeline := Pipeline(config), vertical, vertical)
        pipeline.reconfigure(settings)
        (event,) = Trial.feed(pipeline, [Block(("c0", "c1"), 0, RATE_HZ, samples)]).events
        tags.append((event.tag, "sensor.vertical" in [finding.code for finding in event.findings]))
    assert tags == [("unknown", True), ("green", False)]


def write_site(folder, samples, config, language="en"):
    header = ",".join(["time [s]", *(f"{name} [m/s2]" for name in config.channel_names)])
    np.savetxt(
        folder / "r.csv", np.c_[np.arange(len(samples)) / RATE_HZ, samples], "%.7g", ",", header=header, comments=""
    )
    (folder / "site.toml").write_text(
        f'[site]\nname = "<b>本館"\nlanguage = "{language}"\n{axes_table(config)}', "utf-8"
    )
    return folder / "r.csv", "--config", folder / "site.toml"


def axes_table(config):
    def sensors(axis):
        return ", ".join(f'{{ channel = "{s.channel}", height_m = {s.height_m} }}' for s in axis.sensors)

    return "".join(f'[[axes]]\nname = "{axis.name}"\nsensors = [{sensors(axis)}]\n' for axis in config.axes)


def test_a_small_earthquake_checks_what_the_calm_cannot(tmp_path):
    shaken = kinds.concrete_frame(1, 0.0003).through(Recorder(NOISE))
    config = shaken.config(2)
    samples = shaken.samples(config)[: shaken.shaking[1]] * [1, 2]
    found = json.loads(shmd("commission", *write_site(tmp_path, samples, config), "--json", code=1, cwd=tmp_path))
    assert not found["ready"] and [(f["code"], f["channels"]) for f in found["findings"]] == [
        ("sensor.gain", config.channel_names)
    ]
    assert "corrected" not in found["findings"][0]["text"] and not list(tmp_path.glob("*.html"))


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_sheet_is_one_page_in_the_sites_language(tmp_path):
    samples = np.c_[calm()[:30_000, [0, 3]], calm(1, 1.9)[:30_000, [0, 3]]]
    said = shmd("commission", *write_site(tmp_path, samples, two_axes(), "ja"), cwd=tmp_path)
    sheet = (tmp_path / "commissioning.html").read_text("utf-8")
    assert "運用を開始できます" in said and "運用を開始できます" in sheet and "<b>本館" not in sheet
    printing = [
        "chromium",
        "--headless",
        "--no-sandbox",
        f"--user-data-dir={tmp_path}/profile",
        "--print-to-pdf=sheet.pdf",
    ]
    subprocess.run([*printing, "commissioning.html"], cwd=tmp_path, check=True, capture_output=True, timeout=120)
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "sheet.pdf").read_bytes())) == 1


def test_the_daemon_finds_a_turned_sensor_in_its_archive(rig):
    rig.configure(axes=axes_table(CONFIG))
    rig.start()
    samples, names = miswired(calm(rows=130_000), "reversed", None), tuple(CONFIG.channel_names)
    assert "holds nothing" in shmd("commission", "-c", rig.path, code=1)
    rig.play(samples, last=63_000, size=500, channels=names)
    eventually(lambda: "c2" in rig.snapshot().heartbeat.verified)
    assert not [alarm for alarm in rig.snapshot().alarms if alarm.kind == "sensor"]
    rig.play(samples, first=63_000, size=500, channels=names)
    assert rig.wait(type="alarm", kind="sensor", severity="warning")["code"] == "sensor.reversed"
    found = json.loads(shmd("commission", "-c", rig.path, "--json", code=1))
    assert [(f["code"], f["channels"]) for f in found["findings"]] == [("sensor.reversed", ["c3"])]


def test_a_loss_that_an_inspector_has_passed_does_not_count_again_until_it_deepens():
    config = site([0, 30], 1.5)
    pipeline, minute = Pipeline(config), iter(range(0, 1000, 10))

    def tag_after(hz):
        block = Block(("c0", "c1"), START_NS + next(minute) * 60 * 10**9, RATE_HZ, calm(hz=hz)[:, [0, 3]])
        pipeline.advance(block)
        return pipeline.placard().tag

    assert tag_after(1.2) == "yellow"
    pipeline.record_inspection(Inspection(time=to_datetime(START_NS), tag="green", by="an engineer"))
    assert tag_after(1.19) == "green" and pipeline.memory.axes[0].reference(config.axes[0])[0] == 1.5
    assert tag_after(1.08) == "yellow"
