import functools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from shmd import Block, InputError, Pipeline, Silence
from shmd.config import Config
from shmd.memory.site import SiteMemory
from shmd.records import NS
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial, site
from tests.rig import earthquake

TWO_AXES = Config.model_validate(
    {
        "site": {"name": "two"},
        "axes": [
            {
                "name": "A",
                "sensors": [{"channel": "a", "height_m": 0}, {"channel": "b", "height_m": 14}],
                "tracker": {"modes": 2},
            },
            {
                "name": "B",
                "sensors": [{"channel": "c", "height_m": 0}, {"channel": "d", "height_m": 14}],
                "tracker": {"filter": "ukf"},
            },
        ],
    }
)
SOUND = site([0, 31.5], 1.6)


@functools.cache
def eventful():
    """Wind, faults, a damaging earthquake and calm, on two axes."""
    common = Scenario(storeys=4, floors=(0, 4), frequency_hz=3.0, before_s=90, after_s=100, strong_s=5, wind_rms=2e-3)
    samples = np.hstack(
        [replace(common, peak=6, lasting_loss=0.25).run().acceleration, replace(common, seed=1).run().acceleration]
    )
    samples[700, 1], samples[1500:1700, 2] = 5.0, np.nan
    return samples, run_in_pieces(samples, [])


def run_in_pieces(samples, cuts, copied=False):
    pipeline, messages = Pipeline(TWO_AXES), []
    for start, stop in zip([0, *cuts], [*cuts, len(samples)], strict=True):
        messages += pipeline.push(Block(tuple("abcd"), start * 10**7, 100.0, samples[start:stop]))
        pipeline = pickle.loads(pickle.dumps(pipeline)) if copied else pipeline
    return messages + pipeline.close()


@settings(max_examples=12)
@given(st.sets(st.integers(1, 21_000), max_size=25), st.integers(8_900, 10_000), st.booleans())
def test_output_does_not_depend_on_the_split_or_on_being_saved(cuts, fine_from, copied):
    samples, whole = eventful()
    assert {m.type for m in whole} == {"estimate", "alarm", "event"}
    assert {m.state for m in whole if m.type == "estimate"} == {"ambient", "tracking", "holding"}
    assert run_in_pieces(samples, sorted(cuts | set(range(fine_from, fine_from + 15))), copied) == whole


def packets(samples, size=25, separate=False, start_ns=0, rate_hz=100.0):
    columns = ([0], [1]) if separate else ([0, 1],)
    return [
        Block(
            tuple(f"c{c}" for c in group),
            start_ns + round(row * NS / rate_hz),
            rate_hz,
            samples[row : row + size, group],
        )
        for row in range(0, len(samples), size)
        for group in columns
    ]


def fed(items):
    return Trial.feed(Pipeline(SOUND), items)


@settings(max_examples=8)
@given(st.randoms(use_true_random=True))
def test_separate_late_repeated_and_jittery_packets_change_nothing(random):
    samples = earthquake(False).acceleration
    clean = packets(samples, separate=True)
    messy = [replace(p, start_ns=p.start_ns + random.randint(-4, 4) * 10**6) for p in clean[1:]]
    messy += random.sample(messy, 100)
    messy.sort(key=lambda p: p.start_ns + random.uniform(0, 1.5) * NS)
    found, expected = fed([clean[0], *messy]), Trial.run(SOUND, samples)
    np.testing.assert_array_equal(found.estimates["frequency_hz"], expected.estimates["frequency_hz"])
    assert found.notices == expected.notices


@pytest.mark.parametrize("step_s", [-2, -1, -20 * 365 * 86_400], ids=["GPS relock", "leap second", "unlocked clock"])
def test_a_clock_step_in_an_earthquake_changes_no_estimate(step_s):
    samples = earthquake(False).acceleration
    items = [replace(p, start_ns=p.start_ns + step_s * NS * (p.start_ns >= 16 * NS)) for p in packets(samples)]
    found, expected = fed(items), Trial.run(SOUND, samples)
    np.testing.assert_array_equal(found.estimates[["t_s"]], expected.estimates[["t_s"]])
    np.testing.assert_array_equal(found.estimates["frequency_hz"], expected.estimates["frequency_hz"])
    assert found.tag == "green" and any("stepped back" in n.message for n in found.notices if n.type == "alarm")


@pytest.mark.parametrize("trouble", ["gap", "long gap", "new rate", "one recorder steps", "one recorder is years off"])
def test_feed_trouble_in_an_earthquake_is_never_structural_or_green(trouble):
    samples = 8 * earthquake(False).acceleration
    early, late = packets(samples[:1500], separate=True), packets(samples[1500:], separate=True, start_ns=15 * NS)
    shift_ns = {"one recorder steps": -2 * NS, "one recorder is years off": 10**17}.get(trouble, 0)
    late = {
        "gap": late[24:],
        "long gap": [replace(p, start_ns=p.start_ns + 500 * NS) for p in late],
        "new rate": packets(samples[1500::2], start_ns=15 * NS, rate_hz=50.0),
    }.get(trouble, [replace(p, start_ns=p.start_ns + shift_ns * (p.channels == ("c1",))) for p in late])
    trial = fed(early + late)
    assert not trial.warnings("drift", "frequency_drop") and trial.events[0].tag == "unknown"


def test_one_packet_with_a_wild_time_is_dropped():
    items = packets(earthquake(False).acceleration)
    trial = fed([*items[:50], replace(items[3], start_ns=10**18), *items[50:]])
    assert trial.notices == fed(items).notices and trial.pipeline.aligner.counts["out of time"] == 1


def test_a_channel_that_never_comes_costs_no_memory_and_is_reported():
    pipeline, noise = Pipeline(SOUND), np.random.default_rng(0).standard_normal((1000, 1)) * 1e-4
    sizes, messages = [], []
    for index in range(120):
        messages += pipeline.push(Block(("c0",), index * 10 * NS, 100.0, noise))
        sizes.append(len(pickle.dumps(pipeline)))
    assert sizes[-1] < 1.01 * sizes[20]
    assert [m.channel for m in messages if m.type == "alarm" and m.severity == "warning"] == ["c1"]
    assert {(m.state, m.frequency_hz) for m in messages if m.type == "estimate"} == {("unavailable", None)}


def test_silence_raises_a_feed_alarm_that_data_clear():
    pipeline, items = Pipeline(SOUND), packets(earthquake(False).acceleration[:500])
    notices = Trial.feed(pipeline, [*items[:10], Silence(6), Silence(7), *items[10:]]).notices
    assert [(n.kind, n.state) for n in notices] == [("feed", "raised"), ("feed", "cleared")]


@pytest.mark.parametrize("lost_s", [0, 3])
def test_an_event_goes_on_from_a_checkpoint(lost_s):
    samples, first = earthquake().acceleration, Pipeline(SOUND)
    before = first.push(Block(("c0", "c1"), 0, 100.0, samples[:2200]))
    memory, waveforms = first.saved()
    second, row = (
        Pipeline(SOUND, SiteMemory.model_validate_json(memory.model_dump_json()), waveforms),
        2188 + 100 * lost_s,
    )
    (event,) = Trial.feed(second, [Block(("c0", "c1"), row * 10**7, 100.0, samples[row:])]).events
    assert {m.id for m in before if m.type == "event"} == {event.id} and event.tag == "yellow"
    assert event.axes["X"].sensors[0].faults == ["gap"] * bool(lost_s)


def test_units_are_applied_and_never_guessed():
    samples = earthquake(False).acceleration
    config = site([0, 31.5], 1.6, channels={"C0": {"unit": "gal", "scale": -0.5}, "c1": {"unit": "g", "scale": 1}})
    counts = Block(("c0", "C1"), 0, 100.0, samples * [-200, 1 / 9.80665], "counts")
    found = Trial.feed(Pipeline(config), [counts]).events[0].axes["X"].peak_drift_ratio
    assert found == pytest.approx(Trial.run(SOUND, samples).events[0].axes["X"].peak_drift_ratio)
    for unit, words in (("counts", "give its scale"), (None, "has no unit")):
        with pytest.raises(InputError, match=words):
            Pipeline(SOUND).push(replace(counts, unit=unit))


def by_second(samples, late_s=lambda column, second: 0, shift_ns=lambda column: 0):
    """The top's packet first."""
    timed = [
        (
            s + late_s(c, s),
            Block((f"c{c}",), 10**18 + s * NS + shift_ns(c), 100.0, samples[100 * s : 100 * s + 100, [c]]),
        )
        for s in range(len(samples) // 100)
        for c in (1, 0)
    ]
    return [block for at, block in sorted(timed, key=lambda pair: pair[0]) if at < np.inf]


@functools.cache
def long_lead():
    return Scenario(seed=3, before_s=100, after_s=60, strong_s=6, peak=6.0).run().acceleration


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize(
    "late_s", [lambda s: np.inf if 20 <= s < 24 else 0, lambda s: 9], ids=["pause", "long records"]
)
def test_no_channel_is_locked_out(column, late_s):
    (event,) = fed(by_second(long_lead(), lambda c, s: late_s(s) if c == column else 0)).events
    assert event.axes["X"].peak_drift_ratio == pytest.approx(
        fed(by_second(long_lead())).events[0].axes["X"].peak_drift_ratio
    )


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("shift_s", [-1024 * 7 * 86_400, -9 * 3600, -200])
def test_a_wrongly_dated_recorder_is_named_and_still_used(column, shift_s):
    trial = fed(by_second(long_lead(), shift_ns=lambda c: shift_s * NS * (c == column)))
    (event,), (expected,) = trial.events, fed(by_second(long_lead())).events
    assert event.tag == "yellow" and abs((event.start - expected.start).total_seconds()) < 1
    assert event.axes["X"].peak_drift_ratio == pytest.approx(expected.axes["X"].peak_drift_ratio, rel=0.03)
    assert f"c{column}" in [alarm.channel for alarm in trial.warnings("sensor") if alarm.code == "sensor.clock"]


@pytest.mark.parametrize(("up", "down"), [(2, 1), (1, 2), (5, 4)])
@pytest.mark.parametrize("column", [0, 1])
def test_recorders_may_differ_in_rate(up, down, column):
    other, size = signal.resample_poly(long_lead()[:, [column]], up, down), 100 * up // down
    items = [
        replace(block, rate_hz=float(size), samples=other[(block.start_ns - 10**18) // NS * size :][:size])
        if block.channels == (f"c{column}",)
        else block
        for block in by_second(long_lead())
    ]
    trial, (expected,) = fed(items), fed(by_second(long_lead())).events
    assert trial.events[0].axes["X"].peak_drift_ratio == pytest.approx(expected.axes["X"].peak_drift_ratio, rel=0.005)
    assert not trial.warnings("sensor")


def test_a_long_silence_gives_a_verdict_that_the_rest_of_the_samples_revise():
    items = by_second(long_lead())
    trial = fed([*items[:221], Silence(130), Silence(131), *items[221:]])
    verdicts = [(n.id, n.revision, n.findings) for n in trial.notices if n.type == "event" and n.end]
    assert [v[:2] for v in verdicts] == [(trial.events[0].id, 1), (trial.events[0].id, 2)]
    assert "event.cut_short" in [f.code for f in verdicts[0][2]] and verdicts[1][2] == fed(items).events[0].findings


def test_an_axis_that_is_edited_away_keeps_its_baseline_and_says_so():
    memory = fed(by_second(long_lead())).pipeline.saved()[0]
    sensors = [{"channel": "other", "height_m": 9}]
    edited = Pipeline(
        Config.model_validate({"site": {"name": "s"}, "axes": [{"name": "Y", "sensors": sensors}]}), memory
    )
    assert [m.code for m in edited.close()] == ["settings.memory_kept"]
    assert Pipeline(SOUND, edited.saved()[0]).memory.axes[0].baseline.frequency_hz == pytest.approx(1.6, rel=0.02)
