"""Tables that come as cells and not as text, such as a workbook's sheet."""

import csv
import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from pathlib import Path

from shmd.formats.files import File, NotARecord, Options
from shmd.formats.tables import table
from shmd.records import Trace


def read_rows(name: str, rows: Iterable[Iterable[object]], options: Options) -> Iterator[Trace]:
    """Reads the rows, header and all, as the same CSV would be read. A row's number is its line in messages.

    A cell is text, a number, a date, a time, a duration or None. The rows pass through a file, so any number will do.
    """
    with tempfile.TemporaryDirectory(prefix="shmd-") as folder:
        file = File(name, Path(folder) / "rows")
        with file.path.open("w", encoding="utf-8-sig", errors="replace", newline="") as text:
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_text, row) for row in rows)
        if not table.recognises(file):
            raise NotARecord("no rows of numbers were found")
        yield from table.read(file, options)


def _text(cell: object) -> str:
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, timedelta):
        return str(cell.total_seconds())
    return "" if cell is None else " ".join(str(cell).split())
