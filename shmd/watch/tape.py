"""Keeps the recent samples, so that an event has its waveforms from before the trigger."""

import math
from typing import Any

import numpy as np

from shmd.arrays import Floats
from shmd.signals.motion import tick_samples
from shmd.tracking.reading import Reading

FEWEST_DROPPED = 256  # rows that are worth moving the others for


class Tape:
    """Numbered rows without a gap, of which the oldest can be dropped.

    They lie in one array, and none is ever overwritten. So a stretch is handed out as a view, which costs nothing
    however long it is, and which another thread can read while the tape goes on. Nobody may write to it.
    """

    def __init__(self, room: int = 0) -> None:
        """So many rows can be added to those held without moving them. Room takes no memory until it is used."""
        self.room = room
        self.rows: Any = np.empty(0)
        self.origin = self.first = self.stop = 0  # the array's first row, the first that is held, and the next

    def __len__(self) -> int:
        return self.stop - self.first

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"rows": self.between(self.first, self.stop)[1], "origin": self.first}

    def append(self, first: int, rows: Any) -> None:
        if not len(rows):
            return
        if not len(self.rows):
            self.origin = self.first = self.stop = first
        assert first == self.stop
        held, at = self.stop - self.first, self.stop - self.origin
        if at + len(rows) > len(self.rows) or at > 2 * held + FEWEST_DROPPED:
            moved = np.empty((2 * (held + FEWEST_DROPPED) + len(rows) + self.room, *rows.shape[1:]), rows.dtype)
            if held:
                moved[:held] = self.rows[at - held : at]
            self.rows, self.origin, at = moved, self.first, held
        self.rows[at : at + len(rows)] = rows
        self.stop += len(rows)

    def forget_before(self, row: int) -> None:
        if row > self.first:
            self.first = min(row, self.stop)

    def between(self, start: int, stop: int) -> tuple[int, Any]:
        """The first row at or after `start` that is still held, and the rows from there."""
        start = max(start, self.first)
        return start, self.rows[start - self.origin : max(min(stop, self.stop), start) - self.origin]


def readings_between(tape: Tape, first: int, stop: int, rate_hz: float, axes: int) -> tuple[Floats, Any]:
    """From a tape of ticks, those between two samples, with their seconds since the first."""
    if not len(tape):
        return np.empty(0), Reading.table(0).reshape(0, axes)
    size = tick_samples(rate_hz)
    start, rows = tape.between(math.ceil(first / size), stop // size)
    return ((start + np.arange(1, len(rows) + 1)) * size - 1 - first) / rate_hz, rows
