import functools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
