"""Owns the pipeline: gives it what comes, and stores and publishes what it says. Callers hold `lock`."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from shmd.alarms import AlarmBook
from shmd.config import Config
from shmd.daemon.feed import Feed
from shmd.daemon.late import LateData
from shmd.daemon.surroundings import Surroundings
from shmd.errors import InputError
from shmd.logs import Complaints, log
from shmd.messages import Alarm, Event, Heartbeat
from shmd.pipeline import Output, Pipeline
from shmd.pipeline.late import Reviewed
from shmd.pipeline.tasks import Failure, Result, Task
from shmd.policy import found
from shmd.records import Block, Position, Silence, to_datetime
from shmd.sinks.notify import Target
from shmd.sinks.outbox import Outbox, frames_of
from shmd.sources.folder import FolderThread
from shmd.store.bulletins import Place
from shmd.store.requests import Request
from shmd.store.reviewing import Reviewing
from shmd.store.store import Store
from shmd.wire.control import EVENTS_PER_SNAPSHOT

CHECKPOINT_S, EVENT_CHECKPOINT_S, HISTORY_S = 60.0, 1.0, 5.0
ARCHIVE_S, JOURNALLED_ARCHIVE_S = 5.0, 20.0  # each write costs a page for every channel


class Monitor:
    def __init__(self, config: Config, store: Store, outbox: Outbox) -> None:
        self.config, self.store, self.outbox, self.lock = config, store, outbox, threading.RLock()
        self.pipeline = Pipeline(config, *store.restore(), deferred=True)
        self.pipeline.tap = store.intake.waiting.append
        self.late = LateData(store, self.pipeline)
        self.events = {event.id: event for event in reversed(store.latest_events(EVENTS_PER_SNAPSHOT))}
        self.first_place = self.place
        resumed = {event.id for event in self.pipeline.memory.unjudged}
        for event in list(self.events.values()):
            if event.state == "open" and event.id not in resumed:
                self.events[event.id] = store.abandon(event)
                store.post_verdicts([self.events[event.id]], self.first_place.serial)
        self.work_waits = threading.Event()
        self.feed = Feed(config)
        self.surroundings = Surroundings(config, store, self.feed)
        self.folders: list[FolderThread] = []
        self.notifiers: list[Target] = []
        self.helpers: list[threading.Thread] = []  # without any of which an earthquake may get no verdict
        self.complaints = Complaints()
        self.heartbeat: Heartbeat | None = None
        self.beat_at = self.saved_at = self.history_at = self.archived_at = time.monotonic()
        self.archived = 0  # the aligned samples when the archive was last written
        with self.acting() as book:
            self.surroundings.report_damage(book)

    @property
    def place(self) -> Place:
        return Place(self.pipeline.book.ledger.serial, self.store.bulletin_number)

    def active_alarms(self) -> list[Alarm]:
        return list(self.pipeline.book.ledger.active.values())

    @contextmanager
    def acting(self) -> Iterator[AlarmBook]:
        """For alarms that the daemon or a person causes, which go by the PC's clock."""
        book = self.pipeline.book
        book.now = book.now._replace(time_ns=time.time_ns())
        try:
            yield book
        finally:
            self.emit(self.pipeline.collect())

    def take(self, item: Block | Silence | Position) -> None:
        if isinstance(item, Position):
            self.store.intake.waiting.append(item)
            return
        before = self.pipeline.aligned
        try:
            output = self.pipeline.advance(item)
        except InputError as error:
            self.feed.refusal = str(error)
            self.complaints.note("refused", error)
            return
        except Exception as error:  # a defect must cost a moment's data, not the monitoring
            self._start_again(error)
            return
        self.late.note(late := self.pipeline.late_times())
        if isinstance(item, Block):
            if self.pipeline.aligned > before:
                self.feed.note_used(item)
            elif not late:
                self.feed.note_unused(item)
        self.emit(output)

    def next_task(self) -> tuple[Pipeline, Task | None]:
        self.work_waits.clear()
        return self.pipeline, self.pipeline.next_task()

    def accept(self, pipeline: Pipeline, result: Result) -> None:
        """A pipeline that has started again meanwhile has set the task anew."""
        if pipeline is self.pipeline:
            try:
                output = pipeline.accept(result)
            except Exception as error:
                self._start_again(error)
            else:
                self.emit(output)

    def next_review(self, waiting: list[Request]) -> tuple[Request, Reviewing] | None:
        for request in [] if self.feed.is_starting else waiting:
            if task := self.late.task(self.pipeline, request, self.feed.is_flowing):
                return request, task
        self.emit(self.pipeline.collect())
        return None

    def accept_review(self, task: Reviewing, result: Reviewed | Failure) -> None:
        with self.acting() as book:
            if isinstance(result, Failure):
                book.raise_(found("tracker.failed", error=result.error))
            else:
                self.emit(self.pipeline.accept_review(task.review, result), reviewed=True)
        self.store.record([], [], self.pipeline.memory)

    def report_file(self, name: str, cause: str | None) -> None:
        with self.lock, self.acting() as book:
            if cause:
                book.raise_(found("feed.bad_file", file=name, cause=cause))
            else:
                book.clear(f"file:{name}")

    def _start_again(self, error: Exception) -> None:
        log.exception("the pipeline failed, and starts again")
        unsent = self.pipeline.collect()
        self.pipeline = Pipeline(self.config, *self.pipeline.saved(), deferred=True)
        self.pipeline.tap = self.store.intake.waiting.append
        self.emit(unsent)
        with self.acting() as book:
            book.raise_(found("tracker.failed", error=repr(error)))

    def emit(self, output: Output, reviewed: bool = False) -> None:
        """An alarm or event is on the disk before anyone hears of it."""
        if self.pipeline.has_work:
            self.work_waits.set()
        frames = self.outbox.number(output)
        if output.notices:
            self.store.post_verdicts(output.notices, self.pipeline.book.ledger.serial, reviewed)
            self.store.record(output.notices, output.judged, self.pipeline.memory)
        self.outbox.publish(frames)
        self.store.remember(output.estimates)
        for notice in output.notices:
            _log(notice)
            if isinstance(notice, Event):
                self.events = dict(list((self.events | {notice.id: notice}).items())[-EVENTS_PER_SNAPSHOT:])
                if not reviewed:
                    self.late.note_event(notice)
        for notifier in self.notifiers if output.notices else []:
            notifier.wake.set()

    def beat(self) -> None:
        """Once a second, with or without data."""
        self.beat_at = time.monotonic()
        if silence := self.feed.silence():
            self.take(silence)
        with self.acting() as book:
            self.surroundings.watch(book, self.notifiers, self.folders)
            self.late.warn_of_breaks(self.pipeline, book)
        self.heartbeat = self.outbox.stamp(self._heartbeat(silence is not None))
        self.outbox.publish([frames_of(self.heartbeat)])
        self._save_what_is_due(self.beat_at)

    def _save_what_is_due(self, now: float) -> None:
        if self.store.unsaved or self.store.record_trouble:
            self.store.record([], [], self.pipeline.memory)
        unjudged = self.pipeline.memory.unjudged
        # One more save after a verdict clears the journal.
        shaking = any(not state.paused for state in unjudged) if unjudged else bool(self.store.journalled)
        grid, archive_s = self.pipeline.aligner.grid, JOURNALLED_ARCHIVE_S if shaking and unjudged else ARCHIVE_S
        backlog = grid and self.pipeline.aligned - self.archived > archive_s * grid.rate_hz
        if now - self.archived_at >= archive_s or backlog:
            self.archived_at, self.archived = now, self.pipeline.aligned
            self.store.save_samples()
        if now - self.saved_at >= (EVENT_CHECKPOINT_S / 2 if shaking else CHECKPOINT_S):
            self.save()
        self.late.ask()
        if now - self.history_at >= HISTORY_S:
            self.history_at = now
            self.store.save_history()

    def save(self) -> None:
        self.saved_at = time.monotonic()
        self.store.save(self.pipeline.memory, self.pipeline.watcher.unjudged_waveforms())

    def _heartbeat(self, silent: bool) -> Heartbeat:
        pipeline, grid = self.pipeline, self.pipeline.aligner.grid
        feed = self.feed.health(
            silent, grid.rate_hz if grid else None, pipeline.aligner.counts + self.complaints.counts
        )
        return Heartbeat(
            site=self.config.site.name,
            time=to_datetime(time.time_ns()),
            t_s=pipeline.book.now.t_s,
            feed=feed,
            channels={
                name: fault if feed.state == "flowing" else "no data" for name, fault in pipeline.health().items()
            },
            alarms=self.active_alarms(),
            alarm_serial=pipeline.book.ledger.serial,
            placard=pipeline.placard(),
            unwatched=pipeline.memory.coverage.unwatched,
            verified=pipeline.verified(),
        )


def _log(notice: Alarm | Event) -> None:
    if isinstance(notice, Event):
        log.info("event", id=notice.id, state=notice.state, tag=notice.tag, reasons=notice.reasons)
    else:
        level = log.warning if notice.state == "raised" and notice.severity != "info" else log.info
        level("alarm", **notice.model_dump(include={"id", "state", "severity", "message", "by"}, exclude_none=True))
