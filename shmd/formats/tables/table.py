"""CSV and other tables, however they were saved. They are read in pieces, so any length will do."""

import io
import warnings
from collections.abc import Iterator

import numpy as np

from shmd import units
from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import File, NotARecord, Options, checked_rate, checked_time
from shmd.formats.labels import read_label
from shmd.formats.tables.layout import SECONDS, WHITESPACE, Column, Layout, find_dialect, find_layout
from shmd.formats.tables.timestamps import Timestamps
from shmd.formats.tables.timing import even_runs
from shmd.records import NS, Samples, Trace
from shmd.text import encoding_of, fold

NAME = "table"
PIECE_CHARACTERS = 2**21
EPOCH_SECONDS = 3e8  # a time column that starts above this, 1979, counts from 1970


def recognises(file: File) -> bool:
    return not any("\x00" in line for line in file.head_lines[:20]) and find_dialect(file.head_lines) is not None


def read(file: File, options: Options) -> Iterator[Trace]:
    layout = find_layout(file.head_lines)
    channels = _accelerations(layout.channels)
    clock, times = _Clock(layout, options), Samples(options.spool)
    columns = [Samples(options.spool) for _ in channels]
    for first_line, lines in _pieces(file, layout.first_line):
        seconds, values = _quickly(lines, layout, channels, clock) or _slowly(
            lines, first_line, layout, channels, clock
        )
        times.extend(seconds)
        for samples, piece in zip(columns, values.T, strict=True):
            samples.extend(piece)
    if layout.seconds or layout.stamp:
        rate_hz, runs = even_runs(times, columns)
    elif options.rate_hz:
        rate_hz, runs = options.rate_hz, [(0.0, columns)]
    else:
        raise InputError('it has no time column; add one called "time", or set rate_hz under [files]')
    for offset_s, run in runs:
        for column, samples in zip(channels, run, strict=True):
            label = read_label(column.name)
            yield Trace(
                column.name,
                checked_rate(rate_hz),
                samples,
                column.unit,
                None if clock.start_ns is None else clock.start_ns + round(offset_s * NS),
                offset_s=offset_s,
                place=label.place,
                azimuth_deg=label.azimuth_deg,
                vertical=label.vertical,
            )


def _accelerations(columns: list[Column]) -> list[Column]:
    """Columns in other units, such as a temperature or a displacement, are passed over."""
    kept = [
        c._replace(unit=c.unit and units.canonical(c.unit)) for c in columns if not c.unit or units.canonical(c.unit)
    ]
    if not kept:
        held = ", ".join(f"{c.name} [{c.unit}]" for c in columns[:6]) or "only a time"
        motion = any(units.is_length_or_speed(c.unit or "") for c in columns)
        problem = "it holds displacement or velocity" if motion else "no column is in a known unit"
        raise NotARecord(f"{problem} ({held}); shmd needs acceleration, in one of {', '.join(units.TO_SI)}")
    names = [fold(c.name) for c in kept]
    if repeated := [c.name for c in kept if names.count(fold(c.name)) > 1]:
        raise InputError(f'two columns are called "{repeated[0]}"; rename one')
    return kept


def _pieces(file: File, skipped: int) -> Iterator[tuple[int, list[str]]]:
    with io.TextIOWrapper(file.open(), encoding_of(file.head), errors="replace") as text:
        for _ in range(skipped):
            text.readline()
        while piece := text.read(PIECE_CHARACTERS):
            rest = text.readline(PIECE_CHARACTERS)
            if len(rest) == PIECE_CHARACTERS:
                raise InputError(f"a line after line {skipped} is over {PIECE_CHARACTERS:,} characters long")
            lines = (piece + rest).removesuffix("\n").split("\n")
            yield skipped + 1, lines
            skipped += len(lines)


class _Clock:
    """Turns a time column into seconds since the first row."""

    def __init__(self, layout: Layout, options: Options) -> None:
        unit = ((layout.seconds and layout.seconds.unit) or "s").casefold()
        self.factor, self.stamps = SECONDS.get(unit, 1.0), Timestamps(options)
        if unit not in SECONDS and unit not in ("utc", "unix", "epoch"):
            raise InputError(f'the time column is in "{unit}"; give it in s or ms')
        self.start_ns: int | None = None
        self.first: float | None = None

    def from_numbers(self, numbers: Floats) -> Floats:
        if self.first is None and len(numbers):
            self.first = float(numbers[0])
            if self.first * self.factor > EPOCH_SECONDS:
                self.start_ns = checked_time(round(min(self.first * self.factor, 1e11) * 1e6) * 1000)
        return (numbers - (self.first or 0.0)) * self.factor

    def from_stamp(self, text: str) -> float:
        time_ns = self.stamps.parse(text)
        if self.first is None:
            self.first, self.start_ns = time_ns, time_ns if self.stamps.dated else None
        return (time_ns - self.first) / NS


def _quickly(lines: list[str], layout: Layout, channels: list[Column], clock: _Clock) -> tuple[Floats, Floats] | None:
    """NumPy's parser, for a piece that holds nothing but numbers."""
    dialect = layout.dialect
    if layout.stamp or (dialect.decimal_comma and dialect.separator == ","):
        return None
    if dialect.decimal_comma:
        lines = [line.replace(",", ".") for line in lines]
    separator = None if dialect.separator == WHITESPACE else dialect.separator
    try:
        with warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(lines, delimiter=separator, ndmin=2, comments=None, quotechar='"')
    except ValueError:
        return None
    times = table[:, layout.seconds.index] if layout.seconds and table.shape[1] == layout.width else np.empty(0)
    if table.shape[1] != layout.width or not np.isfinite(times).all():
        return None
    return clock.from_numbers(times), table[:, [c.index for c in channels]]


def _slowly(
    lines: list[str], first_line: int, layout: Layout, channels: list[Column], clock: _Clock
) -> tuple[Floats, Floats]:
    dialect, times, rows = layout.dialect, [], []
    for number, line in enumerate(lines, first_line):
        cells = dialect.cells(line.rstrip("\x1a"))
        if not any(cells) or line.lstrip().startswith("#"):
            continue
        try:
            if len(cells) < layout.width or any(cells[layout.width :]):
                ending = "; the file seems truncated" if number == first_line + len(lines) - 1 else ""
                raise InputError(f"it has {len(cells)} cells, where the table has {layout.width}{ending}")
            if layout.stamp:
                times.append(clock.from_stamp(" ".join(cells[i] for i in layout.stamp)))
            elif layout.seconds:
                times.append(_number(layout, cells, layout.seconds))
                if not np.isfinite(times[-1]):
                    raise InputError("its time is missing")
            rows.append([_number(layout, cells, column) for column in channels])
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    seconds = np.array(times) if layout.stamp else clock.from_numbers(np.array(times))
    return seconds, np.array(rows).reshape(-1, len(channels))


def _number(layout: Layout, cells: list[str], column: Column) -> float:
    try:
        return layout.dialect.number(cells[column.index])
    except ValueError:
        raise InputError(f'"{cells[column.index][:40]}" in column "{column.name}" is not a number') from None
