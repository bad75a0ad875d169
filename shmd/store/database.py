"""The SQLite file: alarms, events, verdicts to be told, estimate history and delivery positions."""

import os
import sqlite3
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from shmd.errors import InputError
from shmd.memory.site import SiteMemory
from shmd.messages import Alarm, Estimate, Event
from shmd.records import LATEST_NS, NS, to_ns
from shmd.store.bulletins import Bulletin
from shmd.store.checkpoint import Checkpoint

FILE_NAME, VERSION = "shmd.sqlite", 2
ALL_TIME = (-LATEST_NS, LATEST_NS)
ESTIMATE_COLUMNS = ("axis", "mode", "state", "frequency_hz", "frequency_std_hz", "damping", "damping_std")
BUSY_S = 2.0
PRUNED_ROWS, PRUNED_EVENTS = 20_000, 20  # per pass
HOUR_S = 3600
# `stored_s` is by the PC's clock, so that a recorder with a wrong date neither loses its data nor keeps them for ever.
# `hours` sums the first mode's estimates, so that a plot of years need not read them all.
SCHEMA = f"""
BEGIN;
CREATE TABLE alarms (serial INTEGER PRIMARY KEY, time_ns INTEGER, message TEXT);
CREATE TABLE events (id TEXT UNIQUE, start_ns INTEGER, state TEXT, tag TEXT, stored_s REAL, expired INTEGER DEFAULT 0,
    message TEXT);
CREATE TABLE estimates (time_ns INTEGER, stored_s REAL, axis TEXT, mode INTEGER, state TEXT, frequency_hz REAL,
    frequency_std_hz REAL, damping REAL, damping_std REAL);
CREATE INDEX estimates_by_time ON estimates (time_ns);
CREATE TABLE hours (time_ns INTEGER, axis TEXT, stored_s REAL, count INTEGER, lowest_hz REAL, frequency_hz REAL,
    frequency_std_hz REAL, damping REAL, damping_std REAL, UNIQUE (time_ns, axis));
CREATE TABLE deliveries (target TEXT PRIMARY KEY, serial INTEGER);
CREATE TABLE memory (slot INTEGER PRIMARY KEY, revision INTEGER, content TEXT);
PRAGMA user_version = {VERSION};
COMMIT;
"""
# What version 2 adds. `progress` holds what each target has heard of the bulletins.
ADDITIONS = """
CREATE TABLE IF NOT EXISTS bulletins (number INTEGER PRIMARY KEY, event TEXT, content TEXT);
CREATE INDEX IF NOT EXISTS bulletins_by_event ON bulletins (event);
CREATE TABLE IF NOT EXISTS progress (target TEXT PRIMARY KEY, content TEXT);
"""
# In place, so that an event that is judged again keeps its place in the order.
_KEEP_EVENT = """
INSERT INTO events VALUES (?, ?, ?, ?, ?, 0, ?) ON CONFLICT (id) DO UPDATE SET state = excluded.state,
    tag = excluded.tag, stored_s = excluded.stored_s, message = excluded.message
"""
_MEASURED = "mode = 1 AND state IN ('ambient', 'tracking')"
_ADD_TO_HOURS = f"""
INSERT INTO hours SELECT time_ns / {HOUR_S * NS} * {HOUR_S * NS}, axis, stored_s, 1, frequency_hz, frequency_hz,
    frequency_std_hz, damping, damping_std FROM estimates WHERE rowid > ? AND {_MEASURED}
ON CONFLICT (time_ns, axis) DO UPDATE SET count = count + 1, lowest_hz = min(lowest_hz, excluded.lowest_hz),
    frequency_hz = frequency_hz + excluded.frequency_hz, damping = damping + excluded.damping,
    frequency_std_hz = frequency_std_hz + excluded.frequency_std_hz, damping_std = damping_std + excluded.damping_std
"""
_HISTORY = """
SELECT axis, avg(time_ns) / 1e9, sum(frequency_hz) / sum({count}), min({lowest}), sum(frequency_std_hz) / sum({count}),
    sum(damping) / sum({count}), sum(damping_std) / sum({count})
FROM {table} WHERE {which} AND time_ns BETWEEN :first AND :last GROUP BY axis, time_ns / :step ORDER BY 2
"""


class Database:
    def __init__(self, directory: Path, writable: bool = False, durable: bool = True) -> None:
        """Only a `durable` connection waits for the disk as it commits."""
        path = directory.resolve() / FILE_NAME
        address = f"{path.as_uri()}?mode={'rwc' if writable else 'ro'}"
        # With no daemon there is no log, and a reader who may not create one can only read the file without locks.
        self.unlocked: tuple[Path, int] | None = None
        if not (writable or os.access(path.parent, os.W_OK)) and path.exists():
            written_ns = path.stat().st_mtime_ns
            if not path.with_name(f"{FILE_NAME}-wal").exists():
                address, self.unlocked = f"{address}&immutable=1", (path, written_ns)
        self.connection = sqlite3.connect(address, timeout=BUSY_S, uri=True, check_same_thread=False)
        try:
            (version,) = self.connection.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise InputError(f"{path} was written by a later release of shmd; install that, or use another store")
            if writable:
                self.connection.execute("PRAGMA journal_mode = WAL")
                self.connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                if version == 0:
                    self.connection.executescript(SCHEMA)
                elif version < VERSION:
                    # The memory's form has changed, and an earlier release must not misread it.
                    self.connection.execute(f"PRAGMA user_version = {VERSION}")
                self.connection.executescript(ADDITIONS)
        except BaseException:
            self.connection.close()
            raise

    def check_undisturbed(self) -> None:
        """What was read without locks is sound only if the file has not changed since."""
        if self.unlocked and self.unlocked[0].stat().st_mtime_ns != self.unlocked[1]:
            raise InputError("the daemon started while its store was being read; try again")

    def close(self) -> None:
        self.connection.close()

    def record(
        self, notices: Iterable[Alarm | Event], state: Checkpoint | None = None, bulletins: Iterable[Bulletin] = ()
    ) -> None:
        """In one transaction, so that the memory always accounts for every stored message."""
        with self.connection as transaction:
            for notice in notices:
                text = notice.model_dump_json()
                if isinstance(notice, Alarm):
                    row: tuple[Any, ...] = notice.serial, to_ns(notice.time), text
                    transaction.execute("REPLACE INTO alarms VALUES (?, ?, ?)", row)
                else:
                    row = notice.id, to_ns(notice.start), notice.state, notice.tag, time.time(), text
                    transaction.execute(_KEEP_EVENT, row)
            for bulletin in bulletins:
                row = bulletin.number, bulletin.event.id, bulletin.model_dump_json()
                transaction.execute("REPLACE INTO bulletins VALUES (?, ?, ?)", row)
            if state:
                row = state.revision, state.memory.model_dump_json()
                transaction.execute("REPLACE INTO memory VALUES (0, ?, ?)", row)

    def memory(self) -> Checkpoint | None:
        row = self.connection.execute("SELECT revision, content FROM memory").fetchone()
        return Checkpoint(row[0], SiteMemory.model_validate_json(row[1]), {}) if row else None

    def alarms(self, span_ns: tuple[int, int] = ALL_TIME, after: int = 0, limit: int = -1) -> Iterator[Alarm]:
        query = "SELECT message FROM alarms WHERE time_ns BETWEEN ? AND ? AND serial > ? ORDER BY serial LIMIT ?"
        return (Alarm.model_validate_json(row[0]) for row in self.connection.execute(query, (*span_ns, after, limit)))

    def events(self, span_ns: tuple[int, int] = ALL_TIME, limit: int = -1, skip: int = 0) -> list[Event]:
        """Newest first."""
        query = "SELECT message FROM events WHERE start_ns BETWEEN ? AND ? ORDER BY rowid DESC LIMIT ? OFFSET ?"
        return [Event.model_validate_json(row[0]) for row in self.connection.execute(query, (*span_ns, limit, skip))]

    def events_between(self, start_ns: int, end_ns: int) -> list[Event]:
        """Those that reach into this time, oldest first."""
        found = self.events((start_ns - HOUR_S * NS, end_ns))
        return sorted((e for e in found if to_ns(e.end or e.start) >= start_ns), key=lambda event: event.start)

    def add_estimates(self, estimates: list[Estimate]) -> None:
        rows = [(to_ns(e.time), time.time(), *(getattr(e, name) for name in ESTIMATE_COLUMNS)) for e in estimates]
        with self.connection as transaction:
            (last,) = transaction.execute("SELECT coalesce(max(rowid), 0) FROM estimates").fetchone()
            transaction.executemany("INSERT INTO estimates VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
            transaction.execute(_ADD_TO_HOURS, (last,))

    def estimates(self, span_ns: tuple[int, int] = ALL_TIME) -> Iterator[Any]:
        query = f"SELECT time_ns, {', '.join(ESTIMATE_COLUMNS)} FROM estimates WHERE time_ns BETWEEN ? AND ? ORDER BY 1"
        return self.connection.execute(query, span_ns)

    def history(self, seconds: float, points: int) -> dict[str, list[list[float | None]]]:
        """By axis, the first mode's measured estimates, averaged over equal steps up to the latest one."""
        latest = self.connection.execute("SELECT time_ns FROM estimates ORDER BY rowid DESC LIMIT 1").fetchone()
        if latest is None:
            return {}
        query = _HISTORY.format(table="estimates", count=1, lowest="frequency_hz", which=_MEASURED)
        if seconds / points >= HOUR_S or seconds > 1000 * HOUR_S:
            query = _HISTORY.format(table="hours", count="count", lowest="lowest_hz", which=1)
        first = max(latest[0] - round(seconds * NS), ALL_TIME[0])
        span = {"first": first, "last": latest[0], "step": max(1, round(seconds / points * NS))}
        axes: dict[str, list[list[float | None]]] = {}
        for axis, *row in self.connection.execute(query, span):
            axes.setdefault(axis, []).append(row)
        return axes

    def bulletin_after(self, number: int) -> Bulletin | None:
        return self._bulletin("WHERE number > ? ORDER BY number", number)

    def last_bulletin(self, event: str | None = None) -> Bulletin | None:
        """Of one event, or of all."""
        if event is None:
            return self._bulletin("ORDER BY number DESC")
        return self._bulletin("WHERE event = ? ORDER BY number DESC", event)

    def _bulletin(self, which: str, *values: object) -> Bulletin | None:
        row = self.connection.execute(f"SELECT content FROM bulletins {which} LIMIT 1", values).fetchone()
        return Bulletin.model_validate_json(row[0]) if row else None

    def progress(self, target: str) -> str | None:
        row = self.connection.execute("SELECT content FROM progress WHERE target = ?", (target,)).fetchone()
        return row[0] if row else None

    def delivered(self, target: str) -> int | None:
        row = self.connection.execute("SELECT serial FROM deliveries WHERE target = ?", (target,)).fetchone()
        return row[0] if row else None

    def set_delivered(self, target: str, serial: int, progress: str | None = None) -> None:
        with self.connection as transaction:
            transaction.execute("REPLACE INTO progress VALUES (?, ?)", (target, progress))
            transaction.execute("REPLACE INTO deliveries VALUES (?, ?)", (target, serial))

    def prune(self, history_s: float, green_event_s: float) -> list[str]:
        """Drop some old estimates. Returns green events whose files are due to go."""
        with self.connection as transaction:
            for table, most in (("estimates", PRUNED_ROWS), ("hours", PRUNED_ROWS // 60)):
                oldest = f"SELECT rowid FROM {table} ORDER BY rowid LIMIT {most}"
                query = f"DELETE FROM {table} WHERE rowid IN ({oldest}) AND stored_s < ?"
                transaction.execute(query, (time.time() - history_s,))
            query = "SELECT id FROM events WHERE tag = 'green' AND NOT expired AND stored_s < ? LIMIT ?"
            due = transaction.execute(query, (time.time() - green_event_s, PRUNED_EVENTS)).fetchall()
            transaction.executemany("UPDATE events SET expired = 1 WHERE id = ?", due)
        return [name for (name,) in due]
