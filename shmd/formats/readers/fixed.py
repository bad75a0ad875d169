"""Fixed-width text, as Fortran writes it: fields may touch, so they are cut by column and not at spaces."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import File
from shmd.formats.losses import Loss, LossKind
from shmd.formats.readers.blocks import Scan, scan_columns, scan_words
from shmd.formats.readers.text_lines import TextLines

MOST_VALUES = 50_000_000  # that a header may announce
MOST_HEADER_LINES = 100_000  # in one block
LEAST_SHARE = 0.5  # of the samples announced; a file that yields fewer is mostly damage
PEAK_TOLERANCE = 0.05
LEAST_PEAK_SHARE = 0.2  # of the header's, once samples are lost: the nearest wrong unit or decimal point gives 0.1
EVEN_RATES_HZ = (200.0, 500.0, 1000.0)
LONGEST_BRIDGED_S, LONGEST_FILM_S = 0.25, 3600.0


class Lines:
    """A cursor over a text file. Its errors name the line. With no list for `losses`, any blemish is an error."""

    def __init__(self, file: File, losses: list[Loss] | None = None) -> None:
        self.lines, self.taken, self.name, self.losses = TextLines(file), 0, file.name, losses
        self.announced = self.known = 0  # samples, in all the blocks so far
        self.in_step, self._block_end, self._is_cut = True, -1, False
        self._doubled: int | None = None
        if (zeros := self.lines.zeros) and losses is not None:
            losses.append(Loss(file.name, "zeros", zeros.start, len(zeros), "byte"))

    @property
    def ended(self) -> bool:
        return not self.lines.has(self.taken)

    def error(self, message: str) -> InputError:
        return InputError(f"line {self.taken}: {message}")

    def take(self, count: int = 1) -> list[str]:
        if not 0 <= count <= MOST_HEADER_LINES:
            raise self.error(f"the header announces {count:,} lines; the limit is {MOST_HEADER_LINES:,}")
        lines = self.lines[self.taken : self.taken + count]
        self.taken += len(lines)
        if len(lines) < count:
            self._block_end = -1
            raise InputError(f"truncated: it ends at line {self.taken}, inside a header")
        return lines

    def line(self) -> str:
        return self.take()[0]

    def skip_to(self, pattern: str) -> bool:
        """Move to just before the next line that matches. False if there is none."""
        wanted = re.compile(pattern, re.IGNORECASE)
        while batch := self.lines.batch(self.taken):
            found = next((index for index, line in enumerate(batch) if line and wanted.search(line)), None)
            self.taken += len(batch) if found is None else found
            if found is not None:
                return True
        return False

    def note_cut(self) -> None:
        """The file has ended, and more should have followed."""
        if not self._is_cut:
            self._lose("cut", self.taken, 1, "truncated: the file ends before its data do")
        self._is_cut = True

    @contextmanager
    def up_to_a_cut(self) -> Iterator[None]:
        """Around the reading of channels in turn: a file that ends inside a header keeps the channels before it."""
        try:
            yield
        except InputError:
            if not (self.known and self.ended) or self.taken == self._block_end:
                raise
            self.note_cut()

    def _lose(self, kind: LossKind, line: int, count: int, refusal: str) -> None:
        if self.losses is None:
            raise InputError(refusal)
        self.losses.append(Loss(self.name, kind, line, count))

    def number(self, text: str, what: str) -> float:
        try:
            if math.isfinite(value := float(text.upper().replace("D", "E"))):
                return value
        except ValueError:
            pass
        raise self.error(f'{what} is "{text.strip()[:40]}", which is not a number')

    @staticmethod
    def find(text: str, pattern: str, what: str) -> re.Match[str]:
        if found := re.search(pattern, text[:20_000], re.IGNORECASE | re.MULTILINE):
            return found
        raise InputError(f"truncated or damaged: its header states no {what}")

    def stated(self, text: str, pattern: str, what: str) -> float:
        return self.number(self.find(text, pattern, what)[1], f"the {what}")

    def _check_count(self, count: float) -> None:
        if not 0 <= count <= MOST_VALUES:
            raise self.error(f"the header announces {count:,.0f} values; the limit is {MOST_VALUES:,}")

    def _check_layout(self, count: float, width: int, per_line: int) -> None:
        self._check_count(count)
        if not (0 < width <= 40 and 0 < per_line <= 200):
            raise self.error(f"the header announces lines of {per_line} fields of width {width}")

    def free_values(self, count: int) -> Floats:
        """The rest of the file, as `count` samples between spaces, with NaN for those that are lost."""
        self._check_count(count)
        return self._kept(scan_words(self.lines, self.taken, count))

    def samples(self, count: float, width: int, per_line: int, *, followed: bool = False) -> Floats:
        """`count` samples in fields of `width` columns, with NaN for those that are lost.

        `followed` says that another block of numbers comes next, with no title between them.
        """
        self._check_layout(count, width, per_line)
        return self._kept(scan_columns(self.lines, self.taken, int(count), width, per_line), followed)

    def pass_over(self, count: int, width: int, per_line: int, *, followed: bool) -> None:
        """A block that is not needed, but whose end shows whether lines before it were lost or doubled."""
        self._check_layout(count, width, per_line)
        if count and self.in_step:
            scan = scan_columns(self.lines, self.taken, count, width, per_line)
            self._check_lines(scan, followed)
            if scan.cut:
                self.note_cut()
            elif scan.first_garbled and not scan.in_step:
                self.taken, self.in_step = scan.first_garbled[0], False

    def _check_lines(self, scan: Scan, followed: bool) -> None:
        self.taken = self._block_end = scan.end
        doubled = self._doubled or scan.doubled
        self._doubled = doubled if followed else None
        if scan.lines_missing and not scan.in_step:
            raise self.error("truncated or damaged: lines of samples are missing above, and nothing shows where")
        if doubled and scan.overlong and not followed and not scan.garbled:
            raise InputError(f"line {doubled + 1} repeats the line before it, so there are too many samples; delete it")

    def _kept(self, scan: Scan, followed: bool = False) -> Floats:
        self._check_lines(scan, followed)
        values, self.in_step = scan.values, scan.in_step or not scan.garbled
        refusal = f"truncated: the header announces {len(values):,} values, and {scan.filled:,} follow"
        if scan.cut and self.losses is None:
            raise InputError(refusal)
        if scan.cut:
            self.note_cut()
        if scan.first_garbled:
            index, sample = scan.first_garbled
            refusal = f'line {index + 1}: "{self.lines[index].strip()[:40]}" is not a line of samples'
            self._lose("garbled", index + 1, scan.garbled if scan.in_step else scan.end - index, refusal)
            if not scan.in_step:
                values[sample:], self.taken = np.nan, index
                refusal += ", and the samples after it cannot be timed"
            refusal += "; most of the file is damaged"
        if scan.text_after is not None and self.losses is not None:
            self.losses.append(Loss(self.name, "text", scan.text_after + 1))
        self.announced += len(values)
        self.known += len(values) - int(np.isnan(values).sum())
        if (scan.cut or scan.garbled) and self.known < LEAST_SHARE * self.announced:
            raise InputError(refusal)
        return values

    def values(self, count: float, width: int, per_line: int) -> Floats:
        """`count` numbers of a header, in fields of `width` columns. All of them must read."""
        self._check_layout(count, width, per_line)
        count, first = int(count), self.taken
        lines = self.lines[first : first + math.ceil(count / per_line)]
        self.taken += len(lines)
        length = width * per_line
        text = "".join(line[:length].ljust(length) for line in lines).rstrip()
        if count and len(text) <= count * width - max(1, width // 4) and self.ended:
            raise InputError(f"truncated: the header announces {count:,} values, and {len(text) // width:,} follow")
        data = text.upper().replace("D", "E").ljust(count * width).encode("ascii", "replace")
        fields = np.frombuffer(data, f"S{width}", count)
        try:
            return fields.astype(float)
        except ValueError:
            for index, field in enumerate(fields):
                self.taken = first + index // per_line + 1
                self.number(field.decode(), f"value {index + 1:,} of {count:,}")
            raise


def check_peak(values: Floats, stated: float, channel: str, resolution: float = 0.0) -> None:
    """A header's peak, with or without the mean, guards against a misread scale or a damaged file."""
    there, stated = np.isfinite(values), abs(stated)
    least, most = values.min(where=there, initial=np.inf), values.max(where=there, initial=-np.inf)
    if not (count := int(there.sum())):
        return
    mean, slack = values.sum(where=there) / count, PEAK_TOLERANCE * stated + resolution
    peaks = max(most, -least), max(most - mean, mean - least)
    # The peak may have been among the lost samples. What is left cannot pass it, and an offset shows nothing of it.
    lost = count < len(values) and min(peaks) <= stated + slack and peaks[1] >= LEAST_PEAK_SHARE * stated - resolution
    if not (lost or any(abs(peak - stated) <= slack for peak in peaks)):
        doubt = "; its scale is wrong, or its strongest part is lost" * bool(count < len(values) and peaks[1] < stated)
        raise InputError(f"channel {channel} peaks at {peaks[1]:.5g}, but its header says {stated:.5g}{doubt}")


def fortran_format(text: str) -> tuple[int, int] | None:
    """The width of a field and the fields on a line, from such as (8F10.6)."""
    found = re.search(r"\(\s*(\d{0,3})(?:P,?(\d{1,3}))?[IFEG](\d{1,3})", text, re.IGNORECASE)
    return (int(found[3]), int(found[2] or found[1] or 1)) if found else None


def evenly(times: Floats, values: Floats) -> tuple[float, Floats]:
    """A rate, and at it the values of digitised film, which lie where the trace bends."""
    if len(timed := np.flatnonzero(~np.isnan(times))) < len(times) and len(timed):
        values = np.where(np.isnan(times), np.nan, values)  # which keeps the lost stretch from being bridged
        times = np.interp(np.arange(len(times)), timed, times[timed])
    if len(times) < 2 or not 0 <= times.min() < times.max() < LONGEST_FILM_S:
        raise InputError(f"its unevenly spaced times do not rise, or pass {LONGEST_FILM_S:g} s")
    times = np.maximum.accumulate(times)
    rate_hz = next((rate for rate in EVEN_RATES_HZ if rate >= 0.8 * len(times) / times[-1]), EVEN_RATES_HZ[-1])
    grid = np.arange(math.floor(times[-1] * rate_hz + 1e-6) + 1) / rate_hz
    spacing = np.diff(times, prepend=0, append=times[-1])[np.searchsorted(times, grid)]
    return rate_hz, np.where(spacing > LONGEST_BRIDGED_S, np.nan, np.interp(grid, times, values))
