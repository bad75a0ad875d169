"""Puts one sensor's rows in the order of time: newest first, counters that wrap, and rows that repeat."""

from dataclasses import dataclass

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.tables.tally import Tally
from shmd.records import Samples, Spool

PIECE = 2**16  # rows; a repeat is looked for this far back
# Counters of 8 to 64 bits, also printed in thousands or millions, and clocks that show part of the day.
WRAPS = np.array([*(2.0**b / d for b in range(8, 65) for d in (1, 1e3, 1e6) if d == 1 or b % 8 == 0), 60, 3600, 86_400])
WRAPS = np.r_[WRAPS, 6e4, 3.6e6, 8.64e7, 10.0 ** np.arange(3, 11)]
SHORTEST_COPY, MOST_COPIED = 10, 0.25  # rows, and their share of all
LATE_STEPS = 200  # how far a row that arrived late may be from its place
WRAP_STEPS = 5  # the step across a wrap is at most this many usual ones


@dataclass
class Series:
    lines: Samples
    slots: Samples
    times: Samples
    columns: list[Samples]

    @classmethod
    def empty(cls, spool: Spool, columns: int) -> "Series":
        return cls(Samples(spool), Samples(spool), Samples(spool), [Samples(spool) for _ in range(columns)])

    def extend(self, rows: Floats) -> None:
        for samples, values in zip(self._all(), rows, strict=True):
            samples.extend(values)

    def read(self, start: int, stop: int) -> Floats:
        """Lines, slots, times and then each column, as the rows of an array."""
        return np.array([samples.read(start, stop) for samples in self._all()])

    def _all(self) -> list[Samples]:
        return [self.lines, self.slots, self.times, *self.columns]


def in_order(series: Series, tally: Tally) -> Series:
    count, forward, back, still = len(series.times), 0, 0, 0
    for start in range(0, count, PIECE):
        steps = np.diff(series.times.read(start, start + PIECE + 1))
        forward, back, still = forward + (steps > 0).sum(), back + (steps < 0).sum(), still + (steps == 0).sum()
    if back > forward:
        series, back = _reversed(series), forward
    if back:
        series.times = _unwrapped(series.times)
    return _without_strays(series, tally) if back or still else series


def _reversed(series: Series) -> Series:
    turned = Series.empty(series.times.spool, len(series.columns))
    for stop in range(len(series.times), 0, -PIECE):
        rows = series.read(max(0, stop - PIECE), stop)[:, ::-1]
        rows[1] *= -1
        turned.extend(rows)
    return turned


def _unwrapped(times: Samples) -> Samples:
    unwrapped, added = Samples(times.spool), 0.0
    head = np.diff(times.read(0, PIECE))
    usual = float(np.percentile(head[head > 0], 95)) if (head > 0).any() else 0.0
    for start in range(0, len(times), PIECE):
        piece = times.read(max(0, start - 1), start + PIECE)
        steps = np.diff(piece, prepend=piece[0])
        wraps = np.zeros(len(piece))
        for at in np.flatnonzero(steps < -2 * usual):
            fits = WRAPS[(WRAPS + steps[at] >= 0) & (WRAPS + steps[at] <= WRAP_STEPS * usual)]
            if len(fits) and piece[at] <= WRAP_STEPS * usual:
                wraps[at] = fits[np.argmin(abs(fits + steps[at] - usual))]
        unwrapped.extend((piece + added + np.cumsum(wraps))[start > 0 :])
        added += wraps.sum()
    return unwrapped


def _without_strays(series: Series, tally: Tally) -> Series:
    kept, latest, repeats = Series.empty(series.times.spool, len(series.columns)), -np.inf, 0
    for start in range(0, len(series.times), PIECE):
        first = max(0, start - PIECE)
        rows = series.read(first, start + PIECE + 1)
        own = (np.arange(rows.shape[1]) >= start - first) & (np.arange(rows.shape[1]) < start - first + PIECE)
        repeated = _repeated(rows)
        stray = np.zeros(len(own), bool)
        stray[~repeated] = _stray(rows[2, ~repeated])
        rows[1] -= repeats + np.cumsum(repeated & own)
        repeats += int((repeated & own).sum())
        tally.add("repeated", int(rows[0, np.argmax(repeated & own)]), int((repeated & own).sum()))
        tally.add("garbled", int(rows[0, np.argmax(stray & own)]), int((stray & own).sum()))
        rows = _sorted_if_late(rows[:, own & ~repeated & ~stray])
        if len(back := np.flatnonzero(np.diff(rows[2], prepend=latest) < 0)):
            raise InputError(
                f"line {rows[0, back[0]]:.0f}: time runs backwards. If the rows are of several sensors, set "
                "sensor_column under [files]; if the logger started again, split the file there"
            )
        kept.extend(rows)
        latest = rows[2].max(initial=latest)
    return kept


def _sorted_if_late(rows: Floats) -> Floats:
    """Packets may overtake each other. Their rows then fit a gap just before, which a clock's step does not leave."""
    times, steps = rows[2], np.diff(rows[2])
    if not (steps < 0).any() or not (steps > 0).any():
        return rows
    order, usual = np.argsort(times, kind="stable"), np.median(steps[steps > 0])
    if (np.maximum.accumulate(times) - times).max() > LATE_STEPS * usual or np.diff(times[order]).min() < 0.75 * usual:
        return rows
    return np.vstack([rows[0, order], rows[1], rows[2:, order]])


def _repeated(rows: Floats) -> np.ndarray:
    """Rows with an earlier row's time and values. Where times are coarse, that happens by chance."""
    _, firsts, inverse = np.unique(rows[2], return_index=True, return_inverse=True)
    again, values = firsts[inverse] != np.arange(rows.shape[1]), np.nan_to_num(rows[3:])
    same: np.ndarray = again & (values == values[:, firsts[inverse]]).all(axis=0)
    if same.sum() > 0.9 * again.sum() - 1 and np.ptp(values, axis=1).any():
        return same
    return _written_twice(rows[2], values)


def _written_twice(times: Floats, values: Floats) -> np.ndarray:
    """Among coarse times, a buffer that was written again: a long run of rows that copies an earlier run."""
    digest = np.sqrt(np.arange(2.0, len(values) + 2) + np.pi) @ values
    _, firsts, inverse = np.unique(times + 1j * digest, return_index=True, return_inverse=True)
    behind = np.arange(len(times)) - firsts[inverse]
    run = np.cumsum(np.diff(behind, prepend=0) != 0)
    copied: np.ndarray = (behind > 0) & (np.bincount(run)[run] >= SHORTEST_COPY)
    # A periodic test signal, or a quiet one with few levels, repeats itself all the time.
    return copied if np.mean(behind > 0) < MOST_COPIED else np.zeros_like(copied)


def _stray(times: Floats) -> np.ndarray:
    """Single rows whose time does not lie between their neighbours'."""
    before, after = np.r_[-np.inf, times[:-1]], np.r_[times[1:], np.inf]
    stray: np.ndarray = (before <= after) & ((times < before) | (times > after))
    stray[0] &= len(times) > 2 and not stray[1]
    stray[-1] &= len(times) > 2 and not stray[-2]
    return stray
