"""Keeps the recent samples, so that an event has its waveforms from before the trigger."""

import math
from collections import deque
from typing import Any

import numpy as np

from shmd.arrays import Floats
from shmd.signals.motion import tick_samples
from shmd.tracking.reading import Reading


class Tape:
    """Numbered rows, of which the oldest can be dropped."""

    def __init__(self) -> None:
        self.pieces: deque[tuple[int, Any]] = deque()

    def append(self, first: int, rows: Any) -> None:
        if len(rows):
            self.pieces.append((first, rows))

    def forget_before(self, row: int) -> None:
        while len(self.pieces) > 1 and self.pieces[1][0] <= row:
            self.pieces.popleft()

    def between(self, start: int, stop: int) -> tuple[int, Any]:
        """The first row at or after `start` that is still held, and the rows from there."""
        start, parts = max(start, self.pieces[0][0]), []
        for first, rows in reversed(self.pieces):
            parts.append(rows[max(start - first, 0) : max(stop - first, 0)])
            if first <= start:
                break
        return start, np.concatenate(parts[::-1])


def readings_between(tape: Tape, first: int, stop: int, rate_hz: float, axes: int) -> tuple[Floats, Any]:
    """From a tape of ticks, those between two samples, with their seconds since the first."""
    if not tape.pieces:
        return np.empty(0), Reading.table(0).reshape(0, axes)
    size = tick_samples(rate_hz)
    start, rows = tape.between(math.ceil(first / size), stop // size)
    return ((start + np.arange(1, len(rows) + 1)) * size - 1 - first) / rate_hz, rows
