import numpy as np
import pytest
from PySGM import jsi
from scipy import signal

from shmd.signals import health
from shmd.signals.integration import integrate
from shmd.signals.intensity import intensity_class, jma_intensity
from shmd.signals.octaves import ANTI_ALIAS, new_octaves, remember
from shmd.signals.spectra import response_spectrum
from shmd.simulate.building import Building
from shmd.simulate.ground import earthquake

GROUND = earthquake(np.random.default_rng(1), 100.0, 2.0)
T = np.arange(len(GROUND)) / 100


@pytest.mark.parametrize("period_s", [0.05, 0.2, 1.0, 5.0])
def test_response_spectrum_agrees_with_scipy(period_s):
    omega, fine = 2 * np.pi / period_s, signal.resample(GROUND, 10 * len(GROUND))
    system = ([0.1 * omega, omega**2], [1, 0.1 * omega, omega**2])
    expected = abs(signal.lsim(system, fine, np.arange(len(fine)) / 1000)[1]).max()
    assert response_spectrum(GROUND, 100.0, np.array([period_s]))[0] == pytest.approx(expected, rel=0.02)


def test_intensity_of_a_circular_motion_has_a_closed_form():
    """At 1 Hz the three filters multiply to 0.9964, so 100 gal gives 2 log10(99.64) + 0.94 = 4.937."""
    fade = signal.windows.tukey(len(T), 0.5)
    motion = fade[:, None] * np.column_stack([np.sin(2 * np.pi * T), np.cos(2 * np.pi * T), 0 * T])
    assert [jma_intensity(motion * scale, 100.0) for scale in (1, 10, 0)] == [4.9, 6.9, None]
    assert [intensity_class(i) for i in (0.4, 3.5, 4.4, 4.5, 5.4, 6.4, 6.5)] == ["0", "4", "4", "5-", "5+", "6+", "7"]


@pytest.mark.parametrize("scale", [0.01, 0.3, 4.0])
def test_intensity_agrees_with_pysgm(scale):
    motion = scale * np.column_stack([earthquake(np.random.default_rng(seed), 100.0, 1.0) for seed in range(3)])
    assert jma_intensity(motion, 100.0) == pytest.approx(jsi.jsi(*(100 * motion.T), 0.01) - 0.045, abs=0.055)


@pytest.mark.parametrize("name", ["AA06EA01", "Q4149CF2"])
def test_intensity_of_real_records_agrees_with_pysgm(data, name):
    gal = np.loadtxt(data / "formats" / "jma_csv" / f"{name}.csv", delimiter=",", skiprows=7, encoding="cp932")
    assert jma_intensity(gal / 100, 100.0) == pytest.approx(jsi.jsi(*gal.T, 0.01) - 0.045, abs=0.055)


def test_integration_recovers_a_known_displacement():
    response = Building.tapered(3, 1.0, 0.03).shake(GROUND, 100.0)
    found = integrate(response.acceleration[:, 3] - GROUND + 0.3, 100.0, 0.1)[1]
    assert np.std(found - response.displacement[:, 3]) < 0.01 * found.std()


def screened(values, full_scale=None):
    return health.screen_whole(values[:, None].copy(), 100.0, [full_scale])


def test_spikes_short_gaps_and_jumps_are_mended():
    clean = 1e-3 * np.random.default_rng(2).standard_normal(3000) + 0.3
    faulty = clean.copy()
    faulty[500] += 9
    faulty[900:902] = np.nan
    faulty[1500:] += 0.2
    result = screened(faulty)
    assert result.flags[[500, 900, 1500], 0].tolist() == [health.SPIKE, health.SHORT_GAP, health.JUMP]
    assert np.count_nonzero(result.flags) == 4
    assert abs(result.mended[:, 0] - clean).max() < 0.01


@pytest.mark.parametrize("step", [0, 1e-4, 3e-3])
def test_sound_motion_is_left_alone_however_coarsely_digitised(step):
    values = np.pad(GROUND, (2000, 0)) + 2e-4 * np.random.default_rng(3).standard_normal(len(GROUND) + 2000)
    assert not screened(np.round(values / step) * step if step else values).flags.any()


def test_a_gap_in_a_large_offset_does_not_ring():
    values = 9.8 + 1e-3 * np.random.default_rng(4).standard_normal(3000)
    values[1000:1300], values[2000:2010] = np.nan, 1e20
    result = screened(values)
    assert abs(result.centred).max() < 0.01
    assert result.flags[[1100, 2005], 0].tolist() == [health.GAP, health.FILL]


def test_soft_clipping_is_known_from_the_full_scale():
    squashed = np.tanh(3 * GROUND)
    assert (screened(squashed, full_scale=1.0).flags == health.CLIPPED).any()


def test_each_octave_is_the_one_above_filtered_and_halved_however_it_is_fed():
    rng, octaves = np.random.default_rng(0), new_octaves(100.0, 2)
    expected = rng.standard_normal((9001, 2))
    for piece in np.split(expected, np.sort(rng.integers(0, len(expected), 300))):
        remember(octaves, piece)
    for level in range(len(octaves.counts)):
        assert octaves.counts[level] == len(expected)
        assert octaves.recent(level, 5000) == pytest.approx(expected[-5000:].T, abs=1e-6)
        expected = signal.sosfilt(ANTI_ALIAS, expected, axis=0)[1::2]
