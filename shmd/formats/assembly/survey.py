"""What `shmd inspect` says about each channel."""

import math
from dataclasses import dataclass

import numpy as np

from shmd import units
from shmd.config import Config
from shmd.formats.assembly.record import SEPARATE_S, Record
from shmd.records import NS, Trace, to_datetime
from shmd.text import fold


@dataclass(frozen=True)
class ChannelSurvey:
    channel: str
    rate_hz: float
    samples: int  # that are there
    start: str | None
    unit: str | None
    peak: float | None  # with the mean removed
    missing: int  # samples, inside its stretches
    stretches: int  # over a minute apart
    place: str | None
    azimuth_deg: float | None
    vertical: bool
    direction: str | None
    format: str


def survey(record: Record, config: Config | None = None) -> list[ChannelSurvey]:
    by_channel: dict[str, list[Trace]] = {}
    for trace in record.traces:
        by_channel.setdefault(fold(trace.channel), []).append(trace)
    return [_survey(sorted(traces, key=lambda t: t.start_ns or 0), config) for traces in by_channel.values()]


def _unit_and_factor(trace: Trace, config: Config | None) -> tuple[str | None, float]:
    unit, factor = trace.unit, trace.gain
    given = config.channel(trace.channel) if config else None
    if given and given.unit and (unit is None or (unit == units.COUNTS and given.scale)):
        unit, factor = given.unit, factor * (given.scale or 1.0)
    return (units.SI, factor * units.TO_SI[unit]) if unit and unit in units.TO_SI else (unit, factor)


def _survey(traces: list[Trace], config: Config | None) -> ChannelSurvey:
    first, stretches, end_ns, missing = traces[0], list[list[float]](), -math.inf, 0
    for trace in traces:
        pause_s = math.inf if trace.start_ns is None else (trace.start_ns - end_ns) / NS
        if pause_s > SEPARATE_S:
            stretches.append([0.0, 0.0, math.inf, -math.inf])
        else:
            missing += max(0, round(pause_s * trace.rate_hz))
        end_ns = max(end_ns, (trace.start_ns or 0) + trace.duration_ns)
        for piece in trace.samples.chunks():
            with np.errstate(over="ignore", invalid="ignore"):
                known = piece[abs(piece) < 1e30] * _unit_and_factor(trace, config)[1]
            count, total, least, most = stretches[-1]
            missing += len(piece) - len(known)
            stretches[-1] = [count + len(known), total + known.sum(), known.min(initial=least), known.max(initial=most)]
    peaks = [max(most - total / count, total / count - least) for count, total, least, most in stretches if count]
    return ChannelSurvey(
        first.channel,
        first.rate_hz,
        round(sum(stretch[0] for stretch in stretches)),
        None if first.start_ns is None else to_datetime(first.start_ns).isoformat().replace("+00:00", "Z"),
        _unit_and_factor(first, config)[0],
        float(max(peaks)) if peaks and math.isfinite(max(peaks)) else None,
        missing,
        len(stretches),
        first.place,
        first.azimuth_deg,
        first.vertical,
        first.direction,
        first.format,
    )
