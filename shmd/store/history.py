"""Copies into an event's folder what its report needs of the database: earlier events, and later inspections."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from shmd.messages import Alarm, Event, Inspection
from shmd.records import to_ns
from shmd.report.history import MOST_EARLIER, History, past_of
from shmd.store.atomic import write_whole
from shmd.store.database import ALL_TIME, Database

HISTORY, INSPECTED = "history.json", "inspection.recorded"
MOST_ANSWERED = 50  # events for one inspection, since each report takes seconds to draw


def is_inspection(notice: Alarm | Event) -> bool:
    return isinstance(notice, Alarm) and notice.code == INSPECTED and notice.state == "raised"


def answers(database: Database) -> dict[str, list[Inspection]]:
    """By event. An inspection answers the last one before it, and those not green that no inspection has cleared.

    An event is before it if it is dated earlier or, since the recorder's clock may be ahead, was known by then.
    """
    events = database.connection.execute("SELECT start_ns, rowid, id, tag FROM events ORDER BY start_ns").fetchall()
    row_of = {name: row for _, row, name, _ in events}
    rows = database.connection.execute(
        "SELECT message FROM alarms WHERE instr(message, ?) ORDER BY serial", [INSPECTED]
    )
    answered: dict[str, list[Inspection]] = {}
    cleared, known = set[str](), 0
    for alarm in filter(is_inspection, (Alarm.model_validate_json(message) for (message,) in rows)):
        inspection = Inspection.model_validate(
            {"time": alarm.time, "tag": alarm.values["tag"], "by": alarm.by or "", "note": alarm.note}
        )
        known, time_ns = max(known, row_of.get(alarm.values.get("last_event"), 0)), to_ns(alarm.time)
        before = {name: tag for start_ns, row, name, tag in events if start_ns <= time_ns or row <= known}
        standing = [name for name, tag in before.items() if tag != "green" and name not in cleared][-MOST_ANSWERED:]
        for name in {*standing, *list(before)[-1:]}:
            answered.setdefault(name, []).append(inspection)
        cleared = set(before) if inspection.tag == "green" else cleared
    return answered


def note_history(folder: Path) -> None:
    """A database that cannot be read must not keep the report from being drawn, so the last copy then stands."""
    with suppress(sqlite3.Error, ValueError), closing(Database(folder.parent.parent)) as database:
        for (start_ns,) in database.connection.execute("SELECT start_ns FROM events WHERE id = ?", [folder.name]):
            earlier = sorted(database.events((ALL_TIME[0], start_ns - 1), MOST_EARLIER), key=lambda event: event.start)
            history = History(earlier=past_of(earlier), inspections=answers(database).get(folder.name, []))
            write_whole(folder / HISTORY, history.model_dump_json().encode())


def kept_history(folder: Path) -> History | None:
    try:
        return History.model_validate_json((folder / HISTORY).read_bytes())
    except (FileNotFoundError, ValueError):
        return None
