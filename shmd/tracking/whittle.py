"""Fits resonances to a periodogram by Whittle's likelihood, which also gives their uncertainty.

    S(f) = B + (f / f_mid)^α Σ A / ((1 − x²)² + (2ζx)²),        x = f / f_mode

α takes up the slope of the unknown forces, and B the sensor's noise.
"""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats

HANN_BINS_PER_DEGREE = 1.94  # the window makes neighbouring bins share their information
ITERATIONS = 25
SLOPE_STD = 3.0
LOG_NOISE, SLOPE = 0, 1  # then log A, log f and log ζ of each resonance


class Resonance(NamedTuple):
    frequency_hz: float
    frequency_std_hz: float
    damping: float
    damping_std: float
    power: float  # summed over the bins


class SpectrumFit(NamedTuple):
    parameters: Floats
    spectrum: Floats
    deviance: float  # −2 log likelihood, up to a constant
    resonances: list[Resonance]


def background(hz: Floats, power: Floats) -> SpectrumFit:
    """A power law with no resonance: what a peak has to beat."""
    terms = np.column_stack([np.ones(len(hz)), np.log(hz / hz[len(hz) // 2])])
    inverse, line = np.linalg.pinv(terms), np.array([np.log(power.mean()), 0.0])
    for _ in range(8):
        line += np.clip(inverse @ (power / np.exp(terms @ line) - 1), -3, 3)
    spectrum = np.exp(terms @ line)
    return SpectrumFit(np.array([np.log(np.quantile(power, 0.2)), 0.0]), spectrum, _deviance(power, spectrum), [])


def with_resonance(fit: SpectrumFit, hz: Floats, power: Floats, near_hz: float, damping: float) -> SpectrumFit:
    """Add a resonance near a frequency, and refit everything by Fisher scoring."""
    height = power[np.argsort(abs(hz - near_hz))[: max(3, round(2 * damping * near_hz / (hz[1] - hz[0])))]].mean()
    theta = np.append(fit.parameters, np.log([4 * damping**2 * height, near_hz, damping]))
    count = len(theta) // 3
    floor = np.log(power.mean()) - 25
    least = np.array([floor, -6.0, *[floor, np.log(hz[0]), np.log(0.15 * (hz[1] - hz[0]) / hz[-1])] * count])
    most = np.array([np.inf, 6.0, *[np.inf, np.log(hz[-1]), np.log(0.3)] * count])
    stride = np.array([1.5, 1.5, *[1.0, 0.02, 0.7] * count])
    prior = np.diag([1e-2, SLOPE_STD**-2, *[1e-2] * (3 * count)])
    spectrum, slopes, parts = _model(theta, hz)
    deviance = _deviance(power, spectrum)
    for _ in range(ITERATIONS):
        gradient = slopes @ (power / spectrum - 1) / HANN_BINS_PER_DEGREE
        gradient[SLOPE] -= theta[SLOPE] / SLOPE_STD**2
        move = np.clip(np.linalg.solve(slopes @ slopes.T / HANN_BINS_PER_DEGREE + prior, gradient), -stride, stride)
        for shrink in (1.0, 0.4, 0.1):
            trial = np.clip(theta + shrink * move, least, most)
            model = _model(trial, hz)
            if (gain := deviance - _deviance(power, model[0])) > 0:
                theta, (spectrum, slopes, parts), deviance = trial, model, deviance - gain
                break
        if gain < 0.02:
            break
    std = np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T / HANN_BINS_PER_DEGREE + prior)))[2:].reshape(-1, 3)
    values = np.exp(theta[2:]).reshape(-1, 3)
    found = [
        Resonance(float(f), float(f * f_std), float(zeta), float(zeta * zeta_std), float(part.sum()))
        for (_, f, zeta), (_, f_std, zeta_std), part in zip(values, std, parts, strict=True)
    ]
    return SpectrumFit(theta, spectrum, deviance, found)


def _model(theta: Floats, hz: Floats) -> tuple[Floats, Floats, Floats]:
    """The spectrum, ∂ log S / ∂θ, and each resonance's part of the spectrum."""
    amplitude, frequency, damping = np.exp(theta[2:]).reshape(-1, 3).T[:, :, None]
    tilt, squared = np.log(hz / hz[len(hz) // 2]), (hz / frequency) ** 2
    loss = 4 * damping**2 * squared
    denominator = (1 - squared) ** 2 + loss
    parts = amplitude * np.exp(theta[SLOPE] * tilt) / denominator
    slopes = np.empty((len(theta), len(hz)))
    slopes[LOG_NOISE], slopes[SLOPE] = np.exp(theta[LOG_NOISE]), parts.sum(axis=0) * tilt
    slopes[2::3] = parts
    slopes[3::3] = parts * (2 * loss - 4 * squared * (1 - squared)) / denominator
    slopes[4::3] = -2 * parts * loss / denominator
    spectrum = slopes[LOG_NOISE] + parts.sum(axis=0)
    return spectrum, slopes / spectrum, parts


def _deviance(power: Floats, spectrum: Floats) -> float:
    return float(2 * np.sum(np.log(spectrum) + power / spectrum) / HANN_BINS_PER_DEGREE)
