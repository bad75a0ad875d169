"""The structures of the papers on storeys and on ground motion, and their exact linear response."""

import numpy as np

from shmd.arrays import Floats
from shmd.models.masses import Masses, Shear

# Hata et al., Table 1, from the ground up. It gives the fourth storey 500, but a start of 1200 that is "twice" that.
FIVE_STOREYS = Shear(np.arange(7.0, 2, -1), np.array([1200.0, 1000, 800, 500, 400]), np.arange(24.0, 7, -4))
FIVE_STOREYS_MENDED = FIVE_STOREYS.scaled(np.array([1, 1, 1, 600 / 500, 1]))
# Sawada et al., Table 1, from the ground up. The text has 10⁶ kN/m; 10⁵ is inferred, since it reproduces their results.
TEN_STOREYS = Shear(np.arange(12.0, 2, -1) * 1e5, np.linspace(2.2e8, 0.4e8, 10), np.arange(44.0, 7, -4) * 1e5)
# Toki et al., Tables 2 and 3.
ONE_MASS = Shear(np.array([10.0]), np.array([2000.0]), np.array([20.0]))
FOUR_SUPPORTS = Masses(
    np.array([6.0, 4, 8, 10]),
    np.full(3, 2000.0),
    np.full(3, 3.0),
    np.diag([4e3, 2e3, 4e3, 6e3]),
    np.diag([4.0, 2, 4, 6]),
)
# Ishida and Sato state none, so these are ours: 2.0 and 4.9 Hz, with 2 % in the first mode.
TWO_STOREYS = Shear(np.array([1e5, 1e5]), np.array([4.5e7, 3.2e7]), np.ones(2)).damped(0.02)
PADDING = 8  # times the record, in which the response dies away


def respond(
    structure: Masses, supports: Floats, rate_hz: float, relative: bool = False, integrations: int = 0
) -> Floats:
    """Each mass's acceleration, velocity or displacement, from rest. `supports` is (sample, support)."""
    length = PADDING * len(supports)
    hz = np.maximum(np.fft.rfftfreq(length, 1 / rate_hz), 1e-4)
    transfer = structure.transfer(hz)
    if relative:
        transfer = transfer - np.linalg.solve(structure.matrices()[0], structure.support_stiffness)[..., None]
    spectra = np.einsum("mpf,fp->mf", transfer, np.fft.rfft(supports, length, axis=0))
    return np.fft.irfft(spectra / (2j * np.pi * hz) ** integrations, length).T[: len(supports)]


def floors(building: Shear, ground: Floats, rate_hz: float) -> Floats:
    """Absolute accelerations, with the ground as floor 0."""
    return np.column_stack([ground, respond(building.masses(), ground[:, None], rate_hz)])


def white(rng: np.random.Generator, shape: tuple[int, ...], rate_hz: float) -> Floats:
    """Noise of unit rms from 0.1 to 25 Hz, along the first axis."""
    hz = np.fft.rfftfreq(shape[0], 1 / rate_hz)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(shape[::-1])) * (hz >= 0.1) * (hz <= 25), shape[0]).T
    return np.asarray(noise / noise.std(axis=0))


def noisy(rng: np.random.Generator, samples: Floats, share: Floats | float, rate_hz: float) -> Floats:
    """With noise of this share of each column's rms."""
    return np.asarray(samples + share * samples.std(axis=0) * white(rng, samples.shape, rate_hz))
