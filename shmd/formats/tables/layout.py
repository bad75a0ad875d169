"""What each column of a table is for."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

from shmd import units
from shmd.errors import InputError
from shmd.formats.files import Options
from shmd.formats.tables.dialect import Body, Dialect, trimmed
from shmd.formats.tables.header import Header, read_header
from shmd.formats.tables.timestamps import COMPACT
from shmd.formats.tables.titles import SECONDS, Column, column_of, is_time, is_unit
from shmd.text import fold

MOST_COLUMNS = 2000
SAMPLED_ROWS = 200
_COUNTER = re.compile(
    r"|#|no\.?|n|i|id|idx|index|row|samples?|step|scan|record|number|count(er)?|seq(uence)?|packet|frame"
    r"|(sample|record|data|seq).?(no\.?|number|index|id)|(データ)?番号|連番|unnamed: 0"
)
_SENSOR = re.compile(
    r"(sensor|device|node|station|channel|ch|unit|logger)?.?(id|name|no\.?)|sensor|device|node|station|channel|ch"
    r"|floor|level|location|position|place|axis|component|direction|(センサー?|チャン?ネル|測点)(名|id|番号)?|階|成分|方向|軸"
)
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

    @property
    def stamp_format(self) -> str:
        return "{}-{}-{} {}:{}:{}" if len(self.stamp) == len(_CALENDAR) else " ".join(["{}"] * len(self.stamp))


def find_layout(lines: list[str], body: Body, options: Options) -> Layout:
    dialect = body.dialect
    rows = [dialect.cells(line) for line in lines[body.first_line : body.first_line + SAMPLED_ROWS]]
    rows = [row for row in rows if len(row) == body.cells and any(row)] or [[""] * body.cells]
    width = max(len(trimmed(row)) for row in rows)
    if width > MOST_COLUMNS:
        raise InputError(f"it has {width} columns; the limit is {MOST_COLUMNS}")
    cells = list(zip(*rows, strict=True))
    kinds = [_kind(dialect, column[:: len(rows) // 25 + 1]) for column in cells]
    stamp = [kinds.index(kind) for kind in ("date", "stamp") if kind in kinds and "stamp" in kinds]
    header = read_header(dialect, lines[: body.first_line], [k == "number" for k in kinds[:width]], len(stamp) == 2)
    titles = itertools.zip_longest(range(body.cells), header.names, header.units, fillvalue="")
    width = max(width, min(len(header.names), body.cells))
    columns = [_column(i, str(name), str(unit), options) for i, (_, name, unit) in enumerate(titles) if i < width]
    stamp = stamp or _calendar(columns)
    if len(stamp) == 2 and not re.fullmatch(r"[^-/年]*([-+]\d\d:?\d\d)?", cells[stamp[1]][0]):
        stamp = stamp[1:]  # it has a date of its own
    columns = [c for c in columns if c.index not in stamp and kinds[c.index] not in ("date", "stamp")]
    sensor = _sensor_columns(columns, cells, kinds, options)
    unit = next(
        (c.index for c in columns if kinds[c.index] == "text" and any(map(units.canonical, cells[c.index]))), None
    )
    # A column of remarks is left out. One that claims to be acceleration stays, so that its bad cell is named.
    columns = [c for c in columns if kinds[c.index] != "text" or (units.canonical(c.unit or "") and c.index != unit)]
    columns = [c for c in columns if c.index not in sensor]
    numbers = {c.index: [dialect.number(x) for x in cells[c.index] if dialect.kind(x) == "number"] for c in columns}
    fraction = next((c for c in columns if _is_fraction(c, numbers[c.index])), None)
    seconds = _time_column([c for c in columns if c is not fraction], numbers, header, bool(stamp), options)
    if fraction and not stamp and not seconds:
        seconds, fraction = fraction, None
    if options.time_column:
        stamp, fraction = (stamp, fraction) if seconds is None else ([], None)
    values = [c for c in columns if c not in (seconds, fraction) and not is_time(c)]
    values = [c for c in values if not (header.names and _is_counter(c, numbers[c.index]))]
    values = [c._replace(name=c.name or f"ch{number}") for number, c in enumerate(values, 1)]
    whole = not any(re.search(r"\d[.,]\d+\D*$", cell) for cell in cells[stamp[-1] if stamp else (seconds or (0,))[0]])
    fraction = fraction._replace(unit=_fraction_unit(fraction)) if fraction and whole else None
    sensor = [index for index in sensor if index != unit]
    return Layout(body, header, values, None if stamp else seconds, stamp, fraction, sensor, unit)


def _column(index: int, title: str, stated: str, options: Options) -> Column:
    """A title such as "Roof (V)" is a whole name if the configuration uses it as one."""
    column = column_of(index, title, stated)
    whole = fold(title) in options.channels_with_units and not units.canonical(column.unit or "")
    return Column(index, " ".join(title.split()), stated or None) if whole else column


def _kind(dialect: Dialect, cells: tuple[str, ...]) -> str:
    kinds = Counter("stamp" if COMPACT.fullmatch(cell) else dialect.kind(cell) for cell in cells)
    return next((kind for kind in ("date", "stamp", "text") if kinds[kind] > len(cells) / 2), "number")


def _calendar(columns: list[Column]) -> list[int]:
    found = [next((c.index for c in columns if re.fullmatch(part, fold(c.name))), -1) for part in _CALENDAR]
    return [] if -1 in found else found


def _named(columns: list[Column], name: str, setting: str) -> Column:
    if found := next((c for c in columns if fold(c.name) == fold(name)), None):
        return found
    raise InputError(f'{setting} under [files] is "{name}", but it has {", ".join(c.name for c in columns[:20])}')


def _sensor_columns(
    columns: list[Column], cells: list[tuple[str, ...]], kinds: list[str], options: Options
) -> list[int]:
    if options.sensor_column:
        return [_named(columns, options.sensor_column, "sensor_column").index]
    found = []
    for column in columns:
        held, text = cells[column.index], kinds[column.index] == "text"
        names = list(dict.fromkeys(held))
        in_turn = len(names) > 1 and sum(a == b for a, b in zip(held, held[len(names) :], strict=False)) > 0.8 * len(
            held
        )
        in_turn = in_turn and len(set(held[: len(names)])) == len(names)
        titled = _SENSOR.fullmatch(fold(column.name)) and (text or all(map(str.isdecimal, held)))
        if (
            not column.unit
            and len(names) <= len(held) / 2
            and ((text and in_turn) or (titled and (text or len(columns) > 2)))
        ):
            found.append(column.index)
    return found


def _fraction_unit(column: Column) -> str:
    return fold(column.name if column.name != "NS" else "").removesuffix(
        "s" if fold(column.name).endswith("secs") else ""
    )


def _is_fraction(column: Column, numbers: list[float]) -> bool:
    factor = SECONDS.get(_fraction_unit(column), 1.0)
    unitless = not column.unit or column.unit.casefold() in SECONDS
    return (
        factor < 1 and unitless and all(0 <= x * factor < 1 and x.is_integer() for x in numbers) and _advances(numbers)
    )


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
        return next((c for c in titled if len(set(numbers[c.index])) > 1), titled[0])
    if len(columns) < 2 or stamped or columns[0].name:
        return None
    first = numbers[columns[0].index]
    steps = [b - a for a, b in itertools.pairwise(first)]
    counts = set(steps) == {1.0} and (header.names or header.rate_hz or options.rate_hz)
    rises = _advances(first) and sum(step < 0 for step in steps) <= 1 and (min(steps) >= 0 or len(set(first)) > 50)
    rises = rises and (min(steps) >= 0 or len({round(step, 6) for step in steps}) < 6)
    return columns[0] if rises and not counts and not is_unit(columns[0].unit or "") else None


def _is_counter(column: Column, numbers: list[float]) -> bool:
    named = _COUNTER.fullmatch(column.name.casefold()) and not units.canonical(column.unit or "")
    counts = all(x.is_integer() for x in numbers) and (_advances(numbers) or _advances(numbers[::-1]))
    return bool(named) and (counts or not numbers or not column.name)
