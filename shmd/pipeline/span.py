"""The stages that depend on an unbroken run of samples at one rate: check, track, measure."""

from itertools import accumulate
from typing import Any

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.config import Axis, Config
from shmd.pipeline.output import ESTIMATE, Published, fill_estimates
from shmd.pipeline.watcher import Watcher
from shmd.signals.align import Grid
from shmd.signals.health import GAP, Screen, Screened
from shmd.tracking.classic import ClassicTracker
from shmd.tracking.reading import Reading
from shmd.tracking.tracker import AxisTracker
from shmd.watch.ticks import Ticker


class AxisTrackers:
    """The guarded tracker, which the watch needs in any case, and the classic one if that is to be published."""

    def __init__(self, config: Config, axis: Axis, rate_hz: float, last_hz: float | None) -> None:
        structure, settings = axis.superstructure, axis.tracker
        self.ends = np.array([config.column_of(structure.sensors[end].channel) for end in (0, -1)])
        self.guarded = AxisTracker(structure, rate_hz, last_hz)
        self.classic = (
            ClassicTracker(rate_hz, settings.filter, settings.forgetting) if settings.mode == "classic" else None
        )
        self.rows = settings.modes + bool(self.classic)  # of readings
        self.published = [settings.modes] if self.classic else list(range(settings.modes))

    def track(self, centred: Floats, usable: Bools, readings: Any) -> None:
        pair, usable = centred.take(self.ends, axis=1), usable.take(self.ends, axis=1)
        self.guarded.track(pair, usable, readings)
        if self.classic:
            readings[-1] = self.classic.track(pair, usable)


class Span:
    def __init__(self, config: Config, grid: Grid, watcher: Watcher) -> None:
        self.grid, self.watcher, self.done = grid, watcher, 0
        self.screen = Screen(grid.rate_hz, [config.channel(name).full_scale_m_s2 for name in config.channel_names])
        known = list(zip(config.axes, watcher.memory.axes, strict=True))
        self.axes = [AxisTrackers(config, axis, grid.rate_hz, memory.last_hz) for axis, memory in known]
        *self.first_rows, self.rows = accumulate((axis.rows for axis in self.axes), initial=0)
        rough_hz = [memory.last_hz or axis.rough_hz for axis, memory in known]
        self.ticker = Ticker(config, watcher.layout, grid.rate_hz, rough_hz, np.array(self.first_rows))
        self.published = Published.of(
            [
                (self.first_rows[index] + row, index, mode, False)
                for index, axis in enumerate(self.axes)
                for mode, row in enumerate(axis.published, 1)
            ]
        )
        self.stride = max(1, round(grid.rate_hz / config.publish.rate_hz))
        watcher.begin_span(grid)

    def push(self, samples: Floats) -> Any:
        """Returns rows of `ESTIMATE`."""
        return self._process(self.screen.push(samples))

    def flush(self) -> Any:
        return self._process(self.screen.flush())

    def _process(self, screened: Screened) -> Any:
        count, first, grid = len(screened.raw), self.done, self.grid
        if not count:
            return np.empty(0, ESTIMATE)
        self.done += count
        readings, usable = np.empty((self.rows, count), Reading.dtype()), screened.flags < GAP
        for axis, row in zip(self.axes, self.first_rows, strict=True):
            axis.track(screened.centred, usable, readings[row : row + axis.rows])
        ticks = self.ticker.push(screened, readings, self.watcher.config.events.trigger_m_s2)
        self.watcher.watch(grid, screened, ticks)
        table = np.empty(len(range(-first % self.stride, count, self.stride)) * len(self.published), ESTIMATE)
        clock = grid.origin_ns, float(grid.origin_s), float(grid.rate_hz)
        steps = first, self.stride, self.ticker.motion.tick_samples
        fill_estimates(table, self.published, readings, ticks.distrusted, clock, steps)
        return table
