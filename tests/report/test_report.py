"""The report: that it shows what the verdict used, says what it must, prints, and can be made again."""

import hashlib
import html
import re
import shlex
import shutil
import subprocess
import time
from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from pydantic import ValidationError

from shmd.config import Config
from shmd.measure.transfer import phases_of
from shmd.memory.knowledge import AxisMemory
from shmd.messages import Alarm
from shmd.pipeline import Pipeline
from shmd.records import Block
from shmd.report.checks import AxisChecks
from shmd.report.history import History
from shmd.report.origin import Origin
from shmd.report.page import render
from shmd.report.plots.context import Curve, joined
from shmd.report.retrace import onset_s, retrace
from shmd.simulate.trial import site
from shmd.store.database import Database
from shmd.store.history import answers
from tests.browsing import CHROMIUM, chromium
from tests.judging import RATE_HZ, building, channels, judged, noisy, oscillator, recorded
from tests.rig import AXES, START_NS, earthquake, eventually, shmd

HZ, HEIGHT_M = 1.5, 12.0
DESIGN = {"name": "L2", "periods_s": [0, 0.16, 0.64, 10], "acceleration_m_s2": [3.2, 8, 8, 0.512]}
JAPANESE_SITE = {"name": '本館"</style><i>', "language": "ja", "timezone": "Asia/Tokyo", "design_spectrum": DESIGN}


def event_data(config, samples):
    pipeline = Pipeline(config)
    outputs = [pipeline.advance(Block(tuple(config.channel_names), START_NS, RATE_HZ, samples)), pipeline.finish()]
    return [data for output in outputs for data in output.judged][-1]


def page_of(config, data):
    return render(config, data, [], Origin(), History()).decode()


def command_in(page):
    program, *arguments = shlex.split(html.unescape(re.search(r'id="command">(.*?)</code>', page, re.S)[1]))
    assert program == "shmd"
    return arguments


@pytest.fixture(scope="module")
def reversed_top():
    ground, top, _ = oscillator(HZ)
    config = site([0, HEIGHT_M], HZ)
    return config, event_data(config, noisy(ground, -top))


def test_the_drift_that_is_drawn_is_the_corrected_one_and_the_true_one(reversed_top):
    config, data = reversed_top
    (span,) = dict(retrace(config, data))[0].spans
    assert abs(span.moved.values).max() / HEIGHT_M == pytest.approx(data.event.axes["X"].peak_drift_ratio, rel=1e-6)
    t_s = (data.waveforms.start_ns - START_NS) / 1e9 + np.arange(len(span.moved.values)) / span.moved.rate_hz
    truth = np.interp(t_s, np.arange(len(oscillator(HZ)[2])) / RATE_HZ, oscillator(HZ)[2])
    assert np.std(span.moved.values - truth) < 0.1 * np.std(truth)
    # By the mass being spread evenly, half of it is above the span's middle, and moves mostly with the top.
    assert np.corrcoef(span.loop_m, span.shear_m_s2)[0, 1] > 0.9
    page = page_of(config, data)
    first_page = page[: page.index('class="new-page"')]
    assert "opposite sign" in first_page and "c1: divided by -" in first_page and "Shear against drift" in page


def test_signals_that_do_not_give_the_verdicts_figures_are_not_shown(reversed_top):
    config, data = reversed_top
    other = replace(data, waveforms=replace(data.waveforms, samples=1.02 * data.waveforms.samples))
    page = page_of(config, other)
    assert "did not give this verdict" in page and "not corrected for sign" in page
    assert "Shear against drift" not in page and "Transfer function" not in page


def test_a_channel_that_the_verdict_did_without_is_not_drawn_as_evidence():
    ground, top, _ = oscillator(HZ)
    config = site([0, HEIGHT_M / 2, HEIGHT_M], HZ)
    data = event_data(config, noisy(ground, (ground + top) / 2, top))
    onset = round(onset_s(data) * RATE_HZ)
    without = judged(
        config, data.waveforms.samples, [AxisMemory(name="X", miswired={"c1": "sensor.axis"})], onset=onset
    )
    event = data.event.model_copy(update={"findings": without.findings, "axes": without.axes})
    ((_, shown),) = retrace(config, replace(data, event=event))
    assert [(span.lower, span.upper) for span in shown.spans] == [("c0", "c2")]


def test_the_transfer_function_and_the_shape_are_an_oscillators():
    ground, top, _ = oscillator(HZ)
    phases = phases_of(channels(ground, ground + 0.4 * (top - ground), top), RATE_HZ, (19.0, 50.0), (HZ, HZ, HZ))
    assert "before" not in [phase.name for phase in phases]  # which holds only the sensors' noise
    during = next(phase for phase in phases if phase.name == "during")
    ratio = during.hz / HZ
    exact = abs((1 + 0.08j * ratio) / (1 - ratio**2 + 0.08j * ratio))
    flanks = (abs(np.log(ratio)) > 0.3) & (ratio < 3)
    assert during.amplitude[flanks] == pytest.approx(exact[flanks], rel=0.15)
    assert during.hz[np.argmax(during.amplitude)] == pytest.approx(HZ, rel=0.05)
    assert list(during.shape.values()) == pytest.approx([0, 0.4, 1], abs=0.01)


def test_a_dead_sensor_passes_no_check():
    ground, top, _ = oscillator(HZ)
    config, samples = site([0, HEIGHT_M], HZ), noisy(ground, top)
    samples[1900:, 1] = samples[1900, 1]
    data = event_data(config, samples)
    rows = AxisChecks(config, config.axes[0], data.event, dict(retrace(config, data))[0].evidence).rows()
    assert "green" not in [row.tag for row in rows] and rows[0].tag == "unknown"
    assert "could not decide these checks: Drift of the worst storey" in page_of(config, data)


def test_a_design_spectrum_is_joined_as_a_power_and_a_wrong_one_is_refused():
    _, periods_s, values = joined(Curve("", np.array(DESIGN["periods_s"]), np.array(DESIGN["acceleration_m_s2"])))
    assert values[periods_s > 0.64] == pytest.approx(5.12 / periods_s[periods_s > 0.64])
    for periods, cause in (([0, 1], "for each of"), ([0, 2, 1, 3], "must rise")):
        with pytest.raises(ValidationError, match=cause):
            Config.model_validate({"site": {"name": "x", "design_spectrum": DESIGN | {"periods_s": periods}}})


@pytest.mark.skipif(not (CHROMIUM and shutil.which("pdftotext")), reason="needs Chromium and Poppler")
def test_an_isolated_building_prints_on_numbered_pages_in_japanese(tmp_path):
    shaken = recorded(building("isolated", 20, 0.45))
    config = Config.model_validate(shaken.settings(4) | {"site": JAPANESE_SITE})
    page = page_of(config, event_data(config, shaken.samples(config)))
    labels = " ".join(re.findall(r"<text[^>]*>(.*?)</text>", page))
    assert all(word in labels for word in ("免震層変位", "伝達関数", "モード形", "設計用：L2"))
    assert not re.search("[a-z]{4}", re.sub("|".join(config.channel_names), "", labels)) and "<i>" not in page
    with chromium() as browser:
        tab = browser.new_page()
        tab.set_content(page)
        tab.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    text = subprocess.run(["pdftotext", "-layout", tmp_path / "report.pdf", "-"], capture_output=True, text=True).stdout
    pages = [re.sub(r"\s", "", sheet) for sheet in text.split("\f")[:-1]]
    for number, sheet in enumerate(pages, 1):
        assert f"{number}/{len(pages)}" in sheet and "</style>" in sheet
    assert re.search(r"2027-01-1517:00:\d\dJST", pages[0]) and "0.35m" in pages[0] and "署名" in pages[0]
    assert "応答の概要" in pages[1]


def test_the_command_in_a_replays_report_makes_it_again(tmp_path):
    record, settings, samples = tmp_path / "it's a.csv", tmp_path / "site.toml", earthquake().acceleration
    rows = np.column_stack([np.arange(len(samples)) / RATE_HZ, samples])
    np.savetxt(record, rows, delimiter=",", header="time [s],c0 [m/s2],c1 [m/s2]", comments="")
    settings.write_text(f'[site]\nname = "x"\n{AXES}[[notify]]\nwebhook = "http://127.0.0.1:1/hidden-token"\n')
    shmd("replay", record.name, "-c", settings.name, "-o", "first", cwd=tmp_path)
    page = (tmp_path / "first" / "report.html").read_text()
    assert all(hashlib.sha256(path.read_bytes()).hexdigest() in page for path in (record, settings))
    assert "hidden-token" not in page
    shmd(*command_in(page), cwd=tmp_path / "first")
    assert (tmp_path / "first" / "shmd-out" / "report.html").read_text() == page


def test_a_stored_events_report_shows_its_inspection_and_can_be_made_again(rig, tmp_path):
    rig.configure("[feed]\nsilence_s = 600")
    rig.start()
    rig.play(np.vstack([earthquake(False).acceleration, earthquake().acceleration]), start_ns=1_700_000_000 * 10**9)
    report = rig.store / "events" / rig.wait(type="event", state="closed", tag="yellow")["id"] / "report.html"
    eventually(report.exists)
    page = report.read_text()
    assert "Drift in each event" in page and "Shear against drift" in page
    assert 'id="inspections"' not in page
    shmd("inspection", "green", "--by", "構造技術者 <b>", "--note", "Only the plaster has cracked.", "-c", rig.path)
    eventually(lambda: "Only the plaster has cracked." in report.read_text())
    rig.kill()
    page = report.read_text()
    assert "構造技術者 &lt;b&gt;" in page and "Damage is possible" in page
    shmd(*command_in(page), cwd=tmp_path)
    assert (tmp_path / "report.html").read_text() == page
    assert "holds no event.json" in shmd("report", tmp_path, code=1)


def test_an_inspection_reaches_the_report_when_the_recorders_clock_is_ahead(rig):
    rig.configure("[feed]\nsilence_s = 600")
    rig.start().play(earthquake().acceleration, start_ns=time.time_ns() + 9 * 3600 * 10**9)
    report = rig.store / "events" / rig.wait(type="event", state="closed", tag="yellow")["id"] / "report.html"
    for tag, note in (("green", "The plaster has cracked."), ("red", "So has a column.")):
        shmd("inspection", tag, "--by", "An engineer", "--note", note, "-c", rig.path)
    eventually(lambda: report.exists() and "The plaster has cracked." in report.read_text())
    eventually(lambda: note in report.read_text())


def test_an_inspection_answers_the_last_event_and_those_that_still_stand(reversed_top, tmp_path):
    event, notices = reversed_top[1].event, []
    for hour, step in enumerate(["green", "red", "green", "!red", "green", "!green", "unknown", "!yellow"]):
        when = event.start + timedelta(hours=hour)
        about = {"site": "x", "t_s": 0, "id": "inspection", "kind": "inspection", "severity": "info", "message": ""}
        about |= {"time": when, "serial": hour, "code": "inspection.recorded", "values": {"tag": step[1:]}, "by": "a"}
        dated = event.model_copy(update={"id": str(hour), "start": when, "tag": step})
        notices.append(Alarm(**about, state="raised") if step[0] == "!" else dated)
    with closing(Database(tmp_path, writable=True)) as database:
        database.record(notices)
        found = {name: [inspection.tag for inspection in given] for name, given in answers(database).items()}
    assert found == {"1": ["red", "green"], "2": ["red"], "4": ["green"], "6": ["yellow"]}
