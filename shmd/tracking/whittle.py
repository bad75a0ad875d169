"""Fits resonances to a periodogram by Whittle's likelihood, which also gives their uncertainty.

    S(f) = B + (f / f_mid)^α Σ A / ((1 − x²)² + (2ζx)²),        x = f / f_mode

α takes up the slope of the unknown forces, and B the sensor's noise.
"""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import dot, kernel, step
from shmd.filters.belief import cholesky
from shmd.tracking.spectrum import quantile

HANN_BINS_PER_DEGREE = 1.94  # the window makes neighbouring bins share their information
ITERATIONS = 25
SIGNIFICANCE = 28.0  # fall in deviance that makes a peak a mode; noise reaches it in under one window in 10⁴
MOST_RESONANCES, FIRST_DAMPING, MOST_DAMPING = 3, 0.02, 0.3
SLOPE_STD, VAGUE_STD, STEEPEST = 3.0, 10.0, 6.0
LOG_NOISE, SLOPE, FIRST = 0, 1, 2  # from FIRST on, three for each resonance:
LOG_AMPLITUDE, LOG_FREQUENCY, LOG_DAMPING = range(3)
BACKGROUND_STRIDE, STRIDES = 1.5, (1.0, 0.02, 0.7)  # the longest moves of one iteration


class Bins(NamedTuple):
    hz: Floats
    power: Floats
    tilt: Floats  # log (f / f_mid)


class Fit(NamedTuple):
    theta: Floats
    spectrum: Floats
    slopes: Floats  # ∂ log S / ∂θ, (parameter, bin)
    deviance: float  # −2 log likelihood, up to a constant


class Resonance(NamedTuple):
    frequency_hz: float
    frequency_std_hz: float
    damping: float
    damping_std: float
    power: float  # summed over the bins
    evidence: float  # the fall in deviance that all the resonances of its band bring


@kernel
def resonances(hz: Floats, power: Floats) -> list[Resonance]:
    """Adds one where the fit falls shortest, for as long as that is significant."""
    bins = Bins(hz, power, np.log(hz / hz[len(hz) // 2]))
    fit, window = _background(bins), np.hanning(max(5, len(hz) // 16))
    unexplained = fit.deviance
    for count in range(MOST_RESONANCES):
        place, excess = _highest_mean(power / fit.spectrum, window)
        if count and excess < 1 + 6 / math.sqrt(window.sum()):
            break
        better = _refitted(bins, _with_resonance(bins, fit.theta, hz[place]))
        if not fit.deviance - better.deviance >= SIGNIFICANCE:
            break
        fit = better
    found, covariance = [], _covariance(fit)
    for at in range(FIRST, len(fit.theta), 3):
        f, zeta = at + LOG_FREQUENCY, at + LOG_DAMPING
        frequency, damping = math.exp(fit.theta[f]), math.exp(fit.theta[zeta])
        spreads = frequency * math.sqrt(covariance[f, f]), damping * math.sqrt(covariance[zeta, zeta])
        total = _dot(fit.slopes[at], fit.spectrum)
        found.append(Resonance(frequency, spreads[0], damping, spreads[1], total, unexplained - fit.deviance))
    return found


@kernel
def _background(bins: Bins) -> Fit:
    """A power law with no resonance: what a peak has to beat."""
    count, centre = len(bins.hz), bins.tilt.sum() / len(bins.hz)
    level, slope, spectrum = math.log(bins.power.sum() / count), 0.0, np.empty(count)
    spread = _dot(bins.tilt, bins.tilt) - count * centre**2
    for _ in range(9):
        total = turn = 0.0
        for i in range(count):
            spectrum[i] = math.exp(level + slope * bins.tilt[i])
            error = bins.power[i] / spectrum[i] - 1
            total, turn = total + error / count, turn + error * (bins.tilt[i] - centre) / spread
        if abs(total) + abs(turn) < 0.01:
            break
        level, slope = level + min(max(total - turn * centre, -3), 3), slope + min(max(turn, -3), 3)
    theta = np.zeros(FIRST)
    theta[LOG_NOISE] = math.log(quantile(bins.power, 0.2))
    return Fit(theta, spectrum, np.zeros((FIRST, count)), _deviance(bins.power, spectrum))


@step
def _highest_mean(values: Floats, window: Floats) -> tuple[int, float]:
    place, highest = 0, 0.0
    for centre in range(len(values)):
        first = centre - len(window) // 2
        total = _dot(values[max(first, 0) :], window[max(-first, 0) :])
        if total > highest:
            place, highest = centre, total
    return place, highest / window.sum()


@kernel
def _with_resonance(bins: Bins, theta: Floats, near_hz: float) -> Floats:
    reach_hz, total, count = max(1.5 * (bins.hz[1] - bins.hz[0]), FIRST_DAMPING * near_hz), 0.0, 0
    for i in range(len(bins.hz)):
        if abs(bins.hz[i] - near_hz) <= reach_hz:
            total, count = total + bins.power[i], count + 1
    added, longer = (4 * FIRST_DAMPING**2 * total / count, near_hz, FIRST_DAMPING), np.empty(len(theta) + 3)
    for i in range(len(longer)):
        longer[i] = theta[i] if i < len(theta) else math.log(added[i - len(theta)])
    return longer


@kernel
def _refitted(bins: Bins, theta: Floats) -> Fit:
    """By Fisher scoring, with shorter steps where a whole one does no good."""
    fit, floor = _model(bins, theta), math.log(bins.power.sum() / len(bins.hz)) - 25
    for _ in range(ITERATIONS):
        errors, gradient = bins.power / fit.spectrum - 1, np.empty(len(theta))
        for i in range(len(theta)):
            gradient[i] = _dot(fit.slopes[i], errors) / HANN_BINS_PER_DEGREE
        gradient[SLOPE] -= fit.theta[SLOPE] / SLOPE_STD**2
        covariance, gain = _covariance(fit), 0.0
        for shrink in (1.0, 0.4, 0.1):
            moved = np.empty(len(theta))
            for i in range(len(theta)):
                least, most, stride = _limits(bins.hz, i, floor)
                move = min(max(_dot(covariance[i], gradient), -stride), stride)
                moved[i] = min(max(fit.theta[i] + shrink * move, least), most)
            trial = _model(bins, moved)
            gain = fit.deviance - trial.deviance
            if gain > 0:
                fit = trial
                break
        if not gain >= 0.02:
            break
    return fit


@step
def _limits(hz: Floats, index: int, floor: float) -> tuple[float, float, float]:
    """A parameter's least and greatest value, and its longest move."""
    if index < FIRST:
        return (-STEEPEST, STEEPEST, BACKGROUND_STRIDE) if index == SLOPE else (floor, math.inf, BACKGROUND_STRIDE)
    kind = (index - FIRST) % 3
    if kind == LOG_FREQUENCY:
        return math.log(hz[0]), math.log(hz[-1]), STRIDES[kind]
    if kind == LOG_DAMPING:
        return math.log(0.15 * (hz[1] - hz[0]) / hz[-1]), math.log(MOST_DAMPING), STRIDES[kind]
    return floor, math.inf, STRIDES[kind]


@kernel
def _model(bins: Bins, theta: Floats) -> Fit:
    count, noise = len(bins.hz), math.exp(theta[LOG_NOISE])
    slopes, spectrum, forces = np.empty((len(theta), count)), np.full(count, noise), np.exp(theta[SLOPE] * bins.tilt)
    for at in range(FIRST, len(theta), 3):
        amplitude, per_hz = math.exp(theta[at + LOG_AMPLITUDE]), math.exp(-theta[at + LOG_FREQUENCY])
        dissipation = 4 * math.exp(2 * theta[at + LOG_DAMPING])
        for i in range(count):
            squared = (bins.hz[i] * per_hz) ** 2
            loss = dissipation * squared
            gain = 1 / ((1 - squared) ** 2 + loss)
            part = slopes[at + LOG_AMPLITUDE, i] = amplitude * forces[i] * gain
            slopes[at + LOG_FREQUENCY, i] = part * (2 * loss - 4 * squared * (1 - squared)) * gain
            slopes[at + LOG_DAMPING, i] = -2 * part * loss * gain
            spectrum[i] += part
    for i in range(count):
        slopes[LOG_NOISE, i], slopes[SLOPE, i] = noise, (spectrum[i] - noise) * bins.tilt[i]
    for row in range(len(theta)):
        for i in range(count):
            slopes[row, i] /= spectrum[i]
    return Fit(theta, spectrum, slopes, _deviance(bins.power, spectrum))


@kernel
def _covariance(fit: Fit) -> Floats:
    """(L Lᵀ)⁻¹ of the information, which a vague prior keeps definite."""
    size = len(fit.theta)
    matrix, lower, inverse = np.empty((size, size)), np.zeros((size, size)), np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            matrix[i, j] = _dot(fit.slopes[i], fit.slopes[j]) / HANN_BINS_PER_DEGREE
        matrix[i, i] += 1 / (SLOPE_STD if i == SLOPE else VAGUE_STD) ** 2
    cholesky(matrix, lower, size)
    for column in range(size):
        for i in range(column, size):
            inverse[column, i] = ((i == column) - _dot(lower[i, :i], inverse[column])) / lower[i, i]
    for i in range(size):
        for j in range(size):
            matrix[i, j] = _dot(inverse[i], inverse[j])
    return matrix


@step
def _deviance(power: Floats, spectrum: Floats) -> float:
    total = 0.0
    for i in range(len(power)):
        total += math.log(spectrum[i]) + power[i] / spectrum[i]
    return 2 * total / HANN_BINS_PER_DEGREE


@step
def _dot(left: Floats, right: Floats) -> float:
    """Over the shorter one's length."""
    return dot(left, right, min(len(left), len(right)))
