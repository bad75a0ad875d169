"""The recent past of an axis at the full rate, half of it, a quarter and so on, in a fixed space.

Whatever a mode's frequency, one level holds its last several hundred cycles at five to ten samples each.
"""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats, Ints
from shmd.compiled import kernel, step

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
    rings, counts, memory = octaves.rings, octaves.counts, octaves.memory
    carried = np.empty(samples.shape[1])
    for row in range(len(samples)):
        for level in range(len(counts)):
            place = counts[level] % LENGTH
            for channel in range(len(carried)):
                value = carried[channel] if level else samples[row, channel]
                rings[level, channel, place] = value
                for s in range(len(ANTI_ALIAS)):
                    out = ANTI_ALIAS[s, 0] * value + memory[level, channel, s, 0]
                    memory[level, channel, s, 0] = (
                        ANTI_ALIAS[s, 1] * value - ANTI_ALIAS[s, 4] * out + memory[level, channel, s, 1]
                    )
                    memory[level, channel, s, 1] = ANTI_ALIAS[s, 2] * value - ANTI_ALIAS[s, 5] * out
                    value = out
                carried[channel] = value
            counts[level] += 1
            if counts[level] % 2:
                break
