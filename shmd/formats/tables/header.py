"""The lines above a table's rows: names, units, and a logger's settings."""

import re
from dataclasses import dataclass
from datetime import timezone

from shmd.errors import InputError
from shmd.formats.tables.dialect import WHITESPACE, Dialect, trimmed
from shmd.formats.tables.timestamps import zone_in
from shmd.formats.tables.titles import SECONDS, column_of, is_time, is_unit
from shmd.text import fold

MOST_LISTED = 200  # rows of settings in which a channel's own is looked for
_NO_UNIT = ("-", "–", "—")
# The first cell of a row of settings. Y_Unit_Label and Delta_X are LabVIEW's.
_NAMES = re.compile(r"(ch|channel|signal|sensor)?.?(names?|labels?)|(ch|チャン?ネル|信号|センサー?)?(名称|名)")
_UNITS = re.compile(r"(ch |channel |eng\.? |data )?units?|y_unit_label|(物理)?単位|einheit")
_OTHER = re.compile(r"range|gain|offset|sensitivity|scale|filter|serial.*|.*(レンジ|係数|オフセット|感度|フィルタ).*")
_RATE = (
    r"sampl(?:e|ing)[ _]?(?:rate|freq\w*)|(?:scan|data)[ _]rate|rate|fs|odr|サンプリング(?:周波数|レート)|abtastrate"
)
_INTERVAL = r"(?:sampl(?:e|ing)[ _]?)?(?:interval|period)|sampling|delta_x|dt|(?:サンプリング|測定)(?:周期|間隔)"
_VALUE = r"(?:_hz)?\s*(?:[\[(](\w+)[\])])?[\s:=]+(\d+(?: \d{3}\b)?(?:\.\d*)?(?:e[-+]?\d+)?) ?([^\W\d]*(?:/s)?)"
_HERTZ = {"hz": 1, "sps": 1, "s/s": 1, "sa/s": 1, "samples/s": 1, "khz": 1000, "ks/s": 1000, "ksps": 1000, "k": 1000}
_UNIT_OF_ALL = re.compile(
    rf"(?:^|[;:=]\S* +|^accel\w* )(?:{_UNITS.pattern})[\s:=]+(?P<a>\S+)$"
    r"|^(?:all )?(?:values|data) (?:are )?in (?P<b>\S+)$"
)
_FILL = re.compile(r"(?:(?:missing|fill|no.?data|invalid|null)[ _]?(?:value|data)?|欠測値?)[\s:=]+([-+]?\d+\.?\d*)")
_START = re.compile(
    r"(?:start(?:[ _]?(?:date|time))*|(?:測定|計測|記録)?開始(?:日時|時刻)?|(?:測定|計測)日時)[\s:=]+(.+)"
)


@dataclass(frozen=True)
class Header:
    names: list[str]
    units: list[str]
    unit: str | None  # of every column that states none
    rate_hz: float | None
    start: str | None
    zone: timezone | None
    fill_values: tuple[float, ...]


def read_header(dialect: Dialect, above: list[str], numeric: list[bool], split_stamp: bool) -> Header:
    """`numeric` tells, for each column, whether it holds numbers."""
    rows = [row for line in above if (row := _cells(dialect, line))]
    settings = [_setting(dialect, row) for row in rows]
    if split_stamp and dialect.separator == WHITESPACE:
        rows = [["", *row] if len(row) == len(numeric) - 1 else row for row in rows]
    names, stated = _names_and_units(dialect, rows, numeric)
    said = (found["a"] or found["b"] for line in settings if (found := _UNIT_OF_ALL.search(line)))
    zones = (zone_in(line) for line in settings if re.match(r"time.?zone|tz\b|タイムゾーン", line))
    # A positive number under such a key may count the missing samples.
    fills = (float(found[1]) for line in settings if (found := _FILL.fullmatch(line)))
    return Header(
        names,
        stated or [_listed_unit(rows, name) for name in names],
        next(filter(is_unit, said), None),
        _rate_hz(settings),
        _start(settings),
        next(filter(None, zones), None),
        tuple(value for value in fills if value < 0),
    )


def start_in(dialect: Dialect, lines: list[str]) -> str | None:
    """The start that a later header states."""
    return _start([_setting(dialect, _cells(dialect, line)) for line in lines])


def _setting(dialect: Dialect, row: list[str]) -> str:
    return fold(" ".join(row).replace(",", "." if dialect.decimal_comma else " "))


def _listed_unit(rows: list[list[str]], name: str) -> str:
    """From settings that give each channel a row."""
    under = None
    for row in rows[:MOST_LISTED]:
        if len(row) == 2 and fold(row[0]) == fold(f"{name} unit") and is_unit(row[1]):
            return row[1]
        if under and name in row[:under] and is_unit(unit := "".join(row[under : under + 1])):
            return unit
        under = next((index for index, cell in enumerate(row[:10]) if _UNITS.fullmatch(cell.casefold())), under)
    return ""


def _cells(dialect: Dialect, line: str) -> list[str]:
    return trimmed(
        dialect.cells(
            line.lstrip("#% " + ";" * (dialect.separator != ";"))
            if line.lstrip()[:2] not in ("#,", "#;", "#\t")
            else line
        )
    )


def _names_and_units(dialect: Dialect, rows: list[list[str]], numeric: list[bool]) -> tuple[list[str], list[str]]:
    width = len(numeric)
    if rows and rows[0][0] == "TOA5" and len(rows) > 2:
        return rows[1], rows[2]
    names, stated, unkeyed = list[str](), list[str](), list[list[str]]()
    for row in rows:
        key = fold(row[0]).rstrip(":")
        # The key stands over the time column, or before the columns if there is none.
        values = row[1:] if len(row) == width + 1 else ["", *row[1:]]
        if _UNITS.fullmatch(key) and len(row) >= width > 1 and len(row) > 2:
            stated = [_bare(cell) for cell in values]
        elif _NAMES.fullmatch(key) and len(row) >= width and numeric[0] and len(row) > 2:
            names = values
        elif not (_OTHER.fullmatch(key) or _UNITS.fullmatch(key)):
            unkeyed.append(row)
    for at in reversed(range(len(unkeyed))):
        row, upper = unkeyed[at], unkeyed[at - 1] if at else []
        bare = [_bare(cell) for cell in row]
        over_numbers = [cell for cell, number in zip(bare, numeric, strict=False) if cell and number]
        if sum(map(is_unit, over_numbers)) > len(over_numbers) / 2 and not any(bare[width + 1 :]):
            stated = stated or bare
        elif names and not is_time(column_of(0, row[0], "")):
            break
        elif not re.search(r"\w", "".join(row)) or (len(upper) >= width and _is_setting(dialect, row)):
            continue
        elif len(row) >= width and not _states_a_setting(row):
            return _told_apart(row, upper), stated
        elif len(row) > max(1, width / 2) and dialect.separator != WHITESPACE and not _states_a_setting(row):
            raise InputError(f"the header names {len(row)} columns, but the rows below have {width}")
    return names, stated


def _bare(cell: str) -> str:
    return "" if (bare := cell.strip("[]() ")) in _NO_UNIT else bare


def _states_a_setting(row: list[str]) -> bool:
    line = fold(" ".join(row))
    return bool(_rate_hz([line]) or _start([line]))


def _is_setting(dialect: Dialect, row: list[str]) -> bool:
    """Numbers under a key, or one word for every channel."""
    numbers = all(dialect.kind(cell) in ("number", "missing") for cell in row[1:])
    alike = len(row) > 2 and len(set(row[1:])) == 1 and not column_of(0, row[1], "").unit
    return len(row) > 1 and (numbers or alike) and not is_time(column_of(0, row[0], ""))


def _told_apart(names: list[str], upper: list[str]) -> list[str]:
    """Names such as X, Y, Z, X, Y, Z take the titles that span them, and blank ones take the title above."""
    if len(set(names)) == len(names) or len(upper) < 2:
        return [upper[0], *names[1:]] if upper and not names[0] and is_time(column_of(0, upper[0], "")) else names
    joined, title = [], ""
    for index, name in enumerate(names):
        title = upper[index] if index < len(upper) and upper[index] else title
        joined.append(f"{title} {name}".strip() if names.count(name) > 1 or not name else name)
    return joined if len(set(joined)) == len(joined) else names


def _rate_hz(settings: list[str]) -> float | None:
    for line in reversed(settings):
        if found := re.search(rf"(?:^|[,;] ?)(?:({_RATE})|{_INTERVAL}){_VALUE}", line):
            unit, value = found[2] or found[4], float(found[3].replace(" ", ""))
            if value and unit in SECONDS:
                return 1 / (value * SECONDS[unit])
            if value and (unit in _HERTZ or (found[1] and not unit)):
                return value * _HERTZ.get(unit, 1)
            if value and line.startswith("delta_x"):
                return 1 / value
    return None


def _start(settings: list[str]) -> str | None:
    said = [found[1] for line in settings if (found := _START.match(line)) and re.match(r"\d+[-/.:年]", found[1])]
    if said:
        return " ".join(said[:1] if ":" in said[0] else said[:2])
    # LabVIEW states these twice: for the file, and then for the samples.
    last = {found[1]: found[2] for line in settings if (found := re.match(r"(date|time)[\s:=]+(\d\S+)", line))}
    return f"{last['date']} {last['time']}" if len(last) == 2 else None
