"""Fixed-width text, as Fortran writes it: fields may touch, so they are cut by column and not at spaces."""

import math
import re

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import File
from shmd.text import decode

MOST_VALUES = 50_000_000  # that a header may announce
EVEN_RATES_HZ = (200.0, 500.0, 1000.0)
LONGEST_BRIDGED_S, LONGEST_FILM_S = 0.25, 3600.0


class Lines:
    """A cursor over a text file. Its errors name the line."""

    def __init__(self, file: File) -> None:
        self.lines, self.taken = decode(file.read_bytes()).rstrip("\x1a\x00 \t\n").split("\n"), 0

    @property
    def ended(self) -> bool:
        return self.taken >= len(self.lines)

    def error(self, message: str) -> InputError:
        return InputError(f"line {self.taken}: {message}")

    def take(self, count: int = 1) -> list[str]:
        if not 0 <= count <= len(self.lines) - self.taken:
            raise InputError(f"truncated: it ends at line {len(self.lines)}, inside a header")
        self.taken += count
        return self.lines[self.taken - count : self.taken]

    def line(self) -> str:
        return self.take()[0]

    def skip_to(self, pattern: str) -> bool:
        """Move to just before the next line that matches. False if there is none."""
        wanted = re.compile(pattern, re.IGNORECASE)
        while not self.ended and not wanted.search(self.lines[self.taken]):
            self.taken += 1
        return not self.ended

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

    def free_values(self, count: int) -> Floats:
        """The rest of the file, as numbers between spaces. A minus sign parts two that touch."""
        self._check_count(count)
        rest = [re.sub(r"(?<=[\d.])-", " -", line).split() for line in self.lines[self.taken :]]
        if (there := sum(map(len, rest))) < count:
            raise InputError(f"truncated: the header announces {count:,} values, and {there:,} follow")
        try:
            return np.array([field for line in rest for field in line][:count], float)
        except ValueError:
            for line in rest:
                self.taken += 1
                for field in line:
                    self.number(field, "a value")
            raise

    def values(self, count: float, width: int, per_line: int) -> Floats:
        """`count` numbers in fields of `width` columns."""
        self._check_count(count)
        if not (0 < width <= 40 and 0 < per_line <= 200):
            raise self.error(f"the header announces lines of {per_line} fields of width {width}")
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
    known = values[np.isfinite(values)]
    peaks = [abs(known).max(), abs(known - known.mean()).max()] if len(known) else [0.0]
    if all(abs(peak - abs(stated)) > 0.05 * abs(stated) + resolution for peak in peaks):
        raise InputError(f"channel {channel} peaks at {peaks[-1]:.5g}, but its header says {abs(stated):.5g}")


def fortran_format(text: str) -> tuple[int, int] | None:
    """The width of a field and the fields on a line, from such as (8F10.6)."""
    found = re.search(r"\(\s*(\d{0,3})(?:P,?(\d{1,3}))?[IFEG](\d{1,3})", text, re.IGNORECASE)
    return (int(found[3]), int(found[2] or found[1] or 1)) if found else None


def evenly(times: Floats, values: Floats) -> tuple[float, Floats]:
    """A rate, and at it the values of digitised film, which lie where the trace bends."""
    if len(times) < 2 or not 0 <= times.min() < times.max() < LONGEST_FILM_S:
        raise InputError(f"its unevenly spaced times do not rise, or pass {LONGEST_FILM_S:g} s")
    times = np.maximum.accumulate(times)
    rate_hz = next((rate for rate in EVEN_RATES_HZ if rate >= 0.8 * len(times) / times[-1]), EVEN_RATES_HZ[-1])
    grid = np.arange(math.floor(times[-1] * rate_hz + 1e-6) + 1) / rate_hz
    spacing = np.diff(times, prepend=0, append=times[-1])[np.searchsorted(times, grid)]
    return rate_hz, np.where(spacing > LONGEST_BRIDGED_S, np.nan, np.interp(grid, times, values))
