"""Lines of text from a serial port."""

import functools
import math
import operator
import re
import time
from collections.abc import Iterator

import numpy as np
import serial

from shmd.config.sources import SerialSource
from shmd.errors import InputError
from shmd.logs import Complaints
from shmd.records import Block
from shmd.sources.line_clock import LOST_S, LineClock

LONGEST_LINE = 4096
BLOCK_S = 0.05
XSACC = re.compile(rb"\$(XSACC,[^*]*)\*([0-9A-Fa-f]{2})")


def parse_line(line: bytes, source: SerialSource) -> list[float] | None:
    """A line's numbers; None for a line that is not meant to hold any."""
    line = line.strip()
    if source.format == "xsacc":
        if not line.startswith(b"$XSACC"):
            return None
        found = XSACC.fullmatch(line)
        if not found or functools.reduce(operator.xor, found[1]) != int(found[2], 16):
            raise InputError(f"a sentence fails its checksum: {line[:60]!r}")
        line = found[1].removeprefix(b"XSACC,")
    elif not line or line.startswith(b"#"):
        return None
    try:
        values = [float(field) for field in re.split(rb"\s*[,;]\s*|\s+", line.rstrip(b",;"))]
    except ValueError:
        values = []
    stamped = source.first_column != "value"
    if len(values) != len(source.channels) + stamped or (stamped and not 0 <= values[0] < 8e9):
        raise InputError(f"expected {len(source.channels) + stamped} numbers: {line[:60]!r}")
    return values


class Assembler:
    """Gathers bytes into lines, and lines into blocks."""

    def __init__(self, source: SerialSource, complaints: Complaints, clock: LineClock) -> None:
        self.source, self.complaints, self.clock = source, complaints, clock
        self.unfinished: bytes | None = None  # until the first line end, which may have cut a line
        self.rows: list[list[float]] = []
        self.first_s = self.counter = math.nan

    def take(self, data: bytes, now_ns: int) -> list[Block]:
        *lines, rest = re.split(rb"[\r\n]", (self.unfinished or b"") + data)
        whole = lines[self.unfinished is None :]
        self.unfinished = rest if len(rest) < LONGEST_LINE and (lines or self.unfinished is not None) else None
        blocks, blank = [], [math.nan] * len(self.source.channels)
        for line in whole:
            try:
                values = parse_line(line, self.source)
            except InputError as error:
                self.complaints.note("malformed", error, source=self.source.port)
                self.rows += [blank] * (self.source.first_column == "value")
                continue
            if values and self.source.first_column == "counter":
                count = values.pop(0)
                skipped, self.counter = count - self.counter - 1, count
                self.rows += [blank] * int(skipped) if 0 < skipped < LOST_S * self.source.rate_hz else []
            elif values and self.source.first_column == "time":
                time_s = values.pop(0)
                if not abs((time_s - self.first_s) * self.source.rate_hz - len(self.rows)) < 0.75:
                    blocks += self.flush(now_ns)
                self.first_s = self.first_s if self.rows else time_s
            self.rows += [values] if values else []
        return blocks + (self.flush(now_ns) if len(self.rows) >= max(2, BLOCK_S * self.source.rate_hz) else [])

    def flush(self, now_ns: int) -> list[Block]:
        rows, self.rows, source = self.rows, [], self.source
        if not rows:
            return []
        if source.first_column == "time":
            start_ns, rate_hz, samples = round(self.first_s * 1e6) * 1000, source.rate_hz, np.array(rows)
        else:
            start_ns, rate_hz, samples = self.clock.place(np.array(rows), now_ns)
        unit = "gal" if source.format == "xsacc" else None
        return [Block(tuple(source.channels), start_ns, rate_hz, samples, unit)]


class SerialReader:
    def __init__(self, source: SerialSource, complaints: Complaints) -> None:
        self.source, self.complaints, self.name = source, complaints, source.port
        self.clock = LineClock(source.rate_hz)  # outlives a connection, so that replugging keeps the measured rate

    def blocks(self) -> Iterator[Block | None]:
        self.clock.restart()
        assembler = Assembler(self.source, self.complaints, self.clock)
        with serial.Serial(self.source.port, self.source.baud, timeout=0.2, exclusive=True) as port:
            while True:
                data = port.read(max(1, port.in_waiting))
                yield from assembler.take(data, time.time_ns()) if data else assembler.flush(time.time_ns())
                yield None
