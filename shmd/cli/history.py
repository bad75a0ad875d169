"""`shmd history`. It reads the store itself, so the daemon need not run."""

from collections.abc import Iterator
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shmd.cli.options import ConfigFile
from shmd.errors import InputError

if TYPE_CHECKING:
    from shmd.store.database import Database
    from shmd.wording import Voice

SHOWN_ROWS = 40
AXIS_FIELDS = ("frequency_before_hz", "frequency_min_hz", "frequency_after_hz", "peak_drift_ratio")
ALARM_FIELDS = ("id", "kind", "severity", "state", "by", "message", "note")
When = Annotated[str | None, typer.Option(help="A date or time in ISO 8601, UTC unless it says; or 12h or 30d ago.")]


class Table(StrEnum):
    events = "events"
    alarms = "alarms"
    estimates = "estimates"
    inspections = "inspections"


def history(
    config: ConfigFile,
    what: Annotated[Table, typer.Argument(help="What to list.")] = Table.events,
    since: When = None,
    until: When = None,
    csv_file: Annotated[Path | None, typer.Option("--csv", help="Write every row here; - for standard output.")] = None,
) -> None:
    """List stored events, alarms, estimates or inspections."""
    import csv
    import sqlite3
    import sys
    from collections import deque
    from contextlib import closing, nullcontext

    from shmd.cli.summary import name_of, say, table
    from shmd.config import load_config
    from shmd.store.database import ALL_TIME, FILE_NAME, Database
    from shmd.text import spreadsheet_safe
    from shmd.wording import Voice

    settings = load_config(config)
    directory, voice = settings.store.directory, Voice.of(settings.site)
    if not (directory / FILE_NAME).exists():
        raise InputError(f"there is no store in {directory} yet; `shmd run` makes it")
    span_ns = (time_ns(since) if since else ALL_TIME[0], time_ns(until) if until else ALL_TIME[1])
    try:
        with closing(Database(directory)) as database:
            rows = _rows(database, what, span_ns)
            if csv_file:
                # With the mark, Excel reads Japanese names as UTF-8.
                with (
                    nullcontext(sys.stdout)
                    if str(csv_file) == "-"
                    else csv_file.open("w", encoding="utf-8-sig", newline="") as file
                ):
                    csv.writer(file).writerows(
                        [spreadsheet_safe(c) if isinstance(c, str) else c for c in row] for row in rows
                    )
                database.check_undisturbed()
                return
            headings, last = next(rows), deque(rows, SHOWN_ROWS)
            database.check_undisturbed()
    except sqlite3.Error as error:
        raise InputError(f"cannot read {directory / FILE_NAME}: {error}") from None
    shown = len(headings) - (what == Table.events)
    cells = [[_cell(*pair, voice) for pair in zip(headings[:shown], row, strict=False)] for row in last]
    table([name_of(heading, voice) for heading in headings[:shown]], cells, left=shown)
    if len(last) == SHOWN_ROWS:
        say(voice.say("terminal.last_rows", count=SHOWN_ROWS), "dim")


def _cell(column: str, value: Any, voice: "Voice") -> str:
    from shmd.cli.summary import name_of

    if value is None:
        return "-"
    if column in ("time", "start") and voice.zone is not UTC:  # a site with no zone keeps the CSV's form
        return voice.time(datetime.fromisoformat(value))
    if column in ("tag", "kind", "severity", "state"):
        return name_of(value, voice)
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _rows(database: "Database", what: Table, span_ns: tuple[int, int]) -> Iterator[list[Any]]:
    """The headings, then the rows, oldest first."""
    from shmd.records import to_datetime
    from shmd.store.database import ESTIMATE_COLUMNS

    def iso(moment: Any) -> str:
        return f"{moment:%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z"

    if what == Table.estimates:
        yield ["time", *ESTIMATE_COLUMNS]
        yield from ([iso(to_datetime(time_ns)), *rest] for time_ns, *rest in database.estimates(span_ns))
    elif what == Table.alarms:
        yield ["time", *ALARM_FIELDS]
        yield from ([iso(a.time), *(getattr(a, name) for name in ALARM_FIELDS)] for a in database.alarms(span_ns))
    elif what == Table.inspections:
        yield ["time", "tag", "by", "note"]
        for alarm in database.alarms(span_ns):
            if alarm.code == "inspection.recorded" and alarm.state == "raised":
                yield [iso(alarm.time), alarm.values["tag"], alarm.by, alarm.note]
    else:
        yield ["start", "id", "tag", "axis", *AXIS_FIELDS, "reasons"]
        for event in reversed(database.events(span_ns)):
            for name, axis in event.axes.items():
                values = [getattr(axis, field) for field in AXIS_FIELDS]
                yield [iso(event.start), event.id, event.tag, name, *values, " ".join(event.reasons)]


def time_ns(text: str) -> int:
    import re
    import time

    from shmd.records import LATEST_NS, NS, to_ns

    try:
        if ago := re.fullmatch(r"(\d+)([mhd])", text):
            time_ns = time.time_ns() - int(ago[1]) * {"m": 60, "h": 3600, "d": 86_400}[ago[2]] * NS
        else:
            moment = datetime.fromisoformat(text)
            time_ns = to_ns(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    except ValueError:
        raise InputError(f'"{text}" is not a time; write 2026-03-11, 2026-03-11T14:46+09:00, 12h or 30d') from None
    return min(max(time_ns, -LATEST_NS), LATEST_NS)
