"""Fits a floor's spectrum to that of a lower one, by Gauss-Newton steps with weights from the misfit nearby.

Up to 1.5 times the first frequency, upper = lower × e^(−iωτ) × (gain + p m₁ + q m₂), where m = r² / (1 − r² + 2iζr)
for the first mode and for a stand-in of the higher ones.
"""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Complexes, Floats
from shmd.compiled import dot, kernel, step
from shmd.measure.loops import fill_means, invert, reciprocal
from shmd.measure.spectra import smoothed

UNKNOWNS = 6
# The first mode's frequency and damping are logarithms of their ratios to the start.
GAIN, P, Q, FREQUENCY, DAMPING, DELAY = range(UNKNOWNS)
SECOND_MODE = 2.8  # in first frequencies, as in a shear building
LEAST_MISFIT = 0.01  # relative; what such a model can claim of a real building
FIRST_DAMPING = 0.06  # a start on the high side, whose broad peak finds the true one
# Of each unknown, the first three over the gain. Only q, the frequency and the damping are held in earnest.
PRIOR_STDS = (1e6, 1e3, 0.4, 0.2, 1.0, 1e3)
STEPS = 12
LONGEST_STEP = (0.1, 0.7, 0.08)  # of the frequency, of the damping, and of the delay in cycles
SHIFTS = (-2.5, 2.0)  # the range of the two logarithms


class Response(NamedTuple):
    gain: float
    gain_std: float  # relative
    delay_s: float
    delay_std_s: float
    participation: float  # p over the gain
    first_hz: float
    drive: Complexes  # the lower spectrum, delayed
    variance: Floats  # of the misfit, by bin


def fit(
    hz: Floats, lower: Complexes, upper: Complexes, power: Floats, reach: float, first_hz: float, delay_s: float
) -> Response | None:
    """`power` is the upper's, smoothed over the `reach` bins that are one independent bin."""
    count, first_hz = len(hz), float(first_hz)
    size = math.sqrt(power[0] / smoothed(np.abs(lower[: round(reach) + 1]) ** 2, reach, 0)[0])  # until there is a gain
    found, variance = np.array([0, 0, 0, 0, 0, delay_s], float), 0.1 * power
    drive, rows = np.empty(count, complex), np.empty((UNKNOWNS + 1, count), complex)
    errors, sums, floor = np.empty(count), np.empty(count + 1), LEAST_MISFIT**2 * power
    covariance, pull = np.empty((1, UNKNOWNS, UNKNOWNS)), np.empty(UNKNOWNS)
    for number in range(STEPS):
        mode_hz = first_hz * math.exp(found[FREQUENCY])
        _linearise(hz, lower, upper, variance, reach, mode_hz, found, drive, rows, errors)
        _improve(rows.view(float), abs(found[GAIN]) or size, first_hz, covariance, pull, found)
        if number > 1:  # before that, the misfit is the start's
            fill_means(errors, round(1.5 * reach), 0.0, sums, variance)
            variance += floor
    gain, p, _, _, _, delay_s = found.tolist()
    if not (np.isfinite(covariance).all() and gain):
        return None
    stds = np.sqrt(abs(covariance[0].diagonal())).tolist()
    return Response(gain, stds[GAIN] / abs(gain), delay_s, stds[DELAY], p / gain, mode_hz, drive, variance)


def warm_up() -> None:
    """Noise comes as far as a fit only by chance."""
    spectrum = np.ones(12, complex)
    fit(np.linspace(0.1, 1.5, len(spectrum)), spectrum, spectrum, np.ones(len(spectrum)), 1.0, 1.0, 0.0)


@step
def _mode(r: float, damping: float) -> complex:
    return r * r * reciprocal(complex(1 - r * r, 2 * damping * r))


@kernel
def _linearise(
    hz: Floats,
    lower: Complexes,
    upper: Complexes,
    variance: Floats,
    reach: float,
    mode_hz: float,
    found: Floats,
    drive: Complexes,
    rows: Complexes,
    errors: Floats,
) -> None:
    """Fills `rows` with the model's slope by each unknown and then the misfit, all weighted; `errors` is its power."""
    damping = FIRST_DAMPING * math.exp(found[DAMPING])
    for i in range(len(hz)):
        r, omega, weight = hz[i] / mode_hz, 2 * math.pi * hz[i], math.sqrt(2 / (variance[i] * reach))
        drive[i] = lower[i] * complex(math.cos(omega * found[DELAY]), -math.sin(omega * found[DELAY]))
        mode = _mode(r, damping)
        first, higher = drive[i] * mode, drive[i] * _mode(r / SECOND_MODE, FIRST_DAMPING) * SECOND_MODE**2
        model = found[GAIN] * drive[i] + found[P] * first + found[Q] * higher
        swing, misfit = first * mode * (-2 * found[P] * weight / r), upper[i] - model
        rows[GAIN, i], rows[P, i], rows[Q, i] = drive[i] * weight, first * weight, higher * weight
        rows[FREQUENCY, i], rows[DAMPING, i] = swing * complex(1 / r, damping), swing * complex(0, damping)
        rows[DELAY, i], rows[UNKNOWNS, i] = model * complex(0, -omega * weight), misfit * weight
        errors[i] = misfit.real * misfit.real + misfit.imag * misfit.imag


@kernel
def _improve(rows: Floats, size: float, first_hz: float, covariance: Floats, pull: Floats, found: Floats) -> None:
    """One step. `size` is that of the gain, and `pull` is room for the work."""
    for a in range(UNKNOWNS):
        for b in range(a + 1):
            covariance[0, a, b] = covariance[0, b, a] = dot(rows[a], rows[b], rows.shape[1])
        std = PRIOR_STDS[a] * (size if a <= Q else 1.0)
        covariance[0, a, a] += 1 / (std * std)
        pull[a] = dot(rows[a], rows[UNKNOWNS], rows.shape[1]) - (0.0 if a == DELAY else found[a] / (std * std))
    invert(covariance)
    excess = 1.0
    for a in range(FREQUENCY, UNKNOWNS):
        longest = LONGEST_STEP[a - FREQUENCY] / (first_hz if a == DELAY else 1.0)
        excess = max(excess, abs(dot(covariance[0, a], pull, UNKNOWNS)) / longest)
    for a in range(UNKNOWNS):
        found[a] += dot(covariance[0, a], pull, UNKNOWNS) / excess
    for a in range(FREQUENCY, DELAY):
        found[a] = min(max(found[a], SHIFTS[0]), SHIFTS[1])
