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
DECAY, BEFORE, AFTER, TERMS = 0, 2, 4, 6  # rows of real parts, each followed by one of imaginary parts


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
    terms = np.zeros((TERMS, len(periods_s)))
    for k in range(len(periods_s)):
        pole = 2 * math.pi / periods_s[k] * complex(-DAMPING, math.sqrt(1 - DAMPING**2))
        decay, output = cmath.exp(pole * interval_s), pole * pole / pole.imag
        after = ((decay - 1) / (pole * interval_s) - 1) / pole
        before = (decay - 1) / pole - after
        # The state is scaled so that its imaginary part is the acceleration.
        for row, term in ((DECAY, decay), (BEFORE, before * output), (AFTER, after * output)):
            terms[row, k], terms[row + 1, k] = term.real, term.imag
    real, imag, peaks = np.zeros(len(periods_s)), np.zeros(len(periods_s)), np.zeros(len(periods_s))
    # In real arithmetic, for which the inner loop can use vector instructions.
    for i in range(1, len(acceleration)):
        old, new = acceleration[i - 1], acceleration[i]
        for k in range(len(periods_s)):
            x, y, c, s = real[k], imag[k], terms[DECAY, k], terms[DECAY + 1, k]
            real[k] = terms[BEFORE, k] * old + terms[AFTER, k] * new + c * x - s * y
            imag[k] = y = terms[BEFORE + 1, k] * old + terms[AFTER + 1, k] * new + s * x + c * y
            peaks[k] = abs(y) if abs(y) > peaks[k] else peaks[k]
    return peaks
