"""The recent past of an axis at the full rate, half of it, a quarter and so on, in a fixed space.

Whatever a mode's frequency, one level holds its last several hundred cycles at five to ten samples each.
"""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats, Ints
from shmd.compiled import kernel, step
from shmd.signals.sections import Held, put, take

LENGTH = 6144  # samples per level: 614 cycles of the lowest frequency that a level serves
SAMPLES_PER_CYCLE = 5.0  # at least, and under twice as many
LOWEST_HZ = 0.06
# scipy.signal.ellip(6, 0.05, 80, 0.4, output="sos"): flat to 0.4 of the halved rate.
ANTI_ALIAS = np.array(
    [
        [0.01262365837, 0.02386965923, 0.01262365837, 1.0, -0.8283306353, 0.2278286175],
        [1.0, 1.334651589, 1.0, 1.0, -0.6028363614, 0.4811746561],
        [1.0, 0.9514894464, 1.0, 1.0, -0.4286266023, 0.8142554345],
    ]
)


class Octaves(NamedTuple):
    rate_hz: float
    rings: Floats  # (level, channel, sample)
    counts: Ints  # samples ever written to each level
    memory: Floats  # of the anti-alias filters

    def level_of(self, frequency_hz: float) -> int:
        return _level_of(self, frequency_hz)

    def rate_of(self, level: int) -> float:
        return float(self.rate_hz / 2**level)

    def recent(self, level: int, samples: int) -> Floats:
        """Up to `samples` of the latest values of a level, (channel, sample), oldest first."""
        end = int(self.counts[level])
        stop, count, ring = end % LENGTH, min(samples, end, LENGTH), self.rings[level]
        pieces = ring[:, LENGTH - max(count - stop, 0) :], ring[:, max(stop - count, 0) : stop]
        return np.concatenate(pieces, axis=1, dtype=float)


def _level_of(octaves: Octaves, frequency_hz: float) -> int:
    level = math.floor(math.log2(octaves.rate_hz / SAMPLES_PER_CYCLE / frequency_hz))
    return min(max(level, 0), len(octaves.counts) - 1)


level_of = step(_level_of)  # the same, for kernels


def new_octaves(rate_hz: float, channels: int) -> Octaves:
    levels = max(1, math.floor(math.log2(rate_hz / SAMPLES_PER_CYCLE / LOWEST_HZ)) + 1)
    rings = np.zeros((levels, channels, LENGTH), np.float32)
    memory = np.zeros((levels, channels, len(ANTI_ALIAS), 2))
    return Octaves(rate_hz, rings, np.zeros(levels, np.int64), memory)


@kernel
def remember(octaves: Octaves, samples: Floats) -> None:
    """Append (sample, channel) values."""
    values = np.empty(len(samples))
    for channel in range(samples.shape[1]):
        for row in range(len(samples)):
            values[row] = samples[row, channel]
        count = len(samples)
        for level in range(len(octaves.counts)):
            ring, memory = octaves.rings[level, channel], octaves.memory[level, channel]
            count = _keep_and_halve(ring, memory, octaves.counts[level], values, count)
    count = len(samples)
    for level in range(len(octaves.counts)):
        octaves.counts[level], count = octaves.counts[level] + count, (octaves.counts[level] % 2 + count) // 2


@step
def _keep_and_halve(ring: Floats, memory: Floats, written: int, values: Floats, count: int) -> int:
    """Add `count` values to the ring, and leave those of the next level in their place. Returns how many they are."""
    first, second, third, place = take(memory, 0), take(memory, 1), take(memory, 2), written % LENGTH
    for i in range(count):
        ring[place], place = values[i], place + 1 if place + 1 < LENGTH else 0
        value, first = _biquad(0, first, values[i])
        value, second = _biquad(1, second, value)
        values[(i + written % 2) >> 1], third = _biquad(2, third, value)  # the second of each two stays
    put(memory, 0, first)
    put(memory, 1, second)
    put(memory, 2, third)
    return (written % 2 + count) // 2


@step
def _biquad(s: int, held: Held, value: float) -> tuple[float, Held]:
    out = ANTI_ALIAS[s, 0] * value + held[0]
    first = ANTI_ALIAS[s, 1] * value + held[1] - ANTI_ALIAS[s, 4] * out
    return out, (first, ANTI_ALIAS[s, 2] * value - ANTI_ALIAS[s, 5] * out)
