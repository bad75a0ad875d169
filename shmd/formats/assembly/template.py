"""Writes a commented configuration from what a record's headers say."""

import json
import re

from shmd import units
from shmd.formats.assembly.axes import Line, Placed, lines_of, site_name, verticals_of
from shmd.formats.assembly.record import Record
from shmd.formats.assembly.survey import survey
from shmd.formats.labels import STOREY_HEIGHT_M
from shmd.records import Trace
from shmd.text import printable

MARK = "FILL IN"
# An ordinary floor this near the lowest sensor shakes about as hard, and one on bearings passes under this share.
BEARING_STOREYS, BEARINGS_PASS = 2, 0.6
_INTRODUCTION = f"""# Written by `shmd init`. See each line marked {MARK}; docs/configuration.md has every setting.
# `shmd check --config FILE` says what this file means, and `shmd replay FILES --config FILE` uses it.
"""
_ENDING = """
# [alarms]
# structure = "general"  # presets the drift limits: or "concrete-frame", "steel-moment-frame" and others
"""
_ISOLATION = f"""# {MARK} if the building stands on bearings, as its sensors suggest, or their travel counts as drift.
# [axes.isolation]
# height_m = 1.0  # of the floor just above the bearings
# yellow_m = 0.35  # limits on their travel, from the design
# red_m = 0.6"""
_BEARINGS = re.compile(r"isolat|bearing|免震", re.IGNORECASE)


def _quoted(text: str) -> str:
    return json.dumps(printable(text), ensure_ascii=False)


def _remark(trace: Trace) -> str:
    azimuth = "" if trace.azimuth_deg is None else f"{trace.azimuth_deg:g}°"
    return " ".join(printable(", ".join(filter(None, (trace.place, azimuth)))).split())


def template(record: Record) -> str:
    traces, peaks = record.channels, {row.channel: row.peak or 0.0 for row in survey(record)}
    parts, used = [_INTRODUCTION, f"[site]\nname = {_quoted(site_name(traces))}"], list[Placed]()
    if any(trace.format in ("table", "BRI .ac", "WIN") and trace.start_ns for trace in traces):
        parts.append(f'# timezone = "Asia/Tokyo"  # {MARK} if the times in the files carry no zone')
    verticals = verticals_of(traces)
    for line in lines_of(traces) or [Line("Z", [Placed(traces[0], 0)])]:
        if unplaced := not line.sensors:
            # A building shakes most at the top, which is the best guess that the samples allow.
            ranked = sorted(line.spare, key=lambda placed: peaks[placed.trace.channel])
            line.sensors, line.spare = ranked[:1] + ranked[1:][-1:], ranked[1:-1]
            for floor, placed in enumerate(line.sensors):
                placed.floor, placed.guessed = floor, True
        parts.append(_axis(line, unplaced, peaks))
        used += line.sensors
    for sensor in verticals:
        parts.append(f"\n[[verticals]]  # for JMA intensity\nchannel = {_quoted(sensor.channel)}")
        parts.append(f"height_m = {sensor.height_m}  # the same as that of the two sensors beside it")
    used += [Placed(trace, None) for trace in traces if trace.channel in {sensor.channel for sensor in verticals}]
    return "\n".join([*parts, *filter(None, map(_channel, used)), _ENDING])


def _axis(line: Line, unplaced: bool, peaks: dict[str, float]) -> str:
    rows = [f"\n[[axes]]\nname = {_quoted(line.name)}"]
    rows.append(f"# frequency_hz = 1.5  # {MARK} if you know it: roughly the healthy first mode")
    if unplaced and len(line.sensors) > 1:
        rows.append(f"# {MARK}: the files do not say where the sensors are. The weakest is taken for the base.")
        rows.append("# A building on bearings shakes most under them, and needs [axes.isolation].")
    elif len(line.sensors) > 1:
        rows.append(f"# {MARK} the true heights above the ground. These take every storey to be {STOREY_HEIGHT_M} m.")
    rows.append("sensors = [")
    for placed in [*line.sensors, *line.spare]:
        in_use = any(placed is sensor for sensor in line.sensors)
        notes = [
            _remark(placed.trace).removeprefix(placed.trace.channel).lstrip(", "),
            f"{MARK}: this height is a guess" * (placed.guessed and in_use),
        ]
        notes.append("" if in_use else "floor unknown" if placed.floor is None else "an axis takes one per floor")
        notes.append("reversed" * (placed.reversed and not in_use))
        entry = f"{{ channel = {_quoted(placed.trace.channel)}, height_m = {(placed.floor or 0) * STOREY_HEIGHT_M} }},"
        rows.append(f"    {'' if in_use else '# '}{entry}  # {'; '.join(filter(None, notes))}".removesuffix("  # "))
    rows.append("]")
    if len(line.sensors) > 1 and line.sensors[-1].guessed:
        rows.append(
            f"heights_known = false  # {MARK}: remove once the top's height is right, or its drift is not judged"
        )
    if _looks_isolated(line, peaks):
        rows.append(_ISOLATION)
    rows.append("# [axes.building]  # for storey stiffness and the ground's motion\n# storeys = 9")
    return "\n".join(rows)


def _looks_isolated(line: Line, peaks: dict[str, float]) -> bool:
    """By the labels or the shaking. The heights cannot show it yet, since they are whole storeys."""
    if any(_BEARINGS.search(f"{p.trace.channel} {p.trace.place or ''}") for p in [*line.sensors, *line.spare]):
        return True
    if len(line.sensors) < 2 or (line.sensors[1].floor or 0) - (line.sensors[0].floor or 0) > BEARING_STOREYS:
        return False
    below, above = (peaks[placed.trace.channel] for placed in line.sensors[:2])
    return 0 < above < BEARINGS_PASS * below


def _channel(placed: Placed) -> str:
    trace, rows = placed.trace, []
    if trace.unit in (None, units.COUNTS):
        rows.append(f'# unit = "gal"  # {MARK}: {", ".join(units.TO_SI)}')
    if trace.unit == units.COUNTS:
        sign = ", negative since it points the other way" * placed.reversed
        rows.append(
            f"# scale = 1.0  # {MARK}: units per count{sign}. Or give its StationXML or channel table as a file"
        )
    elif placed.reversed:
        rows.append(f"scale = -1.0  # it points to {trace.azimuth_deg:g}°, against the lowest sensor")
    return "\n".join([f"\n[channels.{_quoted(trace.channel)}]", *rows]) if rows else ""
