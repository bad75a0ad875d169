"""Blocks of samples in text. They carry no times, so a sample's time rests on how many came before it.

A line that does not read stands for a line's worth of missing samples. The samples after it are trusted only if
the block then ends exactly where its header says.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from shmd.arrays import Floats
from shmd.formats.readers.text_lines import TextLines

USUAL_SHARE = 0.9  # of lines that have one length, for another length to show a byte lost or gained
MOST_GARBLED = 10_000  # lines of one block
_TOUCHING = re.compile(r"-(?<=[\d.]-)")
_NUMBERS = re.compile(r"[-+\d.ED ]*\d[-+\d.ED ]*", re.IGNORECASE)
_NEXT_PART = re.compile(r"^/&|end.of.data|points of|accelerogram|^.{10}[- \d]{6}\.\d{3}[ \d]{9}\d[- \d]+\.", re.I)


@dataclass
class Scan:
    values: Floats  # as many as were announced, NaN where none was read
    end: int  # the index of the line after the block
    filled: int = 0
    garbled: int = 0  # lines
    first_garbled: tuple[int, int] | None = None  # the line's index, and that of its first value
    in_step: bool = False  # it ends where the header says
    cut: bool = False
    lines_missing: bool = False  # it ends properly, but early
    overlong: bool = False  # by one line
    doubled: int | None = None  # the index of a line that repeats the one before it
    text_after: int | None = None  # the index of a line of text that follows it

    def add(self, values: Floats) -> None:
        room = self.values[self.filled : self.filled + len(values)]
        room[:] = values[: len(room)]
        self.filled += len(values)

    def add_garbled(self, index: int, count: int) -> None:
        self.garbled, self.first_garbled = self.garbled + 1, self.first_garbled or (index, self.filled)
        self.add(np.full(count, np.nan))

    def look_for_doubles(self, lines: list[str]) -> None:
        if self.doubled is None:
            same = (i for i in range(1, len(lines)) if lines[i] == lines[i - 1] and lines[i].strip("0 .E+-"))
            self.doubled = next((self.end + i for i in same), None)

    def hopeless(self) -> bool:
        """Going on through a large file of junk would only take time."""
        return self.garbled > MOST_GARBLED


def _usual_length(lines: list[str]) -> int | None:
    length, count = Counter(map(len, lines)).most_common(1)[0]
    return length if count >= max(USUAL_SHARE * len(lines), 5) else None


def _cut_up(lines: list[str], width: int, per_line: int) -> Floats | None:
    text = "".join([line[: width * per_line].ljust(width * per_line) for line in lines]).upper().replace("D", "E")
    try:
        values = np.frombuffer(text.replace("\0", "?").encode("ascii", "replace"), f"S{width}").astype(float)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def scan_columns(text: TextLines, start: int, count: int, width: int, per_line: int) -> Scan:
    """Fields of `width` columns."""
    scan, last = Scan(np.full(count, np.nan), start), start + math.ceil(count / per_line) - 1
    on_last, previous = (count - 1) % per_line + 1, ""
    while scan.end < last and not scan.hopeless() and (batch := text.batch(scan.end)[: last - scan.end]):
        lines = [line.rstrip() for line in batch]
        if not text.has(scan.end + len(lines)):
            lines.pop()  # the file's last, which may be cut
        if not lines:
            break
        usual = _usual_length(lines)
        scan.look_for_doubles(lines)
        if (not usual or len({*map(len, lines)}) == 1) and (values := _cut_up(lines, width, per_line)) is not None:
            scan.add(values)
        else:
            for index, line in enumerate(lines, scan.end):
                if len(line) == (usual or len(line)) and (values := _cut_up([line], width, per_line)) is not None:
                    scan.add(values)
                    continue
                if not scan.garbled:
                    scan.lines_missing = _ends_a_block(line, width, on_last, per_line)
                scan.add_garbled(index, per_line)
        scan.end, previous = scan.end + len(lines), lines[-1]
    if count and not scan.hopeless() and text.has(scan.end):
        _last_line(scan, text, previous, width, on_last if scan.end == last else per_line, per_line)
    scan.cut = scan.filled < count and not scan.hopeless()
    return scan


def _ends_a_block(line: str, width: int, on_last: int, per_line: int) -> bool:
    short = on_last < per_line and len(line) == on_last * width and _cut_up([line], width, on_last) is not None
    return short or bool(_NEXT_PART.search(line))


def _last_line(scan: Scan, text: TextLines, previous: str, width: int, wanted: int, per_line: int) -> None:
    """Of the block, or of a file that ends before it."""
    line, following = text[scan.end].rstrip(), [*text[scan.end + 1 : scan.end + 3], "", ""][:2]
    count, there = len(scan.values), wanted
    if not text.has(scan.end + 1) and not _NEXT_PART.search(line):
        there = min(wanted, math.ceil(len(line) / width))
        # A number is whole if it reaches as far as the one above it.
        whole = len(previous[: there * width].rstrip()) or there * width - max(1, width // 4) + 1
        there -= there > 0 and len(line) < whole and (not text.last_line_ends or len(line) <= whole - width // 4 - 1)
        if text.last_line_ends and not scan.garbled and scan.filled + wanted < count:
            scan.lines_missing = _ends_a_block(line, width, (count - 1) % per_line + 1, per_line)
    elif len(line) < len(previous[: wanted * width].rstrip()) == wanted * width:
        line = "?"
    values = _cut_up([line], width, there) if there else np.empty(0)
    if values is None:
        if not scan.garbled:
            scan.lines_missing = bool(_NEXT_PART.search(text[scan.end]))
        scan.add_garbled(scan.end, wanted)
    else:
        scan.add(values)
        goes_on, further = (bool(_NUMBERS.fullmatch(it)) and not _NEXT_PART.search(it) for it in following)
        scan.overlong = goes_on and not further
        exact = not line[wanted * width : per_line * width].strip()
        scan.in_step = scan.filled == count and exact and (wanted < per_line or not goes_on)
    scan.end += 1


def _numbers(words: list[str]) -> Floats | None:
    try:
        values = np.array(words, float)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def scan_words(text: TextLines, start: int, count: int) -> Scan:
    """The rest of the file, as numbers between spaces. A minus sign parts two that touch."""
    scan, per_line, previous, on_last = Scan(np.full(count, np.nan), start), 0, "", 0
    while not scan.hopeless() and (batch := text.batch(scan.end)):
        lines = [line.rstrip() for line in batch]
        rows = [line.split() for line in _TOUCHING.sub(" -", "\n".join(lines)).split("\n")]
        per_line = per_line or Counter([len(row) for row in rows if row] or [0]).most_common(1)[0][0]
        final = not text.has(scan.end + len(lines))
        usual = _usual_length(lines)
        if len({line.count(" ") for line in lines if len(line) == usual}) < 2:
            usual = None  # the columns are not padded, so a minus sign may lengthen a line
        scan.look_for_doubles(lines)
        if final and rows[-1]:
            on_last = len(rows[-1])
            expected = scan.filled + sum(map(len, rows)) >= count
            if not text.last_line_ends and (not expected or _is_half(lines[-1], [previous, *lines][-2])):
                rows[-1].pop()
        even = not usual or len({*map(len, lines[: -1 if final else None])}) == 1
        if even and (values := _numbers([word for row in rows for word in row])) is not None:
            scan.add(values)
        else:
            for index, (line, row) in enumerate(zip(lines, rows, strict=True)):
                ending = (final and index == len(rows) - 1) or scan.filled + len(row) == count
                values = _numbers(row) if not row or ending or len(line) == (usual or len(line)) else None
                if values is not None:
                    scan.add(values)
                elif scan.filled >= count:
                    scan.text_after = scan.end + index
                    break
                else:
                    scan.add_garbled(scan.end + index, min(per_line, count - scan.filled))
        scan.end, previous = scan.end + len(lines), lines[-1]
        if scan.text_after is not None:
            break
    scan.in_step, scan.overlong = scan.filled == count, per_line <= scan.filled - count < 2 * per_line
    scan.cut = scan.filled < count and not scan.hopeless()
    ends_properly = text.last_line_ends and 0 < on_last < per_line and on_last == count % per_line
    scan.lines_missing = scan.cut and not scan.garbled and ends_properly
    return scan


def _is_half(line: str, above: str) -> bool:
    """Whether a file's last number is shorter than the layout of the line above it has them."""
    ours, theirs = line.split(), above.split()
    if all("." in word for word in theirs) and len(tails := {len(word.rpartition(".")[2]) for word in theirs}) == 1:
        return "." not in ours[-1] or len(ours[-1].rpartition(".")[2]) < tails.pop()
    ends = [word.end() for word in re.finditer(r"\S+", above)]
    return "  " in above and len(ours) <= len(ends) and len(line) < ends[len(ours) - 1]
