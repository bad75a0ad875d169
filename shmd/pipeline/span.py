"""The stages that depend on an unbroken run of samples at one rate: check, track, measure."""

from typing import Any

import numpy as np

from shmd.arrays import Floats
from shmd.config import Axis, Config
from shmd.pipeline.output import ESTIMATE, fill_estimates, fill_times
from shmd.pipeline.watcher import Watcher
from shmd.signals.align import Grid
from shmd.signals.health import GAP, Screen, Screened
from shmd.signals.motion import measure, new_motion, tick_samples
from shmd.tracking.classic import ClassicTracker
from shmd.tracking.tracker import AxisTracker
from shmd.watch.ticks import AxisTicks, Ticks


class AxisStages:
    def __init__(self, config: Config, axis: Axis, rate_hz: float, last_hz: float | None) -> None:
        self.columns = np.array([config.column_of(sensor.channel) for sensor in axis.sensors])
        structure = axis.superstructure
        self.ends = np.array([len(axis.sensors) - len(structure.sensors), -1])
        self.tracker = AxisTracker(structure, rate_hz, last_hz)
        settings = axis.tracker
        self.classic = (
            ClassicTracker(rate_hz, settings.filter, settings.forgetting) if settings.mode == "classic" else None
        )
        self.motion = new_motion(rate_hz, len(self.columns), config.events.trigger_m_s2, last_hz or axis.rough_hz)
        self.distrusted = False  # at the last tick

    def run(self, screened: Screened, tick_ends: slice) -> tuple[Any, AxisTicks]:
        """The readings to publish, (mode, sample), and the ticks to watch."""
        centred, flags = screened.centred.take(self.columns, axis=1), screened.flags.take(self.columns, axis=1)
        pair, usable = centred.take(self.ends, axis=1), flags.take(self.ends, axis=1) < GAP
        readings = self.tracker.track(pair, usable)
        sensors, pairs = measure(self.motion, centred, flags, readings[0]["frequency_hz"])
        ticks = AxisTicks(readings[0, tick_ends].copy(), sensors, pairs, np.zeros(len(sensors), bool))
        return self.classic.track(pair, usable)[None] if self.classic else readings, ticks


class Span:
    def __init__(self, config: Config, grid: Grid, watcher: Watcher) -> None:
        self.grid, self.watcher, self.done = grid, watcher, 0
        self.screen = Screen(grid.rate_hz, [config.channel(name).full_scale_m_s2 for name in config.channel_names])
        known = zip(config.axes, watcher.memory.axes, strict=True)
        self.axes = [AxisStages(config, axis, grid.rate_hz, memory.last_hz) for axis, memory in known]
        self.stride, self.tick = (
            max(1, round(grid.rate_hz / config.publish.rate_hz)),
            tick_samples(grid.rate_hz),
        )
        self.flags: Any = np.empty((0, len(config.channel_names)), np.uint8)  # of the tick that is not yet complete
        watcher.begin_span(grid)

    def push(self, samples: Floats) -> Any:
        """Returns rows of `ESTIMATE`."""
        return self._process(self.screen.push(samples))

    def flush(self) -> Any:
        return self._process(self.screen.flush())

    def _process(self, screened: Screened) -> Any:
        count, first = len(screened.raw), self.done
        if not count:
            return np.empty(0, ESTIMATE)
        self.done += count
        results = [axis.run(screened, slice((-first - 1) % self.tick, None, self.tick)) for axis in self.axes]
        flags = np.concatenate([self.flags, screened.flags])
        whole = len(flags) // self.tick * self.tick
        self.flags, by_tick = flags[whole:], flags[:whole].reshape(-1, self.tick, flags.shape[1])
        worst = by_tick.max(axis=1) if np.count_nonzero(flags) else by_tick[:, 0]
        self.watcher.watch(screened, Ticks(self.grid, self.tick, first // self.tick, worst, [r[1] for r in results]))
        return self._estimates(np.arange(-first % self.stride, count, self.stride), first, results)

    def _estimates(self, rows: Any, first: int, results: list[tuple[Any, AxisTicks]]) -> Any:
        table, column = np.empty((len(rows), sum(len(readings) for readings, _ in results)), ESTIMATE), 0
        fill_times(table, first, rows, self.grid.origin_ns, float(self.grid.origin_s), float(self.grid.rate_hz))
        ended = (rows + (first % self.tick + 1)) // self.tick
        for index, (stages, (readings, ticks)) in enumerate(zip(self.axes, results, strict=True)):
            fill_estimates(table, column, index, readings, rows, ended, ticks.distrusted, stages.distrusted)
            if len(ticks.distrusted):
                stages.distrusted = bool(ticks.distrusted[-1])
            column += len(readings)
        return table.ravel()
