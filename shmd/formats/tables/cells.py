"""From a table's lines to numbers, a piece at a time. A line that cannot be read costs only itself."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import File, Options
from shmd.formats.tables.dialect import SPREADSHEET_ERROR, WHITESPACE, trimmed
from shmd.formats.tables.header import start_in
from shmd.formats.tables.layout import Layout
from shmd.formats.tables.tally import Tally
from shmd.formats.tables.timestamps import NotATime, Timestamps, stated_ns
from shmd.formats.tables.titles import SECONDS, Column
from shmd.records import NS
from shmd.text import encoding_of, fold

PIECE_CHARACTERS = 2**21
SLOW_LINES = 256  # around a blemish, read cell by cell
MOST_GARBLED = 0.25  # of the lines; beyond that the table has been misunderstood, or cannot be trusted
COMPARED_LINES, FEWEST_COMPARED = 100, 10  # show what a whole last line looks like
SUMMARY_LINES = 20  # at most, between an empty line and the end of the file
LONGEST_SKIP = 10_000  # rows; a counter that leaps further was set anew
LEAP_SLACK = 1.5  # a few rounded times give the interval only roughly
STATED_WITHIN_S = 1.0  # a header may round its start to the second
_NO_READING = re.compile(
    rf"{SPREADSHEET_ERROR.pattern}|[-+*#]{{3,}}|[-+]?(over|ovf|ovr|ol)\w*|burnout|err(or)?|欠測", re.I
)


class Piece(NamedTuple):
    lines: Floats  # each row's number in the file
    slots: Floats  # and among the rows, counting the garbled ones
    times: Floats
    values: Floats  # (row, column)
    sensors: list[tuple[str, ...]]


class _Garbled(InputError):
    pass


class Parser:
    def __init__(self, file: File, layout: Layout, columns: list[Column], options: Options, tally: Tally) -> None:
        self.file, self.layout, self.options, self.tally = file, layout, options, tally
        self.columns = columns = [*columns, *filter(None, [layout.counter])]
        self.dialect, self.stamps = layout.body.dialect, Timestamps(options)
        self.keys = [*layout.sensor, *([] if layout.unit is None else [layout.unit])]
        self.header = {line.strip() for line in file.head_lines[: layout.body.first_line]}
        self.header_rows = {row[0]: row for row in map(self.dialect.cells, self.header) if row and row[0]}
        self.settings: list[str] = []  # of a header that is being repeated
        self.time = math.nan  # of the row before
        self.numeric = [c for c in (layout.seconds, layout.fraction) if c] + columns
        kinds = {c.index: "f8" for c in self.numeric} | dict.fromkeys([*layout.stamp, *self.keys], "O")
        self.dtype = np.dtype([(str(index), kinds.get(index, "U1")) for index in range(layout.body.cells)])
        self.rows = self.slot = self.garbled = 0
        self.unread = self.unread_from = 0  # lines since the last row; they are a summary if no row follows
        self.unread_is_text, self.cause = False, ""

    def pieces(self) -> Iterator[Piece]:
        for number, lines in self._lines():
            if not (piece := self._quickly(number, lines)):
                parts = [
                    self._quickly(number + at, part := lines[at : at + SLOW_LINES]) or self._slowly(number + at, part)
                    for at in range(0, len(lines), SLOW_LINES)
                ]
                numbers, slots, times, values = (np.concatenate([part[i] for part in parts]) for i in range(4))
                piece = Piece(numbers, slots, times, values, [key for part in parts for key in part.sensors])
            yield self._counted(piece) if self.layout.counter else piece
        if self.garbled > MOST_GARBLED * (self.rows + self.garbled) or self.unread > self.rows:
            raise self._refusal()
        self.tally.add("text" if self.unread_is_text else "garbled", self.unread_from, self.unread)

    def _counted(self, piece: Piece) -> Piece:
        """The rows' own numbers show how many were lost. One garbled number has no regular steps on both sides."""
        steps = np.diff(piece.values[:, -1])
        regular = np.r_[False, steps == 1, False]
        leaps = (steps >= 1) & (steps <= LONGEST_SKIP) & regular[:-2] & regular[2:]
        if (passed := abs(np.diff(piece.times))).any():  # a counter that was set anew takes no time to leap
            tick = np.median(passed[passed > 0])
            leaps &= steps * tick * np.mean(passed > 0) <= LEAP_SLACK * (passed + tick)
        lost = np.cumsum(np.r_[0, np.where(leaps, steps - np.diff(piece.slots), 0)])
        self.slot += int(lost[-1])
        return piece._replace(slots=piece.slots + lost[: len(piece.slots)], values=piece.values[:, :-1])

    def _refusal(self) -> InputError:
        return InputError(f"{self.cause}; {self.garbled + self.unread:,} lines cannot be read, which is too many")

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        number, rest, recent = self.layout.body.first_line + 1, "", list[str]()
        with io.TextIOWrapper(self.file.open(), encoding_of(self.file.head), errors="replace") as text:
            for _ in range(number - 1):
                text.readline()
            while piece := text.read(PIECE_CHARACTERS):
                last = len(piece) < PIECE_CHARACTERS
                if "\0" in piece:
                    piece = re.sub("\0+", "\0", rest + piece)
                    rest = ""
                    self.tally.add("zeros", number + piece.count("\n", 0, piece.index("\0")), int(piece != "\0"))
                *lines, rest = (rest + piece).split("\n")
                if len(rest) >= PIECE_CHARACTERS:
                    raise InputError(f"a line after line {number - 1} is over {PIECE_CHARACTERS:,} characters long")
                if last and (end := self._summary_from(lines)):
                    self.tally.add("text", number + end + 1, sum(map(self._is_filled, [*lines[end:], rest])))
                    lines, rest = lines[:end], ""
                if lines:
                    yield number, lines
                    number, recent = number + len(lines), lines[-COMPARED_LINES:]
        if (rest := rest.rstrip("\0\x1a")).strip():
            if self._is_cut(rest, recent):
                self.tally.add("cut", number)
            else:
                yield number, [rest]

    def _is_filled(self, line: str) -> bool:
        return bool(line.strip(f" \t\0\x1a{self.dialect.separator}"))

    def _summary_from(self, lines: list[str]) -> int | None:
        """The empty line under the table, where what follows is laid out otherwise. It may hold rows of numbers."""
        first = max(0, len(lines) - SUMMARY_LINES - COMPARED_LINES)
        end = next((at for at in range(first, len(lines)) if not self._is_filled(lines[at])), 0)
        below = next(filter(self._is_filled, lines[end:]), "")
        if end < first + COMPARED_LINES or not below or below.strip() in self.header:
            return None
        ours, theirs = ([*map(self.dialect.kind, self.dialect.cells(line)[:2])] for line in (lines[end - 1], below))
        return end if ours != theirs else None

    def _is_cut(self, line: str, recent: list[str]) -> bool:
        """A last line with no line end may stop inside its last number."""
        cells, width = self.dialect.cells(line), self.layout.body.cells
        if len(cells) < width:
            return self.dialect.kind(cells[0] if cells else "") != "text" or any(x[:4] == line[:4] for x in recent)
        above = [row[-1] for row in map(self.dialect.cells, recent) if len(row) == width]
        if len(above) < FEWEST_COMPARED or any(self.dialect.kind(cell) != "number" for cell in above):
            return False
        if self.dialect.kind(cells[-1]) != "number":
            return not cells[-1].isalpha()
        last, *decimals = (len(re.sub(r"^[^.,]*", "", cell)) for cell in (cells[-1], *above))
        lost_exponent = abs(self.dialect.number(cells[-1])) > 100 * max(abs(self.dialect.number(x)) for x in above) > 0
        return (len(set(decimals)) == 1 and last < decimals[0]) or lost_exponent

    def _quickly(self, first: int, lines: list[str]) -> Piece | None:
        """NumPy's parser, for lines without a blemish."""
        layout, separator = self.layout, self.dialect.separator
        if layout.sparse:
            return None
        if self.dialect.decimal_comma:
            if separator == ",":
                return None
            lines = [line.replace(",", ".") for line in lines]
        try:
            with warnings.catch_warnings(action="ignore"):
                delimiter = None if separator == WHITESPACE else separator
                table = np.loadtxt(lines, self.dtype, comments=None, delimiter=delimiter, ndmin=1, quotechar='"')
            if len(table) != len(lines):
                return None
            times = table[str(layout.seconds.index)] if layout.seconds else np.zeros(len(table))
            if layout.stamp:
                texts = map(layout.stamp_format.format, *(map(str.strip, table[str(i)]) for i in layout.stamp))
                times = np.fromiter(map(self.stamps.seconds, texts), float, len(table))
        except (ValueError, InputError):
            return None
        if layout.fraction:
            times = times + table[str(layout.fraction.index)] * SECONDS[layout.fraction.unit or "s"]
        if not np.isfinite(times).all():
            return None
        sensors = list(zip(*([name.strip(' "') for name in table[str(i)]] for i in self.keys), strict=True))
        values, count = np.column_stack([table[str(c.index)] for c in self.columns]), np.arange(len(table), dtype=float)
        return Piece(first + count, self._take(len(table)) + count, times, values, sensors)

    def _take(self, rows: int) -> int:
        """The first of the slots that these rows fill."""
        self.tally.add("garbled", self.unread_from, self.unread)
        if self.settings:
            self._start_again()
        self.garbled, self.unread = self.garbled + self.unread, 0
        self.rows, self.slot = self.rows + rows, self.slot + rows
        return self.slot - rows

    def _start_again(self) -> None:
        """A repeated header that states a later start shows a pause, which a table with no times would hide."""
        header, again, self.settings = self.layout.header, start_in(self.dialect, self.settings), []
        first_ns, later_ns = stated_ns(header.start, self.options), stated_ns(again, self.options)
        if first_ns and later_ns and header.rate_hz and not (self.layout.seconds or self.layout.stamp):
            slot = round((later_ns - first_ns) / NS * header.rate_hz)
            self.slot = slot if slot > self.slot + header.rate_hz * STATED_WITHIN_S else self.slot

    def _repeats_the_header(self, number: int, line: str, cells: list[str]) -> bool:
        """Its settings may have other values this time, but the columns must be the same."""
        if line.strip() in self.header:
            return True
        was = self.header_rows.get(cells[0])
        if not was or self.dialect.kind(cells[0]) != "text" or self.keys or not "".join(cells).isprintable():
            return False
        ours, theirs = ([fold(cell) for cell in trimmed(row)] for row in (was, cells))
        header = self.layout.header
        titles = trimmed(was)[1:] in (trimmed(header.names)[1:], trimmed(header.units)[1:]) and len(ours) > 1
        if titles and len(theirs) >= len(ours) and theirs != ours and "number" not in map(self.dialect.kind, cells):
            raise InputError(f"line {number}: a new header names other columns or units; split the file there")
        return not titles or theirs == ours

    def _slowly(self, first: int, lines: list[str]) -> Piece:
        rows, sensors = [], []
        for number, line in enumerate(lines, first):
            # After zeros a line may have lost its beginning, which only its time can show.
            line = line.strip("\x1a\ufeff").lstrip("\0" if self.layout.seconds or self.layout.stamp else "")
            cells = self.dialect.cells(line)
            if not any(cell.strip("\0") for cell in cells):
                continue
            if self._repeats_the_header(number, line, cells):
                self.tally.add("header", number)
                self.settings = [*self.settings[-SLOW_LINES:], line]
            elif line.lstrip().startswith("#") and not SPREADSHEET_ERROR.match(line):
                self.tally.add("text", number)
            else:
                try:
                    row = self._row(number, cells)
                except (_Garbled, NotATime) as error:
                    self._pass_over(number, line, str(error))
                except InputError as error:
                    raise InputError(f"line {number}: {error}") from None
                else:
                    rows.append([number, self._take(1), *row])
                    sensors += [tuple(cells[index] for index in self.keys)] if self.keys else []
        table = np.array(rows, float).reshape(-1, 3 + len(self.columns))
        return Piece(table[:, 0], table[:, 1], table[:, 2], table[:, 3:], sensors)

    def _pass_over(self, number: int, line: str, cause: str) -> None:
        # A logger that starts again writes its header straight after the line that was cut.
        cells = self.dialect.cells(min((line.strip().removesuffix(it) for it in [*self.header, ""]), key=len)) or [""]
        kinds = [self.dialect.kind(cell) for cell in cells[:50]]
        if not self.unread:
            self.unread_from, self.unread_is_text = number, kinds[0] in ("text", "missing")
        self.unread, self.cause = self.unread + 1, self.cause or f"line {number}: {cause}"
        if "number" in kinds or not "".join(cells).isprintable() or self.layout.body.cells == 1:
            self.slot += math.ceil(len(cells) / self.layout.body.cells)
        if self.unread + self.garbled > self.rows + 100 * SLOW_LINES:
            raise self._refusal()

    def _row(self, number: int, cells: list[str]) -> list[float]:
        layout, width = self.layout, self.layout.body.cells
        needed = max(*(c.index for c in self.numeric), *layout.stamp, *self.keys, 0) + 1
        remarks = len(cells) <= len(layout.header.names) and all(self.dialect.kind(c) == "text" for c in cells[width:])
        notes = len(cells) > width + 1 and not cells[width] and "text" in map(self.dialect.kind, cells[width:])
        if len(cells) < needed or (any(cells[width:]) and not (remarks or notes)):
            raise _Garbled(f"it has {len(cells)} cells, where the table has {width}")
        values = [self._number(number, cells, column) for column in self.columns]
        if layout.sparse and not cells[layout.seconds.index if layout.seconds else layout.stamp[-1]]:
            time = self.time
        else:
            time = self._time(number, cells)
        if not math.isfinite(time):
            raise _Garbled("its time is missing")
        self.time = time
        return [time, *values]

    def _time(self, number: int, cells: list[str]) -> float:
        layout = self.layout
        time = self._number(number, cells, layout.seconds) if layout.seconds else 0.0
        if layout.stamp:
            time = self.stamps.seconds(layout.stamp_format.format(*(cells[index] for index in layout.stamp)))
        if layout.fraction:
            time += self._number(number, cells, layout.fraction) * SECONDS[layout.fraction.unit or "s"]
        return time

    def _number(self, number: int, cells: list[str], column: Column) -> float:
        try:
            return self.dialect.number(cell := cells[column.index])
        except ValueError:
            if column in self.columns and _NO_READING.fullmatch(cell):
                self.tally.add("fill", number, what=cell[:7])
                return math.nan
            raise _Garbled(f'"{cell[:40]}" in column "{column.name}" is not a number') from None
