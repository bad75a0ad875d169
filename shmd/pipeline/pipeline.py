"""source -> Block -> calibrate, align -> check, track -> watch -> verdict -> Message -> sinks"""

from collections.abc import Callable
from typing import Any

import numpy as np

from shmd.alarms import AlarmBook
from shmd.config import Config
from shmd.errors import InputError
from shmd.evidence import FAULT_NAMES
from shmd.memory.knowledge import assign
from shmd.memory.site import BREAK_S, MOST_INSPECTIONS, Placards, SiteMemory
from shmd.messages import STRUCTURAL, Alarm, Event, Inspection, Message, Placard
from shmd.pipeline import wiring
from shmd.pipeline.late import Review, Reviewed, take_over
from shmd.pipeline.output import ESTIMATE, Output
from shmd.pipeline.span import Span
from shmd.pipeline.tasks import Result, Task
from shmd.pipeline.watcher import RESUME_S, Watcher
from shmd.policy import found
from shmd.records import FASTEST_HZ, NS, Block, Silence, Waveforms, to_ns
from shmd.signals.align import Aligner, Hole, Rows
from shmd.signals.calibrate import Calibration, Packet
from shmd.watch.open_event import stretch_of
from shmd.wiring.result import Wiring

SLOWEST_HZ = 5.0
PIECE = 2**15  # samples processed at once, which bounds the memory
CHECKED_CALM_S, ARCHIVED_S = 600.0, 15.0  # for a check of the wiring, and after which the archive has it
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
        in_use = {axis.name for axis in memory.axes} if memory else set()
        self.memory = _fitted(memory or SiteMemory(), config, waveforms or {})
        self.book = AlarmBook(config.site, self.memory.ledger)
        self.watcher = Watcher(config, self.memory, self.book, deferred)
        for state in list(self.memory.unjudged):
            self.watcher.take_up(state, (waveforms or {})[state.id])
        for key, alarm in list(self.book.ledger.active.items()):
            if alarm.kind == "sensor" and alarm.channel not in config.channel_names:
                self.book.clear(key, "ended.unconfigured")
        self.book.now = self.book.now._replace(time_ns=self.book.now.time_ns or self.memory.coverage.heard_ns or 0)
        if self.memory.wiring.layout != wiring.layout_of(config) or not config.alarms.wiring:
            wiring.forget(self.memory, self.book, config)
        for axis in self.memory.retired:
            if axis.name in in_use and axis.baseline.frequency_hz:
                self.book.raise_(found("settings.memory_kept", axis.name))
        for gone in self.memory.coverage.breaks:
            self.aligner.add_hole(Hole(to_ns(gone.start), to_ns(gone.end), frozenset(range(self.aligner.channels))))
        self.span: Span | None = None
        self.tap: Callable[[Packet], None] | None = None  # is given every packet in m/s², as it came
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

    def reconfigure(self, config: Config) -> None:
        """Take new `[alarms]` and `[events]` without a break. All else must be as it was."""
        self.config = config
        self.watcher.reconfigure(config)
        if not config.alarms.wiring:
            wiring.forget(self.memory, self.book, config)

    def late_times(self) -> list[tuple[int, int]]:
        """Of the samples since the last call that came too late to be used."""
        late = list(self.aligner.late)
        self.aligner.late.clear()
        return late

    def review(self, start_ns: int, end_ns: int, known: list[Event], around: list[Event]) -> Review:
        """For a replay of a time whose samples have come late."""
        memory = [axis.model_copy(deep=True) for axis in self.memory.axes]
        return Review(self.config, memory, start_ns, end_ns, known, around)

    def accept_review(self, review: Review, result: Reviewed) -> Output:
        take_over(self.watcher.events, self.watcher.desk.finished, review, result)
        self.watcher.sensors.heed_alarms()
        return self.collect()

    def calm_stretch(self) -> tuple[int, int] | None:
        """The latest time that is long enough to check the wiring on, if it was calm and unbroken."""
        if self.span is None or self.memory.unjudged or self.memory.coverage.heard_ns is None:
            return None
        end_ns = self.memory.coverage.heard_ns - round(ARCHIVED_S * NS)
        start_ns = end_ns - round(CHECKED_CALM_S * stretch_of(self.config) * NS)
        return (start_ns, end_ns) if start_ns >= self.watcher.modes.calm_since_ns else None

    @property
    def doubts_wiring(self) -> bool:
        return bool(self.memory.wiring.suspected or self.memory.wiring.faults)

    def accept_wiring(self, checked: Wiring) -> None:
        wiring.take(self.memory, self.book, checked, self.watcher.events.misdated)

    def verified(self) -> list[str]:
        """The channels that have been seen to follow the building, and have no fault now."""
        faulty = {name for finding in self.memory.wiring.faults for name in finding.channels}
        return [
            n
            for n, state in self.health().items()
            if state == "ok" and n in self.memory.wiring.verified and n not in faulty
        ]

    def end_open_event(self) -> None:
        """Stop waiting for the rest of an event that a silence cut off."""
        self.watcher.end_of_data()

    def recent(self, seconds: float) -> Waveforms | None:
        return self.watcher.recent(seconds)

    def health(self) -> dict[str, str]:
        """Each channel's fault, or "ok"."""
        faults = zip(self.config.channel_names, self.watcher.sensors.faults, strict=True)
        doubted = {key.partition(":")[2] for key in self.book.ledger.active if key.partition(":")[0] in wiring.KEYS}
        return {
            name: FAULT_NAMES[fault] if fault else "disagrees" if name in doubted else "ok" for name, fault in faults
        }

    def placard(self) -> Placard | None:
        unjudged = self.book.ledger.active.get("verdict")
        return self.memory.placards.standing(unjudged.event if unjudged else None)

    def reset_baseline(self, axis: str | None, by: str, note: str | None) -> Alarm:
        """Returns the alarm message that puts it on record."""
        watches = [watch for watch in self.watcher.calms if axis in (None, watch.axis.name)]
        if not watches:
            raise InputError(f'there is no axis "{axis}"; there are {", ".join(a.name for a in self.config.axes)}')
        if any(state.paused for state in self.memory.unjudged):
            self.end_open_event()
        if self.memory.unjudged:
            raise InputError("an event is under way; reset the baseline once it has ended")
        self.memory.settling = []
        if len(watches) == len(self.config.axes):
            self.memory.placards = Placards(since_ns=self.memory.coverage.heard_ns)
            self.book.clear("verdict", "ended.reset")
        for watch in watches:
            watch.forget_baseline()
        names = ", ".join(watch.axis.name for watch in watches)
        self.book.raise_(found("tracker.baseline_reset", axes=names), by=by, note=note)
        alarm = self.book.ledger.active["baseline"]
        self.book.clear("baseline", "tracker.baseline_reset", axes=names)
        return alarm

    def record_inspection(self, inspection: Inspection) -> Alarm:
        """Sets the standing tag, and answers the alarms that asked for it. Returns the message that records it."""
        memory, book = self.memory, self.book
        if any(state.paused for state in memory.unjudged):
            self.end_open_event()
        unjudged = {state.id for state in memory.unjudged}
        latest = memory.placards.latest
        memory.placards = memory.placards.after(inspection, memory.coverage.heard_ns, unjudged)
        memory.inspections = [*memory.inspections, inspection][-MOST_INSPECTIONS:]
        for axis, before_hz in zip(memory.axes, self.watcher.before_hz, strict=True):
            axis.inspected_hz = (before_hz or axis.last_hz) if inspection.tag == "green" and not unjudged else None
        for alarm in list(book.ledger.active.values()):
            if alarm.kind in STRUCTURAL and alarm.state == "raised" and alarm.event not in unjudged:
                book.acknowledge(alarm.id, inspection.by, inspection.note)
        about = {"inspector": inspection.by, "tag": inspection.tag}
        if latest and latest.event:  # their times cannot put the two in order, since they are by different clocks
            about["last_event"] = latest.event
        book.clear("verdict", "inspection.recorded", **about)
        book.raise_(found("inspection.recorded", **about), by=inspection.by, note=inspection.note)
        alarm = book.ledger.active["inspection"]
        book.clear("inspection", "inspection.recorded", **about)
        return alarm

    def advance(self, item: Block | Silence) -> Output:
        if isinstance(item, Silence):
            tables = self._process(self.aligner.pause())
            self.book.now = self.book.now._replace(time_ns=item.time_ns or self.book.now.time_ns)
            self.book.raise_(found("feed.silent", seconds=item.seconds, cause=item.cause or None))
            if item.seconds >= RESUME_S:
                self.watcher.pause()
            return self.collect(tables)
        packet = self.calibration.apply(item)
        if packet.columns and not SLOWEST_HZ <= item.rate_hz <= FASTEST_HZ:
            raise InputError(f"a sample rate of {item.rate_hz:g} Hz is outside {SLOWEST_HZ:g} to {FASTEST_HZ:g} Hz")
        if self.tap and packet.columns and len(packet.samples):
            self.tap(packet)
        tables = self._process(self.aligner.push(self._unheard(packet)))
        if self.aligner.recorders.shifts_ns or self.watcher.events.misdated:
            self._name_misdated()
        return self.collect(tables)

    def _unheard(self, packet: Packet) -> Packet:
        """A source that resumes sends again some of what an event from before the restart has already."""
        grid = self.watcher.grid
        if self.aligner.grid or not (grid and self.watcher.open):
            return packet
        heard = round((grid.time_ns(self.watcher.heard) - packet.start_ns) / NS * packet.rate_hz)
        if not 0 < heard < RESUME_S * packet.rate_hz:
            return packet
        return packet._replace(
            start_ns=packet.start_ns + round(heard * NS / packet.rate_hz), samples=packet.samples[heard:]
        )

    def _name_misdated(self) -> None:
        shifts = {self.config.channel_names[column]: ns / NS for column, ns in self.aligner.recorders.shifts_ns.items()}
        for name in self.watcher.events.misdated - shifts.keys():
            self.book.clear(f"agreement:{name}", "ended.agrees", channel=name)
        for name in sorted(shifts.keys() - self.watcher.events.misdated):
            self.book.raise_(found("sensor.clock", None, [name], delay_s=shifts[name]))
        self.watcher.events.misdated = set(shifts)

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
            if len(samples) > BREAK_S * rows.grid.rate_hz and rows.missing:
                self.memory.coverage.note_break(*(rows.grid.time_ns(rows.first + row) for row in (0, len(samples))))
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
