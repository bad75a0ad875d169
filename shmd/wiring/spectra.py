"""A stretch of calm in the frequency domain: each channel's resonances, and how two channels move together."""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Complexes, Floats
from shmd.measure.spectra import tapered
from shmd.modal.lines import without_hum

GRID_STEP = 0.02  # in the logarithm of frequency
LEAST_BINS, SMOOTHING = 12, 0.04  # on each side; so many keep noise's own ripple under a factor of two
FEWEST_CYCLES = 40.0
TOP_OF_RATE = 0.4  # above this lies the recorder's anti-alias filter
PROMINENT = 4.0  # in power; six deviations of that ripple
NEAR = 1.25  # in frequency: the reach of one resonance
LINE = 30.0  # times the level around it: a bin above this is a machine's hum, and counts no more than that
BURST, BURST_S = 3.0, 5.0  # times the usual rms, over so long
CHANCE = 1e-5  # that unrelated motion passes for coherent


class Peak(NamedTuple):
    hz: float
    prominence: float


class Link(NamedTuple):
    """How one channel follows another within a band."""

    ratio: complex
    std: float  # of the ratio
    coherence: float
    is_real: bool  # beyond chance

    @property
    def share(self) -> float:
        return abs(self.ratio)


UNRELATED = Link(0j, math.inf, 0.0, False)


def transform(values: Floats) -> Complexes:
    return np.fft.rfft(tapered(values, len(values) // 20))


def _without_hum(series: Floats) -> Floats:
    return without_hum(series[:, None], np.ones(len(series)), np.ones((1, 1)))[:, 0]


def _without_bursts(values: dict[str, Floats], rate_hz: float) -> dict[str, Floats]:
    """A door or a lorry would else outweigh all the rest, and one brief ringing is coherent with any other."""
    size = round(BURST_S * rate_hz)
    rows = len(next(iter(values.values())))
    loud = np.ones(-(-rows // size))
    for series in values.values():
        levels = np.pad(series, (0, -rows % size)).reshape(-1, size).std(axis=1)
        loud = np.maximum(loud, levels / (BURST * np.median(levels) or np.inf))
    loud = np.maximum.reduce([loud, np.append(loud[1:], 1), np.append(1, loud[:-1])])
    gain = np.interp(np.arange(rows), (np.arange(len(loud)) + 0.5) * size, 1 / loud**2)
    return {name: series * gain for name, series in values.items()}


class Spectra:
    def __init__(self, values: dict[str, Floats], rate_hz: float) -> None:
        """`values` are without their offsets, and zero where samples are missing."""
        self.values = values = _without_bursts({name: _without_hum(x) for name, x in values.items()}, rate_hz)
        self.rate_hz, self.rows = rate_hz, len(next(iter(values.values())))
        self.hz = np.fft.rfftfreq(self.rows, 1 / rate_hz)
        lowest_hz = FEWEST_CYCLES / 2 * rate_hz / self.rows
        self.grid = np.exp(np.arange(math.log(lowest_hz), math.log(rate_hz / 2), GRID_STEP))
        self.bins = {name: transform(series) for name, series in values.items()}
        self.levels = {name: self._level(bins) for name, bins in self.bins.items()}

    def _level(self, bins: Complexes) -> Floats:
        """Power density on the grid. A mean of logarithms passes over hum."""
        sums = np.concatenate([[0.0], np.cumsum(np.log(np.abs(bins) ** 2 + 1e-60))])
        centres = np.rint(self.grid * self.rows / self.rate_hz).astype(int)
        reach = np.maximum(LEAST_BINS, (SMOOTHING * centres).astype(int))
        low, high = np.maximum(centres - reach, 1), np.minimum(centres + reach + 1, len(bins))
        mean = np.exp((sums[high] - sums[low]) / (high - low) + np.euler_gamma)
        return np.asarray(2 * mean / self.rows / self.rate_hz)

    def level_at(self, channel: str, hz: float) -> float:
        return float(np.interp(hz, self.grid, self.levels[channel]))

    def peaks(self, channel: str, low_hz: float, high_hz: float) -> list[Peak]:
        """Lowest first."""
        level, near, octave = self.levels[channel], round(math.log(NEAR) / GRID_STEP), round(math.log(2) / GRID_STEP)
        high_hz, peaks = min(high_hz, TOP_OF_RATE * self.rate_hz / NEAR), []
        for index in range(octave, len(level) - near - 1):
            if low_hz <= self.grid[index] <= high_hz and level[index] == level[index - near : index + near].max():
                above = level[index + near : index + octave]
                above = above[self.grid[index + near : index + octave] <= TOP_OF_RATE * self.rate_hz * 1.05]
                # A neighbouring mode may fill much of one side.
                beside = max(np.quantile(side, 0.3) for side in (level[index - octave : index - near], above))
                if level[index] > PROMINENT * beside:
                    peaks.append(Peak(float(self.grid[index]), float(level[index] / beside)))
        return peaks

    def band(self, low_hz: float, high_hz: float) -> slice:
        return slice(*np.searchsorted(self.hz, [low_hz, high_hz]))

    def around(self, hz: float) -> slice:
        return self.band(hz / NEAR, hz * NEAR)

    def link(self, lead: str, follower: str | Complexes, band: slice, even: bool = False) -> Link:
        """With `even`, each frequency counts alike, and not by the lead's power."""
        first, second = self.bins[lead][band], (self.bins[follower] if isinstance(follower, str) else follower)[band]
        level = np.interp(self.hz[band], self.grid, self.levels[lead]) * self.rows * self.rate_hz / 2
        power = np.abs(first) ** 2
        weight = np.minimum(1.0, LINE * level / (power + 1e-300)) / (level if even else 1.0)
        own, other = float(weight @ power), float(weight @ np.abs(second) ** 2)
        if len(first) < LEAST_BINS or not (own > 0 and other > 0):
            return UNRELATED
        cross = complex(weight @ (second * first.conj()))
        ratio = cross / own
        std = math.sqrt(float(weight**2 @ (power * np.abs(second - ratio * first) ** 2))) / own
        by_chance = float(weight**2 @ (power * np.abs(second) ** 2))
        return Link(ratio, std, abs(cross) ** 2 / own / other, abs(cross) ** 2 > -math.log(CHANCE) * by_chance)
