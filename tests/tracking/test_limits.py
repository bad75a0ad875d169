"""The tracker alone, on structures and sensors that make its job hard."""

import numpy as np
import pytest
from scipy import signal

from shmd.signals.octaves import new_octaves, remember
from shmd.simulate.trial import site
from shmd.tracking.reading import AMBIENT, HOLDING, TRACKING
from shmd.tracking.search import best_fit
from shmd.tracking.tracker import AxisTracker

RATE_HZ = 50
FIRST, SECOND = 1.3, -0.7  # participations at the top


def track(samples, heights_m, prior_hz=None, rate_hz=RATE_HZ, **axis):
    pair = samples[:, [0, -1]]
    tracker = AxisTracker(site(heights_m, prior_hz, axis).axes[0], float(rate_hz))
    return tracker.track(pair, np.ones(pair.shape, bool))[0]


def noise(seed, seconds, band_hz=None):
    values = np.random.default_rng(seed).standard_normal(round(seconds * RATE_HZ))
    if band_hz:
        values = signal.sosfilt(signal.butter(2, band_hz, "band", fs=RATE_HZ, output="sos"), values)
    return values / values.std()


def shaken(ground, modes, calm_s=15, noise_rms=5e-5):
    """Base and top, for modes of (frequency, participation)."""
    base, top = np.pad(ground, (calm_s * RATE_HZ, 0)), 0
    for hz, participation in modes:
        omega = 2 * RATE_HZ * np.tan(np.pi * hz / RATE_HZ)
        relative = signal.bilinear([-1, 0, 0], [1, 0.06 * omega, omega**2], RATE_HZ)
        top = top + participation * signal.lfilter(*relative, base)
    return np.column_stack([base, base + top]) + noise_rms * np.random.default_rng(9).standard_normal((len(base), 2))


def swaying(seconds, hz=1.0):
    return shaken(noise(0, seconds), [(hz, 1.0)], calm_s=0)[:, 1:]


@pytest.mark.parametrize("rms", [0.03, 3.0])
@pytest.mark.parametrize("prior_hz", [None, 1.0])
def test_a_lone_sensor_on_a_structure_that_never_rests(rms, prior_hz):
    sway = swaying(240)
    last = track(rms * sway / sway.std(), [20], prior_hz)[-1]
    assert last["state"] == AMBIENT and last["frequency_hz"] == pytest.approx(1.0, rel=0.02)


@pytest.mark.parametrize("prior_hz", [None, 2.0])
def test_loud_noise_and_hum_on_a_lone_sensor_are_no_mode(prior_hz):
    hum = 0.05 * noise(1, 900) + 0.2 * np.sin(2 * np.pi * 2.3 * np.arange(900 * RATE_HZ) / RATE_HZ)
    assert (track(hum[:, None], [20], prior_hz)["state"] == HOLDING).all()


def test_a_hum_just_beside_the_expected_mode_is_not_tracked():
    for seed in range(12):
        samples = 0.02 * np.random.default_rng(seed).standard_normal((11_000, 2))
        samples[:, 1] += 0.02 * np.sin(2 * np.pi * 2.3 * np.arange(len(samples)) / 100)
        assert (track(samples, [0, 20], 2.0, 100)["state"] == HOLDING).all()


def test_a_long_earthquake_on_a_lone_sensor_is_not_calm():
    sway = swaying(200) * np.exp(-np.arange(200 * RATE_HZ) / RATE_HZ / 80)[:, None]
    assert (track(sway, [20], 1.0)["state"] == HOLDING).all()


def near_earthquake(seed, band_hz=(0.5, 8)):
    return 0.1 * noise(seed, 40, band_hz) * np.minimum(np.arange(40 * RATE_HZ) / RATE_HZ, 1)


def reversed_top(seed):
    return shaken(near_earthquake(seed, (1.0, 8)), [(1.0, FIRST), (4.5, SECOND)]) * [1, -1]


@pytest.mark.parametrize("seed", range(3))
def test_a_mode_too_high_for_the_height_is_never_reported(seed):
    assert not (track(reversed_top(seed), [0, 55])["frequency_hz"] > 1.5).any()


@pytest.mark.parametrize("seed", range(3))
def test_a_reversed_first_mode_unmasks_the_second(seed):
    found_hz = track(reversed_top(seed), [0, 55], heights_known=False)["frequency_hz"]
    assert (found_hz > 1.5).any() and not (found_hz[25 * RATE_HZ :] > 1.5).any()


@pytest.mark.parametrize("seed", range(3))
def test_the_expected_mode_has_its_chance_before_a_higher_one(seed):
    assert not (track(reversed_top(seed), [0, 55], 1.0, heights_known=False)["frequency_hz"] > 1.5).any()


@pytest.mark.parametrize("seed", range(3))
def test_a_reversed_top_that_mirrors_the_base_is_no_low_mode(seed):
    samples = shaken(near_earthquake(seed, (1.0, 1.3)), [(4.0, FIRST)]) * [1, -0.8]
    assert not (track(samples, [0, 10])["frequency_hz"] < 2.4).any()


@pytest.mark.parametrize("axis", [{"prior_hz": 4.0}, {"heights_known": False}])
def test_a_stiff_structure_may_be_tall_if_the_configuration_says_so(axis):
    last = track(shaken(near_earthquake(0), [(4.0, FIRST)]), [0, 100], **axis)[-1]
    assert last["frequency_hz"] == pytest.approx(4.0, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("heights_known", "noise_rms"), [(False, 5e-5), (True, 7e-4)])
def test_a_tower_with_no_prior_wakes_to_a_slow_onset(seed, heights_known, noise_rms):
    rise = np.linspace(0, 3, 450 * RATE_HZ)
    ground = noise(seed, 450, (0.09, 0.17)) * (rise * np.exp(-rise)) ** 3
    samples = shaken(0.015 * ground / abs(ground).max(), [(0.12, FIRST)], noise_rms=noise_rms)
    strong = track(samples, [0, 300], heights_known=heights_known)[150 * RATE_HZ : 300 * RATE_HZ]
    assert (strong["state"] == TRACKING).all() and strong["frequency_hz"] == pytest.approx(0.12, rel=0.03)


def test_shaking_that_dies_into_the_noise_leaves_the_estimate_steady():
    worst = []
    for seed in range(6):
        ground = 5 * near_earthquake(seed) * np.exp(-np.arange(40 * RATE_HZ) / RATE_HZ / 4)
        found = track(shaken(ground, [(1.6, FIRST)], noise_rms=0.01), [0, 20], 1.6)[25 * RATE_HZ :]
        worst.append(abs(found["frequency_hz"] / 1.6 - 1).max())
    assert np.mean(worst) < 0.08


def test_harder_shaking_makes_the_frequency_uncertain_again():
    """Forces that the base sensor misses make the filter cautious, as they do on real buildings."""
    ratios = []
    for seed in range(6):
        rise = np.interp(np.arange(40 * RATE_HZ) / RATE_HZ, [20, 22], [1, 10])
        felt, missed = (rise * near_earthquake(seed + other) for other in (0, 50))
        samples = shaken(felt + 0.2 * missed, [(2.0, FIRST)])
        samples[15 * RATE_HZ :, 0] = felt
        std_hz = track(samples, [0, 20], 2.0)["frequency_std_hz"]
        ratios.append(np.median(std_hz[36 * RATE_HZ : 37 * RATE_HZ]) / np.median(std_hz[30 * RATE_HZ : 35 * RATE_HZ]))
    assert np.median(ratios) > 2


@pytest.mark.parametrize(("band_hz", "believed"), [((0.5, 2.0), True), ((0.2, 0.4), False)])
def test_only_a_clear_resonance_shows_that_a_sensor_is_reversed(band_hz, believed):
    samples = shaken(near_earthquake(0, band_hz), [(1.0, FIRST)])
    sound, turned = new_octaves(float(RATE_HZ), 2), new_octaves(float(RATE_HZ), 2)
    remember(sound, samples)
    remember(turned, samples * [1, -1])
    assert best_fit(sound, 1, (0.5, 2.0), 40) is not None
    assert (best_fit(turned, 1, (0.5, 2.0), 40, reverse=True) is not None) == believed


def recorded(data, name):
    return np.loadtxt(data / "records" / f"{name}.csv", delimiter=",", skiprows=1)[:, 1:]


@pytest.mark.parametrize("prior_hz", [None, 0.5])
def test_the_test_tower_under_steady_vibration(data, prior_hz):
    found = track(recorded(data, "unison-tower-roof"), [30], prior_hz, 100)
    assert found["frequency_hz"][-1] == pytest.approx(0.515, rel=0.03)


@pytest.mark.parametrize("prior_hz", [None, 2.24])
def test_imperial_county_is_followed_from_before_its_fall(data, prior_hz):
    found_hz = track(recorded(data, "imperial-county-1979-ns-west"), [0, 25.5], prior_hz, 100)["frequency_hz"]
    assert found_hz[[450, 775, 1200]] == pytest.approx([2.31, 1.7, 1.6], rel=0.1)
