import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from scipy import signal

from shmd.modal.matching import match
from shmd.modal.modes import Mode, calm_modes, mac

RATE, BAND, DAMPING, COUNT = 40, (0.5, 4.0), 0.02, 40_000
T = np.arange(COUNT)[:, None] / RATE
# Three unit masses on weakly coupled springs, whose modes are 5 % and 12 % apart. A fourth sensor sees a mixture.
SQUARES, VECTORS = np.linalg.eigh([[1.02, 0.04, 0.02], [0.04, 1.08, 0.06], [0.02, 0.06, 1.35]])
HZ, SHAPES = np.sqrt(SQUARES), VECTORS.T @ np.c_[np.eye(3), [0.5, -0.4, 0.3]]


def ringing(rng, hz, damping=DAMPING, count=COUNT):
    """One mode's response to white noise, with an rms of 1 mm/s²."""
    pole = np.exp(2 * np.pi * hz / RATE * complex(-damping, np.sqrt(1 - damping**2)))
    motion = signal.lfilter([1], [1, -pole], rng.normal(size=count)).real
    return 1e-3 * motion / motion.std()


@cache
def _calm(seed):
    rng = np.random.default_rng(seed)
    return np.transpose([ringing(rng, hz) for hz in HZ]) @ SHAPES + 1e-4 * rng.normal(size=(COUNT, 4))


def calm(seed=0):
    return _calm(seed).copy()


def assert_true_modes(samples, shapes=SHAPES):
    modes = calm_modes(samples, RATE, BAND)
    assert [mode.frequency_hz for mode in modes] == pytest.approx(HZ, rel=0.01)
    assert min(mac(mode.shape, shape) for mode, shape in zip(modes, shapes, strict=True)) > 0.97
    return modes


@pytest.mark.parametrize("seed", range(3))
def test_close_modes_are_the_eigenvectors(seed):
    for mode, shape in zip(assert_true_modes(calm(seed)), SHAPES, strict=True):
        assert mode.damping == pytest.approx(DAMPING, rel=0.4)
        assert max(mode.shape, key=abs) == 1
        assert mode.rms_m_s2 == pytest.approx(1e-3 * abs(shape).max(), rel=0.15)


def test_the_same_record_gives_the_same_modes_and_is_left_alone():
    samples = calm()
    assert calm_modes(samples, RATE, BAND) == calm_modes(samples, RATE, BAND)
    assert np.array_equal(samples, calm())


def test_only_the_band_is_reported():
    assert [mode.frequency_hz for mode in calm_modes(calm(), RATE, (1.1, 4))] == pytest.approx(HZ[2:], rel=0.01)


@pytest.mark.parametrize("noise", [1e-4, 4e-3])
def test_the_deviation_is_the_scatter_between_records(noise):
    errors = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        (mode,) = calm_modes((ringing(rng, 1.0, count=20_000) + noise * rng.normal(size=20_000))[:, None], RATE, BAND)
        errors.append((mode.frequency_hz - 1) / mode.frequency_std_hz)
    assert 0.7 < np.sqrt(np.mean(np.square(errors))) < 1.4


def test_dropouts_spikes_and_steps_are_mended():
    samples, rng = calm() + 9.8, np.random.default_rng(1)
    samples[rng.random(samples.shape) < 0.03] = np.nan
    samples[rng.random(samples.shape) < 0.003] = 20
    samples[:, 1] += 50 * np.cumsum(rng.random(COUNT) < 0.005)
    assert_true_modes(samples)


@pytest.mark.parametrize("filling", [np.nan, 0.0])
def test_a_long_gap_in_one_channel_changes_no_shape_or_strength(filling):
    samples = calm()
    samples[-15_000:, 0] = filling
    assert assert_true_modes(samples)[0].rms_m_s2 == pytest.approx(1e-3 * abs(SHAPES[0]).max(), rel=0.2)


def test_a_channel_with_gaps_at_other_times_keeps_its_share_of_the_shape():
    samples = calm()
    samples[:12_000, 3] = samples[-15_000:, 0] = np.nan
    assert mac(calm_modes(samples, RATE, BAND)[0].shape, SHAPES[0]) > 0.98


def test_a_burst_counts_for_little():
    samples = calm()
    samples[9000:9400] += 0.02 * np.hanning(400)[:, None] * np.sin(2 * np.pi * 1.02 * T[:400]) * [1, 0, 0, 1]
    assert_true_modes(samples)


@pytest.mark.parametrize("level", [np.nan, 0.0, 1.0])
def test_a_dead_or_loud_channel_is_zero_in_every_shape(level):
    noise = level * np.random.default_rng(2).normal(size=(COUNT, 7))
    modes = assert_true_modes(np.c_[calm(), noise], np.pad(SHAPES, ((0, 0), (0, 7))))
    assert not any(any(mode.shape[4:]) for mode in modes)


@pytest.mark.parametrize(("hz", "height"), [(1.02, 2e-3), (2.3, 0.3), (2.3, 2e-4), (9.0, 1.0), (5.5123, 1e3)])
def test_hum_is_no_mode_and_hides_none(hz, height):
    assert_true_modes(calm() + height * np.sin(2 * np.pi * hz * T) * [1, -0.5, 0.2, 0.8])


def test_a_broad_hump_under_a_sharp_peak_is_no_second_mode():
    rng = np.random.default_rng(0)
    samples = ringing(rng, 1.0, 0.005) + ringing(rng, 1.03, 0.08) + 1e-5 * rng.normal(size=COUNT)
    assert [mode.frequency_hz for mode in calm_modes(samples[:, None], RATE, BAND)] == pytest.approx([1], rel=0.005)


def test_a_mode_whose_shape_is_lost_under_another_is_left_out():
    rng = np.random.default_rng(0)
    samples = np.c_[ringing(rng, 1.0), 1e-3 * ringing(rng, 2.0)] + rng.normal(size=(COUNT, 2)) * [1e-3, 1e-7]
    assert [mode.frequency_hz for mode in calm_modes(samples, RATE, BAND)] == pytest.approx([1], rel=0.01)


def test_hum_that_swells_a_little_is_no_mode():
    rng = np.random.default_rng(0)
    hum = np.sin(2 * np.pi * 0.7 * T[:8000, 0]) * (1 + 0.35 * np.sin(T[:8000, 0] / 4))
    assert calm_modes((hum + 0.01 * rng.normal(size=8000))[:, None], RATE, BAND) == []


def test_every_one_of_many_channels_is_in_the_shape():
    rng = np.random.default_rng(3)
    mixing = rng.normal(size=(4, 60))
    assert_true_modes(calm() @ mixing + 1e-3 * rng.normal(size=(COUNT, 60)), SHAPES @ mixing)


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_noise_and_hum_have_no_modes(seed, width):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(COUNT, width))
    hum = np.sin(2 * np.pi * rng.uniform(0.6, 1.8) * T + rng.random(width))
    gaps = np.where(T % 70 < 9, np.nan, 0)
    for samples in (noise, noise.cumsum(axis=0), hum, noise + hum + gaps, noise + 300 * hum**3):
        assert calm_modes(samples, RATE, BAND) == []


@pytest.mark.filterwarnings("error")
def test_odd_data_has_no_modes():
    noise = np.random.default_rng(0).normal(size=(5000, 2))
    lone = np.where(np.arange(5000)[:, None] == 70, 1.0, 0.0)
    odd = [noise[:0], noise[:1], noise[:90], noise[:, :0], lone, noise * 0, noise * np.inf, noise * np.nan]
    for samples in (*odd, noise * 1e307, noise * 1e-320, noise.astype(int), noise[:, 0]):
        assert calm_modes(samples, RATE, BAND) == []
    for rate_hz, band_hz in [
        (0, BAND),
        (np.nan, BAND),
        (np.inf, BAND),
        (1, BAND),
        (40, (4, 1)),
        (40, (0, np.inf)),
        (40, (np.nan, 1)),
        (40, (1, 1.001)),
    ]:
        assert calm_modes(noise, rate_hz, band_hz) == []


def test_the_prime_tower_has_its_two_known_modes(data):
    samples = np.loadtxt(data / "ambient" / "prime-tower-ew.csv", delimiter=",", skiprows=1)[:, 1:]
    first, second = calm_modes(samples, 50, (0.18, 1.4))
    assert (first.frequency_hz, second.frequency_hz) == (
        pytest.approx(0.358, rel=0.003),
        pytest.approx(0.415, rel=0.02),
    )


def test_importing_loads_neither_scipy_nor_numba():
    code = "import sys, shmd.modal.matching; sys.exit(bool({'scipy', 'numba'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_mac_is_the_squared_cosine():
    assert [mac((1, 0), b) for b in ((-3, 0), (1, 1), (0, 1), (0, 0))] == pytest.approx([1, 0.5, 0, 0])


def modes(hz, shapes=None):
    return [Mode(f, 0.001, 0.02, tuple(shape), 1e-3) for f, shape in zip(hz, shapes or [[1.0]] * len(hz), strict=True)]


X, Y, TWIST = [1, 0.1, 0.5], [0.1, 1, 0], [1, 0.2, 0.55]  # the sensors see the twist much as they see X


@pytest.mark.parametrize(
    ("earlier", "later", "pairs"),
    [
        pytest.param(modes([1, 1.05], [X, Y]), modes([0.9, 1], [Y, X]), [(0, 1), (1, 0)], id="crossed"),
        pytest.param(
            modes([1, 1.05, 1.2], [X, Y, TWIST]),
            modes([0.5, 0.53, 0.6], [X, Y, TWIST]),
            [(0, 0), (1, 1), (2, 2)],
            id="halved",
        ),
        pytest.param(
            modes([1, 1.05, 1.2], [X, Y, TWIST]),
            modes([0.7, 1.05, 1.2], [X, Y, TWIST]),
            [(0, 0), (1, 1), (2, 2)],
            id="one fell alone",
        ),
        pytest.param(
            modes([1, 1.05, 1.2], [X, Y, TWIST]),
            modes([0.87, 1], [Y, TWIST]),
            [(1, 0), (2, 1)],
            id="the twist fell to where x was",
        ),
        pytest.param(
            modes([1, 1.05, 1.2], [X, Y, TWIST]),
            modes([0.6, 1, 1.05], [TWIST, X, Y]),
            [(0, 1), (1, 2)],
            id="look-alikes keep their order",
        ),
        pytest.param(modes([1], [X]), modes([1], [Y]), [], id="another shape"),
        pytest.param(modes([1], [X]), modes([0.9, 1], [X, [1, 0.5, 0.3]]), [(0, 0)], id="the closer shape"),
        pytest.param(modes([1], [X]), modes([0.9], [[0, 0.2, 1]]), [(0, 0)], id="a sensor died"),
        pytest.param(modes([1], [X]), modes([1]), [], id="other channels"),
        pytest.param(modes([1, 3, 5]), modes([1.6, 2.7]), [(1, 0), (2, 1)], id="by ratios"),
        pytest.param(modes([1, 3, 5]), modes([1, 3.8, 5, 11]), [(0, 0), (2, 2)], id="nothing vouches"),
        pytest.param(modes([1, 3, 5]), modes([0.7, 2.8, 4.7]), [(0, 0), (1, 1), (2, 2)], id="the order vouches"),
        pytest.param(modes([1, 1.1, 3]), modes([0.88, 1, 3]), [(2, 2)], id="may have crossed unseen"),
        pytest.param(modes([1, 1.2]), modes([0.95]), [], id="either"),
        pytest.param(modes([1]), modes([0.4, 1.4]), [], id="too far"),
        pytest.param([], modes([1]), [], id="none"),
    ],
)
def test_match(earlier, later, pairs):
    assert match(earlier, later) == pairs
