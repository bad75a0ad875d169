"""Response spectra."""

import cmath
import math

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import kernel
from shmd.signals.integration import padded_length

PERIODS_S = np.array([float(f"{period:.3g}") for period in np.geomspace(0.05, 10, 47)])
DAMPING = 0.05
POINTS_PER_PERIOD = 16  # fewer would miss the peak by more than 2 %


def response_spectrum(acceleration: Floats, rate_hz: float, periods_s: Floats = PERIODS_S) -> Floats:
    """Peak absolute acceleration of 5 % damped oscillators that start from rest."""
    peaks, fine = np.empty(len(periods_s)), periods_s * rate_hz < POINTS_PER_PERIOD
    peaks[~fine] = _peaks(np.ascontiguousarray(acceleration), 1 / rate_hz, periods_s[~fine])
    if fine.any():
        length = padded_length(len(acceleration))
        finer = 4 * np.fft.irfft(np.fft.rfft(acceleration, length), 4 * length)[: 4 * len(acceleration)]
        peaks[fine] = _peaks(finer, 0.25 / rate_hz, periods_s[fine])
    return peaks


@kernel
def _peaks(acceleration: Floats, interval_s: float, periods_s: Floats) -> Floats:
    """ż = p z + u for each oscillator's pole p, solved exactly for u linear between samples."""
    count = len(periods_s)
    decay, before, after, output = [np.empty(count, np.complex128) for _ in range(4)]
    for k in range(count):
        pole = 2 * math.pi / periods_s[k] * complex(-DAMPING, math.sqrt(1 - DAMPING**2))
        decay[k] = cmath.exp(pole * interval_s)
        after[k] = ((decay[k] - 1) / (pole * interval_s) - 1) / pole
        before[k], output[k] = (decay[k] - 1) / pole - after[k], pole * pole / pole.imag
    state, peaks = np.zeros(count, np.complex128), np.zeros(count)
    for i in range(1, len(acceleration)):
        for k in range(count):
            state[k] = decay[k] * state[k] + before[k] * acceleration[i - 1] + after[k] * acceleration[i]
            peaks[k] = max(peaks[k], abs((output[k] * state[k]).imag))
    return peaks
