"""Joins the short records of a packet format into unbroken traces, in bounded memory."""

from collections.abc import Callable, Iterator

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.records import NS, Trace

FLUSH_SAMPLES = 2**16
MOST_RUNS = 200_000  # of one file


class _Run:
    def __init__(self, trace: Trace) -> None:
        self.trace, self.count, self.waiting = trace, 0, list[Floats]()

    def continues(self, start_ns: int, rate_hz: float) -> bool:
        place = (start_ns - (self.trace.start_ns or 0)) / NS * rate_hz
        return abs(rate_hz / self.trace.rate_hz - 1) < 1e-6 and abs(place - self.count) < 0.5

    def flush(self) -> Trace:
        if self.waiting:
            self.trace.samples.extend(np.concatenate(self.waiting))
        self.waiting = []
        return self.trace


class Runs:
    def __init__(self) -> None:
        self.open: dict[str, _Run] = {}
        self.ended: list[Trace] = []

    def add(self, channel: str, start_ns: int, rate_hz: float, values: Floats, begin: Callable[[], Trace]) -> None:
        """`begin` makes an empty trace, if these values start one."""
        run = self.open.get(channel)
        if run is None or not run.continues(start_ns, rate_hz):
            self.ended += [run.flush()] if run else []
            if len(self.ended) + len(self.open) > MOST_RUNS:
                raise InputError(f"it has over {MOST_RUNS:,} gaps or channels, which is the limit")
            run = self.open[channel] = _Run(begin())
        run.waiting.append(values)
        run.count += len(values)
        if run.count - len(run.trace.samples) > FLUSH_SAMPLES:
            run.flush()

    def traces(self) -> Iterator[Trace]:
        yield from self.ended
        yield from (run.flush() for run in self.open.values())
