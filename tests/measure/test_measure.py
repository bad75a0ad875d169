"""The steps from a record to its evidence, against SciPy's solution and closed forms."""

import math

import numpy as np
import pytest

from shmd.measure import conditions, frequency, worst_storey
from shmd.measure.displacement import Integrator
from shmd.measure.first_mode import first_mode_hz
from shmd.measure.linearity import fit_linear
from shmd.measure.relation import relate
from shmd.measure.shear import shear_weights
from shmd.simulate.sensors import Recorder, step_of
from shmd.simulate.trial import Trial, site
from shmd.units import GRAVITY
from tests.judging import (
    NOISE,
    ONSET,
    RATE_HZ,
    building,
    channels,
    codes,
    faults,
    judged,
    noisy,
    oscillator,
    recorded,
    verdict_of,
)

HEIGHT_M = 14.0
PAIR = site([0, HEIGHT_M], 1.5)


def sensed(column, **errors):
    recorder = Recorder(NOISE).changed(column, **errors)
    return recorder.record(np.column_stack(oscillator()[:2]), RATE_HZ, np.random.default_rng(0))


def true_drift():
    return abs(oscillator()[2]).max() / HEIGHT_M


@pytest.mark.parametrize(("gain", "delay_s"), [(1.0, 0.0), (1.04, 0.006), (-1.0, 0.0), (0.5, -0.05), (-3.0, 2.5)])
def test_gain_sign_and_delay_are_found_within_their_doubt(gain, delay_s):
    found = relate(*channels(*sensed(1, gain=gain, delay_s=delay_s).T), RATE_HZ, 1.4)
    assert abs(found.gain / gain - 1) < found.gain_std < 0.03
    assert abs(found.delay_s - delay_s) < found.delay_std_s < 0.01


def test_noise_widens_the_doubt():
    clean, rough = (relate(*channels(*noisy(*oscillator()[:2], rms=rms).T), RATE_HZ, 1.5) for rms in (0, 0.04))
    assert rough.gain_std > 1.2 * clean.gain_std and abs(rough.gain - 1) < 3 * rough.gain_std


@pytest.mark.parametrize(
    ("errors", "code"),
    [({"gain": -1.0}, "sensor.reversed"), ({"gain": 2.0}, "sensor.gain"), ({"delay_s": 0.2}, "sensor.clock")],
)
def test_of_two_sensors_both_are_named_and_the_drift_is_corrected(errors, code):
    result = judged(PAIR, sensed(1, **errors))
    assert faults(result) == [(code, ["c0", "c1"])]
    assert result.axes["X"].peak_drift_ratio == pytest.approx(true_drift(), rel=0.03)


def test_with_two_sensors_the_bounds_hold_whichever_has_the_wrong_gain():
    for column in (0, 1):
        low, high = judged(PAIR, sensed(column, gain=3.0)).axes["X"].worst_storey_drift_ratio
        assert low <= true_drift() <= high


@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize(
    ("errors", "code"),
    [({"gain": -1.0}, "sensor.reversed"), ({"gain": 0.4}, "sensor.gain"), ({"delay_s": -0.3}, "sensor.clock")],
)
def test_of_four_sensors_the_odd_one_is_named(errors, code, place):
    shaken = building("steel_frame", 1, 0.002)
    name = shaken.layouts["X"].places[place].channel
    result = verdict_of(recorded(shaken, name, **errors), 4)
    assert (faults(result), result.tag) == ([(code, [name])], "green")
    assert result.axes["X"].peak_drift_ratio == pytest.approx(shaken.peak_drift(4), rel=0.15)


def test_a_slight_error_is_no_fault_and_makes_no_drift():
    result = judged(PAIR, sensed(1, gain=1.05, delay_s=0.008))
    assert not faults(result) and result.axes["X"].peak_drift_ratio == pytest.approx(true_drift(), rel=0.03)


def test_a_step_in_the_offset_is_found_and_removed():
    top = oscillator()[1]
    (channel,) = channels(top + 0.05 * (np.arange(len(top)) >= 2900) + 0.3)
    conditions.level(channel, RATE_HZ, ONSET)
    assert channel.step == pytest.approx(0.05, rel=0.02) and channel.breaks == [pytest.approx(2900, abs=30)]
    assert np.quantile(abs(channel.values - top), 0.98) < 2e-3


@pytest.mark.parametrize("column", [0, 1])
def test_one_knocked_sensor_is_named_and_leaves_an_elastic_building_green(column):
    result = judged(PAIR, sensed(column, tilt_deg=1.0))
    assert (faults(result), result.tag) == ([("sensor.tilt", [f"c{column}"])], "green")
    assert result.axes["X"].sensors[column].tilt_rad == pytest.approx(math.radians(1), rel=0.02)
    assert result.axes["X"].peak_drift_ratio == pytest.approx(true_drift(), rel=0.2)


def test_a_tilted_roof_over_storeys_that_yielded_may_be_a_slope():
    shaken = building("soft_storey", 1, 0.01)
    assert "drift.tilt" in codes(verdict_of(recorded(shaken, "X-roof", tilt_deg=1.0)))
    assert "drift.tilt" not in codes(verdict_of(recorded(shaken, "X-base", tilt_deg=1.0)))


@pytest.mark.parametrize(("rad", "tag"), [(0.002, "green"), (0.008, "yellow")])
def test_a_tilt_that_the_sensors_share_is_a_lean(rad, tag):
    samples = noisy(*oscillator()[:2])
    samples[2900:] += rad * GRAVITY
    result = judged(PAIR, samples)
    assert result.evidence.axes[0].lean_rad == pytest.approx(rad, rel=0.05)
    assert (result.tag, "drift.lean" in codes(result)) == (tag, tag == "yellow")


@pytest.mark.parametrize(("noise", "bits"), [(3e-3, 12), (1e-2, 24)])
def test_coarse_and_noisy_sensors_trigger_and_raise_no_warning(noise, bits):
    samples = Recorder(noise, step_of(bits)).record(
        np.column_stack(oscillator()[:2]), RATE_HZ, np.random.default_rng(3)
    )
    trial = Trial.run(PAIR, samples)
    (event,) = trial.events
    assert event.tag == "green" and not trial.warnings()
    assert event.axes["X"].peak_drift_ratio == pytest.approx(true_drift(), rel=0.05)
    assert event.axes["X"].sensors[0].noise_m_s2 == pytest.approx(math.hypot(noise, step_of(bits) / 12**0.5), rel=0.4)


@pytest.mark.parametrize("hz", [0.4, 1.5, 8.0])
def test_displacement_and_first_mode_of_a_whole_record(hz):
    ground, top, moved = oscillator(hz)
    pair = channels(ground, top)
    found = Integrator(len(top), RATE_HZ, hz, hz, ONSET, False).between(*pair, HEIGHT_M)
    assert found.peak_m == pytest.approx(abs(moved).max(), rel=0.04)
    assert first_mode_hz(*pair, RATE_HZ, None, None) == pytest.approx(hz, rel=0.08)


def test_a_record_that_is_cut_in_strong_motion_shows_no_displacement_that_did_not_happen():
    ground, top, moved = oscillator()
    shares = []
    for rows in range(2600, 3300, 17):
        found = Integrator(rows, RATE_HZ, 1.5, 1.5, ONSET, True).between(*channels(ground[:rows], top[:rows]), HEIGHT_M)
        shares.append(found.peak_m / abs(moved[:rows]).max())
    assert max(shares) < 1.1 and np.median(shares) > 0.95


def test_windows_follow_a_change_of_frequency():
    ground, before, after = oscillator()[0], oscillator()[1], oscillator(1.1)[1]
    windows = frequency.follow(*channels(np.r_[ground, ground], np.r_[before, after]), RATE_HZ, 1.3, ONSET)
    for hz, half in ((1.5, windows.end_s < len(ground) / RATE_HZ), (1.1, windows.end_s > len(ground) / RATE_HZ + 20)):
        assert np.count_nonzero(half) > 20 and np.quantile(abs(windows.hz[half] / hz - 1), 0.9) < 0.01
        assert np.median(windows.damping[half]) == pytest.approx(0.04, rel=0.15)


def test_two_close_modes_are_linear_and_a_change_of_stiffness_is_not():
    ground, first, second = oscillator()[0], oscillator()[1], oscillator(1.2)[1]
    both = fit_linear(*channels(ground, (first + second) / 2), [], RATE_HZ, 1.35)
    assert both.linear and both.modes_hz == pytest.approx([1.2, 1.5], rel=0.01)
    share = np.interp(np.arange(len(ground)), [2700, 2900], [1, 0])
    assert not fit_linear(*channels(ground, share * first + (1 - share) * second), [], RATE_HZ, 1.35).linear


@pytest.mark.parametrize("hz", [0.8, 3.0])
def test_stiffness_is_the_closed_form(hz):
    """With all the mass at the top, the shear that is weighted 3/8 there is 3/8 of ω² times the drift, near resonance."""
    ground, top, _ = oscillator(hz, damping=0.01)
    (drift,) = judged(site([0, HEIGHT_M], hz), noisy(ground, top)).axes["X"].drifts
    assert drift.stiffness_after == pytest.approx(3 / 8 * (math.tau * hz) ** 2, rel=0.03)


def test_the_shear_is_the_inertia_above_the_middle_of_the_span():
    heights = np.array([0.0, 4.0, 10.0, 30.0])
    for lower, middle in enumerate((heights[1:] + heights[:-1]) / 2):
        weights = shear_weights(heights.tolist(), lower)
        assert weights.sum() == pytest.approx(1 - middle / 30)
        assert weights @ heights == pytest.approx((30**2 - middle**2) / 2 / 30)


def test_what_was_not_elastic_may_all_be_in_one_storey():
    elastic, slipped, softened = (
        worst_storey.bounds(0.003, 0.0, 6, 1.0, *how) for how in ((0, 0), (0.001, 0), (0, 0.6))
    )
    assert elastic.low == slipped.low == 0.003 and elastic.high < 0.0045
    assert slipped.high > 0.002 + 6 * 0.001 and softened.high > 6 * 0.5 * 0.003
    single = worst_storey.bounds(0.003, 0.0, 1, 1.0, 0.0, 0.0)
    assert (single.low, single.likely, single.high) == pytest.approx((0.003,) * 3)
