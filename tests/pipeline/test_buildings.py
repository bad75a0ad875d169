"""Each kind of building, through ordinary sensors, against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

from shmd.config import Config
from shmd.simulate.trial import Trial
from tests.judging import building, codes, faults, finding, judged, recorded, verdict_of
from validation.runs import Run


def with_sensors(shaken, *places):
    settings = shaken.settings(4)
    axis = settings["axes"][0]
    axis["sensors"] = [axis["sensors"][place] for place in places]
    config = Config.model_validate(settings)
    return judged(config, shaken.samples(config))


def without(shaken, channel):
    samples = shaken.acceleration.copy()
    samples[:, shaken.channels.index(channel)] = np.nan
    return replace(shaken, acceleration=samples)


@pytest.mark.parametrize("sensors", [2, 4])
@pytest.mark.parametrize(
    ("kind", "drift"),
    [("steel_frame", 0.002), ("wall", 0.003), ("stiff_block", 0.0002), ("steel_frame", 0.01), ("concrete_frame", 0.01)],
)
def test_the_worst_storey_lies_within_its_bounds(kind, drift, sensors):
    shaken = building(kind, 1, drift)
    result = verdict_of(recorded(shaken), sensors)
    low, high = result.axes["X"].worst_storey_drift_ratio
    assert 0.95 * low <= shaken.truth.worst_drift <= 1.05 * high
    assert result.tag == shaken.truth.tag and not faults(result)
    assert result.axes["X"].linear == (shaken.truth.tag == "green")


def test_bounds_that_straddle_a_limit_are_unknown_and_say_where_a_sensor_would_settle_it():
    shaken = recorded(building("steel_frame", 1, 0.002))
    (span,) = verdict_of(shaken).evidence.axes[0].spans
    limit = (span.worst.likely + span.worst.high) / 2
    config = Config.model_validate(shaken.settings() | {"alarms": {"yellow_drift": limit}})
    result = judged(config, shaken.samples(config))
    assert result.tag == "unknown" and 0 < finding(result, "drift.uncertain").values["add_m"] < span.upper_m


def test_an_open_ground_storey_is_not_missed():
    shaken = recorded(building("soft_storey", 1, 0.01))
    assert with_sensors(shaken, 0, 3).tag == "yellow"
    assert finding(with_sensors(shaken, 0, 1, 3), "drift.yellow").values["likely"] == pytest.approx(0.01, rel=0.15)
    assert "storey.unwatched" in codes(above := with_sensors(shaken, 1, 3)) and above.tag == "unknown"


def test_a_damaged_storey_shows_in_the_stiffness_of_its_span_alone():
    lowest, *others = verdict_of(building("soft_storey", 1, 0.01), 4).axes["X"].drifts
    assert lowest.stiffness_share < 0.75
    assert [drift.stiffness_share for drift in others] == pytest.approx([1, 1], abs=0.12)


@pytest.mark.parametrize(("travel_m", "code"), [(0.2, "isolator.within"), (0.45, "isolator.yellow")])
def test_bearings_are_judged_by_their_travel_and_left_out_of_the_drift(travel_m, code):
    shaken = building("isolated", 20, travel_m)
    result = verdict_of(recorded(shaken))
    assert result.tag == shaken.truth.tag and code in codes(result) and not faults(result)
    assert result.axes["X"].isolator_travel_m == pytest.approx(travel_m, rel=0.1)
    assert result.axes["X"].peak_drift_ratio == pytest.approx(shaken.peak_drift(), rel=0.2)


@pytest.mark.parametrize(("travel_m", "tag"), [(0.05, "green"), (0.45, "unknown")])
def test_sensors_only_above_the_bearings_bound_the_travel(travel_m, tag):
    result = verdict_of(recorded(building("isolated", 20, travel_m)), extras=False)
    assert result.tag == tag and f"isolator.{'unmeasured' if tag == 'green' else 'unchecked'}" in codes(result)
    assert result.axes["X"].isolator_travel_m is None


def test_pit_and_roof_alone_give_the_travel():
    result = with_sensors(recorded(building("isolated", 20, 0.45)), 0, -1)
    assert result.tag == "yellow" and {"isolator.yellow", "frequency.isolated"} <= codes(result)
    assert result.axes["X"].isolator_travel_m == pytest.approx(0.45, rel=0.1)


def test_bearings_that_are_not_configured_are_suspected():
    settings = (shaken := building("isolated", 20, 0.2)).settings()
    del settings["axes"][0]["isolation"]
    config = Config.model_validate(settings)
    assert "isolator.suspected" in codes(judged(config, shaken.samples(config)))


@pytest.mark.parametrize(
    ("errors", "code"),
    [({"gain": -1.0}, "sensor.reversed"), ({"delay_s": 4.0}, "sensor.clock"), ({"gain": 0.1}, "sensor.gain")],
)
def test_a_faulty_sensor_in_the_pit_is_corrected(errors, code):
    shaken = building("isolated", 20, 0.2)
    pit = shaken.layouts["X"].below.channel
    result = verdict_of(recorded(shaken, pit, **errors))
    assert (faults(result), result.tag) == ([(code, [pit])], "green")
    assert result.axes["X"].isolator_travel_m == pytest.approx(0.2, rel=0.25)


@pytest.mark.parametrize("seed", [20, 21])
def test_a_step_in_the_pits_offset_neither_hides_travel_nor_adds_to_it(seed):
    shaken = recorded(building("isolated", seed, 0.45))
    samples = shaken.samples(config := shaken.config())
    samples[sum(shaken.strong) // 2 :, 0] += 0.3
    result = judged(config, samples)
    travel = result.evidence.axes[0].travel
    assert result.tag in ("unknown", "yellow") and travel.low < 0.45 < travel.high


def test_a_pit_that_does_not_drive_the_building_gives_no_travel():
    shaken = recorded(building("isolated", 20, 0.2))
    samples = shaken.samples(config := shaken.config())
    samples[2000:6000, 0] = samples[2000:6000, 0][::-1]
    result = judged(config, samples)
    assert result.tag == "unknown" and "isolator.unchecked" in codes(result)


def test_rocking_is_removed_where_it_is_measured():
    shaken = building("rocking", 1, 0.003)
    measured, blind = (verdict_of(recorded(shaken), extras=extras) for extras in (True, False))
    assert (measured.tag, blind.tag) == ("green", "yellow")
    assert measured.axes["X"].peak_drift_ratio == pytest.approx(shaken.peak_drift(), rel=0.15)
    rocking, moved = shaken.layouts["X"].rocking, dict(zip(shaken.channels, shaken.displacement.T, strict=True))
    turned = abs(moved[rocking.rising] - moved[rocking.falling]).max() / rocking.distance_m
    assert measured.axes["X"].rocking_rad == pytest.approx(turned, rel=0.1)


@pytest.mark.parametrize("fault", ["swapped", "one reversed", "one dead"])
def test_faulty_rocking_sensors_give_no_false_yellow(fault):
    shaken = building("rocking", 1, 0.003)
    rising, falling, distance_m = shaken.layouts["X"].rocking
    if fault == "one dead":
        assert verdict_of(without(recorded(shaken), falling)).tag == "unknown"
        return
    if fault == "swapped":
        layout = replace(shaken.layouts["X"], rocking=type(shaken.layouts["X"].rocking)(falling, rising, distance_m))
        result, named = verdict_of(replace(recorded(shaken), layouts={"X": layout})), [falling, rising]
    else:
        result, named = verdict_of(recorded(shaken, falling, gain=-1.0)), [falling]
    assert (faults(result), result.tag) == ([("sensor.reversed", named)], "green")
    assert result.axes["X"].peak_drift_ratio == pytest.approx(shaken.peak_drift(), rel=0.15)


def test_twist_is_measured_and_the_drift_is_judged_at_the_edge():
    shaken = building("torsion", 24, 0.006)
    twisted, blind = (verdict_of(recorded(shaken), 4, extras=extras) for extras in (True, False))
    assert (twisted.tag, blind.tag) == ("yellow", "green")
    torsion, moved = shaken.layouts["X"].torsion, dict(zip(shaken.channels, shaken.displacement.T, strict=True))
    turned = (moved[torsion.channel] - moved["X-roof"]) / torsion.offset_m
    edge_m = max(abs(moved["X-roof"] + turned * edge).max() for edge in torsion.edges_m)
    assert twisted.axes["X"].twist_rad == pytest.approx(abs(turned).max(), rel=0.1)
    assert twisted.axes["X"].edge_drift_ratio == pytest.approx(
        edge_m / shaken.layouts["X"].places[-1].height_m, rel=0.1
    )


def test_edges_that_a_dead_sensor_left_unchecked_are_not_green():
    assert verdict_of(without(recorded(building("torsion", 24, 0.006)), "X-twin"), 4).tag == "unknown"


def test_close_modes_do_not_pass_for_a_loss():
    shaken = recorded(building("torsion", 24, 0.003))
    trial = Trial.run(config := shaken.config(), shaken.samples(config))
    (event,) = trial.events
    assert event.tag == "green" and not trial.warnings("drift", "frequency_drop", "sensor")
    assert max(axis.lasting_loss or 0.0 for axis in event.axes.values()) < 0.03


def test_a_tower_in_a_distant_earthquake_is_one_event():
    shaken = building("tower", 1, 0.002)
    trial = Trial.run(config := shaken.config(), recorded(shaken).samples(config))
    (event,) = trial.events
    assert event.tag == "green" and not trial.warnings()
    assert event.axes["X"].peak_drift_ratio == pytest.approx(shaken.peak_drift(), rel=0.12)
    assert event.axes["X"].frequency_after_hz == pytest.approx(shaken.truth.axes["X"].frequency_hz, rel=0.02)


@pytest.mark.parametrize("seed", [4, 8])
def test_an_early_look_does_not_blame_a_sensor_for_bearings_that_yield(seed):
    _, trial = Run("isolated", seed, 2).trial()
    assert [event.tag for event in trial.events] == ["green"]
    assert not trial.warnings("sensor")
