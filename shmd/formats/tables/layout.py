"""What each column of a table is for."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass
from datetime import timezone

from shmd import units
from shmd.errors import InputError
from shmd.formats.files import MOST_CHANNELS, Options
from shmd.formats.tables.dialect import Body, Dialect, trimmed
from shmd.formats.tables.header import Header, read_header
from shmd.formats.tables.sensors import sensor_columns
from shmd.formats.tables.timestamps import COMPACT, MIDNIGHT, zone_in
from shmd.formats.tables.titles import SECONDS, Column, column_of, is_time, is_unit, may_count
from shmd.text import fold

SAMPLED_ROWS = 200
NOTES = 0.25  # of the first rows; a column that fills more of them belongs to the table
_CALENDAR = ("year|yyyy|年", "month|mon|月", "day|dd|日", "hour|hh|時", "minute|min|分", "second|sec|ss|秒")


@dataclass(frozen=True)
class Layout:
    body: Body
    header: Header
    values: list[Column]
    seconds: Column | None  # a column of elapsed or epoch time
    stamp: list[int]  # or the columns that, joined, hold a timestamp
    fraction: Column | None  # of a second, where that has a column of its own
    sensor: list[int]  # the columns that name each row's sensor
    unit: int | None  # the column that gives each row's unit
    counter: Column | None  # goes up by one with each row, and so shows lost rows
    sparse: bool  # only the first row of each packet has a time
    zone: timezone | None  # if the table states one

    @property
    def stamp_format(self) -> str:
        return {6: "{}-{}-{} {}:{}:{}", 3: "{}:{}:{}"}.get(len(self.stamp), " ".join(["{}"] * len(self.stamp)))


def find_layout(lines: list[str], body: Body, options: Options) -> Layout:
    dialect = body.dialect
    rows = [dialect.cells(line) for line in lines[body.first_line : body.first_line + SAMPLED_ROWS]]
    rows = [row for row in rows if len(row) == body.cells and any(row)] or [[""] * body.cells]
    width = max(len(trimmed(row)) for row in rows)
    if width > MOST_CHANNELS:
        raise InputError(f"it has {width} columns; the limit is {MOST_CHANNELS}")
    cells = list(zip(*rows, strict=True))
    kinds, width = [_kind(dialect, column) for column in cells], _without_notes(cells[:width])
    stamp = _stamp_columns(cells[:width], kinds[:width])
    header = read_header(dialect, lines[: body.first_line], [k == "number" for k in kinds[:width]], len(stamp) == 2)
    titles = itertools.zip_longest(range(body.cells), header.names, header.units, fillvalue="")
    width = max(width, min(len(header.names), body.cells))
    columns = [_column(i, str(name), str(unit), options) for i, (_, name, unit) in enumerate(titles) if i < width]
    stamp = stamp or _calendar(columns)
    if len(stamp) == 2 and not re.fullmatch(r"[^-/年]*([-+]\d\d:?\d\d)?", cells[stamp[1]][0]):
        stamp = stamp[1:]  # it has a date of its own
    columns = [c for c in columns if c.index not in stamp and kinds[c.index] not in ("date", "stamp")]
    numbers = {c.index: [dialect.number(x) for x in cells[c.index] if dialect.kind(x) == "number"] for c in columns}
    if options.sensor_column:
        sensor = [_named(columns, options.sensor_column, "sensor_column").index]
    else:
        times = next((cells[index] for index in (*stamp[-1:], *(c.index for c in columns if is_time(c)))), ())
        sensor = sensor_columns(columns, cells, {i: x for i, x in numbers.items() if kinds[i] != "text"}, times)
    unit = next(
        (c.index for c in columns if kinds[c.index] == "text" and any(map(units.canonical, cells[c.index]))), None
    )
    # A column of remarks is left out. One that claims to be acceleration stays, so that its bad cell is named.
    columns = [c for c in columns if kinds[c.index] != "text" or (units.canonical(c.unit or "") and c.index != unit)]
    columns = [c for c in columns if c.index not in sensor]
    fraction = next((c for c in columns if _is_fraction(c, numbers[c.index])), None)
    seconds = _time_column([c for c in columns if c is not fraction], numbers, header, bool(stamp), options)
    if fraction and not stamp and not seconds:
        seconds, fraction = fraction, None
    if seconds and not seconds.unit and _fraction_unit(seconds) in SECONDS:
        seconds = seconds._replace(unit=_fraction_unit(seconds))
    if options.time_column:
        stamp, fraction = (stamp, fraction) if seconds is None else ([], None)
    values = [c for c in columns if c.index not in {t.index for t in (seconds, fraction) if t} and not is_time(c)]
    counters = [c for c in values if header.names and _is_counter(c, numbers[c.index])]
    counter = next((c for c in counters if c.name and _counts_rows(numbers[c.index], len(rows)) and not sensor), None)
    values = [c for c in values if c not in counters]
    values = [c._replace(name=c.name or f"ch{number}") for number, c in enumerate(values, 1)]
    times = cells[stamp[-1] if stamp else (seconds or (0,))[0]]
    whole = not any(re.search(r"\d[.,]\d+\D*$", cell) for cell in times)
    fraction = fraction._replace(unit=_fraction_unit(fraction)) if fraction and whole else None
    sensor = [index for index in sensor if index != unit]
    sparse = bool(stamp or seconds) and times.count("") >= len(times) / 2
    timed = stamp or [c.index for c in (seconds,) if c]
    zone = zone_in(" ".join(text for row in (header.names, header.units) for i, text in enumerate(row) if i in timed))
    seconds = None if stamp else seconds
    return Layout(body, header, values, seconds, stamp, fraction, sensor, unit, counter, sparse, zone or header.zone)


def _without_notes(cells: list[tuple[str, ...]]) -> int:
    """The table's width. People put a few cells of notes to its right, beyond an empty column."""
    shares = [sum(map(bool, column)) / len(column) for column in cells]
    return next((at for at in range(2, len(cells)) if not shares[at] and max(shares[at:]) < NOTES), len(cells))


def _stamp_columns(cells: list[tuple[str, ...]], kinds: list[str]) -> list[int]:
    for at, (days, clocks) in enumerate(itertools.pairwise(cells)):
        in_digits = len(days[0]) == 8 and COMPACT.fullmatch(f"{days[0]} {clocks[0]}")
        at_midnight = kinds[at] == kinds[at + 1] == "stamp" and not re.search(r"\d[-/]\d+[-/]", clocks[0])
        if in_digits or (at_midnight and all(re.search(rf"{MIDNIGHT.pattern}$", day) for day in days)):
            return [at, at + 1]
    return [kinds.index(kind) for kind in ("date", "stamp") if kind in kinds and "stamp" in kinds]


def _column(index: int, title: str, stated: str, options: Options) -> Column:
    """A title such as "Roof (V)" is a whole name if the configuration uses it as one."""
    column = column_of(index, title, stated)
    whole = fold(title) in options.channels_with_units and not units.canonical(column.unit or "")
    return Column(index, " ".join(title.split()), stated or None) if whole else column


def _kind(dialect: Dialect, cells: tuple[str, ...]) -> str:
    filled = [cell for cell in cells if cell]
    cells = tuple(filled[:: len(filled) // 25 + 1])
    kinds = Counter("stamp" if COMPACT.fullmatch(cell) else dialect.kind(cell) for cell in cells)
    return next((kind for kind in ("date", "stamp", "text") if kinds[kind] > len(cells) / 2), "number")


def _calendar(columns: list[Column]) -> list[int]:
    found = [next((c.index for c in columns if re.fullmatch(part, fold(c.name))), -1) for part in _CALENDAR]
    return next((part for part in (found, found[3:]) if -1 not in part), [])


def _named(columns: list[Column], name: str, setting: str) -> Column:
    if found := next((c for c in columns if fold(c.name) == fold(name)), None):
        return found
    raise InputError(f'{setting} under [files] is "{name}", but it has {", ".join(c.name for c in columns[:20])}')


def _fraction_unit(column: Column) -> str:
    return fold(column.name if column.name != "NS" else "").removesuffix(
        "s" if fold(column.name).endswith("secs") else ""
    )


def _is_fraction(column: Column, numbers: list[float]) -> bool:
    factor = SECONDS.get(_fraction_unit(column), 1.0)
    unitless = not column.unit or column.unit.casefold() in SECONDS
    return factor < 1 and unitless and all(0 <= x * factor < 1 and x.is_integer() for x in numbers) and _runs(numbers)


def _runs(numbers: list[float]) -> bool:
    return _advances(numbers) or _advances(numbers[::-1])


def _advances(numbers: list[float]) -> bool:
    """One way, but for a wrap or a blemish."""
    steps = [b - a for a, b in itertools.pairwise(numbers) if b != a]
    return bool(steps) and sum(step < 0 for step in steps) <= 0.15 * len(steps)


def _time_column(
    columns: list[Column], numbers: dict[int, list[float]], header: Header, stamped: bool, options: Options
) -> Column | None:
    if options.time_column:
        return _named(columns, options.time_column, "time_column")
    if titled := [c for c in columns if is_time(c) and numbers[c.index]]:
        titled.sort(key=lambda c: fold(c.name).startswith("tick") and not c.unit)
        chosen = next((c for c in titled if len(set(numbers[c.index])) > 1), titled[0])
        _check_one_time(numbers[chosen.index], [numbers[c.index] for c in titled if c[1:] == chosen[1:]])
        return chosen
    in_units = [c for c in columns if SECONDS.get(_fraction_unit(c)) in (1e-3, 1e-6) and _advances(numbers[c.index])]
    if in_units and not stamped and not in_units[0].unit:
        return in_units[0]
    if len(columns) < 2 or stamped or columns[0].name:
        return None
    first = numbers[columns[0].index]
    steps = [b - a for a, b in itertools.pairwise(first)]
    counts = set(steps) == {1.0} and (header.names or header.rate_hz or options.rate_hz)
    rises = _advances(first) and sum(step < 0 for step in steps) <= 1 and (min(steps) >= 0 or len(set(first)) > 50)
    rises = rises and (min(steps) >= 0 or len({round(step, 6) for step in steps}) < 6)
    return columns[0] if rises and not counts and not is_unit(columns[0].unit or "") else None


def _check_one_time(times: list[float], columns: list[list[float]]) -> None:
    step = abs(times[-1] - times[0]) / len(times)
    if any(abs(a - b) > step for other in columns for a, b in zip(times, other, strict=False)):
        raise InputError("its channels have time columns of their own, which differ; save each in a file of its own")


def _counts_rows(numbers: list[float], rows: int) -> bool:
    return len(numbers) == rows and sum(b - a == 1 for a, b in itertools.pairwise(numbers)) > 0.9 * rows


def _is_counter(column: Column, numbers: list[float]) -> bool:
    counts = all(x.is_integer() for x in numbers) and _runs(numbers)
    return may_count(column) and (counts or not numbers or not column.name)
