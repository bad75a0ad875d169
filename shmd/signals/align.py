"""Puts packets that come separately, late, twice or out of order on one grid of samples, in fixed memory.

A packet that fits nowhere is a stray. One stray is a bad packet, and is dropped. When every channel that was
delivering has only strays, it is the clock or the rate that has changed, and the grid moves to them. When only some
have, their recorder is adapted to the others. A packet for a hole that has been passed on already is late.
"""

from collections import Counter, deque
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.records import NS
from shmd.signals.calibrate import Packet
from shmd.signals.recorders import SAME_RATE, Recorders
from shmd.signals.resample import Resampler

HISTORY_S = 120.0  # how far back a repeat is recognised
BRIDGE_S = 60.0  # a longer gap starts a new span, with fresh filters
PIECE_S = 10.0
PATIENCE_S = 0.5  # of strays, before they are believed
SPLICE_S = 0.25  # blanked where one recorder of several has stepped back, so that the break is not hidden
JITTER = 0.75  # samples by which a packet may miss the end of its predecessor
LONGEST_WAIT_S = 45.0  # to which the wait grows for a channel that is always late, as with long records
LATE_PACKETS, PUNCTUAL_S = 3, 600.0  # in a row, before it grows; and for which it then stays
MOST_HOLES = 500
DAY_S = 86_400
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
    missing: bool = False  # nothing came for them


class Hole(NamedTuple):
    """A time for which some channel's samples did not come."""

    start_ns: int
    end_ns: int
    columns: frozenset[int]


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
        self.recorders = Recorders()
        self.holes: deque[Hole] = deque(maxlen=MOST_HOLES)
        self.late: deque[tuple[int, int]] = deque(maxlen=MOST_HOLES)  # times of samples that could not be used
        self.tardy = np.zeros(channels, int)  # late packets in a row
        self.lag = np.zeros(channels, int)  # of the last of them, in samples
        self.wait_until = 0

    def push(self, packet: Packet) -> list[Rows]:
        if not packet.columns or not len(packet.samples):
            return []
        if self.grid is None:
            if self._fills_hole(packet):
                self._note_late(packet)
                return []
            self._open(Grid(packet.start_ns, 0.0, packet.rate_hz))
        assert self.grid
        grid = self.grid
        adapted = self.recorders.adapt(packet, grid.origin_ns, grid.rate_hz, grid.time_ns(self.newest), HISTORY_S)
        return [rows for part in adapted for rows in self._push(part)]

    def _push(self, packet: Packet) -> list[Rows]:
        place = self._place(packet)
        if place is None and self._fills_hole(packet) and not self._conflicts(packet):
            self._note_late(packet)
            return []
        if place is None:
            self.strays.append(packet)
            self.stray_samples += packet.samples.size + 100
            while self.stray_samples > MOST_STRAY_SAMPLES and len(self.strays) > 1:
                self._drop_stray(self.strays.popleft())
            return self._follow_strays(PATIENCE_S)
        if self._is_repeat(place, packet):
            self.counts["repeated"] += 1
            return []
        self.interrupted = False
        if place < self.released:
            self._note_late(packet, place)
        else:
            self.tardy[packet.columns] = 0
        strays, self.strays, self.stray_samples = self.strays, deque(), 0
        rows = [row for stray in strays for row in self._adopt(stray, packet)]
        return rows + self._accept(place, packet)

    def _fills_hole(self, packet: Packet) -> bool:
        start_ns, end_ns = packet.start_ns, _end_ns(packet)
        return any(
            hole.start_ns < end_ns - 1000
            and start_ns < hole.end_ns - 1000
            and not hole.columns.isdisjoint(packet.columns)
            for hole in self.holes
        )

    def _conflicts(self, packet: Packet) -> bool:
        """With samples that are held for its time, as after a step of its clock."""
        assert self.grid
        place = round((packet.start_ns - self.grid.origin_ns) / NS * self.grid.rate_hz)
        if not self.newest - HISTORY_S * self.grid.rate_hz <= place < self.newest:
            return False
        return abs(packet.rate_hz / self.grid.rate_hz - 1) <= SAME_RATE

    def _note_late(self, packet: Packet, place: int | None = None) -> None:
        """A channel that stays as late is waited for. One that is catching up need not be."""
        self.counts["late"] += 1
        self.late.append((packet.start_ns, _end_ns(packet)))
        if place is None or self.grid is None:
            return
        columns, lag, rate_hz = packet.columns, self.newest - place, self.grid.rate_hz
        steady = lag > self.lag[columns[0]] - len(packet.samples) / 2
        self.tardy[columns], self.lag[columns] = self.tardy[columns[0]] + 1 if steady else 1, lag
        if self.tardy[columns[0]] >= LATE_PACKETS and self.wait < lag < LONGEST_WAIT_S * rate_hz:
            self.wait, self.wait_until = lag + round(rate_hz), self.newest + round(PUNCTUAL_S * rate_hz)

    def _adopt(self, stray: Packet, fitting: Packet) -> list[Rows]:
        """Other channels go on as before, so the stray's recorder is the odd one."""
        assert self.grid
        grid, columns = self.grid, stray.columns
        now_ns, known = grid.time_ns(self.newest), self.recorders
        if not set(columns).isdisjoint(fitting.columns):
            self._drop_stray(stray)
            return []
        near = abs(stray.start_ns - now_ns) < (self.wait / grid.rate_hz + PIECE_S) * NS
        if near and abs(stray.rate_hz / grid.rate_hz - 1) > SAME_RATE:
            for column in columns:
                known.resamplers.setdefault(column, Resampler(stray.rate_hz, grid.rate_hz))
            # It has been shifted already.
            return self.push(stray._replace(start_ns=stray.start_ns + known.shifts_ns.get(columns[0], 0)))
        self._drop_stray(stray)
        if (near and stray.start_ns < now_ns) or (
            offset_ns := known.steady_offset_ns(columns[0], stray, now_ns)
        ) is None:
            return []
        for column in columns:
            known.shifts_ns[column] = known.shifts_ns.get(column, 0) + offset_ns
        self._follow_majority(known.shifts_ns[columns[0]], columns)
        return []

    def _follow_majority(self, shift_ns: int, columns: list[int]) -> None:
        """The grid takes the date that most channels have; of two halves, the later."""
        assert self.grid
        shifts = self.recorders.shifts_ns
        self.ends[columns] = self.newest
        agreeing = [column for column, other in shifts.items() if abs(other - shift_ns) < PIECE_S * NS]
        unshifted = [column for column in range(self.channels) if column not in shifts and self.awaited[column]]
        if (len(agreeing), shift_ns > 0) > (len(unshifted), False):
            self.grid = self.grid._replace(origin_ns=self.grid.origin_ns + shift_ns)
            moved = {column: shifts.get(column, 0) - shift_ns for column in (*shifts, *unshifted)}
            self.recorders.shifts_ns = {column: ns for column, ns in moved.items() if column not in agreeing}
            self.recorders.offsets.clear()
            self.recorders.resamplers.clear()
            self.holes.clear()

    def pause(self) -> list[Rows]:
        """The data have fallen silent. Rows that lack a channel stay, since it may come with the rest."""
        rows = self._follow_strays(0.0) if self.strays else []
        self.interrupted = True
        return rows

    def flush(self) -> list[Rows]:
        """Stop waiting: the data have ended."""
        rows = self._follow_strays(0.0) if self.strays else []
        rows += self._release(self.newest)
        self.awaited[:], self.interrupted = False, True
        return rows

    def _is_repeat(self, place: int, packet: Packet) -> bool:
        end = place + len(packet.samples)
        return end <= self.newest and bool(self.filled[self._cells(place, end, packet.columns)].all())

    def _open(self, grid: Grid) -> None:
        self.grid, self.wait = grid, round(self.wait_s * grid.rate_hz)
        length = round((HISTORY_S + 2 * max(self.wait_s, LONGEST_WAIT_S) + PIECE_S) * grid.rate_hz) + 2
        self.values, self.filled = np.empty((length, self.channels)), np.zeros((length, self.channels), bool)
        self.released = self.newest = 0
        self.recorders.resamplers.clear()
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
            differs = seen & (old != new) & ~np.isnan(old) & ~np.isnan(new)
            # A single differing sample is a recorder's clock gaining on its sample count.
            if differs.any(axis=1).sum() > min(1, len(packet.samples) - 1):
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
        assert self.grid
        if self.newest > self.wait_until:
            self.wait = round(self.wait_s * self.grid.rate_hz)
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
        if not (filled := self.filled[span]).all():
            lacking = frozenset(np.flatnonzero(~filled.all(axis=0)).tolist())
            self.add_hole(Hole(self.grid.time_ns(self.released), self.grid.time_ns(end), lacking))
        self.released = end
        return [rows]

    def add_hole(self, hole: Hole) -> None:
        if self.holes and self.holes[-1][1:] == (hole.start_ns, hole.columns):
            hole = hole._replace(start_ns=self.holes.pop().start_ns)
        self.holes.append(hole)

    def _drop_stray(self, stray: Packet) -> None:
        assert self.grid
        self.stray_samples = max(self.stray_samples - stray.samples.size - 100, 0)
        if 0 < stray.start_ns - self.grid.time_ns(self.newest) < DAY_S * NS:
            self.late.append((stray.start_ns, _end_ns(stray)))  # it may only be ahead of a backlog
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
        if seconds.max() < patience_s or not (self.interrupted or seconds[self.awaited].all()):
            return []
        self.strays.clear()
        self.stray_samples = 0
        rows = self._release(self.newest) + self._move(min(stray.start_ns for stray in agreed), last.rate_hz)
        self.awaited[:] = (seconds > 0) | self.interrupted  # after a silence, the others may be about to speak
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
        if jump_s > 0:
            self.add_hole(Hole(old.time_ns(self.released), start_ns, frozenset(range(self.channels))))
        else:
            self.holes.clear()  # their times now mean something else
        if not same_rate or jump_s > BRIDGE_S or (jump_s < 0 and self.interrupted):
            self._open(Grid(start_ns, old.t_s(self.released) + max(jump_s, 0.0), rate_hz))
            return [Rows(self.grid, 0, nothing, *news)]
        missing = max(0, round(jump_s * rate_hz))
        if jump_s < 0:
            self.grid = old._replace(origin_ns=old.origin_ns + start_ns - old.time_ns(self.released))
        rows = Rows(self.grid, self.released, np.full((missing, self.channels), np.nan), *news)._replace(missing=True)
        self.filled[:] = False
        self.ends[:] = self.released = self.newest = self.released + missing
        return [rows]


def _end_ns(packet: Packet) -> int:
    return packet.start_ns + round(len(packet.samples) * NS / packet.rate_hz)
