import functools
from dataclasses import replace

import numpy as np
import pytest

from shmd import Block, Pipeline
from shmd.config.limits import Alarms
from shmd.records import NS
from shmd.simulate.building import Building
from shmd.simulate.faults import FAULTS
from shmd.simulate.ground import earthquake
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial, site
from tests.judging import building, recorded

MODERATE = Scenario(seed=5, floors=(0, 4, 9), peak=0.8, wind_rms=1e-3)
CONFIG = site([0, 14, 31.5], 1.6)
CORRECTED = {
    "reversed": {"sensor.reversed"},
    "twice the gain": {"sensor.gain"},
    "g taken for m/s²": {"sensor.gain"},
    "offset jump as large as its peak": {"sensor.jump", "sensor.tilt"},
}


@functools.cache
def brief_shaking():
    return replace(MODERATE, before_s=6, strong_s=7, after_s=5).run().acceleration


def in_turn(*scenarios, apart_s=10_000, config=CONFIG):
    blocks = [Block(("c0", "c1", "c2"), i * apart_s * NS, 100.0, s.run().acceleration) for i, s in enumerate(scenarios)]
    return Trial.feed(Pipeline(config), blocks)


@pytest.mark.parametrize(
    ("changes", "tag", "kinds"),
    [
        ({}, "green", set()),
        ({"dip": 0.2}, "green", set()),
        ({"lasting_loss": 0.11}, "green", set()),
        ({"lasting_loss": 0.19}, "yellow", {"frequency_drop"}),
        ({"lasting_loss": 0.35, "peak": 0.2}, "yellow", {"frequency_drop"}),
        ({"lasting_loss": 0.35, "peak": 2.0}, "red", {"frequency_drop", "drift"}),
        ({"peak": 6.0}, "yellow", {"drift", "acceleration"}),
        ({"peak": 20.0}, "red", {"drift", "acceleration"}),
    ],
)
def test_the_policy(changes, tag, kinds):
    simulation = replace(MODERATE, **changes).run()
    trial = Trial.of(simulation, 1.6)
    (event,) = trial.events
    assert (event.tag, {alarm.kind for alarm in trial.warnings()}) == (tag, kinds)
    assert all(alarm.time < event.end for alarm in trial.warnings())
    assert len({(a.id, a.severity) for a in trial.warnings()}) == len(trial.warnings()), "it flapped"
    assert event.axes["X"].peak_drift_ratio == pytest.approx(simulation.peak_drifts.max(), rel=0.05)
    assert event.axes["X"].frequency_after_hz == pytest.approx(simulation.modes_hz[-1, 0], rel=0.02)


def test_limits_follow_presets_and_settings():
    assert Alarms().drift_limits == pytest.approx((0.005, 0.02))
    assert Alarms(structure="steel-moment-frame").drift_limits == pytest.approx((0.006, 0.02))
    assert Alarms(structure="concrete-wall", red_drift=0.01).drift_limits == pytest.approx((0.004, 0.01))
    strict = site([0, 14, 31.5], 1.6, alarms={"yellow_loss": 0.08})
    assert in_turn(replace(MODERATE, lasting_loss=0.11), config=strict).tag == "yellow"


@pytest.mark.parametrize("sensor", [0, 1, 2])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_sensor_is_named_and_gives_no_structural_alarm(fault, sensor):
    samples = brief_shaking().copy()
    FAULTS[fault](samples[:, sensor], 1300, np.random.default_rng(0))
    trial = Trial.run(CONFIG, samples)
    assert {alarm.channel for alarm in trial.warnings("sensor")} == {f"c{sensor}"}
    assert not trial.warnings("drift", "frequency_drop")
    found = {finding.code for finding in trial.events[0].findings}
    corrected = fault in CORRECTED or (fault, sensor) == ("gal taken for m/s²", 0)  # above, it passes for fill values
    assert trial.tag == ("green" if corrected or sensor == 1 else "unknown")
    assert not corrected or found & CORRECTED.get(fault, {"sensor.gain"})


@pytest.mark.parametrize("errors", [{"gain": -1.0}, {"delay_s": 4.0}])
def test_a_base_that_is_not_yet_compared_raises_no_early_warning(errors):
    shaken = building("concrete_frame", 23, 0.002)
    trial = Trial.run(config := shaken.config(4), recorded(shaken, "X-base", **errors).samples(config))
    assert trial.tag == "green" and {alarm.kind for alarm in trial.warnings()} == {"sensor"}


def test_a_building_that_yields_far_is_not_taken_for_a_late_clock():
    shaken = building("steel_frame", 26, 0.03)
    trial = Trial.run(config := shaken.config(4), recorded(shaken).samples(config))
    assert trial.tag == "red" and not trial.warnings("sensor")


def test_a_dead_roof_gives_no_number():
    simulation = MODERATE.run()
    FAULTS["frozen"](simulation.acceleration[:, 2], 2800, None)
    assert np.isnan(Trial.of(simulation, 1.6).between(28.1)["frequency_hz"]).all()


def test_drift_is_still_judged_across_a_dead_middle_sensor():
    simulation = replace(MODERATE, peak=20.0).run()
    simulation.acceleration[:, 1] = np.nan
    assert Trial.of(simulation, 1.6).tag == "red"


def test_slams_spikes_and_one_wild_channel_open_no_event():
    rng = np.random.default_rng(1)
    samples, t = replace(MODERATE, peak=0, before_s=200).run().acceleration, np.arange(100) / 100
    samples[3000:3100] += np.outer(np.exp(-15 * t) * np.sin(2 * np.pi * 18 * t), [2.0, 0.5, 0.2])
    samples[6000] += 8.0
    samples[9000:10_000, 0] += 0.5 * rng.standard_normal(1000)
    samples[15_000:16_000, 2] += 0.5 * rng.standard_normal(1000)
    assert not Trial.run(CONFIG, samples).events


def test_a_record_that_starts_in_strong_shaking():
    simulation = replace(MODERATE, peak=2.0).run()
    trial = Trial.run(CONFIG, simulation.acceleration[2700:])
    assert trial.tag == "green" and not trial.warnings("drift", "sensor")


def test_an_aftershock_is_its_own_event_and_losses_add_up():
    shock = earthquake(np.random.default_rng(5), 100.0, 0.8)
    ground = np.pad(shock, (2000, 7000)) + np.pad(0.7 * shock, (7000, 2000))
    ratio = np.interp(np.arange(len(ground)), [2600, 3200, 7600, 8200], [1, 0.9, 0.9, 0.81])
    floors = Building.tapered(9, 1.6, 0.03).shake(ground, 100.0, ratio[:, None] ** 2).acceleration[:, [0, 4, 9]]
    trial = Trial.run(CONFIG, floors + 2e-4 * np.random.default_rng(0).standard_normal(floors.shape))
    first, second = trial.events
    assert (first.tag, second.tag) == ("green", "yellow") and first.end <= second.start
    assert second.axes["X"].reference_hz == pytest.approx(1.6, rel=0.01)
    assert second.axes["X"].frequency_before_hz == pytest.approx(1.44, rel=0.02)


@pytest.mark.parametrize("later_hz", [1.3, 1.47])
@pytest.mark.parametrize("changes", [{}, {"peak": 0, "before_s": 900}], ids=["in shaking", "in calm"])
def test_a_loss_between_two_records(changes, later_hz):
    first = replace(MODERATE, **changes)
    trial = in_turn(first, replace(first, frequency_hz=later_hz), config=site([0, 14, 31.5]))
    assert len(trial.warnings("frequency_drop")) == (later_hz == 1.3)


def test_calm_settles_an_event_that_a_roof_sensor_alone_could_not_judge():
    simulation = replace(MODERATE, floors=(9,), before_s=600, after_s=600, lasting_loss=0.22).run()
    tags = [n.tag for n in Trial.of(simulation).notices if n.type == "event" and n.end]
    assert (tags[0], tags[-1]) == ("unknown", "yellow")


def test_healthy_calm_lifts_a_yellow_that_rests_only_on_frequency():
    trial = in_turn(replace(MODERATE, lasting_loss=0.2), replace(MODERATE, peak=0, before_s=400))
    first, *_, last = (notice for notice in trial.notices if notice.type == "event" and notice.end)
    assert (first.tag, first.revision, last.tag, last.id) == ("yellow", 1, "green", first.id) and last.revision > 1
    (alarm,) = trial.pipeline.book.ledger.active.values()
    assert alarm.values["borne_out"] is False and "not borne this out" in alarm.message


def test_healthy_calm_does_not_lift_a_yellow_that_rests_on_drift():
    assert in_turn(replace(MODERATE, peak=6.0), replace(MODERATE, peak=0, before_s=400)).tag == "yellow"


def test_a_structural_alarm_ends_only_by_acknowledgement_and_returns_only_if_worse():
    damaged = replace(MODERATE, lasting_loss=0.2)
    pipeline = in_turn(damaged, replace(MODERATE, frequency_hz=1.28, peak=0, before_s=400)).pipeline
    (alarm,) = pipeline.book.ledger.active.values()
    assert pipeline.book.acknowledge(alarm.id, "Sato", None).state == "acknowledged"
    for index, (hz, expected) in enumerate(((1.28, 0), (1.1, 1))):
        block = Block(
            ("c0", "c1", "c2"), (3 + index) * 10_000 * NS, 100.0, replace(MODERATE, frequency_hz=hz).run().acceleration
        )
        trial = Trial.feed(pipeline, [block])
        assert len(trial.warnings("frequency_drop")) == expected and trial.tag == "yellow"
