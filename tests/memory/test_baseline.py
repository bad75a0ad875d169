"""What an axis remembers of its health, from calm and from earthquakes."""

import numpy as np
import pytest

from shmd.config import Config
from shmd.evidence import Calm
from shmd.judge.frequency import over_the_years
from shmd.memory.baseline import DAY_S, HOUR_S, Baseline
from shmd.memory.knowledge import AxisMemory, assign
from shmd.memory.learning import learn_from_calm_after, learn_from_event
from shmd.simulate.trial import site
from tests.judging import judged, noisy, oscillator

AMPLITUDE = 1e-3


def live(baseline, hz, first_day, last_day, step_s=6 * HOUR_S):
    for time_s in np.arange(first_day * DAY_S, last_day * DAY_S, step_s).tolist():
        baseline.learn(hz(time_s / DAY_S) if callable(hz) else hz, AMPLITUDE, step_s, time_s)
    return baseline


def test_it_follows_a_frost_and_a_thaw():
    baseline = live(Baseline(), lambda day: np.interp(day, [5, 15], [2.0, 2.4]), 0, 20)
    assert baseline.frequency_hz == pytest.approx(2.4)
    for day in range(20, 30):
        hz = np.interp(day, [20, 25], [2.4, 2.0])
        assert hz > 0.9 * baseline.frequency_hz
        live(baseline, hz, day, day + 1)
    assert baseline.frequency_hz == pytest.approx(2.0)


def test_an_odd_first_minute_and_a_higher_mode_are_not_kept():
    baseline = Baseline()
    baseline.learn(5.0, AMPLITUDE, 60, 0)
    assert not baseline.established
    live(live(baseline, 2.0, 0, 2), 5.0, 2, 10)
    assert baseline.established and baseline.frequency_hz == pytest.approx(2.0)


def test_the_losses_of_earthquakes_are_kept_until_they_heal():
    baseline = live(Baseline(), 2.0, 0, 5)
    baseline.carry(1.8)
    live(baseline, 1.8, 5, 40)
    assert (baseline.frequency_hz, baseline.kept) == pytest.approx((2.0, 0.9))
    live(baseline, 2.0, 40, 45)
    assert (baseline.frequency_hz, baseline.kept) == pytest.approx((2.0, 1.0))


@pytest.mark.parametrize(("yearly_loss", "warned"), [(0.0, False), (0.12, True)])
def test_a_slow_loss_is_held_against_the_same_month_of_the_first_year(yearly_loss, warned):
    def hz(day):
        return 2.0 * (1 + 0.15 * np.cos(2 * np.pi * day / 365.25)) * (1 - yearly_loss) ** (day / 365.25)

    day = 3 * 365.25 + 198
    baseline = live(Baseline(), hz, 0, day, DAY_S)
    first_hz = baseline.first_year_hz(day * DAY_S)
    assert first_hz == pytest.approx(hz(198), rel=0.01)
    assert bool(over_the_years(site([0, 14]), "X", baseline.frequency_hz, first_hz)) == warned


def test_softening_is_allowed_for_up_to_a_tenth_and_only_at_its_amplitude():
    baseline = live(Baseline(), 2.0, 0, 1)
    baseline.learn_softening(1.9, 0.1)
    baseline.learn_softening(1.5, 1.0)
    assert [baseline.allowance(rms) for rms in (AMPLITUDE, 0.1, 1.0)] == pytest.approx([1.0, 0.95, 0.9])


def axes(**tops):
    pairs = {name: [{"channel": "base", "height_m": 0}, {"channel": top, "height_m": 14}] for name, top in tops.items()}
    return Config.model_validate(
        {"site": {"name": "a"}, "axes": [{"name": n, "sensors": s} for n, s in pairs.items()]}
    ).axes


def test_a_baseline_follows_its_channels_and_not_its_name():
    known, _ = assign([], axes(X="north", Y="east"))
    known[0].baseline.adopt(1.0)
    known[1].baseline.adopt(2.0)
    for now, expected, left in (
        (axes(NS="NORTH", EW="east"), [1.0, 2.0], []),
        (axes(X="east", Y="north"), [2.0, 1.0], []),
        (axes(Z="new", Y="replaced"), [None, 2.0], ["X"]),
    ):
        assigned, rest = assign(known, now)
        assert [memory.baseline.frequency_hz for memory in assigned] == expected
        assert [memory.name for memory in rest] == left


def taught(config, baseline, samples):
    result = judged(config, samples, [AxisMemory(name="X", baseline=baseline)])
    learn_from_event(baseline, config.axes[0], result.evidence.axes[0], result.tag == "green", False)
    return result


def test_a_green_event_gives_the_first_baseline():
    taught(site([0, 14], 1.6), baseline := Baseline(), noisy(*oscillator()[:2]))
    assert baseline.established and baseline.frequency_hz == pytest.approx(1.5, rel=0.01)


def test_a_configured_frequency_that_nothing_tested_is_not_adopted():
    ground, top, _ = oscillator()
    taught(site([0, 14], 1.2), baseline := Baseline(), noisy(ground, top * np.nan))
    assert live(baseline, 1.5, 0, 1).frequency_hz == pytest.approx(1.5)


def test_a_loss_that_only_the_calm_afterwards_shows_is_kept():
    result = taught(site([14], 1.5), baseline := Baseline(), noisy(oscillator()[1]))
    calm = Calm(frequency_hz=1.35, std_hz=0.005, reference_hz=1.5, reference="configured")
    learn_from_calm_after(baseline, result.evidence.axes[0].model_copy(update={"calm": calm}), result.axes["X"], False)
    assert live(baseline, 1.35, 0, 5).frequency_hz == pytest.approx(1.5)


def test_a_structure_on_bearings_keeps_its_own_frequency_beside_the_calms():
    baseline, config = live(Baseline(), 0.5, 0, 1), site([0, 14])
    assert taught(config, baseline, noisy(*oscillator()[:2])).tag == "green"
    assert (baseline.frequency_hz, baseline.shaken_hz) == pytest.approx((0.5, 1.5), rel=0.01)
    assert "frequency.loss" in {f.code for f in taught(config, baseline, noisy(*oscillator(1.2)[:2])).findings}
    assert baseline.shaken_hz == pytest.approx(1.5, rel=0.01)
