"""The store as the daemon sees it. Only `record` waits for the disk, and no failure of the disk leaves it."""

import fcntl
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from shmd.config import Config
from shmd.errors import InputError
from shmd.memory.knowledge import assign
from shmd.memory.site import SiteMemory
from shmd.messages import Alarm, Event
from shmd.pipeline.output import EventData, as_messages
from shmd.policy import found
from shmd.records import NS, Waveforms, to_ns
from shmd.store import checkpoint, database, event_files, journal
from shmd.store.atomic import set_aside
from shmd.store.bulletins import Bulletin, peak_m_s2
from shmd.store.checkpoint import Checkpoint
from shmd.store.database import Database
from shmd.store.intake import Intake
from shmd.store.writer import Writer
from shmd.tracking.reading import STATES, Reading
from shmd.wording import Voice

HISTORY_EVERY_S = {"tracking": 1.0, "ambient": 60.0, "holding": 600.0, "unavailable": 600.0}
MOST_UNSAVED, ALARMS_PER_REPORT = 20_000, 200
LATE_S = 600.0  # after which a reader would take a verdict for that of another earthquake


class Store:
    def __init__(self, config: Config) -> None:
        self.config, self.directory = config, config.store.directory
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
            self.lock_file = (self.directory / "lock").open("a")
        except OSError as error:
            raise InputError(f"cannot use {self.directory} as the store: {error.strerror}") from None
        try:
            fcntl.flock(self.lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another shmd is using the store {self.directory}; give each site its own") from None
        self.damage: list[str] = []
        self.unsaved: deque[Alarm | Event] = deque(maxlen=MOST_UNSAVED)
        self.unsaved_bulletins: deque[Bulletin] = deque(maxlen=MOST_UNSAVED)
        self.record_trouble: str | None = None
        self.remembered: dict[tuple[int, int], tuple[float, int]] = {}  # the last time and state, by axis and mode
        self.database: Database | None = None
        self.checkpoint = self._load_checkpoint()
        self.copy = self._open_database()
        self.revision = max((state.revision for state in (self.checkpoint, self.copy) if state), default=0)
        # By the clock, so that numbers go on rising even if the database is unreadable now, or is replaced.
        last = self._read_bulletin(Database.last_bulletin)
        self.bulletin_number = max(last.number if last else 0, time.time_ns())
        self.recent_alarms: deque[Alarm] = deque(maxlen=ALARMS_PER_REPORT)
        self.intake = Intake(self.directory, config.channel_names)
        self.journalled: dict[str, int] = {}  # rows of each event that are on disk
        self.writer = Writer(config)
        self.writer.start()

    def close(self) -> None:
        self.writer.close()
        if self.database:
            self.database.close()
        self.lock_file.close()

    @property
    def trouble(self) -> str | None:
        return self.record_trouble or next(iter(self.writer.troubles.copy().values()), None)

    def _load_checkpoint(self) -> Checkpoint | None:
        path = self.directory / checkpoint.FILE_NAME
        try:
            return checkpoint.load(path)
        except checkpoint.DamagedCheckpoint as error:
            self.damage.append(f"checkpoint was damaged ({error}), and is now {set_aside(path)}")
            return None

    def _open_database(self) -> Checkpoint | None:
        try:
            self.database = Database(self.directory, writable=True)
            self.database.events(limit=100)
            return self.database.memory()
        except (sqlite3.Error, ValueError) as error:
            self._database_failed(error)
            return None

    def _database_failed(self, error: Exception) -> None:
        """A full or failing disk is waited out. A damaged file makes way for a new one."""
        self.record_trouble = str(error)[:200]
        if isinstance(error, sqlite3.OperationalError | OSError):
            return
        if self.database:
            self.database.close()
        self.database, name = None, set_aside(self.directory / database.FILE_NAME, ("-wal", "-shm"))
        self.damage.append(f"database was damaged ({str(error)[:100]}), and is now {name}")

    def restore(self) -> tuple[SiteMemory, dict[str, Waveforms]]:
        """The later of the two copies of the memory, and the samples of its events that have no verdict."""
        states = [state for state in (self.checkpoint, self.copy) if state]
        memory = max(states, key=lambda state: state.revision).memory if states else SiteMemory()
        self.recent_alarms += self.alarms_after(max(0, memory.ledger.serial - ALARMS_PER_REPORT), ALARMS_PER_REPORT)
        taped, waveforms, names = self.checkpoint.waveforms if self.checkpoint else {}, {}, self.config.channel_names
        for event in memory.unjudged:
            blank = np.full((max(1, round(event.age_s * event.rate_hz)), len(names)), np.nan)
            waveforms[event.id] = taped.get(event.id) or Waveforms(names, event.start_ns, event.rate_hz, blank)
        for journalled in taped.values():
            self.intake.recover(journalled)
        for name in taped.keys() - waveforms.keys():
            self._rescue(name, taped[name], memory)
        self.checkpoint = self.copy = None
        return memory, waveforms

    def _rescue(self, name: str, waveforms: Waveforms, memory: SiteMemory) -> None:
        """An event that was judged just before a kill has its samples only in the checkpoint."""
        event = next((event for event in self.latest_events(5) if event.id == name), None)
        written = (self.writer.folder(name) / event_files.EVENT).exists()
        if event and not written and waveforms.channels == self.config.channel_names:
            baselines = [axis.baseline for axis in assign(memory.axes, self.config.axes)[0]]
            self._file(EventData(event, waveforms, np.empty(0), Reading.table(0).reshape(0, len(baselines)), baselines))

    def latest_events(self, count: int) -> list[Event]:
        return self.database.events(limit=count) if self.database else []

    def events_between(self, start_ns: int, end_ns: int) -> list[Event]:
        """With those that a replay of that time and of the calm around it would meet."""
        reach_ns = 2 * 3600 * NS
        stored = self.database.events_between(start_ns - reach_ns, end_ns + reach_ns) if self.database else []
        return list({event.id: event for event in (*stored, *self.unsaved) if isinstance(event, Event)}.values())

    def abandon(self, event: Event) -> Event:
        """Close an event that the pipeline no longer knows, as after a change of sensors."""
        abandoned = Voice.of(self.config.site).word(found("event.abandoned"))
        changes = {
            "state": "closed",
            "end": event.time,
            "revision": 1,
            "findings": [abandoned, *event.findings[:-1]],
            "reasons": [abandoned.text, *event.reasons[:-1]],
        }
        self.unsaved.append(closed := event.model_copy(update=changes))
        return closed

    def post_verdicts(self, notices: list[Alarm | Event], serial: int, reviewed: bool = False) -> None:
        """Queue those that are news, for the next `record` to store. `serial` is that of the last alarm message."""
        serial = next((notice.serial - 1 for notice in notices if isinstance(notice, Alarm)), serial)
        for notice in notices:
            if isinstance(notice, Alarm):
                serial = notice.serial
            elif notice.end:
                self._post(notice, serial, reviewed and time.time_ns() - to_ns(notice.end) > LATE_S * NS)

    def _post(self, event: Event, serial: int, late: bool) -> None:
        last = next((b for b in reversed(self.unsaved_bulletins) if b.event.id == event.id), None)
        last = last or self._read_bulletin(lambda stored: stored.last_bulletin(event.id))
        tag, peak = (last.event.tag, peak_m_s2(last.event)) if last else (None, None)
        if tag != event.tag or (peak_m_s2(event) or 0) > (peak or 0):
            self.bulletin_number += 1
            self.unsaved_bulletins.append(
                Bulletin(
                    number=self.bulletin_number,
                    after_serial=serial,
                    event=event,
                    late=late,
                    former_tag=tag,
                    former_peak_m_s2=peak,
                )
            )

    def bulletin_after(self, number: int) -> Bulletin | None:
        stored = self._read_bulletin(lambda stored: stored.bulletin_after(number))
        return stored or next((bulletin for bulletin in self.unsaved_bulletins if bulletin.number > number), None)

    def _read_bulletin(self, read: Callable[[Database], Bulletin | None]) -> Bulletin | None:
        try:
            return read(self.database) if self.database else None
        except (sqlite3.Error, ValueError):
            return None

    def record(self, notices: list[Alarm | Event], data: list[EventData], memory: SiteMemory) -> None:
        """On return the notices are on disk, or else `trouble` says why not and they wait for the next call."""
        self.unsaved += notices
        self.recent_alarms += [notice for notice in notices if isinstance(notice, Alarm)]
        self.revision += 1
        try:
            self.database = self.database or Database(self.directory, writable=True)
            self.database.record(self.unsaved, Checkpoint(self.revision, memory, {}), self.unsaved_bulletins)
        except sqlite3.Error as error:
            self._database_failed(error)
        else:
            self.writer.stored(self.unsaved)
            self.unsaved.clear()
            self.unsaved_bulletins.clear()
            self.record_trouble = None
        for item in data:
            self._file(item)
        filed = {(item.event.id, item.event.revision) for item in data}
        for event in notices:
            if isinstance(event, Event) and event.end and (event.id, event.revision) not in filed:
                self.writer.submit(f"verdict {event.id}", partial(self._revise, event, list(self.recent_alarms)))

    def _file(self, data: EventData) -> None:
        folder, alarms = self.writer.folder(data.event.id), list(self.recent_alarms)

        def write() -> None:
            event_files.write_event(folder, self.config, data, alarms)
            self.writer.report(folder)

        self.writer.submit(f"event {data.event.id}", write)

    def _revise(self, event: Event, alarms: list[Alarm]) -> None:
        if f"event {event.id}" in self.writer.jobs:
            raise OSError("an event's waveforms are still waiting to be written")
        event_files.revise(self.writer.folder(event.id), event, alarms)
        self.writer.report(self.writer.folder(event.id))

    def alarms_after(self, serial: int, limit: int) -> list[Alarm]:
        try:
            stored = list(self.database.alarms(after=serial, limit=limit)) if self.database else []
        except (sqlite3.Error, ValueError):
            stored = []
        last = stored[-1].serial if stored else serial
        return [*stored, *(n for n in self.unsaved if isinstance(n, Alarm) and n.serial > last)][:limit]

    def remember(self, estimates: Any) -> None:
        """Picks the history from rows of `ESTIMATE`."""
        due = []
        for index, (_, t_s, axis, mode, state, *_) in enumerate(estimates.tolist()):
            last_s, last_state = self.remembered.get((axis, mode), (-np.inf, None))
            if t_s - last_s >= (HISTORY_EVERY_S[STATES[state]] if last_state == state else 1.0) - 1e-6:
                self.remembered[axis, mode] = t_s, state
                due.append(index)
        if due:
            self.writer.estimates += as_messages(self.config, estimates[due])

    def save_history(self) -> None:
        if self.writer.estimates:
            self.writer.submit("history", self.writer.write_history)

    def save_samples(self) -> None:
        if self.intake.waiting or self.intake.unwritten:
            self.writer.submit("archive", self.intake.write)

    def save(self, memory: SiteMemory, unjudged: dict[str, Waveforms]) -> None:
        """The memory is taken as text, which is far quicker to make than a copy."""
        self.revision += 1
        job = partial(self._write_checkpoint, self.revision, memory.model_dump_json(), unjudged)
        self.writer.submit("checkpoint", job)

    def _write_checkpoint(self, revision: int, memory_json: str, unjudged: dict[str, Waveforms]) -> None:
        entries = {
            event: journal.extend(self.directory, event, self.journalled.get(event, 0), waveforms)
            for event, waveforms in unjudged.items()
        }
        checkpoint.save(self.directory / checkpoint.FILE_NAME, revision, memory_json, entries)
        self.journalled = {event: entry.rows for event, entry in entries.items()}
        if not any(key.startswith("event ") for key in list(self.writer.jobs)):
            journal.keep_only(self.directory, set(entries))


def is_in_use(directory: Path) -> bool:
    try:
        with (directory / "lock").open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except OSError:
        return False
    return False
