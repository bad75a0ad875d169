"""What the watch sees of each tenth of a second."""

from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats, Ints
from shmd.compiled import kernel
from shmd.config import Config
from shmd.signals.health import Screened
from shmd.signals.layout import Layout
from shmd.signals.motion import Motion, PairTick, SensorTick, end_tick, gather, new_motion
from shmd.tracking.reading import Reading

CALM_TICKS = 100  # between looks at a calm building


class Ticks(NamedTuple):
    """Each array has a row for each tick."""

    first: int  # the number of the first tick within the span
    seconds: float  # of one
    flags: Ints  # by channel: the worst finding of signals.health
    readings: Any  # by axis: the Reading of its first mode
    sensors: Any  # SensorTick, in the layout's order
    pairs: Any  # PairTick, likewise
    distrusted: Bools  # by axis: set by the watch where base and top disagree, so that no estimate is published


class Ticker:
    """Gathers samples into ticks. `first_modes` is each axis's row of the readings."""

    def __init__(self, config: Config, layout: Layout, rate_hz: float, rough_hz: list[float], first_modes: Ints):
        self.motion, self.first_modes = new_motion(layout, rate_hz, rough_hz), first_modes
        self.worst = np.zeros(len(config.channel_names), np.uint8)  # of the tick that is not yet complete
        self.samples = 0

    def push(self, screened: Screened, readings: Any, trigger_m_s2: float) -> Ticks:
        """The ticks that these samples complete."""
        motion, before = self.motion, self.samples
        self.samples += len(screened.centred)
        first, axes = before // motion.tick_samples, len(self.first_modes)
        count = self.samples // motion.tick_samples - first
        ticks = Ticks(
            first,
            motion.tick_samples / motion.rate_hz,
            np.empty((count, len(self.worst)), np.uint8),
            np.empty((count, axes), Reading.dtype()),
            np.empty((count, len(motion.sensors)), SensorTick.dtype()),
            np.empty((count, len(motion.pairs)), PairTick.dtype()),
            np.zeros((count, axes), np.bool_),
        )
        filled = before % motion.tick_samples
        _fill(
            ticks,
            motion,
            filled,
            screened.centred,
            screened.flags,
            self.worst,
            readings,
            self.first_modes,
            trigger_m_s2,
        )
        return ticks


@kernel
def _fill(
    ticks: Ticks,
    motion: Motion,
    filled: int,
    centred: Floats,
    flags: Ints,
    worst: Ints,
    readings: Any,
    first_modes: Ints,
    trigger: float,
) -> None:
    done = 0
    for tick in range(len(ticks.flags) + 1):
        stop = min(len(centred), (tick + 1) * motion.tick_samples - filled)
        gather(motion, centred, flags, done, stop)
        for row in range(done, stop):
            for channel in range(len(worst)):
                worst[channel] = max(worst[channel], flags[row, channel])
        if tick < len(ticks.flags):
            for channel in range(len(worst)):
                ticks.flags[tick, channel], worst[channel] = worst[channel], 0
            for axis in range(len(first_modes)):
                reading = ticks.readings[tick, axis] = readings[first_modes[axis], stop - 1]
                end_tick(motion, axis, trigger, reading.frequency_hz, ticks.sensors[tick], ticks.pairs[tick])
        done = stop
