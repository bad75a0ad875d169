"""What a pipeline has to say about some samples. Estimates are many, so they stay in a table until wanted."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.compiled import Scalars, kernel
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


class Published(Scalars):
    """A mode whose estimates are published."""

    row: int  # of the readings
    axis: int
    mode: int
    distrusted: bool  # at the last tick


@kernel
def fill_estimates(
    table: Any,
    published: Any,
    readings: Any,
    distrusted: Bools,
    grid: tuple[int, float, float],
    samples: tuple[int, int, int],
) -> None:
    """`samples` has the number of the first reading on the grid, those between estimates, and those of a tick."""
    (origin_ns, origin_s, rate_hz), (first, stride, tick_samples), done = grid, samples, 0
    for row in range(-first % stride, readings.shape[1], stride):
        ticks = (row + first % tick_samples + 1) // tick_samples  # that have ended by then
        time_ns = origin_ns + int(np.rint((first + row) * (NS / rate_hz)))
        t_s = np.rint((origin_s + (first + row) / rate_hz) * 1e6) / 1e6
        for index in range(len(published)):
            mode, out = published[index], table[done]
            reading, hidden = readings[mode.row, row], distrusted[ticks - 1, mode.axis] if ticks else mode.distrusted
            out.time_ns, out.t_s, out.axis, out.mode = time_ns, t_s, mode.axis, mode.mode
            out.state = UNAVAILABLE if hidden else reading.state
            known = math.nan if out.state == UNAVAILABLE else 1.0
            out.frequency_hz, out.frequency_std_hz = known * reading.frequency_hz, known * reading.frequency_std_hz
            out.damping, out.damping_std = known * reading.damping, known * reading.damping_std
            out.amplitude_m_s2 = known * reading.amplitude
            done += 1
    for index in range(len(published) if len(distrusted) else 0):
        published[index].distrusted = distrusted[-1, published[index].axis]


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
