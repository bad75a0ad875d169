"""Keeps the recent samples, so that an event has its waveforms from before the trigger."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from shmd.arrays import Floats
from shmd.messages import Event
from shmd.tracking.baseline import Baseline


@dataclass(frozen=True)
class Waveforms:
    channels: list[str]
    start_ns: int
    rate_hz: float
    samples: Floats  # (sample, channel) in m/s², as recorded


@dataclass(frozen=True)
class Evidence:
    """What an event's report is drawn from."""

    event: Event
    waveforms: Waveforms
    reading_s: Floats  # since the waveforms' start
    readings: Any  # (time, axis) of tracking.reading.Reading
    baselines: list[Baseline]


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
