"""source -> Block -> calibrate, align -> check, track -> watch -> verdict -> Message -> sinks"""

from typing import Any

import numpy as np

from shmd.alarms import AlarmBook
from shmd.config import Config
from shmd.errors import InputError
from shmd.evidence import FAULT_NAMES
from shmd.memory.knowledge import assign
from shmd.memory.site import Placards, SiteMemory
from shmd.messages import Alarm, Message, Placard
from shmd.pipeline.output import ESTIMATE, Output
from shmd.pipeline.span import Span
from shmd.pipeline.tasks import Result, Task
from shmd.pipeline.watcher import RESUME_S, Watcher
from shmd.policy import found
from shmd.records import FASTEST_HZ, Block, Silence, Waveforms
from shmd.signals.align import Aligner, Rows
from shmd.signals.calibrate import Calibration

SLOWEST_HZ = 5.0
PIECE = 2**15  # samples processed at once, which bounds the memory
NOTICE_S = 60.0  # that word of a clock step or a new rate stays active


class Pipeline:
    """Runs on the data's own time, so its output does not depend on how the samples are split into blocks.

    It can be pickled or copied at any point, and goes on exactly as the original would. `memory` and
    `waveforms` resume from a checkpoint instead, which also works across releases. With `deferred`, the caller
    runs the verdicts, through `next_task` and `accept`, so that the samples never wait for them.
    """

    def __init__(
        self,
        config: Config,
        memory: SiteMemory | None = None,
        waveforms: dict[str, Waveforms] | None = None,
        deferred: bool = False,
    ) -> None:
        if not config.axes:
            raise InputError("the configuration has no [[axes]]; `shmd init FILE` writes them for a record")
        self.config, self.calibration = config, Calibration(config)
        self.aligner = Aligner(len(config.channel_names), config.wait_s)
        self.memory = _fitted(memory or SiteMemory(), config, waveforms or {})
        self.book = AlarmBook(config.site.name, self.memory.ledger)
        self.watcher = Watcher(config, self.memory, self.book, deferred)
        for state in list(self.memory.unjudged):
            self.watcher.take_up(state, (waveforms or {})[state.id])
        for key, alarm in list(self.book.ledger.active.items()):
            if alarm.kind == "sensor" and alarm.channel not in config.channel_names:
                self.book.clear(key, "ended.unconfigured")
        self.span: Span | None = None
        self.aligned = 0  # samples so far
        self.notice_until: int | None = 0 if "feed:time" in self.book.ledger.active else None

    def push(self, item: Block | Silence) -> list[Message]:
        """The messages that a block, or a silence, gives rise to."""
        return self.advance(item).messages()

    def close(self) -> list[Message]:
        """The data have ended: the last samples are processed, and an open event is closed."""
        return self.finish().messages()

    @property
    def has_work(self) -> bool:
        return bool(self.watcher.desk.waiting)

    def next_task(self) -> Task | None:
        """None while the last one's result is awaited, or if there is nothing to do."""
        return self.watcher.desk.next_task()

    def accept(self, result: Result) -> Output:
        self.watcher.accept(result)
        return self.collect()

    def saved(self) -> tuple[SiteMemory, dict[str, Waveforms]]:
        """A copy of the memory, and the samples of each event that has no verdict yet."""
        return self.memory.model_copy(deep=True), self.watcher.unjudged_waveforms()

    def recent(self, seconds: float) -> Waveforms | None:
        return self.watcher.recent(seconds)

    def health(self) -> dict[str, str]:
        """Each channel's fault, or "ok"."""
        conditions = zip(self.config.channel_names, self.watcher.sensors.conditions, strict=True)
        active = self.book.ledger.active
        return {
            name: FAULT_NAMES[c.fault] if c.fault else "disagrees" if f"agreement:{name}" in active else "ok"
            for name, c in conditions
        }

    def placard(self) -> Placard | None:
        unjudged = self.book.ledger.active.get("verdict")
        return self.memory.placards.standing(unjudged.event if unjudged else None)

    def reset_baseline(self, axis: str | None, by: str, note: str | None) -> Alarm:
        """Returns the alarm message that puts it on record."""
        watches = [watch for watch in self.watcher.calms if axis in (None, watch.axis.name)]
        if not watches:
            raise InputError(f'there is no axis "{axis}"; there are {", ".join(a.name for a in self.config.axes)}')
        if self.memory.unjudged:
            raise InputError("an event is under way; reset the baseline once it has ended")
        self.memory.settling = []
        if len(watches) == len(self.config.axes):
            self.memory.placards = Placards()
            self.book.clear("verdict", "ended.reset")
        for watch in watches:
            watch.forget_baseline()
        names = ", ".join(watch.axis.name for watch in watches)
        self.book.raise_(found("tracker.baseline_reset", axes=names), by=by, note=note)
        alarm = self.book.ledger.active["baseline"]
        self.book.clear("baseline", "tracker.baseline_reset", axes=names)
        return alarm

    def advance(self, item: Block | Silence) -> Output:
        if isinstance(item, Silence):
            tables = self._process(self.aligner.flush())
            self.book.now = self.book.now._replace(time_ns=item.time_ns or self.book.now.time_ns)
            self.book.raise_(found("feed.silent", seconds=item.seconds, cause=item.cause or None))
            if item.seconds >= RESUME_S:
                self.watcher.end_of_data()
            return self.collect(tables)
        packet = self.calibration.apply(item)
        if packet.columns and not SLOWEST_HZ <= item.rate_hz <= FASTEST_HZ:
            raise InputError(f"a sample rate of {item.rate_hz:g} Hz is outside {SLOWEST_HZ:g} to {FASTEST_HZ:g} Hz")
        return self.collect(self._process(self.aligner.push(packet)))

    def finish(self) -> Output:
        tables = self._process(self.aligner.flush())
        if self.span:
            tables.append(self.span.flush())
        self.watcher.end_of_data()
        return self.collect(tables)

    def collect(self, tables: list[Any] | None = None) -> Output:
        """Whatever has been said since the last call, as by an acknowledgement in `book`."""
        output = Output(self.config, np.empty(0, ESTIMATE), self.book.news, self.watcher.desk.finished)
        output.storeys, self.watcher.storey_news = self.watcher.storey_news, []
        if tables:
            output.estimates = tables[0] if len(tables) == 1 else np.concatenate(tables)
        self.book.news, self.watcher.desk.finished = [], []
        return output

    def _process(self, aligned: list[Rows]) -> list[Any]:
        tables = []
        for rows in aligned:
            if self.span is None or (rows.first == 0 and self.span.grid is not rows.grid):
                tables += [self.span.flush()] if self.span else []
                self.span = Span(self.config, rows.grid, self.watcher)
                self.book.now = self.book.now._replace(time_ns=rows.grid.origin_ns, t_s=round(rows.grid.origin_s, 6))
            self.span.grid = rows.grid
            self.book.clear("feed:silence", "ended.flowing")
            if rows.old_rate_hz:
                self.book.raise_(found("feed.new_rate", old_hz=rows.old_rate_hz, new_hz=rows.grid.rate_hz))
            elif rows.stepped_back_s:
                self.book.raise_(found("feed.clock_step", seconds=rows.stepped_back_s))
            if rows.old_rate_hz or rows.stepped_back_s:
                self.notice_until = self.aligned + round(NOTICE_S * rows.grid.rate_hz)
            samples = rows.samples
            while len(samples):
                if self.notice_until is not None and self.aligned >= self.notice_until:
                    self.notice_until = None
                    self.book.clear("feed:time", "ended.steady")
                count = min(
                    len(samples),
                    PIECE,
                    PIECE if self.notice_until is None else self.notice_until - self.aligned,
                )
                tables.append(self.span.push(samples[:count]))
                samples, self.aligned = samples[count:], self.aligned + count
        return tables


def _fitted(memory: SiteMemory, config: Config, waveforms: dict[str, Waveforms]) -> SiteMemory:
    """The memory for this configuration, which may have been edited since."""
    memory.axes, memory.retired = assign(memory.axes + memory.retired, config.axes)
    memory.unjudged = [
        state
        for state in memory.unjudged
        if state.id in waveforms
        and waveforms[state.id].channels == config.channel_names
        and len(state.before_hz) == len(config.axes)
    ]
    layout = [(axis.name, [sensor.channel for sensor in axis.sensors]) for axis in config.axes]
    memory.settling = [
        entry
        for entry in memory.settling
        if [(axis.name, [sensor.channel for sensor in axis.summary.sensors]) for axis in entry.evidence.axes] == layout
    ]
    return memory
