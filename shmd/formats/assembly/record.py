"""Traces from any number of files, put together as one stream of blocks on a common grid."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.losses import Loss
from shmd.records import NS, Block, Trace
from shmd.text import fold
from shmd.units import ABSENT

BLOCK_SAMPLES = 2**15
SEPARATE_S = 60.0  # traces further apart belong to different takes
UNDATED_PAUSE_S = 3600.0  # put between records of the same channels that carry no date
ON_THE_GRID = 0.02  # samples
LOBES = 12  # of the interpolating sinc


@dataclass(frozen=True)
class Take:
    """Traces that overlap or nearly touch: one earthquake, or one stretch of a continuous recording."""

    traces: list[Trace]

    @property
    def start_ns(self) -> int:
        return min(_start_ns(trace) for trace in self.traces)

    @property
    def rate_hz(self) -> float:
        """The rate of most channels; the lower, where two are as common."""
        votes = Counter(rate for _, rate in {(fold(trace.channel), trace.rate_hz) for trace in self.traces})
        return min(votes, key=lambda rate: (-votes[rate], rate))

    @property
    def length(self) -> int:
        ends = (_start_ns(t) - self.start_ns + (len(t.samples) - 1) * NS / t.rate_hz for t in self.traces)
        return math.floor(max(ends) / NS * self.rate_hz + 0.5) + 1

    def blocks(self, channels: list[str], size: int) -> Iterator[Block]:
        start_ns, rate_hz, length = self.start_ns, self.rate_hz, self.length
        columns = {fold(name): column for column, name in enumerate(channels)}
        units = {columns[fold(trace.channel)]: trace.unit for trace in self.traces}
        unit, calibrated = (
            tuple(units.get(c, ABSENT) for c in range(len(channels))),
            self.traces[0].calibrated,
        )
        waiting = sorted(self.traces, key=_start_ns, reverse=True)
        active: list[tuple[Trace, float]] = []
        for first in range(0, length, size):
            rows = np.full((min(size, length - first), len(channels)), np.nan)
            while waiting and (offset := (_start_ns(waiting[-1]) - start_ns) / NS * rate_hz) < first + size + 1:
                active.append((waiting.pop(), offset))
            for trace, offset in active:
                _place(trace, offset - first, rate_hz, rows[:, columns[fold(trace.channel)]])
            active = [(t, offset) for t, offset in active if offset + t.duration_ns / NS * rate_hz > first + size]
            yield Block(tuple(channels), start_ns + round(first * NS / rate_hz), rate_hz, rows, unit, calibrated)


def _start_ns(trace: Trace) -> int:
    return trace.start_ns or 0


def _place(trace: Trace, offset: float, rate_hz: float, column: Floats) -> None:
    """Write the part of a trace that falls in a column, whose row `offset` is the trace's first sample."""
    stride = trace.rate_hz / rate_hz
    first = max(0, math.ceil(offset - 0.5))
    last = min(len(column), math.floor(offset + (len(trace.samples) - 0.5) / stride - 1e-9) + 1)
    if first >= last:
        return
    if stride == 1 and abs(offset - round(offset)) < ON_THE_GRID:
        values = trace.samples.read(first - round(offset), last - round(offset))
    else:
        values = _interpolate(trace, (np.arange(first, last) - offset) * stride, max(stride, 1.0))
    np.copyto(column[first:last], trace.gain * values, where=~np.isnan(values))


def _interpolate(trace: Trace, places: Floats, stretch: float) -> Floats:
    """Lanczos interpolation, whose kernel is stretched to filter out what a lower rate cannot hold."""
    reach, count = math.ceil(LOBES * stretch), len(trace.samples)
    first = max(0, math.floor(places[0]) - reach)
    values = trace.samples.read(first, math.ceil(places[-1]) + reach + 1)
    total, weights = np.zeros(len(places)), np.zeros(len(places))
    for tap in range(1 - reach, reach + 1):
        index = np.floor(places).astype(int) + tap
        distance = (index - places) / stretch
        weight = np.sinc(distance) * np.sinc(distance / LOBES)
        total += weight * values[np.clip(index, first, count - 1) - first]
        weights += weight
    return total / weights


@dataclass(frozen=True)
class Record:
    """Everything that was read from some files."""

    traces: list[Trace]
    skipped: list[str] = field(default_factory=list)  # files and channels that hold no acceleration, and why
    losses: list[Loss] = field(default_factory=list)

    @property
    def channels(self) -> list[Trace]:
        """The first trace of each channel."""
        first: dict[str, Trace] = {}
        for trace in self.traces:
            first.setdefault(fold(trace.channel), trace)
        return list(first.values())

    def takes(self, channels: list[str]) -> list[Take]:
        """In time order. Raises `InputError` if a channel is in none of the files."""
        wanted, there = {fold(name) for name in channels}, {fold(trace.channel) for trace in self.traces}
        if missing := [name for name in channels if fold(name) not in there]:
            names = ", ".join(f'"{trace.channel}"' for trace in self.channels[:60])
            raise InputError(f'there is no channel "{missing[0]}" in the record; it has {names}')
        takes: list[Take] = []
        end_ns = -math.inf
        for trace in sorted(_dated([t for t in self.traces if fold(t.channel) in wanted]), key=_start_ns):
            if _start_ns(trace) > end_ns + SEPARATE_S * NS:
                takes.append(Take([]))
            takes[-1].traces.append(trace)
            end_ns = max(end_ns, _start_ns(trace) + trace.duration_ns)
        for take in takes:
            _check_units(take)
        return takes

    def blocks(self, channels: list[str] | None = None, size: int = BLOCK_SAMPLES) -> Iterator[Block]:
        """The samples in time order, in the files' own units, with NaN wherever a channel has none."""
        names = channels or [trace.channel for trace in self.channels]
        return (block for take in self.takes(names) for block in take.blocks(names, size))


def _check_units(take: Take) -> None:
    first: dict[str, Trace] = {}
    for trace in take.traces:
        if (other := first.setdefault(fold(trace.channel), trace)).unit != trace.unit:
            raise InputError(f'channel "{trace.channel}" has different units in {other.file} and {trace.file}')


def _dated(traces: list[Trace]) -> list[Trace]:
    """Undated files start together, in 1970, until a channel comes again: that begins the next record."""
    dated = [trace for trace in traces if trace.start_ns is not None]
    start_ns = end_ns = max((_start_ns(trace) for trace in dated[:1]), default=0)
    files = {fold(trace.channel): trace.file for trace in dated}
    end_ns = max((_start_ns(trace) + trace.duration_ns for trace in dated), default=end_ns)
    for trace in traces:
        if trace.start_ns is None:
            if files.get(fold(trace.channel), trace.file) != trace.file:
                start_ns, files = (end_ns // NS + round(UNDATED_PAUSE_S)) * NS, {}
            files[fold(trace.channel)] = trace.file
            dated.append(replace(trace, start_ns=start_ns + round(trace.offset_s * NS)))
            end_ns = max(end_ns, _start_ns(dated[-1]) + trace.duration_ns)
    return dated
