"""Builds a site's axes from the floors and azimuths that a record's own labels give."""

import re
from dataclasses import dataclass, field

from shmd.config import Axis, Channel, Config, Sensor, Site
from shmd.errors import InputError
from shmd.formats.labels import ROOF, STOREY_HEIGHT_M, floor_of
from shmd.messages import Finding
from shmd.records import Trace

SAME_DIRECTION_DEG = 10.0


@dataclass
class Placed:
    trace: Trace
    floor: int | None
    reversed: bool = False
    guessed: bool = False  # a roof whose floor number is unknown


@dataclass
class Line:
    """The sensors that point one way, lowest first."""

    name: str
    sensors: list[Placed] = field(default_factory=list)
    spare: list[Placed] = field(default_factory=list)  # further ones on the same floors, or on unknown floors


def lines_of(traces: list[Trace]) -> list[Line]:
    groups: list[list[Trace]] = []
    for trace in traces:
        if not trace.vertical:
            if not (group := next((group for group in groups if _parallel(group[0], trace)), [])):
                groups.append(group)
            group.append(trace)
    numbered = [floor for trace in traces if isinstance(floor := floor_of(trace.place or ""), int)]
    return [_line(group, max([0, *numbered])) for group in groups]


def _parallel(a: Trace, b: Trace) -> bool:
    if a.azimuth_deg is None or b.azimuth_deg is None:
        return (a.azimuth_deg, a.direction) == (b.azimuth_deg, b.direction)
    return abs((a.azimuth_deg - b.azimuth_deg + 90) % 180 - 90) <= SAME_DIRECTION_DEG


def _line(traces: list[Trace], highest: int) -> Line:
    floors = [floor_of(trace.place or "") for trace in traces]
    placed = [
        Placed(trace, floor if isinstance(floor, int) else highest + 1 if floor else None, guessed=floor == ROOF)
        for trace, floor in zip(traces, floors, strict=True)
    ]
    # Where a floor has several, the one at its centre feels the least torsion, and one indoors the building.
    placed.sort(key=lambda p: (p.floor is None, p.floor or 0, _preference(p.trace.place or "")))
    azimuth = placed[0].trace.azimuth_deg
    line = Line(placed[0].trace.direction or "X")
    if azimuth is not None:
        line.name = {0: "NS", 90: "EW"}.get(round(azimuth) % 180, f"{azimuth % 360:03.0f}")
    for sensor in placed:
        sensor.reversed = abs(((sensor.trace.azimuth_deg or 0) - (azimuth or 0)) % 360 - 180) < 90
        taken = sensor.floor is None or any(other.floor == sensor.floor for other in line.sensors)
        (line.spare if taken else line.sensors).append(sensor)
    return line


def _preference(place: str) -> tuple[bool, ...]:
    outdoors = re.search(r"\bgl\b|free", place, re.IGNORECASE)
    return bool(outdoors), *(not re.search(words, place, re.IGNORECASE) for words in ("cent|ctr|middle", "core"))


def site_name(traces: list[Trace]) -> str:
    stem = re.split(r"[/\\]", traces[0].file)[-1].rsplit(".", 1)[0]
    return (traces[0].site or stem or "site")[:200]


def assumption(name: str, axis: str | None = None, *channels: str, **values: float) -> Finding:
    """In the form that a voice can word."""
    return Finding(code=f"report.assumed.{name}", tag="green", axis=axis, channels=list(channels), values=dict(values))


def with_axes(config: Config | None, traces: list[Trace]) -> tuple[Config, list[Finding]]:
    """A configuration that has axes, and what was assumed to get them."""
    config = config or Config(site=Site(name=site_name(traces)))
    if config.axes:
        return config, []
    axes, channels, assumed = [], dict(config.channels), []
    for line in lines_of(traces):
        if len(line.spare) == 1 and not line.sensors:
            line.sensors = line.spare
        if not line.sensors:
            continue
        sensors = [Sensor(channel=p.trace.channel, height_m=(p.floor or 0) * STOREY_HEIGHT_M) for p in line.sensors]
        known = len(sensors) > 1 and not line.sensors[-1].guessed
        axes.append(Axis(name=line.name, sensors=sensors, heights_known=known))
        ends = dict.fromkeys((sensors[0].channel, sensors[-1].channel))
        assumed.append(assumption("pair" if len(sensors) > 1 else "alone", line.name, *ends))
        if len(sensors) > 1 and not known:
            assumed.append(assumption("roof", line.name))
        for name in (p.trace.channel for p in line.sensors if p.reversed):
            given = config.channel(name)
            channels[name] = Channel(unit=given.unit, scale=-(given.scale or 1.0))
            assumed.append(assumption("reversed", None, name))
    if not axes:
        names = ", ".join(trace.channel for trace in traces[:20])
        raise InputError(
            f"the channels ({names}) do not say which floors they are on; "
            "write a configuration with `shmd init FILE > site.toml`, and pass it with --config"
        )
    if any(len(axis.sensors) > 1 for axis in axes):
        assumed.append(assumption("storeys", height_m=STOREY_HEIGHT_M))
    return config.model_copy(update={"axes": axes, "channels": channels, "verticals": verticals_of(traces)}), assumed


def verticals_of(traces: list[Trace]) -> list[Sensor]:
    """Those that share a place with two horizontal sensors that are in use."""
    placed = [sensor for line in lines_of(traces) for sensor in line.sensors]
    verticals = []
    for trace in traces:
        beside = [sensor for sensor in placed if sensor.trace.place == trace.place]
        if trace.vertical and len(beside) == 2:
            verticals.append(Sensor(channel=trace.channel, height_m=(beside[0].floor or 0) * STOREY_HEIGHT_M))
    return verticals
