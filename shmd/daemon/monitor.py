"""The daemon's state, and all that changes it. Callers hold `lock`."""

import threading
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager

from shmd.assess.alarms import AlarmBook
from shmd.config import Config
from shmd.errors import InputError
from shmd.logs import Complaints, log
from shmd.messages import Alarm, Estimate, Event, FeedHealth, Heartbeat
from shmd.pipeline import Output, Pipeline
from shmd.records import NS, Block, Silence, to_datetime
from shmd.sinks.notify import Notifier
from shmd.sinks.outbox import Outbox
from shmd.sources.running import SourceThread
from shmd.store.store import Store
from shmd.wire.control import EVENTS_PER_SNAPSHOT, MISSED_PER_REPLY, AxisState, Snapshot

CHECKPOINT_S, EVENT_CHECKPOINT_S, HISTORY_S = 60.0, 1.0, 5.0
CLOCK_OFF_S = 10.0  # beyond the wait for late packets
STEADY_BEATS = 5  # without trouble before its alarm clears
DAMAGE_NOTICE_S = 86_400.0


class Monitor:
    def __init__(self, config: Config, store: Store, outbox: Outbox) -> None:
        self.config, self.store, self.outbox, self.lock = config, store, outbox, threading.RLock()
        self.pipeline = Pipeline(config, *store.restore())
        self.events = {event.id: event for event in reversed(store.latest_events(EVENTS_PER_SNAPSHOT))}
        self.first_serial = self.pipeline.book.ledger.serial
        resumed = self.pipeline.assessor.open
        for event in list(self.events.values()):
            if event.state == "open" and not (resumed and resumed.id == event.id):
                self.events[event.id] = store.abandon(event)
        self.sources: list[SourceThread] = []
        self.notifiers: list[Notifier] = []
        self.complaints = Complaints()
        self.heartbeat: Heartbeat | None = None
        self.started = self.damaged_at = self.saved_at = self.history_at = time.monotonic()
        self.fed_at: float | None = None
        self.offsets_s: deque[float] = deque(maxlen=50)
        self.refusal, self.sound_beats = "", Counter[str]()
        with self.acting() as book:
            self._report_damage(book)

    def _report_damage(self, book: AlarmBook) -> None:
        if self.store.damage:
            book.raise_("damage", "storage", "warning", f"The store's {'; its '.join(self.store.damage)}.")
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

    def take(self, item: Block | Silence) -> None:
        before = self.pipeline.aligned
        try:
            output = self.pipeline.advance(item)
        except InputError as error:
            self.refusal = str(error)
            self.complaints.note("refused", error)
            return
        except Exception as error:  # a defect must cost a moment's data, not the monitoring
            log.exception("the pipeline failed, and starts again")
            unsent = self.pipeline.collect()
            self.pipeline = Pipeline(self.config, *self.pipeline.assessor.memory())
            self._emit(unsent)
            with self.acting() as book:
                book.raise_("verdict", "tracker", "warning", f"Processing failed ({error!r}) and started again.")
            return
        if isinstance(item, Block):
            if self.pipeline.aligned > before:
                self.fed_at, self.refusal = time.monotonic(), ""
                self.offsets_s.append((item.end_ns - time.time_ns()) / NS)
            elif not self.refusal:
                self.refusal = (
                    f"packets come, with channels such as {', '.join(item.channels[:4])[:100]}, but none is of use"
                )
        self._emit(output)

    def _emit(self, output: Output) -> None:
        messages = self.outbox.number(output)
        if output.notices:
            self.store.record(output.notices, output.evidence, self.pipeline.assessor.memory()[0])
        self.outbox.publish(messages)
        for message in messages:
            if isinstance(message, Estimate):
                self.store.remember(message)
            elif isinstance(message, Event):
                self.events = dict(list((self.events | {message.id: message}).items())[-EVENTS_PER_SNAPSHOT:])
                log.info("event", id=message.id, state=message.state, tag=message.tag, reasons=message.reasons)
            elif isinstance(message, Alarm):
                level = log.warning if message.state == "raised" and message.severity != "info" else log.info
                level(
                    "alarm",
                    **message.model_dump(include={"id", "state", "severity", "message", "by"}, exclude_none=True),
                )
                for notifier in self.notifiers:
                    notifier.wake.set()

    def beat(self) -> None:
        """Once a second, with or without data."""
        now = time.monotonic()
        quiet_s = now - (self.fed_at or self.started)
        if silent := quiet_s >= self.config.silence_s:
            causes = [self.refusal, *(source.complaints.latest for source in self.sources)]
            self.take(Silence(quiet_s, next(filter(None, causes), ""), time.time_ns()))
        with self.acting() as book:
            self._watch_surroundings(book, now)
        if self.store.unsaved or self.store.record_trouble:
            self.store.record([], [], self.pipeline.assessor.memory()[0])
        if now - self.saved_at >= (EVENT_CHECKPOINT_S / 2 if self.pipeline.assessor.open else CHECKPOINT_S):
            self.save()
        if now - self.history_at >= HISTORY_S:
            self.history_at = now
            self.store.save_history()
        self.heartbeat = self.outbox.stamp(self._heartbeat(quiet_s, silent))
        self.outbox.publish([self.heartbeat])

    def save(self) -> None:
        self.saved_at = time.monotonic()
        self.store.save(*self.pipeline.assessor.memory())

    def _watch_surroundings(self, book: AlarmBook, now: float) -> None:
        self._report_damage(book)
        trouble = self.store.trouble
        self._follow(book, "storage", trouble and f"Cannot write to the store: {trouble}. Monitoring goes on.")
        for notifier in self.notifiers:
            failure = notifier.trouble and f"Alarms are not reaching {notifier.name}: {notifier.trouble}."
            self._follow(book, f"delivery:{notifier.key}", failure)
        for source in self.sources if len(self.sources) > 1 else []:
            silent = now - source.heard_at >= self.config.silence_s
            self._follow(book, f"feed:{source.name}", f"Source {source.name} is silent." if silent else None)
        offset_s = max(self.offsets_s, default=0.0)
        off = abs(offset_s) > CLOCK_OFF_S + self.config.wait_s
        self._follow(book, "feed:clock", f"The recorder's clock is {offset_s:+.0f} s from this PC's." if off else None)
        for key, alarm in list(book.ledger.active.items()):
            seen = alarm.state == "acknowledged" or now - self.damaged_at > DAMAGE_NOTICE_S
            if key == "damage" and seen:
                book.clear(key, "The damaged file has been set aside.")
            elif key.split(":")[0] in ("delivery", "feed") and key not in (
                "feed:silence",
                "feed:time",
                *self.sound_beats,
            ):
                book.clear(key, "It is no longer in the configuration.")

    def _follow(self, book: AlarmBook, key: str, trouble: str | None) -> None:
        self.sound_beats[key] = 0 if trouble else self.sound_beats[key] + 1
        if trouble:
            kind = {"storage": "storage", "delivery": "delivery", "feed": "feed"}[key.split(":")[0]]
            book.raise_(key, kind, "info" if key == "feed:clock" else "warning", trouble)  # type: ignore[arg-type]
        elif self.sound_beats[key] >= STEADY_BEATS and key in book.ledger.active:
            book.clear(key, f"Ended: {book.ledger.active[key].message}")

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
        )
        return Heartbeat(
            site=self.config.site.name,
            time=to_datetime(time.time_ns()),
            t_s=pipeline.book.now.t_s,
            feed=feed,
            channels={
                name: fault if feed.state == "flowing" else "no data"
                for name, fault in pipeline.assessor.health().items()
            },
            alarms=self._active(),
            alarm_serial=pipeline.book.ledger.serial,
            placard=pipeline.assessor.placard(),
            unwatched=pipeline.assessor.coverage.unwatched,
        )

    def _active(self) -> list[Alarm]:
        return list(self.pipeline.book.ledger.active.values())

    def missed_alarms(self, since: int) -> list[Alarm]:
        with self.lock:
            return self.store.alarms_after(since, MISSED_PER_REPLY)

    def snapshot(self, since: int | None = None) -> Snapshot:
        with self.lock:
            limits, axes = self.config.alarms, {}
            for judge in self.pipeline.assessor.judges:
                hz = judge.reference()[0]
                axes[judge.axis.name] = AxisState(
                    reference_hz=hz,
                    learned=judge.baseline.established,
                    scatter=judge.baseline.scatter,
                    yellow_hz=hz and hz * (1 - limits.yellow_loss),
                    red_hz=hz and hz * (1 - limits.red_loss),
                )
            silent = self.heartbeat and self.heartbeat.feed.state == "silent"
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
                heartbeat=self.heartbeat,
            )


def _stale(estimate: Estimate) -> Estimate:
    values = ("frequency_hz", "frequency_std_hz", "damping", "damping_std", "amplitude_m_s2")
    return estimate.model_copy(update={"state": "unavailable", **dict.fromkeys(values)})
