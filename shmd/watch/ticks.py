"""What the watch sees of a tenth of a second."""

from collections import namedtuple
from typing import Any, NamedTuple

import numpy as np

from shmd.alarms import Moment
from shmd.arrays import Ints
from shmd.signals.align import Grid
from shmd.tracking.reading import Reading

CALM_TICKS = 100  # between looks at a calm building
WAKING_TICKS = 3  # above the trigger level; fewer are a gust, and open no event
FEW_TICKS = 2  # as in a live packet: it is quicker to watch them than to sift them
# A tick's reading is looked at a dozen times, and a tuple's fields are far quicker than a record's.
_PlainReading: Any = namedtuple("_PlainReading", Reading.__annotations__)  # type: ignore[misc]


class AxisTicks(NamedTuple):
    """Arrays with a row per tick or, for a single tick, one such row."""

    reading: Any  # tracking.reading.Reading, of the first mode
    sensors: Any  # signals.motion.SensorTick
    pairs: Any  # signals.motion.PairTick
    distrusted: Any  # set by the watch where base and top disagree, so that no estimate is published

    def at(self, tick: int) -> "AxisTicks":
        return AxisTicks(
            _PlainReading._make(self.reading[tick].item()), self.sensors[tick], self.pairs[tick], self.distrusted[tick]
        )


class Ticks(NamedTuple):
    grid: Grid
    samples: int  # per tick
    first: int  # the number of the first tick within the span
    flags: Ints  # (tick, channel): the worst finding of signals.health
    axes: list[AxisTicks]

    @property
    def seconds(self) -> float:
        return self.samples / self.grid.rate_hz

    def last_sample(self, tick: int) -> int:
        return (self.first + tick + 1) * self.samples - 1

    def moment(self, tick: int) -> Moment:
        return Moment(self.grid.time_ns(self.last_sample(tick)), round(self.grid.t_s(self.last_sample(tick)), 6))

    def notable(self, admitted: list[int]) -> list[int]:
        """The ticks that could change an idle watch, and then their count.

        `admitted` is each axis's sum of failures and corrections so far.
        """
        count = len(self.flags)
        if count <= FEW_TICKS:
            return list(range(count + 1))
        notable = (self.first + np.arange(1, count + 1)) % CALM_TICKS == 0
        notable[self.flags.nonzero()[0]] = True
        for before, axis in zip(admitted, self.axes, strict=True):
            notable |= np.diff(axis.reading["failures"] + axis.reading["corrections"], prepend=before) > 0
            notable[(axis.sensors["busy"] >= WAKING_TICKS).nonzero()[0]] = True
        return [*np.flatnonzero(notable).tolist(), count]
