"""Small helpers for work on whole records in the frequency domain."""

import numpy as np

from shmd.arrays import Complexes, Floats
from shmd.signals.integration import padded_length

POINTS_PER_CYCLE = 16  # a peak between two is then missed by under 2 %
EVENED = 0.05  # of the strongest shaking: what is weaker is not raised further


def smoothed(power: Floats, least_bins: float, share: float) -> Floats:
    """The mean over neighbouring bins: this many on each side, or this share of the frequency if that is more."""
    bins = np.arange(len(power))
    reach = np.maximum(round(least_bins), (share * bins).astype(int))
    low, high = np.maximum(bins - reach, 0), np.minimum(bins + reach + 1, len(power))
    sums = np.concatenate([[0.0], np.cumsum(power)])
    return np.asarray(np.maximum(sums[high] - sums[low], 1e-13 * sums[high]) / (high - low) + 1e-300)


def tapered(values: Floats, rows: int) -> Floats:
    edge = np.minimum(np.arange(len(values)), np.arange(len(values))[::-1]) + 0.5
    return np.asarray(values * np.sin(np.pi / 2 * np.minimum(edge / max(rows, 1), 1)) ** 2)


def duration_share(values: Floats) -> float:
    """The share of a record that its shaking fills. Bins closer together than its inverse are not independent."""
    energy = np.cumsum(values**2)
    start, end = np.searchsorted(energy, [0.05 * energy[-1], 0.95 * energy[-1]])
    return float(max(end - start, 0.02 * len(values), 1) / len(values))


def evening(values: Floats, rows: int, floor: float) -> Floats:
    """A slow gain that lets the weak shaking, in which a building is linear, count as much as the strong."""
    power, reach = values**2, max(min(rows // 3, len(values) // 8), 1)
    for _ in range(3):
        power = smoothed(power, reach, 0)
    return np.asarray(1 / np.sqrt(power + max(floor**2, EVENED**2 * power.max())))


def _butterworth(s: Complexes, order: int) -> Complexes:
    poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
    return np.asarray(1 / np.prod(s[:, None] - poles, axis=1))


class Band:
    """Filters records around one frequency, and thins them to what that needs."""

    def __init__(self, rows: int, rate_hz: float, frequency_hz: float, ringing_rows: int = 0) -> None:
        self.length = padded_length(rows + min(max(round(8 * rate_hz / frequency_hz), ringing_rows), 4 * rows) + 80)
        stride = 2 ** int(np.clip(np.log2(rate_hz / frequency_hz / POINTS_PER_CYCLE), 0, np.log2(self.length / 80)))
        while self.length % (2 * stride) and stride > 1:
            stride //= 2
        self.stride, self.rate_hz, self.count = stride, rate_hz / stride, -(-rows // stride)
        self.hz = np.arange(self.length // stride // 2 + 1) * (rate_hz / self.length)
        self.hz[0] = 1e-6 * self.hz[1]

    def spectrum(self, values: Floats) -> Complexes:
        return np.fft.rfft(values, self.length)[..., : len(self.hz)]

    def series(self, spectra: Complexes) -> Floats:
        return np.asarray(np.fft.irfft(spectra, self.length // self.stride)[..., : self.count] / self.stride)

    def causal(self, low_hz: float, high_hz: float) -> Complexes:
        """Leaves the time before the strong motion untouched by it."""
        return _butterworth(low_hz / (1j * self.hz), 4) * _butterworth(1j * self.hz / high_hz, 6)

    def zero_phase(self, low_hz: float, high_hz: float) -> Floats:
        return np.asarray(1 / (1 + (low_hz / self.hz) ** 8) / (1 + (self.hz / high_hz) ** 12))
