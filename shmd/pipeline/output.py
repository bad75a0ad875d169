"""What a pipeline has to say about some samples. Estimates are many, so they stay in a table until wanted."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shmd.arrays import Bools, Floats, Ints
from shmd.compiled import kernel
from shmd.config import Config
from shmd.memory.baseline import Baseline
from shmd.messages import Alarm, Estimate, Event, Message, Storeys
from shmd.records import NS, Waveforms, to_datetime
from shmd.tracking.reading import STATES, UNAVAILABLE

MEASURED = ("frequency_hz", "frequency_std_hz", "damping", "damping_std", "amplitude_m_s2")
# `axis` indexes the configuration's axes, and `state` indexes `STATES`. An unknown value is NaN.
ESTIMATE = np.dtype(
    [("time_ns", "i8"), ("t_s", "f8"), ("axis", "i2"), ("mode", "i1"), ("state", "i1")]
    + [(name, "f8") for name in MEASURED]
)


@kernel
def fill_times(table: Any, first: int, rows: Ints, origin_ns: int, origin_s: float, rate_hz: float) -> None:
    """Of the samples `rows`, which count from sample `first` of a grid."""
    for index, row in enumerate(rows):
        for out in table[index]:
            out.time_ns = origin_ns + int(np.rint((first + row) * (NS / rate_hz)))
            out.t_s = np.rint((origin_s + (first + row) / rate_hz) * 1e6) / 1e6


@kernel
def fill_estimates(
    table: Any,
    column: int,
    axis: int,
    readings: Any,
    rows: Ints,
    ticks: Ints,
    distrusted: Bools,
    distrusted_before: bool,
) -> None:
    """From `column` on, one for each mode of `readings`, at the samples `rows`, by which `ticks` ticks have ended."""
    for index, row in enumerate(rows):
        hidden = distrusted[ticks[index] - 1] if ticks[index] else distrusted_before
        for mode in range(len(readings)):
            out, reading = table[index, column + mode], readings[mode, row]
            out.axis, out.mode, out.state = axis, mode + 1, UNAVAILABLE if hidden else reading.state
            known = math.nan if out.state == UNAVAILABLE else 1.0
            out.frequency_hz, out.frequency_std_hz = known * reading.frequency_hz, known * reading.frequency_std_hz
            out.damping, out.damping_std = known * reading.damping, known * reading.damping_std
            out.amplitude_m_s2 = known * reading.amplitude


@dataclass(frozen=True)
class EventData:
    """What an event's files and its report are made from."""

    event: Event
    waveforms: Waveforms
    reading_s: Floats  # since the waveforms' start
    readings: Any  # (time, axis) of tracking.reading.Reading
    baselines: list[Baseline]  # those that it was judged against


@dataclass
class Output:
    config: Config
    estimates: Any = field(default_factory=lambda: np.empty(0, ESTIMATE))
    notices: list[Alarm | Event] = field(default_factory=list)
    judged: list[EventData] = field(default_factory=list)
    storeys: list[Storeys] = field(default_factory=list)

    def messages(self) -> list[Message]:
        """In the order of the data's time."""
        estimates = as_messages(self.config, self.estimates)
        if not self.storeys and not self.notices:
            return list(estimates)
        merged: Iterator[Any] = heapq.merge(estimates, self.storeys, self.notices, key=lambda m: m.t_s)
        return list(merged)


def as_messages(config: Config, estimates: Any) -> Iterator[Estimate]:
    for time_ns, t_s, axis, mode, state, *values in estimates.tolist():
        measured = {name: value if math.isfinite(value) else None for name, value in zip(MEASURED, values, strict=True)}
        where = {"site": config.site.name, "axis": config.axes[axis].name, "mode": mode}
        yield Estimate.model_validate(
            {**where, "time": to_datetime(time_ns), "t_s": t_s, "state": STATES[state], **measured}
        )
