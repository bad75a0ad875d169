"""Works out how a table was saved: its separator, decimal mark, header rows and columns."""

import csv
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from shmd import units
from shmd.errors import InputError
from shmd.formats.tables.timestamps import DATE, STAMP

WHITESPACE = " "
SEPARATORS = ("\t", ";", ",", "|", WHITESPACE)
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "—", "–"}
MOST_COLUMNS = 2000
SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0, "秒": 1.0, "min": 60.0}
SECONDS |= {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_TIME_NAME = re.compile(
    r"t|(elapsed|rel|relative|unix|epoch|utc)?.?(time|timestamp|secs?|seconds|zeit|temps|tiempo|tempo)(.s|.utc)?"
    r"|(経過)?(時間|時刻|秒)|日時|date.?time|t.s|epoch"
)
_COUNTER_NAME = re.compile(r"|#|no\.?|n|i|index|row|samples?|step|番号|unnamed: 0")
_NO_UNIT = ("-", "–", "—")
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|VALUE!|REF!|NUM!|NAME\?)")
_UNIT_SUFFIX = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]")


class Column(NamedTuple):
    index: int  # type: ignore[assignment]
    name: str
    unit: str | None


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal_comma: bool = False

    def cells(self, line: str) -> list[str]:
        if self.separator == WHITESPACE:
            # Brackets and quotes keep a name and its unit together.
            found = re.findall(r'"[^"]*"|[^\s"\[(]+(?: ?[\[(][^\])]*[\])])?|[\[(][^\])]*[\])]', line)
            return [cell.strip('"') for cell in found]
        if '"' in line:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))]
        return [cell.strip() for cell in line.split(self.separator)]

    def number(self, cell: str) -> float:
        """NaN for a missing value. Raises ValueError for anything else that is not a number."""
        if not cell.isascii():
            cell = unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
        if cell.lower() in MISSING:
            return math.nan
        if self.decimal_comma:
            cell = (cell.replace(".", "") if "," in cell else cell).replace(",", ".")
        elif re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+\.\d+", cell):
            cell = cell.replace(",", "")
        return float(re.sub(r"(?<=\d)[dD](?=[-+]\d)|(?<=\d)(_)(?=\d)", lambda m: "?" if m[1] else "e", cell))

    def kind(self, cell: str) -> str:
        try:
            return "missing" if math.isnan(self.number(cell)) else "number"
        except ValueError:
            cell = unicodedata.normalize("NFKC", cell)
            return "stamp" if STAMP.fullmatch(cell) else "date" if DATE.fullmatch(cell) else "text"


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_line: int  # of the data, from 0
    width: int
    channels: list[Column]
    seconds: Column | None  # a column of elapsed or epoch time
    stamp: list[int]  # or the columns that, joined, hold a timestamp


def find_dialect(lines: list[str]) -> tuple[Dialect, int] | None:
    """The dialect in which most lines are rows of numbers, and the first such line."""
    sample = [(number, line) for number, line in enumerate(lines[:600]) if line.strip() and len(line) < 2**16]
    best: tuple[tuple[float, ...], Dialect, int] | None = None
    for separator in SEPARATORS:
        cells = {number: Dialect(separator).cells(line) for number, line in sample}
        body = [cell for row in list(cells.values())[len(cells) // 2 :] for cell in row]
        commas = sum(bool(re.fullmatch(r"[-+−]?[\d.]*,\d+([eE][-+]?\d+)?", cell)) for cell in body)
        dialect = Dialect(separator, commas > sum(bool(re.fullmatch(r"[-+−]?\d*\.\d+\S*", c)) for c in body))
        rows = {number: row for number, row in cells.items() if _is_data(dialect, row)}
        if len(rows) < 2:
            continue
        width = Counter(map(len, rows.values())).most_common(1)[0][0]
        first = _first_of_the_body(cells, rows, width)
        headed = any(len(_trimmed(row)) == len(_trimmed(rows[first])) for n, row in cells.items() if n < first)
        score = (round(len(rows) / len(sample), 1), headed, width)
        if best is None or score > best[0]:
            best = score, dialect, first
    return (best[1], best[2]) if best and best[0][0] >= 0.2 else None


def _is_data(dialect: Dialect, row: list[str]) -> bool:
    kinds = Counter(map(dialect.kind, row[:50]))
    return kinds["number"] + kinds["stamp"] > kinds["text"] and dialect.kind(row[0]) != "text"


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


def _first_of_the_body(cells: dict[int, list[str]], rows: dict[int, list[str]], width: int) -> int:
    """A title may hold numbers too, so the body is where rows of data first follow one another."""
    order = [number for number, row in cells.items() if any(row)]
    for at, number in enumerate(order):
        if all(n in rows for n in order[at : at + 2]) and len(rows[number]) >= width - 1 + (width <= 2):
            return number
    return min(rows)


def find_layout(lines: list[str]) -> Layout:
    found = find_dialect(lines)
    if found is None:
        raise InputError("no rows of numbers were found")
    dialect, first = found
    rows = [row for line in lines[first : first + 200] if any(row := dialect.cells(line))]
    width = max(len(_trimmed(row)) for row in rows)
    if width > MOST_COLUMNS:
        raise InputError(f"it has {width} columns; the limit is {MOST_COLUMNS}")
    kinds = [Counter(dialect.kind(row[i]) for row in rows if i < len(row)) for i in range(width)]
    stamp = [i for i in range(width) if kinds[i]["date"] > len(rows) / 2][:1]
    stamp += [i for i in range(width) if kinds[i]["stamp"] > len(rows) / 2][:1]
    names, stated = _header(dialect, lines[:first], width, len(stamp))
    width = max(width, len(names))
    columns = [_column(i, names[i] if names else "", stated[i] if i < len(stated) else "") for i in range(width)]
    # A column of remarks is left out. One that claims to be acceleration stays, so that its bad cell is named.
    remarks = {i for i in range(len(kinds)) if kinds[i]["text"] > len(rows) / 2}
    columns = [c for c in columns if c.index not in stamp and (c.index not in remarks or units.canonical(c.unit or ""))]
    if names:
        seconds = next((c for c in columns if _TIME_NAME.fullmatch(c.name.casefold()) or _in_seconds(c)), None)
        columns = [c for c in columns if not _COUNTER_NAME.fullmatch(c.name.casefold()) or c.unit]
    else:
        seconds = columns[0] if len(columns) > 1 and not stamp and _rises(dialect, rows, columns[0]) else None
    channels = [c for c in columns if c is not seconds]
    channels = [c._replace(name=c.name or f"ch{number}") for number, c in enumerate(channels, 1)]
    return Layout(dialect, first, width, channels, None if stamp else seconds, stamp)


def _in_seconds(column: Column) -> bool:
    return (column.unit or "").casefold() in SECONDS


def _rises(dialect: Dialect, rows: list[list[str]], column: Column) -> bool:
    values = [dialect.number(row[column.index]) for row in rows if dialect.kind(row[column.index]) == "number"]
    return len(values) > 1 and values == sorted(values) and values[-1] > values[0]


def _header(dialect: Dialect, above: list[str], width: int, stamp_cells: int) -> tuple[list[str], list[str]]:
    """The row of names and the row of units, either of which may be absent."""
    stated: list[str] = []
    for line in reversed(above):
        row = _trimmed(dialect.cells(line.lstrip("#% ") if line.lstrip()[:2] not in ("#,", "#;", "#\t") else line))
        if len(row) == width - 1 and stamp_cells == 2 and dialect.separator == WHITESPACE:
            row = ["", *row]
        bare = [cell.strip("[]() ") for cell in row]
        bare = ["" if cell in _NO_UNIT else cell for cell in bare]
        if _SPREADSHEET_ERROR.match(line):
            continue  # a row of data whose time is lost
        if sum(_is_unit(cell) for cell in bare) > sum(map(bool, bare)) / 2 and not stated:
            stated = bare
        elif len(row) >= width and re.search(r"\w", line):
            return row, stated
        elif len(row) > max(1, width / 2) and re.search(r"\w", line) and dialect.separator != WHITESPACE:
            raise InputError(f"the header names {len(row)} columns, but the rows below have {width}")
    return [], stated


def _is_unit(text: str) -> bool:
    return bool(units.canonical(text) or units.is_length_or_speed(text)) or text.casefold() in SECONDS


def _column(index: int, title: str, stated: str) -> Column:
    title = " ".join(unicodedata.normalize("NFKC", title).split())
    found = _UNIT_SUFFIX.fullmatch(title) or re.fullmatch(r"(.+)[ _](gal|[a-z]*/s\S*)", title, re.IGNORECASE)
    # Other brackets, as in "Roof (east)", belong to the name.
    if found and (
        _is_unit(found[2]) or (title.endswith("]") and not stated) or _TIME_NAME.fullmatch(found[1].casefold())
    ):
        return Column(index, found[1], found[2].strip())
    return Column(index, title, stated or None)
