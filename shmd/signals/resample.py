"""Brings one channel's packets to another rate as they come, with no shift in time."""

import math

import numpy as np

from shmd.arrays import Floats
from shmd.records import NS

LOBES = 12  # of the Lanczos kernel; the output lags the input by as many of the slower rate's samples


class Resampler:
    def __init__(self, rate_hz: float, to_hz: float) -> None:
        self.rate_hz, self.to_hz = rate_hz, to_hz
        self.stretch = max(rate_hz / to_hz, 1.0)  # widens the kernel, to filter out what the lower rate cannot hold
        self.reach = math.ceil(LOBES * self.stretch)
        self.held: Floats = np.empty(0)
        self.origin_ns = self.dropped = 0  # of the unbroken run, and its samples that are no longer held
        self.next_index: int | None = None

    def push(self, start_ns: int, values: Floats, grid_ns: int) -> tuple[int, Floats]:
        """Returns the new samples on the grid that begins at `grid_ns`, with the index of the first."""
        expected = self.dropped + len(self.held)
        if self.next_index is None or abs((start_ns - self.origin_ns) / NS * self.rate_hz - expected) > 0.75:
            self.origin_ns, self.dropped, self.held = start_ns, 0, np.empty(0)
            self.next_index = math.ceil((start_ns - grid_ns) / NS * self.to_hz - 1e-6)
        self.held, first = np.concatenate([self.held, values]), self.next_index
        step, offset = self.rate_hz / self.to_hz, (grid_ns - self.origin_ns) / NS * self.rate_hz - self.dropped
        self.next_index = max(first, math.ceil((len(self.held) - self.reach - offset) / step))
        places = offset + np.arange(first, self.next_index) * step
        taps = np.floor(places).astype(int)[:, None] + np.arange(1 - self.reach, self.reach + 1)
        distance = (taps - places[:, None]) / self.stretch
        weights = np.sinc(distance) * np.sinc(distance / LOBES)
        resampled = (weights * self.held[np.clip(taps, 0, len(self.held) - 1)]).sum(axis=1) / weights.sum(axis=1)
        spare = max(len(self.held) - 2 * self.reach - math.ceil(step) - 1, 0)
        self.held, self.dropped = self.held[spare:], self.dropped + spare
        return first, resampled
