"""Hands out the slow work in order, one task at a time, and takes its results back."""

from collections import deque
from dataclasses import dataclass
from typing import Any

from shmd.arrays import Floats
from shmd.memory.site import Unjudged
from shmd.pipeline.events import Events
from shmd.pipeline.output import EventData
from shmd.pipeline.tasks import Failure, Judging, Result, Task
from shmd.records import EventRecord, Waveforms
from shmd.verdict import Verdict
from shmd.watch.modes import ModeWatch, Survey


@dataclass
class Case:
    """An event's record, whole or so far."""

    state: Unjudged
    waveforms: Waveforms
    onset: int
    readings: tuple[Floats, Any] | None = None  # the tracker's, once the event has ended


class Desk:
    def __init__(self, events: Events, modes: ModeWatch) -> None:
        self.events, self.modes = events, modes
        self.waiting: deque[Case | Survey] = deque()
        self.out: Case | Survey | None = None
        self.finished: list[EventData] = []

    def submit(self, work: Case | Survey) -> None:
        """A look that has not begun makes way for a later one, or for the verdict."""
        self.waiting = deque(w for w in self.waiting if isinstance(w, Case) and w.readings is not None)
        self.waiting.append(work)

    @property
    def closed(self) -> list[Case]:
        return [w for w in (self.out, *self.waiting) if isinstance(w, Case) and w.readings is not None]

    def next_task(self) -> Task | None:
        """It is made only now, so that it has what the verdicts before it taught."""
        if self.out or not self.waiting:
            return None
        self.out = work = self.waiting.popleft()
        if isinstance(work, Survey):
            return work
        record = EventRecord(work.waveforms, work.onset, work.readings is not None, tuple(work.state.before_hz))
        return Judging(record, [axis.model_copy(deep=True) for axis in self.events.memory.axes], self.events.config)

    def accept(self, result: Result) -> Verdict | None:
        """Returns the verdict, if this was one on a whole event."""
        work, self.out = self.out, None
        if isinstance(work, Survey):
            self.modes.take(result if isinstance(result, list) else [], work.time_ns)
        elif work and work.readings is None and isinstance(result, Verdict):
            self.events.looked_at(work.state, result)
        elif work and work.readings is not None and not isinstance(result, list):
            baselines = [axis.baseline.model_copy(deep=True) for axis in self.events.memory.axes]
            live = next(state for state in self.events.memory.unjudged if state.id == work.state.id)
            work.state.revision = live.revision
            if not work.state.paused:
                self.events.memory.unjudged.remove(live)
            if isinstance(result, Failure):
                event = self.events.failed(work.state, result.error)
            else:
                event = self.events.judged(work.state, result)
            live.revision = event.revision
            self.finished.append(EventData(event, work.waveforms, *work.readings, baselines))
            return result if isinstance(result, Verdict) and not work.state.paused else None
        return None
