"""Small helpers for work on whole records in the frequency domain."""

import math

import numpy as np

from shmd.arrays import Complexes, Floats
from shmd.measure.loops import fill_band_pass, fill_means
from shmd.signals.integration import padded_length

POINTS_PER_CYCLE = 16  # a peak between two is then missed by under 2 %
EVENED = 0.05  # of the strongest shaking: what is weaker is not raised further
# The dampings of the second-order sections of Butterworth filters, of orders 4 and 6.
HIGH_PASS, LOW_PASS = (np.sin(np.pi * np.arange(1, order, 2) / (2 * order)) for order in (4, 6))


def smoothed(power: Floats, least_bins: float, share: float) -> Floats:
    """The mean over neighbouring bins: this many on each side, or this share of the frequency if that is more."""
    means = np.empty(len(power))
    fill_means(np.ascontiguousarray(power, float), round(least_bins), float(share), np.empty(len(power) + 1), means)
    return means


def tapered(values: Floats, rows: int) -> Floats:
    """Along the last axis."""
    values, count, rows = np.array(values, float), values.shape[-1], max(rows, 1)
    ramp = np.sin(np.pi / 2 / rows * np.arange(0.5, min(rows, (count + 1) // 2))) ** 2
    values[..., : len(ramp)] *= ramp
    values[..., ::-1][..., : min(rows, count // 2)] *= ramp[: count // 2]
    return values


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


def turns(cycles: float, count: int) -> Complexes:
    """A phasor that turns by `cycles` from each bin to the next: the products of a few, since `exp` is slow."""
    angles = 2j * np.pi * cycles * np.arange(math.isqrt(count) + 1)
    return np.outer(np.exp(angles * len(angles)), np.exp(angles)).ravel()[:count]


def falling(ratio: Floats, order: int) -> Floats:
    """The power gain of a Butterworth filter of even order, at this ratio beyond its corner."""
    power = fourth = np.square(ratio * ratio)
    for _ in range(order // 2 - 1):
        power = power * fourth  # far quicker than `**`
    return np.asarray(1 / (1 + power))


class Band:
    """Filters records around one frequency, and thins them to what that needs."""

    def __init__(self, rows: int, rate_hz: float, frequency_hz: float, ringing_rows: int = 0) -> None:
        self.length = padded_length(rows + min(max(round(8 * rate_hz / frequency_hz), ringing_rows), 4 * rows) + 80)
        stride = 2 ** int(math.log2(min(max(rate_hz / frequency_hz / POINTS_PER_CYCLE, 1), self.length / 80)))
        while self.length % (2 * stride) and stride > 1:
            stride //= 2
        self.stride, self.rate_hz, self.count = stride, rate_hz / stride, -(-rows // stride)
        self.hz = np.arange(self.length // stride // 2 + 1) * (rate_hz / self.length)
        self.hz[0] = 1e-6 * self.hz[1]

    def under(self, hz: float) -> slice:
        return slice(int(self.hz.searchsorted(hz)))

    def spectrum(self, values: Floats) -> Complexes:
        return np.fft.rfft(values, self.length)[: len(self.hz)]

    def spectra(self, series: list[Floats]) -> Complexes:
        # NumPy transforms two rows at once, unless it has to pad them itself.
        padded = np.zeros((len(series), self.length))
        for row, values in zip(padded, series, strict=True):
            row[: len(values)] = values
        return np.ascontiguousarray(np.fft.rfft(padded)[:, : len(self.hz)])

    def series(self, spectra: Complexes) -> Floats:
        return np.asarray(np.fft.irfft(spectra, self.length // self.stride)[..., : self.count] * (1 / self.stride))

    def causal(self, low_hz: float, high_hz: float) -> Complexes:
        """Leaves the time before the strong motion untouched by it."""
        gains = np.empty(len(self.hz), complex)
        fill_band_pass(self.hz, float(low_hz), float(high_hz), HIGH_PASS, LOW_PASS, gains)
        return gains

    def zero_phase(self, low_hz: float, high_hz: float) -> Floats:
        return falling(low_hz / self.hz, 4) * falling(self.hz / high_hz, 6)
