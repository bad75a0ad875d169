"""The daemon's state, and all that changes it. Callers hold `lock`."""

import threading
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager

from shmd.alarms import AlarmBook
from shmd.config import Config
from shmd.daemon.late import LateData
from shmd.errors import InputError
from shmd.logs import Complaints, log
from shmd.messages import Alarm, Estimate, Event, FeedHealth, Finding, Heartbeat
from shmd.pipeline import Output, Pipeline
from shmd.pipeline.late import Reviewed
from shmd.pipeline.tasks import Failure, Result, Task
from shmd.policy import alarm_key, found
from shmd.records import NS, Block, Position, Silence, to_datetime
from shmd.sinks.notify import Standing, Target, keys_of, target_for
from shmd.sinks.outbox import Outbox
from shmd.sources.folder import FolderThread
from shmd.sources.running import SourceThread
from shmd.store.bulletins import Bulletin, Place
from shmd.store.requests import Request
from shmd.store.reviewing import Reviewing
from shmd.store.store import Store
from shmd.text import fold
from shmd.wire.control import EVENTS_PER_SNAPSHOT, MISSED_PER_REPLY, AxisState, Snapshot

CHECKPOINT_S, EVENT_CHECKPOINT_S, HISTORY_S = 60.0, 1.0, 5.0
CLOCK_OFF_S = 10.0  # beyond the wait for late packets
STEADY_BEATS = 5  # without trouble before its alarm clears
DAMAGE_NOTICE_S = 86_400.0
STALLED_S = 10.0  # without a beat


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
        self.sources: list[SourceThread] = []
        self.folders: list[FolderThread] = []
        self.notifiers: list[Target] = []
        self.helpers: list[threading.Thread] = []  # without any of which an earthquake may get no verdict
        self.complaints = Complaints()
        self.heartbeat: Heartbeat | None = None
        self.started = self.beat_at = self.damaged_at = self.saved_at = self.history_at = time.monotonic()
        self.fed_at: float | None = None
        self.archived = 0  # the aligned samples when the archive was last written
        self.offsets_s: deque[float] = deque(maxlen=50)
        self.refusal, self.sound_beats = "", Counter[str]()
        with self.acting() as book:
            self._report_damage(book)

    def _report_damage(self, book: AlarmBook) -> None:
        if self.store.damage:
            book.raise_(found("storage.damaged", damage="; its ".join(self.store.damage)))
            self.store.damage, self.damaged_at = [], time.monotonic()

    @contextmanager
    def acting(self) -> Iterator[AlarmBook]:
        """For alarms that the daemon or a person causes, which go by the PC's clock."""
        book = self.pipeline.book
        book.now = book.now._replace(time_ns=time.time_ns())
        try:
            yield book
        finally:
            self._emit(self.pipeline.collect())

    def take(self, item: Block | Silence | Position) -> None:
        if isinstance(item, Position):
            self.store.intake.waiting.append(item)
            return
        before = self.pipeline.aligned
        try:
            output = self.pipeline.advance(item)
        except InputError as error:
            self.refusal = str(error)
            self.complaints.note("refused", error)
            return
        except Exception as error:  # a defect must cost a moment's data, not the monitoring
            self._start_again(error)
            return
        self.late.note(late := self.pipeline.late_times())
        if isinstance(item, Block) and not (late and self.pipeline.aligned == before):
            if self.pipeline.aligned > before:
                self.fed_at, self.refusal = time.monotonic(), ""
                self.offsets_s.append((item.end_ns - time.time_ns()) / NS)
            elif not self.refusal:
                self.refusal = (
                    f"packets come, with channels such as {', '.join(item.channels[:4])[:100]}, but none is of use"
                )
        self._emit(output)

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
                self._emit(output)

    def next_review(self, waiting: list[Request]) -> tuple[Request, Reviewing] | None:
        flowing = self.fed_at is not None and time.monotonic() - self.fed_at < self.config.silence_s
        # A source that is about to resume gets its chance first.
        starting = bool(self.sources) and time.monotonic() - self.started < self.config.silence_s
        for request in [] if starting and not flowing else waiting:
            if task := self.late.task(self.pipeline, request, flowing):
                return request, task
        self._emit(self.pipeline.collect())
        return None

    def accept_review(self, task: Reviewing, result: Reviewed | Failure) -> None:
        with self.acting() as book:
            if isinstance(result, Failure):
                book.raise_(found("tracker.failed", error=result.error))
            else:
                self._emit(self.pipeline.accept_review(task.review, result), reviewed=True)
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
        self._emit(unsent)
        with self.acting() as book:
            book.raise_(found("tracker.failed", error=repr(error)))

    def _emit(self, output: Output, reviewed: bool = False) -> None:
        if self.pipeline.has_work:
            self.work_waits.set()
        messages = self.outbox.number(output)
        if output.notices:
            self.store.post_verdicts(output.notices, self.pipeline.book.ledger.serial, reviewed)
            self.store.record(output.notices, output.judged, self.pipeline.memory)
        self.outbox.publish(messages)
        for message in messages:
            if isinstance(message, Estimate):
                self.store.remember(message)
            elif isinstance(message, Event):
                self.events = dict(list((self.events | {message.id: message}).items())[-EVENTS_PER_SNAPSHOT:])
                if not reviewed:
                    self.late.note_event(message)
                log.info("event", id=message.id, state=message.state, tag=message.tag, reasons=message.reasons)
            elif isinstance(message, Alarm):
                level = log.warning if message.state == "raised" and message.severity != "info" else log.info
                level(
                    "alarm",
                    **message.model_dump(include={"id", "state", "severity", "message", "by"}, exclude_none=True),
                )
        for notifier in self.notifiers if output.notices else []:
            notifier.wake.set()

    def beat(self) -> None:
        """Once a second, with or without data."""
        now = self.beat_at = time.monotonic()
        quiet_s = now - (self.fed_at or self.started)
        if silent := bool(self.config.live_sources) and quiet_s >= self.config.silence_s:
            causes = [self.refusal, *(source.complaints.latest for source in self.sources)]
            self.take(Silence(quiet_s, next(filter(None, causes), ""), time.time_ns()))
        with self.acting() as book:
            self._watch_surroundings(book, now)
        if self.store.unsaved or self.store.record_trouble:
            self.store.record([], [], self.pipeline.memory)
        unjudged = self.pipeline.memory.unjudged
        # One more save after a verdict clears the journal.
        shaking = any(not state.paused for state in unjudged) if unjudged else bool(self.store.journalled)
        if now - self.saved_at >= (EVENT_CHECKPOINT_S / 2 if shaking else CHECKPOINT_S):
            self.save()
        self.late.ask()
        if now - self.history_at >= HISTORY_S:
            self.history_at = now
            self.store.save_history()
        grid = self.pipeline.aligner.grid
        backlog = grid and self.pipeline.aligned - self.archived > HISTORY_S * grid.rate_hz
        if self.history_at == now or backlog:
            self.archived = self.pipeline.aligned
            self.store.save_samples()
        self.heartbeat = self.outbox.stamp(self._heartbeat(quiet_s, silent))
        self.outbox.publish([self.heartbeat])

    def save(self) -> None:
        self.saved_at = time.monotonic()
        kept = dict(self.store.journalled)
        self.store.save(*self.pipeline.saved(kept), kept)

    def _watch_surroundings(self, book: AlarmBook, now: float) -> None:
        self._report_damage(book)
        trouble = self.store.trouble
        self._follow(book, found("storage.failing", cause=trouble), bool(trouble))
        for notifier in self.notifiers:
            about = {"target": notifier.key, "name": notifier.name, "cause": notifier.trouble}
            self._follow(book, found("delivery.failing", **about), bool(about["cause"]))
        for source in self.sources if len(self.sources) > 1 else []:
            silent = now - source.heard_at >= self.config.silence_s
            self._follow(book, found("feed.source_silent", source=source.name), silent)
        for folder in self.folders:
            self._follow(
                book, found("feed.no_folder", directory=folder.name, cause=folder.trouble), bool(folder.trouble)
            )
        self.late.warn_of_breaks(self.pipeline, book)
        offset_s = max(self.offsets_s, default=0.0)
        off = abs(offset_s) > CLOCK_OFF_S + self.config.wait_s
        self._follow(book, found("feed.clock_offset", offset_s=offset_s), off)
        for key, alarm in list(book.ledger.active.items()):
            seen = alarm.state == "acknowledged" or now - self.damaged_at > DAMAGE_NOTICE_S
            if key == "damage" and seen:
                book.clear(key, "ended.set_aside")
            elif key.split(":")[0] in ("delivery", "feed", "folder") and key not in (
                "feed:silence",
                "feed:time",
                *self.sound_beats,
            ):
                book.clear(key, "ended.unconfigured")

    def _follow(self, book: AlarmBook, trouble: Finding, holds: bool) -> None:
        key = alarm_key(trouble) or ""
        self.sound_beats[key] = 0 if holds else self.sound_beats[key] + 1
        if holds:
            book.raise_(trouble)
        elif self.sound_beats[key] >= STEADY_BEATS:
            book.clear(key)

    def _heartbeat(self, quiet_s: float, silent: bool) -> Heartbeat:
        pipeline, grid = self.pipeline, self.pipeline.aligner.grid
        counts = pipeline.aligner.counts + self.complaints.counts
        for source in self.sources:
            counts.update(dict(source.complaints.counts))
        feed = FeedHealth(
            state="silent" if silent else "flowing" if self.fed_at else "waiting",
            age_s=round(quiet_s, 3) if self.fed_at else None,
            rate_hz=grid.rate_hz if grid else None,
            clock_offset_s=round(max(self.offsets_s), 3) if self.offsets_s else None,
            counts=counts,
            files_only=not self.config.live_sources,
        )
        return Heartbeat(
            site=self.config.site.name,
            time=to_datetime(time.time_ns()),
            t_s=pipeline.book.now.t_s,
            feed=feed,
            channels={
                name: fault if feed.state == "flowing" else "no data" for name, fault in pipeline.health().items()
            },
            alarms=self._active(),
            alarm_serial=pipeline.book.ledger.serial,
            placard=pipeline.placard(),
            unwatched=pipeline.memory.coverage.unwatched,
            verified=pipeline.verified(),
        )

    def _active(self) -> list[Alarm]:
        return list(self.pipeline.book.ledger.active.values())

    def missed_alarms(self, since: int) -> list[Alarm]:
        with self.lock:
            return self.store.alarms_after(since, MISSED_PER_REPLY)

    @property
    def place(self) -> Place:
        return Place(self.pipeline.book.ledger.serial, self.store.bulletin_number)

    def renew_notifiers(self, place: Place) -> None:
        """A target that stays keeps its thread, and so its place in the queue. A new one starts after `place`."""
        running, self.notifiers = {notifier.key: notifier for notifier in self.notifiers}, []
        for key, settings in keys_of(self.config).items():
            if notifier := running.pop(key, None):
                notifier.settings = settings
                notifier.wake.set()
            else:
                notifier = target_for(settings, key, self, place)
                notifier.start()
            self.notifiers.append(notifier)
        for notifier in running.values():
            notifier.retire()
            del self.sound_beats[f"delivery:{notifier.key}"]

    def next_notice(self, place: Place) -> Alarm | Bulletin | None:
        with self.lock:
            alarms = self.store.alarms_after(place.serial, 1) if place.serial < self.place.serial else []
            bulletin = self.store.bulletin_after(place.number) if place.number < self.place.number else None
        return alarms[0] if alarms and (bulletin is None or alarms[0].serial <= bulletin.after_serial) else bulletin

    def bulletin(self, number: int) -> Bulletin | None:
        with self.lock:
            bulletin = self.store.bulletin_after(number - 1)
        return bulletin if bulletin and bulletin.number == number else None

    def standing(self) -> Standing:
        with self.lock:
            placard = judged = self.pipeline.placard()
            memory = self.pipeline.memory
            if placard and placard.tag == "unknown" and placard.event in {state.id for state in memory.unjudged}:
                earlier = self.pipeline.book.ledger.active.get("verdict")
                judged = memory.placards.model_copy(update={"latest": None}).standing(
                    earlier.event if earlier else None
                )
            return Standing(placard, judged, self._is_working())

    def _is_working(self) -> bool:
        beat = self.heartbeat
        if beat is None or beat.feed.is_lacking or time.monotonic() - self.beat_at > STALLED_S:
            return False
        faults = {fold(name): fault for name, fault in beat.channels.items()}
        blind = any(all(faults[fold(s.channel)] != "ok" for s in axis.sensors) for axis in self.config.axes)
        # While one target works, it is told of the others' trouble.
        active, tellers = self.pipeline.book.ledger.active, [n for n in self.notifiers if not n.settings.is_ping]
        mute = tellers and all(n.trouble or (n.refusing and f"refused:{n.key}" in active) for n in tellers)
        return not (
            (blind and not beat.feed.files_only)
            or mute
            or self.store.trouble
            or any(folder.trouble for folder in self.folders)
            or not all(thread.is_alive() for thread in self.helpers)
        )

    def report_refusal(self, target: Target, finding: Finding) -> None:
        with self.lock:
            if not target.retired:
                with self.acting() as book:
                    book.raise_(finding)

    def snapshot(self, since: int | None = None) -> Snapshot:
        with self.lock:
            limits, axes = self.config.alarms, {}
            heard_s = (self.pipeline.memory.coverage.heard_ns or 0) / NS
            for axis, memory in zip(self.config.axes, self.pipeline.memory.axes, strict=True):
                hz = memory.reference(axis)[0]
                axes[axis.name] = AxisState(
                    reference_hz=hz,
                    learned=memory.baseline.established,
                    scatter=memory.baseline.scatter,
                    first_year_hz=memory.baseline.first_year_hz(heard_s),
                    yellow_hz=hz and hz * (1 - limits.yellow_loss),
                    red_hz=hz and hz * (1 - limits.red_loss),
                )
            silent = self.heartbeat and self.heartbeat.feed.state == "silent"
            # Whoever has just changed the tag must not be told the old one.
            changed_since = {
                "placard": self.pipeline.placard(),
                "alarms": self._active(),
                "alarm_serial": self.pipeline.book.ledger.serial,
            }
            return Snapshot(
                site=self.config.site.name,
                run=self.outbox.run,
                sequence=self.outbox.sequence,
                alarm_serial=self.pipeline.book.ledger.serial,
                alarms=self._active(),
                missed=[] if since is None else self.missed_alarms(since),
                estimates=[_stale(estimate) if silent else estimate for estimate in self.outbox.latest.values()],
                events=list(reversed(self.events.values())),
                axes=axes,
                modes=self.pipeline.memory.modes,
                heartbeat=self.heartbeat and self.heartbeat.model_copy(update=changed_since),
                info=self.config.site_info(),
                inspections=self.pipeline.memory.inspections[::-1],
            )


def _stale(estimate: Estimate) -> Estimate:
    values = ("frequency_hz", "frequency_std_hz", "damping", "damping_std", "amplitude_m_s2")
    return estimate.model_copy(update={"state": "unavailable", **dict.fromkeys(values)})
