"""The signals that an event's evidence was read from, for a person to look at."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap

import numpy as np

from shmd.arrays import Floats
from shmd.config import Config
from shmd.evidence import AxisEvidence
from shmd.measure.axis import AxisMeasurement
from shmd.measure.conditions import Channel
from shmd.measure.displacement import Moved
from shmd.measure.event import measure_axes
from shmd.measure.frequency import Windows
from shmd.measure.transfer import Phase, phases_of, strong_motion_s
from shmd.memory.knowledge import AxisMemory
from shmd.records import EventRecord


@dataclass(frozen=True)
class Deformation:
    """Of a span between two sensors, or of the bearings."""

    lower: str
    upper: str
    height_m: float | None  # None for the bearings, and where it is not known
    moved: Moved
    loop_m: Floats  # the displacement again, in the band in which it is compared with the shear
    shear_m_s2: Floats  # at the same moments, per unit of the whole mass
    loop_rate_hz: float


@dataclass(frozen=True)
class Exhibits:
    """Of one axis. Times count from the record's start."""

    evidence: AxisEvidence
    first_hz: float
    channels: list[Channel]  # corrected, lowest first
    spans: list[Deformation]
    bearings: Deformation | None
    windows: Windows | None
    phases: list[Phase]
    extras: list[Channel]  # those for rocking and twist, corrected


def exhibit(record: EventRecord, memories: list[AxisMemory], config: Config) -> Iterator[Exhibits]:
    """By the very steps that give a verdict its evidence. Each axis is measured when it is asked for."""
    return starmap(_axis, measure_axes(record, memories, config))


def _axis(measured: AxisMeasurement, evidence: AxisEvidence) -> Exhibits:
    hz, rate_hz, channels = evidence.frequencies, measured.rate_hz, measured.trusted
    before_hz, during_hz, after_hz = (f or measured.first_hz for f in (hz.before_hz, hz.lowest_hz, hz.after_hz))
    windows, times = measured.followed or (None, None)
    phases = []
    if channels and channels[-1].whole and (not times or channels[0].whole):
        strong_s = (times.intact_s, times.subsided_s) if times else strong_motion_s(channels[-1], rate_hz)
        phases = phases_of(channels if times else channels[-1:], rate_hz, strong_s, (before_hz, during_hz, after_hz))
    known = {tuple(span.channels) for span in evidence.spans if span.ratio is not None}
    spans = [
        Deformation(
            span.channels[0],
            span.channels[1],
            span.upper_m - span.lower_m if tuple(span.channels) in known else None,
            moved,
            *shears.loop(place, moved.corner_hz, rigid),
            shears.band.rate_hz,
        )
        for span, moved, shears, place, rigid in measured.strains
    ]
    extras = measured.channels.twist + measured.channels.rocking
    sensors, bearings = measured.channels.sensors, _bearings(measured)
    return Exhibits(evidence, measured.first_hz, sensors, spans, bearings, windows, phases, extras)


def _bearings(measured: AxisMeasurement) -> Deformation | None:
    """They carry the inertia of all above them, with the mass spread evenly over the height."""
    if (moved := measured.travelled) is None:
        return None
    pit = [channel for channel in measured.channels.sensors[: -len(measured.upper)] if channel.whole][-1]
    above = [channel for channel in measured.upper if channel.whole]
    heights_m = np.array([measured.heights_m[channel.name] for channel in above])
    gaps_m = np.diff(heights_m, prepend=heights_m[0], append=heights_m[-1])
    weights = gaps_m[:-1] + gaps_m[1:] if len(above) > 1 else None
    shear = -np.average([channel.values for channel in above], axis=0, weights=weights)
    shear = shear[:: round(measured.rate_hz / moved.rate_hz)]
    return Deformation(pit.name, above[0].name, None, moved, moved.values, shear, moved.rate_hz)
