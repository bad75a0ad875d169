"""Ishida and Sato's method, repaired: every storey from the floors' accelerations relative to an unknown ground.

    ÿ + B ẏ + A y = −z̈

The right side is the same on every floor, so the differences D between floors leave a residual without it:
r = D(ÿ + B ẏ + A y). The paper's first two steps seek the A and B that make r small. Two things change here.

- A and B have the shear form, so the forces' shapes are the storeys' drifts. The paper seeks independent shapes,
  and a building's forces are not independent.
- The residual is weighed by the covariance S that noise gives it. Otherwise a smaller A and B win, because they pass
  less noise. The cost is rᵀS⁻¹r, without log |S|.

The residual is linear in the storeys' values, so Gauss and Newton's steps take the place of the particles.
The smoother then gives the ground through the storeys that were found.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import fft

from shmd.arrays import Floats
from shmd.ground.smoother import Smoothed, Smoother, smooth_whole
from shmd.models.masses import Shear

LOWEST_SHARE, HIGHEST_SHARE = 0.5, 2.0  # of the first mode and of the last, between which the bands lie
HIGHEST_OF_RATE = 0.15  # a higher band reaches where recorders cut off their noise, which is then not white
BAND_RATIO = 1.5  # between the middles of neighbouring bands
SETTLING_CYCLES = 4.0  # of a band, which are left out because the record may begin in the midst of shaking
MOST_STEPS, MOST_HALVINGS = 100, 12
LARGEST_STEP = 0.5  # of a storey's stiffness
SETTLED = 1e-3  # fall in the cost, which is minus the log likelihood
QUIETEST = 1e-8  # of a band's power, the least that its noise is taken to be, lest rounding decide
VAGUEST = 0.25  # relative deviation of a stiffness, beyond which the record has not determined it
STARTS = 1.0, 0.125  # factors on the first guess, tried in turn, since steps from one far too stiff run away
PASSES = 2  # the second lays its bands by the first one's result, and weighs the sensors by their noise


class Band(NamedTuple):
    """Of the vector that stacks every floor's acceleration, then velocity, then displacement."""

    moments: Floats  # the mean of its outer product
    noise: Floats  # the covariance that white noise gives one floor's three signals
    observations: float  # how many samples are independent


class StoreyFit(NamedTuple):
    shear: Shear
    std: Floats  # of stiffness and of damping, (2, storey)
    settled: bool


class Repaired(NamedTuple):
    ground: Smoothed
    shear: Shear
    std: Floats  # of stiffness and of damping, (2, storey)
    misfit: float  # the share of the accelerations that no ground explains through these storeys
    trusted_hz: tuple[float, float] | None


def identify_repaired(guess: Shear, relative: Floats, rate_hz: float) -> Repaired | None:
    """`relative` is each floor's acceleration less the ground's, (sample, floor). None if the storeys ran away."""
    for factor in STARTS:
        with suppress(np.linalg.LinAlgError):
            shear, std, settled = fit_storeys(guess.scaled(factor, factor), relative, rate_hz)
            if settled and (doubts := std[0] / shear.stiffness).max() < VAGUEST:
                break
    else:
        return None
    smoother = Smoother(shear.masses(), list(range(len(doubts))), rate_hz, float(doubts.mean()), relative=True)
    return Repaired(smooth_whole(smoother, relative), shear, std, smoother.misfit, smoother.trusted_hz()[0])


def fit_storeys(guess: Shear, relative: Floats, rate_hz: float) -> StoreyFit:
    variances: Floats = np.ones(len(guess.mass))
    for _ in range(PASSES):
        problem = _Problem(guess.mass, bands_of(relative, rate_hz, guess.masses().frequencies_hz()), variances)
        found = problem.solve(np.append(guess.stiffness, guess.damping))
        guess, variances = found.shear, problem.floor_variances(found.shear)
    return found


def bands_of(acceleration: Floats, rate_hz: float, modes_hz: Floats) -> list[Band]:
    """One causal filter times (s², s, 1) gives three signals that obey the equation of motion, with no integration."""
    count, length = len(acceleration), fft.next_fast_len(2 * len(acceleration))
    s, spectra = 2j * np.pi * fft.rfftfreq(length, 1 / rate_hz), fft.rfft(acceleration, length, axis=0)
    highest = min(HIGHEST_SHARE * modes_hz[-1], HIGHEST_OF_RATE * rate_hz)
    lowest = min(max(LOWEST_SHARE * modes_hz[0], 2 * SETTLING_CYCLES * rate_hz / count), highest)
    bands, width = [], (BAND_RATIO - 1) / np.sqrt(BAND_RATIO)
    for hz in np.geomspace(lowest, highest, 1 + round(np.log(highest / lowest) / np.log(BAND_RATIO))):
        omega = 2 * np.pi * hz
        filters = np.array([s**2, s, s**0]) * s * omega**3 / (s**2 + 1.5 * width * omega * s + omega**2) ** 3
        filters *= np.cos(s.imag / rate_hz / 2) ** 2  # to nothing at half the rate, or the cut would ring
        first = min(round(SETTLING_CYCLES * rate_hz / hz), count // 2)
        signals = np.hstack([fft.irfft(each[:, None] * spectra, length, axis=0)[first : count - 2] for each in filters])
        noise = (filters @ filters.conj().T).real / len(s)
        bands.append(Band(signals.T @ signals / len(signals), noise, 2 * width * hz * len(signals) / rate_hz))
    return bands


class _Problem:
    """The unknowns are every storey's stiffness, then every storey's damping."""

    def __init__(self, mass: Floats, bands: list[Band], variances: Floats) -> None:
        self.mass, self.bands, self.variances, floors = mass, bands, variances, np.eye(len(mass))
        drifts, nothing = floors - np.eye(len(mass), k=-1), 0 * floors
        differences = np.diff(floors, axis=0)
        # Each unknown turns one drift, or its rate, into a force on two floors.
        self.shapes = np.block([[nothing, nothing, drifts], [nothing, drifts, nothing]])
        self.forces = np.tile(differences @ (drifts.T / mass[:, None]), 2)
        self.inertia = differences @ np.hstack([floors, nothing, nothing])
        self.noises = [np.kron(band.noise, np.diag(variances)) for band in bands]

    def _balance(self, values: Floats) -> Floats:
        """From the stacked signals to the residual."""
        return np.asarray(self.inertia + self.forces * values @ self.shapes)

    def _weighed(self, balance: Floats, band: Band, noise: Floats) -> tuple[Floats, float]:
        """S⁻¹, and the band's mean of rᵀS⁻¹r for each equation, which is the level of its noise."""
        weight = np.linalg.inv(balance @ noise @ balance.T)
        level = float(np.sum(weight * (balance @ band.moments @ balance.T))) / len(weight)
        return weight, max(level, 0) + QUIETEST * np.trace(band.moments) / np.trace(noise)

    def _cost(self, values: Floats) -> float:
        balance = self._balance(values)
        levels = [self._weighed(balance, *pair)[1] for pair in zip(self.bands, self.noises, strict=True)]
        return float(np.log(levels) @ [band.observations for band in self.bands]) * len(balance) / 2

    def _linearised(self, values: Floats) -> tuple[Floats, Floats]:
        """The cost's gradient, and the unknowns' covariance."""
        balance, gradient, information = self._balance(values), 0 * values, np.zeros((len(values), len(values)))
        for band, noise in zip(self.bands, self.noises, strict=True):
            weight, level = self._weighed(balance, band, noise)
            # The change of S with the unknowns enters as shapes from which the likeliest noise is taken out.
            shapes = self.shapes - self.shapes @ noise @ balance.T @ weight @ balance
            forces = band.observations / level * weight @ self.forces
            gradient += np.sum(forces * (balance @ band.moments @ shapes.T), axis=0)
            information += (self.forces.T @ forces) * (shapes @ band.moments @ shapes.T)
        scale = 1 / np.sqrt(np.outer(*[np.diag(information) + 1e-150] * 2))
        return gradient, np.linalg.inv(information * scale + 1e-12 * np.eye(len(values))) * scale

    def solve(self, values: Floats) -> StoreyFit:
        count, cost, settled = len(self.mass), self._cost(values), False
        for _ in range(MOST_STEPS):
            gradient, covariance = self._linearised(values)
            step = -covariance @ gradient
            if settled := bool(-step @ gradient < SETTLED):
                break
            step /= max(abs(step[:count] / values[:count]).max() / LARGEST_STEP, 1)
            for _ in range(MOST_HALVINGS):
                if (lower := self._cost(values + step)) < cost:
                    values, cost = values + step, lower
                    break
                step /= 2
            else:
                break
        std = np.sqrt(abs(np.diag(covariance))).reshape(2, -1)
        return StoreyFit(Shear(self.mass, values[:count], np.maximum(values[count:], 0)), std, settled)

    def floor_variances(self, shear: Shear) -> Floats:
        """Each sensor's noise, from how much of the residual falls to it against how much should."""
        balance, totals = self._balance(np.append(shear.stiffness, shear.damping)), np.zeros((2, len(self.mass)))
        for band, noise in zip(self.bands, self.noises, strict=True):
            weight, level = self._weighed(balance, band, noise)
            expected = balance.T @ weight @ balance
            for total, moments in zip(totals, (expected @ band.moments @ expected / level, expected), strict=True):
                total += band.observations * np.einsum("aibi,ab->i", moments.reshape(3, len(total), 3, -1), band.noise)
        return np.asarray(self.variances * np.clip(totals[0] / totals[1], 1e-2, 1e2))
