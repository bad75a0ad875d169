"""What a stretch of a record says of a building without a model: its first mode, and the stiffness between sensors."""

from itertools import pairwise

import numpy as np
from pydantic import BaseModel

from shmd.config import Axis
from shmd.measure.conditions import Channel, examine
from shmd.measure.first_mode import first_mode_hz
from shmd.measure.shear import Shears
from shmd.offline.excerpt import Excerpt
from shmd.wording import Voice

RINGING_CYCLES = 6.0  # of the first mode, in which the band-pass forgets a record that starts in the shaking


class SpanStiffness(BaseModel):
    """Between two neighbouring sensors, measured as an event's `stiffness_after` is."""

    channels: list[str]
    lower_m: float
    upper_m: float
    stiffness_per_s2: float | None
    """Per unit of the building's mass. None where no one stiffness explains the shear force."""

    def sentence(self, voice: Voice, axis: str) -> str:
        where = {"axis": axis, "lower": self.channels[0], "upper": self.channels[1]}
        if self.stiffness_per_s2 is None:
            return voice.say("library.identify.no_span", **where)
        return voice.say("library.identify.span", value=f"{self.stiffness_per_s2:.4g}", **where)


def _channels(part: Excerpt, names: list[str]) -> list[Channel]:
    return [examine(n, part.columns[n], np.zeros(len(part.columns[n]), int), part.rate_hz, 0) for n in names]


def first_hz_of(axis: Axis, part: Excerpt) -> float | None:
    """Of the building above its lowest sound sensor."""
    sensors = [sensor for sensor in axis.sensors if sensor.channel in axis.floors and sensor.channel in part.columns]
    if len(sensors) < 2:
        return None
    low, high = sensors[0], sensors[-1]
    base, top = _channels(part, [low.channel, high.channel])
    return first_mode_hz(base, top, part.rate_hz, high.height_m - low.height_m, axis.frequency_hz)


def spans_of(axis: Axis, whole: Excerpt, used: Excerpt, hz: float) -> list[SpanStiffness]:
    """Over the time of `used`, which lies in `whole`. The force takes a sensor on the roof."""
    sensors = [sensor for sensor in axis.sensors if sensor.channel in whole.columns]
    if len(sensors) < 2 or axis.floors.get(sensors[-1].channel) != len(axis.levels_m) - 1:
        return []
    channels = _channels(whole, [sensor.channel for sensor in sensors])
    shears = Shears(channels, [sensor.height_m for sensor in sensors], whole.rate_hz, hz)
    start_s = max(used.start_s - whole.start_s, RINGING_CYCLES / hz if whole.start_s else 0.0)
    return [
        SpanStiffness(
            channels=[low.channel, high.channel],
            lower_m=low.height_m,
            upper_m=high.height_m,
            stiffness_per_s2=shears.stiffness(place, hz, [start_s], used.end_s - whole.start_s),
        )
        for place, (low, high) in enumerate(pairwise(sensors))
    ]
