"""Fixed-width text, as Fortran writes it: fields may touch, so they are cut by column and not at spaces."""

import math
import re

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import File
from shmd.text import decode

MOST_VALUES = 50_000_000  # that a header may announce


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

    def values(self, count: float, width: int, per_line: int) -> Floats:
        """`count` numbers in fields of `width` columns."""
        if not (0 <= count <= MOST_VALUES and 0 < width <= 40 and 0 < per_line <= 200):
            raise self.error(f"the header announces {count:,.0f} values; the limit is {MOST_VALUES:,}")
        count, first = int(count), self.taken
        lines = self.lines[first : first + math.ceil(count / per_line)]
        self.taken += len(lines)
        length = width * per_line
        text = "".join(line[:length].ljust(length) for line in lines).rstrip()
        if len(text) <= count * width - max(1, width // 4) and self.ended:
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
