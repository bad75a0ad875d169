import numpy as np
import pytest
from scipy import linalg, signal

from shmd.signals.long_period import long_period_class, long_period_response

# JMA's high-pass for 100 Hz, as numerator and denominator.
HIGH_PASS = 0.997721867867 * np.array([1, -2, 1]), [1, -1.995438545842, 0.995448925627]


def shaking(seed, band_hz):
    """Two components at 100 Hz: 12 s of rest, then 48 s of motion."""
    rng = np.random.default_rng(seed)
    noise = signal.sosfilt(signal.butter(2, band_hz, "band", fs=100, output="sos"), rng.normal(size=(2, 4800)))
    return np.pad(noise * np.hanning(4800), ((0, 0), (1200, 0))).T


def sine(period_s, rate_hz, phase=0.0):
    t = np.arange(600 * rate_hz) / rate_hz
    return (np.sin(2 * np.pi * t / period_s + phase) * np.clip((t - 10) / 100, 0, 1))[:, None]


@pytest.mark.parametrize("band_hz", [(0.02, 0.1), (0.1, 0.3), (0.5, 8)])
def test_response_agrees_with_stepping_in_time(band_hz):
    ground = shaking(0, band_hz)
    filtered = signal.lfilter(*HIGH_PASS, ground, axis=0)
    systems = [signal.tf2ss([0.1 * w, w * w], [1, 0.1 * w, w * w, 0]) for w in 2 * np.pi / np.linspace(1.6, 7.8, 32)]
    a, b, c = (linalg.block_diag(*[system[k] for system in systems]) for k in range(3))
    bank = signal.StateSpace(a, b.sum(axis=1, keepdims=True), c, np.zeros((32, 1)))
    peaks = np.hypot(*[signal.lsim(bank, column, np.arange(len(column)) / 100)[1] for column in filtered.T])
    assert long_period_response(ground, 100) == pytest.approx(peaks.max(), rel=0.005)


@pytest.mark.parametrize(("period_s", "rate_hz"), [(1.6, 5), (3.4, 100), (7.8, 20)])
def test_resonance_has_its_closed_form(period_s, rate_hz):
    high_pass = 1 / np.hypot(1, (period_s / 19.48) ** 2)
    expected = period_s / (2 * np.pi) * np.hypot(1, 0.1) / 0.1 * high_pass
    assert long_period_response(sine(period_s, rate_hz), rate_hz) == pytest.approx(expected, rel=0.005)


def test_components_combine_as_a_vector_at_each_instant():
    x, y = sine(3.0, 20), sine(3.0, 20, np.pi / 2)
    alone = long_period_response(x, 20)
    assert long_period_response(np.c_[x, x], 20) == pytest.approx(alone * np.sqrt(2))
    assert long_period_response(np.c_[x, y], 20) == pytest.approx(alone, rel=0.005)


def test_offsets_and_short_gaps_change_little():
    ground = shaking(1, (0.1, 1))
    faulty = ground + np.array([0.5, -2.0])
    faulty[3000, 0] = faulty[100:200] = np.nan
    assert long_period_response(faulty, 100) == pytest.approx(long_period_response(ground, 100), rel=0.01)


@pytest.mark.parametrize("components", [np.empty((0, 2)), np.ones((1, 1)), np.full((50, 2), np.nan)])
def test_no_motion_has_no_response(components):
    assert long_period_response(components, 100) == 0


def test_each_class_starts_at_its_limit():
    responses = [0, 0.0499, 0.05, 0.1499, 0.15, 0.4999, 0.5, 0.9999, 1.0, 9.0, np.nan]
    assert [long_period_class(response) for response in responses] == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 0]
