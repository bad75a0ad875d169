"""Sees to it that samples which came late are judged, and that a break is a warning until then."""

import time
from functools import partial

from shmd.alarms import AlarmBook
from shmd.messages import Event, Interval
from shmd.pipeline import Pipeline
from shmd.pipeline.late import SAME_EVENT_S, is_incomplete, overlap_ns
from shmd.policy import found
from shmd.records import NS, to_ns
from shmd.store import requests
from shmd.store.reviewing import Reviewing
from shmd.store.store import Store

QUIET_S, LONGEST_WAIT_S = 2.0, 60.0  # for more late samples to come
AROUND_RESTART_S = 120  # the archive may be this far ahead of the last checkpoint
AFTER_S = 30  # that the live data must have passed late samples, so that their event has been seen to its end
MOST_BREAK_ALARMS = 10


class LateData:
    def __init__(self, store: Store, pipeline: Pipeline) -> None:
        self.store, self.times = store, list[tuple[int, int]]()
        self.first_at = self.last_at = 0.0
        self.told: list[Interval] = list(pipeline.memory.coverage.breaks)
        if heard_ns := pipeline.memory.coverage.heard_ns:
            self.note([(heard_ns - AFTER_S * NS, heard_ns + AROUND_RESTART_S * NS)])

    def note(self, times: list[tuple[int, int]]) -> None:
        if times:
            self.last_at = time.monotonic()
            self.first_at = self.first_at if self.times else self.last_at
        for start_ns, end_ns in times:
            near = [
                t for t in self.times if start_ns - requests.NEAR_S * NS < t[1] and t[0] < end_ns + requests.NEAR_S * NS
            ]
            merged = min([start_ns, *(t[0] for t in near)]), max([end_ns, *(t[1] for t in near)])
            self.times = [t for t in self.times if t not in near] + [merged]

    def note_event(self, event: Event) -> None:
        """What the pipeline lacked of it, the archive may have."""
        if event.end and event.revision == 1 and is_incomplete(event):
            self.note([(to_ns(event.start), to_ns(event.end))])

    def ask(self, at_once: bool = False) -> None:
        """The request is written after the samples."""
        now = time.monotonic()
        if self.times and (at_once or now - self.last_at > QUIET_S or now - self.first_at > LONGEST_WAIT_S):
            for start_ns, end_ns in self.times:
                self.store.writer.submit(f"review {start_ns} {end_ns}", partial(self._write, start_ns, end_ns))
            self.times = []

    def _write(self, start_ns: int, end_ns: int) -> None:
        self.store.intake.write()
        requests.add(self.store.directory, start_ns, end_ns)

    def warn_of_breaks(self, pipeline: Pipeline, book: AlarmBook) -> None:
        breaks = pipeline.memory.coverage.breaks
        for gone in breaks:
            standing = sum(alarm.code == "feed.break" for alarm in book.ledger.active.values())
            if gone not in self.told and standing < MOST_BREAK_ALARMS:
                start, seconds = gone.start.isoformat(timespec="seconds"), (gone.end - gone.start).total_seconds()
                book.raise_(found("feed.break", start=start, seconds=seconds))
        self.told = list(breaks)

    def task(self, pipeline: Pipeline, request: requests.Request, flowing: bool) -> Reviewing | None:
        """None while the live pipeline is still busy with that time."""
        margin_ns = round(SAME_EVENT_S * NS)
        if any(state.start_ns < request.end_ns + AFTER_S * NS for state in pipeline.memory.unjudged):
            # Only samples beyond its break are a reason to stop waiting for the link.
            if request.end_ns > (pipeline.memory.coverage.heard_ns or 0) + margin_ns and not flowing:
                pipeline.end_open_event()
            return None
        heard_ns = pipeline.memory.coverage.heard_ns or 0
        if flowing and request.start_ns - AROUND_RESTART_S * NS < heard_ns < request.end_ns + AFTER_S * NS:
            return None
        around = self.store.events_between(request.start_ns, request.end_ns)
        known = [event for event in around if overlap_ns(event, request.start_ns, request.end_ns) > -margin_ns]
        return Reviewing(pipeline.review(request.start_ns, request.end_ns, known, around))
