"""Files that scale other files' counts: FDSN StationXML, and WIN's channel tables."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from xml.etree import ElementTree

from shmd import units
from shmd.errors import InputError
from shmd.formats.files import File
from shmd.formats.labels import Direction, floor_of, read_direction
from shmd.records import Trace, to_ns
from shmd.text import decode, fold

_WIN_ROW = re.compile(r"\s*[0-9a-fA-F]{1,4}\s+\d\s+\d+\s+\S+\s+\S+\s+\S+\s+\S+\s+\S+\s+[a-zA-Z]\S*(\s+\S+){4,}\s*")


@dataclass(frozen=True)
class Scale:
    channel: str
    unit: str  # as the file spells it
    per_count: float
    direction: Direction
    place: str | None = None
    span_ns: tuple[float, float] = (-math.inf, math.inf)


def scales_in(file: File) -> list[Scale] | None:
    """None for a file of another kind."""
    if "FDSNStationXML" in "".join(file.head_lines[:20]):
        return list(_station_xml(file))
    rows = [line for line in file.head_lines if line.strip() and not line.lstrip().startswith("#")]
    return list(_win_table(file)) if rows and len(rows[0]) < 500 and _WIN_ROW.fullmatch(rows[0]) else None


def _win_table(file: File) -> Iterator[Scale]:
    for number, line in enumerate(decode(file.read_bytes()).split("\n"), 1):
        if (cells := line.split()) and not cells[0].startswith("#"):
            try:
                channel, _, _, station, component, _, _, volts_per_unit, unit, _, _, gain_db, volts = cells[:13]
                if "*" not in (volts_per_unit, volts, gain_db):
                    per_count = float(volts) / float(volts_per_unit) / 10 ** (float(gain_db) / 20)
                    yield Scale(f"{int(channel, 16):04x}", unit, per_count, read_direction(component), station)
            except (ValueError, ArithmeticError):
                raise InputError(f"line {number} is no row of a WIN channel table") from None


def _station_xml(file: File) -> Iterator[Scale]:
    text = decode(file.read_bytes())
    if "<!DOCTYPE" in text:
        raise InputError("it declares a DOCTYPE, which no StationXML does")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"it is truncated or damaged: {error}") from None
    for network in root.iterfind("{*}Network"):
        for station in network.iterfind("{*}Station"):
            for channel in station.iterfind("{*}Channel"):
                codes = (network.get("code"), station.get("code"), channel.get("locationCode"), channel.get("code"))
                if scale := _channel(".".join((code or "").strip(" -") for code in codes), channel):
                    yield scale


def _channel(name: str, channel: ElementTree.Element) -> Scale | None:
    def text(path: str) -> str:
        return (channel.findtext("/".join("{*}" + part for part in path.split("/"))) or "").strip()

    sensitivity, unit = (text(f"Response/InstrumentSensitivity/{key}") for key in ("Value", "InputUnits/Name"))
    if not (counts := float(sensitivity or 0)):
        return None
    # An accelerometer declared per metre has two zeros at the origin, which differentiate: take them out again.
    order = {"m": 2, "m/s": 1}.get(unit.lower())
    zeros = sum(all(not float(part.text or 0) for part in zero) for zero in channel.iterfind(".//{*}Zero"))
    if order and order == zeros and name[-2:-1] == "N":
        unit, counts = (
            units.SI,
            counts / (2 * math.pi * float(text("Response/InstrumentSensitivity/Frequency"))) ** order,
        )
    direction: Direction = {"vertical": True} if abs(float(text("Dip") or 0)) > 45 else {}
    if not direction and text("Azimuth"):
        direction = {"azimuth_deg": float(text("Azimuth")) % 360, "vertical": False}
    place = next((words for key in ("Description", "Comment/Value") if floor_of(words := text(key)) is not None), None)
    span = _time_ns(channel.get("startDate"), -math.inf), _time_ns(channel.get("endDate"), math.inf)
    return Scale(name, unit, 1 / counts, direction, place, span)


def _time_ns(text: str | None, default: float) -> float:
    moment = datetime.fromisoformat(text) if text else None
    return to_ns(moment.replace(tzinfo=moment.tzinfo or UTC)) if moment else default


def scaled(traces: list[Trace], scales: list[Scale]) -> tuple[list[Trace], list[str]]:
    """The traces with their counts scaled, and what was left out for measuring something else."""
    by_channel: dict[str, list[Scale]] = {}
    for scale in scales:
        by_channel.setdefault(fold(scale.channel), []).append(scale)
    kept, others = [], {}
    for trace in traces:
        known = by_channel.get(fold(trace.channel), []) if trace.unit == units.COUNTS else []
        found = next((s for s in known if s.span_ns[0] <= (trace.start_ns or 0) < s.span_ns[1]), None)
        if found is None or not math.isfinite(found.per_count):
            kept.append(trace)
        elif (unit := units.canonical(found.unit)) in units.TO_SI:
            kept.append(replace(trace, unit=unit, gain=found.per_count, place=found.place, **found.direction))
        else:
            others[trace.channel] = f"channel {trace.channel}: it measures {found.unit}, and shmd needs acceleration"
    return kept, list(others.values())
