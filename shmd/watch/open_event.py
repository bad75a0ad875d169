"""An event while it is open: keeps its compiled course in step with the memory, the limits and the early findings."""

from shmd.alarms import AlarmBook
from shmd.config import Config
from shmd.memory.baseline import BINS_PER_DECADE
from shmd.memory.knowledge import AxisMemory
from shmd.memory.site import Unjudged
from shmd.messages import AxisSummary
from shmd.policy import found
from shmd.signals.layout import Layout
from shmd.watch import shaking
from shmd.watch.course import MOST_STRETCH, SLOW_HZ, new_course
from shmd.watch.live_stiffness import StoreyWatch

DOUBTING = ("sensor.reversed", "sensor.gain", "sensor.clock", "sensor.silent")


def stretch_of(config: Config) -> float:
    """By how much a slow building lengthens the times of an event, before its frequency has been measured."""
    return min(max(1.0, SLOW_HZ / min(axis.rough_hz for axis in config.axes)), MOST_STRETCH)


class OpenEvent:
    def __init__(self, config: Config, layout: Layout, state: Unjudged, memories: list[AxisMemory], onset: int) -> None:
        self.config, self.state, self.onset, self.memories = config, state, onset, memories
        self.storeys = {
            axis.name: StoreyWatch(config, axis.superstructure, memory.baseline)
            for axis, memory in zip(config.axes, memories, strict=True)
            if axis.building
        }
        self.faulty: set[int] = set()  # columns that have failed
        self.doubted: set[int] = set()  # and those that the last look found wrong
        self.course = new_course(layout)
        progress = self.course.progress
        progress.is_open, progress.has_storeys, progress.age_s = True, bool(self.storeys), state.age_s
        for measures, axis, memory in zip(self.course.axes, config.axes, memories, strict=True):
            measures.rough_hz, measures.last_hz = axis.rough_hz, memory.last_hz or 0.0
            measures.reference_hz = memory.baseline.shaken_hz or memory.reference(axis)[0] or 0.0
        self.heed_findings()

    def reconfigure(self, config: Config) -> None:
        self.config, progress, events, alarms = config, self.course.progress, config.events, config.alarms
        progress.trigger_m_s2, progress.slight_m_s2 = events.trigger_m_s2, events.slight_m_s2
        progress.closing_s, progress.longest_s = events.quiet_s, events.longest_s
        progress.lasting_s, progress.yellow_loss = alarms.lasting_s, alarms.yellow_loss
        for measures, axis in zip(self.course.axes, config.axes, strict=True):
            shaking.set_limits(measures, config, axis, {f.code for f in self.state.early if f.axis == axis.name})

    def heed_findings(self) -> None:
        """After a look, or after the verdict on an earlier event, which may have taught the baselines."""
        self.reconfigure(self.config)
        self.course.progress.heeded = True
        self.doubted = {
            self.config.column_of(name) for f in self.state.early if f.code in DOUBTING for name in f.channels
        }
        for index, axis in enumerate(self.config.axes):
            ends = (self.config.column_of(axis.sensors[end].channel) for end in (0, -1))
            self.course.axes[index].distrusted = not self.doubted.isdisjoint(ends)
            self._heed_baseline(index)

    def _heed_baseline(self, axis: int) -> None:
        baseline, allowances = self.memories[axis].baseline, self.course.allowances[axis]
        allowances[:] = 1.0
        for key in sorted(baseline.softening):
            allowances[max(key - shaking.LOWEST_BIN, 0) :] = baseline.allowance(10 ** (key / BINS_PER_DECADE))

    def forget_frequency(self, axis: int) -> None:
        self.state.before_hz[axis], self.course.axes[axis].reference_hz = None, 0.0
        self._heed_baseline(axis)

    def write_back(self) -> None:
        """What the ticks have changed of the state that is saved."""
        self.state.age_s = float(self.course.progress.age_s)
        for memory, hz in zip(self.memories, self.course.axes["last_hz"].tolist(), strict=True):
            memory.last_hz = hz or None

    def tell_dips(self, book: AlarmBook) -> None:
        for index in self.course.axes["dips"].nonzero()[0]:
            name, measures = self.config.axes[index].name, self.course.axes[index]
            if not book.knows(f"frequency_drop:{name}", "info"):
                dip = found("frequency.dip", name, loss=float(measures.loss), now_hz=float(measures.steady_hz))
                book.raise_(dip, self.state.id)

    @property
    def was_strong(self) -> bool:
        return bool(self.course.peaks.max() >= self.config.events.slight_m_s2)

    def opening_summaries(self) -> dict[str, AxisSummary]:
        references = zip(self.config.axes, self.course.axes["reference_hz"].tolist(), strict=True)
        return {axis.name: AxisSummary(reference_hz=hz or None) for axis, hz in references}
