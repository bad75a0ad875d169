"""Which of a table's columns are acceleration, and what they are called."""

import re
from collections import Counter

from shmd import units
from shmd.formats.files import NotARecord, Options
from shmd.formats.tables.layout import Layout
from shmd.formats.tables.titles import Column
from shmd.text import fold

_HOUSEKEEPING = re.compile(
    r"(.*[ _])?(p?temp(erature)?|v?batt?(ery)?(.?v(olt\w*)?)?|humidity|pressure|status|flags?|rssi|checksum|crc"
    r"|supply|event|marker|alarm|sat(ellite)?s"
    r"|gyro?.?[xyz]?|lat(itude)?|lon(gitude)?)([ _(].*|\d)?|.*(温度|気温|湿度|電池|電源|バッテリ).*"
)


def accelerations(layout: Layout, options: Options) -> tuple[list[Column], list[Column]]:
    """The columns that are read, with their units as shmd spells them, and those that are passed over.

    Volts are raw values, as counts are. Beside columns of acceleration they are read only if they have a scale.
    """
    columns = [c for c in layout.values if c.unit or _wanted(c, options) or not is_housekeeping(c.name)]
    columns = [c._replace(unit=c.unit or layout.header.unit) for c in columns]
    only_volts = not any(units.canonical(c.unit or "") for c in columns)
    kept = []
    for column in columns:
        volts = units.is_voltage(column.unit or "") and not is_housekeeping(column.name)
        if not column.unit or units.canonical(column.unit):
            kept.append(column._replace(unit=column.unit and units.canonical(column.unit)))
        elif (volts and only_volts) or (_wanted(column, options) and not units.is_length_or_speed(column.unit)):
            kept.append(column._replace(unit=units.COUNTS))
    if not kept:
        held = ", ".join(f"{c.name} [{c.unit}]" if c.unit else c.name for c in layout.values[:6]) or "only a time"
        motion = any(units.is_length_or_speed(c.unit or "") for c in columns)
        problem = "it holds displacement or velocity" if motion else "no column is in a known unit"
        raise NotARecord(f"{problem} ({held}); shmd needs acceleration, in one of {', '.join(units.TO_SI)}")
    used = {column.index for column in kept}
    return _numbered(kept), [column for column in layout.values if column.index not in used]


def is_housekeeping(name: str) -> bool:
    return bool(_HOUSEKEEPING.fullmatch(fold(name)))


def _wanted(column: Column, options: Options) -> bool:
    return fold(column.name) in options.channels_with_units


def _numbered(columns: list[Column]) -> list[Column]:
    """Columns that share a name are numbered from the left."""
    counts, seen, numbered = Counter(fold(c.name) for c in columns), Counter[str](), []
    for column in columns:
        seen[name := fold(column.name)] += 1
        numbered.append(column._replace(name=f"{column.name}.{seen[name]}") if counts[name] > 1 else column)
    return numbered
