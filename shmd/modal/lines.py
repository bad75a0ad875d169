"""Finds steady sinusoids, such as a machine's hum."""

import numpy as np

from shmd.arrays import Complexes, Floats

MOST_LINES = 8  # a few machines and their harmonics
NEAR_BINS = 20  # on each side: the half-width of a mode at 1 % damping over 2,000 cycles
SKIRT_SHARE = 0.05  # of a line's power lies near it, at most; a mode leaves over 10 % even in a few decay times
DRIFT_TERMS = 3  # of the polynomial by which a line's strength and phase may change over the record


def strongest_line(series: Complexes) -> Complexes:
    """A unit phasor that turns at the strongest frequency."""
    length = 2 << len(series).bit_length()  # padded, so that a parabola fits the peak
    height = abs(np.fft.fft(series, length))
    k = int(height.argmax())
    left, top, right = height[k - 1], height[k], height[(k + 1) % length]
    peak = k + (right - left) / (4 * top - 2 * left - 2 * right)
    return np.asarray(np.exp(2j * np.pi * peak / length * np.arange(len(series))))


def without(series: Complexes, line: Complexes) -> Complexes:
    return np.asarray(series - line * np.vdot(line, series) / np.vdot(line, line))


def without_hum(series: Floats, weight: Floats, leading: Floats) -> Floats:
    """Subtracts the lines that stand above every mode, since the model would spend its states on them.

    `series` is (sample, channel), and has been multiplied by `weight`. `leading` projects it on its main components.
    """
    basis = np.empty((len(series), 0))
    for _ in range(MOST_LINES):
        components = series @ leading
        power = abs(np.fft.rfft(components, 1 << (len(series) - 1).bit_length(), axis=0)) ** 2
        loudest = components[:, power.max(axis=0).argmax()]
        line = strongest_line(loudest) * weight
        near = np.fft.fft(without(loudest, line) * line.conj())[np.arange(-NEAR_BINS, NEAR_BINS + 1)]
        if not np.linalg.norm(near) ** 2 < SKIRT_SHARE * abs(np.vdot(line, loudest)) ** 2:
            break
        drifting = line[:, None] * np.vander(np.linspace(-1, 1, len(line)), DRIFT_TERMS)
        # All lines are fitted together, or each would leave a trace of the others.
        basis, _ = np.linalg.qr(np.c_[basis, drifting.real, drifting.imag])
        series = series - basis @ (basis.T @ series)
    return series
