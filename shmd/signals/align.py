"""Puts packets that come separately, late, twice or out of order on one grid of samples, in fixed memory.

A packet that fits nowhere is a stray. One stray is a bad packet, and is dropped. When every channel that was
delivering has only strays, it is the clock or the rate that has changed, and the grid moves to them.
"""

from collections import Counter, deque
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.records import NS
from shmd.signals.calibrate import Packet

HISTORY_S = 120.0  # how far back a repeat is recognised
BRIDGE_S = 60.0  # a longer gap starts a new span, with fresh filters
PIECE_S = 10.0
PATIENCE_S = 0.5  # of strays, before they are believed
SPLICE_S = 0.25  # blanked where one recorder of several has stepped back, so that the break is not hidden
JITTER = 0.75  # samples by which a packet may miss the end of its predecessor
SAME_RATE = 1e-4
MOST_STRAY_SAMPLES = 2_000_000


class Grid(NamedTuple):
    """The times of a span of evenly spaced samples."""

    origin_ns: int
    origin_s: float  # since the first sample of the run
    rate_hz: float

    def time_ns(self, index: int) -> int:
        return self.origin_ns + round(index * (NS / self.rate_hz))

    def t_s(self, index: int) -> float:
        return self.origin_s + index / self.rate_hz


class Rows(NamedTuple):
    grid: Grid
    first: int  # 0 starts a new span
    samples: Floats  # (sample, channel), NaN where missing
    stepped_back_s: float = 0.0  # by the recorder's clock, just before these
    old_rate_hz: float | None = None  # where the rate has just changed


class Aligner:
    def __init__(self, channels: int, wait_s: float) -> None:
        self.channels, self.wait_s = channels, wait_s
        self.grid: Grid | None = None
        self.counts: Counter[str] = Counter()
        self.strays: deque[Packet] = deque()
        self.stray_samples = self.released = self.newest = self.wait = 0
        self.ends = np.zeros(channels, int)  # of each channel's furthest packet
        self.awaited = np.ones(channels, bool)
        self.spliced = np.zeros(channels, bool)
        self.values, self.filled = np.empty((0, channels)), np.empty((0, channels), bool)
        self.interrupted = False

    def push(self, packet: Packet) -> list[Rows]:
        if not packet.columns or not len(packet.samples):
            return []
        if self.grid is None:
            self._open(Grid(packet.start_ns, 0.0, packet.rate_hz))
        place = self._place(packet)
        if place is None:
            self.strays.append(packet)
            self.stray_samples += packet.samples.size + 100
            while self.stray_samples > MOST_STRAY_SAMPLES and len(self.strays) > 1:
                self._drop_stray()
            return self._follow_strays(PATIENCE_S)
        if self._is_repeat(place, packet):
            self.counts["repeated"] += 1
            return []
        while self.strays:
            self._drop_stray()
        self.interrupted = False
        return self._accept(place, packet)

    def flush(self) -> list[Rows]:
        """Stop waiting: the data have ended, or fallen silent."""
        rows = self._follow_strays(0.0) if self.strays else []
        rows += self._release(self.newest)
        self.awaited[:], self.interrupted = False, True
        return rows

    def _is_repeat(self, place: int, packet: Packet) -> bool:
        end = place + len(packet.samples)
        return end <= self.newest and bool(self.filled[self._cells(place, end, packet.columns)].all())

    def _open(self, grid: Grid) -> None:
        self.grid, self.wait = grid, round(self.wait_s * grid.rate_hz)
        length = round((HISTORY_S + 2 * self.wait_s + PIECE_S) * grid.rate_hz) + 2
        self.values, self.filled = np.empty((length, self.channels)), np.zeros((length, self.channels), bool)
        self.released = self.newest = 0
        self.ends[:], self.awaited[:] = 0, True

    def _cells(self, start: int, end: int, columns: list[int]) -> tuple[np.ndarray, list[int]]:
        return np.arange(start, end)[:, None] % len(self.values), columns

    def _place(self, packet: Packet) -> int | None:
        """The index of a packet's first sample; None for a stray."""
        assert self.grid
        if abs(packet.rate_hz / self.grid.rate_hz - 1) > SAME_RATE:
            return None
        exact = (packet.start_ns - self.grid.origin_ns) / NS * self.grid.rate_hz
        expected = int(self.ends[packet.columns[0]])
        place = expected if abs(exact - expected) < JITTER else round(exact)
        if not self.newest - HISTORY_S * self.grid.rate_hz <= place <= self.newest + self.wait:
            return None
        overlap = min(len(packet.samples), self.newest - place)
        if overlap > 0:
            cells = self._cells(place, place + overlap, packet.columns)
            seen, old, new = self.filled[cells], self.values[cells], packet.samples[:overlap]
            # A single differing sample is a recorder's clock gaining on its sample count.
            if (seen & (old != new) & ~np.isnan(old + new)).any(axis=1).sum() > min(1, len(packet.samples) - 1):
                return None
            if place + len(packet.samples) <= self.released and not seen.all():
                return None
        return place

    def _accept(self, place: int, packet: Packet) -> list[Rows]:
        assert self.grid
        count, columns = len(packet.samples), packet.columns
        self.awaited[columns] = True
        if place == self.released == self.newest and len(columns) == self.channels and not self.spliced.any():
            kept = packet.samples[-len(self.values) :]
            at = (place + count - len(kept)) % len(self.values)
            for start, part in ((at, kept[: len(self.values) - at]), (0, kept[len(self.values) - at :])):
                self.values[start : start + len(part)], self.filled[start : start + len(part)] = part, True
            self.ends[:] = self.released = self.newest = place + count
            return [Rows(self.grid, place, packet.samples)]
        rows, piece = [], round(PIECE_S * self.grid.rate_hz)
        for start in range(place, place + count, piece):
            self._write(start, packet.samples[start - place : start - place + piece], columns)
            rows += self._release_ready()
        return rows

    def _write(self, start: int, samples: Floats, columns: list[int]) -> None:
        assert self.grid
        end = start + len(samples)
        self.filled[np.arange(self.newest, end) % len(self.values)] = False
        if self.spliced[columns].any():
            samples = samples.copy()
            samples[: round(SPLICE_S * self.grid.rate_hz), self.spliced[columns]] = np.nan
            self.spliced[columns] = False
        cells = self._cells(start, end, columns)
        self.values[cells] = np.where(self.filled[cells], self.values[cells], samples)
        self.filled[cells] = True
        self.newest, self.ends[columns] = max(self.newest, end), np.maximum(self.ends[columns], end)

    def _release_ready(self) -> list[Rows]:
        overdue = max(self.released, self.newest - self.wait)
        self.awaited &= self.ends >= self.newest - self.wait
        waiting = self.filled[np.arange(overdue, self.newest) % len(self.values)]
        complete = np.asarray(waiting[:, self.awaited].all(axis=1))
        return self._release(overdue + (len(complete) if complete.all() else int(complete.argmin())))

    def _release(self, end: int) -> list[Rows]:
        if self.grid is None or end <= self.released:
            return []
        span = np.arange(self.released, end) % len(self.values)
        rows = Rows(self.grid, self.released, np.where(self.filled[span], self.values[span], np.nan))
        self.released = end
        return [rows]

    def _drop_stray(self) -> None:
        assert self.grid
        stray = self.strays.popleft()
        self.stray_samples -= stray.samples.size + 100
        self.counts["out of time"] += 1
        behind_s = (self.grid.time_ns(int(self.ends[stray.columns[0]])) - stray.start_ns) / NS
        if 0 < behind_s < HISTORY_S and len(stray.columns) < self.channels:
            place = round((stray.start_ns - self.grid.origin_ns) / NS * self.grid.rate_hz)
            self.spliced[stray.columns] |= self.filled[place % len(self.values), stray.columns]

    def _follow_strays(self, patience_s: float) -> list[Rows]:
        """Move the grid to the strays, if they agree with each other and nothing else is arriving."""
        last = self.strays[-1]
        reach_ns = (self.wait_s + PIECE_S + max(len(s.samples) / s.rate_hz for s in (self.strays[0], last))) * NS
        agreed = [
            stray
            for stray in self.strays
            if abs(stray.start_ns - last.start_ns) <= reach_ns and abs(stray.rate_hz / last.rate_hz - 1) <= SAME_RATE
        ]
        seconds = np.zeros(self.channels)
        for stray in agreed:
            seconds[stray.columns] += len(stray.samples) / stray.rate_hz
        if seconds.max() < patience_s or not seconds[self.awaited].all():
            return []
        self.strays.clear()
        self.stray_samples = 0
        rows = self._release(self.newest) + self._move(min(stray.start_ns for stray in agreed), last.rate_hz)
        self.awaited[:] = seconds > 0
        for stray in agreed:
            if (place := self._place(stray)) is not None:
                rows += self._accept(place, stray)
        self.interrupted = False
        return rows

    def _move(self, start_ns: int, rate_hz: float) -> list[Rows]:
        assert self.grid
        old, nothing = self.grid, np.empty((0, self.channels))
        jump_s = (start_ns - old.time_ns(self.released)) / NS
        same_rate = abs(rate_hz / old.rate_hz - 1) <= SAME_RATE
        news = (max(-jump_s, 0.0), None) if same_rate else (0.0, old.rate_hz)
        self.counts["rate changes" if not same_rate else "gaps" if jump_s > 0 else "clock steps"] += 1
        if not same_rate or jump_s > BRIDGE_S or (jump_s < 0 and self.interrupted):
            self._open(Grid(start_ns, old.t_s(self.released) + max(jump_s, 0.0), rate_hz))
            return [Rows(self.grid, 0, nothing, *news)]
        missing = max(0, round(jump_s * rate_hz))
        if jump_s < 0:
            self.grid = old._replace(origin_ns=old.origin_ns + start_ns - old.time_ns(self.released))
        rows = Rows(self.grid, self.released, np.full((missing, self.channels), np.nan), *news)
        self.filled[:] = False
        self.ends[:] = self.released = self.newest = self.released + missing
        return [rows]
