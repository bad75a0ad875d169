"""PEER's AT2, in both generations of its header. It has no start time."""

import re
from collections.abc import Iterator

from shmd import units
from shmd.formats.files import File, NotAcceleration, Options, checked_rate
from shmd.formats.labels import read_direction
from shmd.formats.readers.fixed import Lines
from shmd.records import Trace

NAME = "PEER AT2"


def recognises(file: File) -> bool:
    return "NPTS" in file.head_lines[3].upper() and "TIME" in file.head_lines[2].upper()


def read(file: File, options: Options) -> Iterator[Trace]:
    lines = Lines(file, options.losses)
    _, title, quantity, sizes = lines.take(4)
    if "ACCEL" not in quantity.upper():
        raise NotAcceleration(quantity.split()[0].lower())
    stated = lines.find(quantity, r"UNITS OF ([\w/^*]+)", "unit")[1]
    if (unit := units.canonical(stated)) not in units.TO_SI:
        raise lines.error(f'"{stated}" is no unit of acceleration')
    count, interval = lines.find(sizes, r"(\d+)[\s,]+(?:DT\s*=\s*)?(\d*\.\d+(?:E[-+]?\d+)?)", "NPTS and DT").groups()
    *about, component = (part.strip() for part in re.sub(r"\([^()]*\)\s*$", "", title).rstrip(", ").split(","))
    station = about[-1] if about else ""
    yield Trace(
        f"{station} {component}".strip()[:100] or "ch1",
        checked_rate(1 / float(interval)),
        options.spool.keep(lines.free_values(int(count))),
        unit,
        site=station or None,
        processed=True,
        **read_direction(component),
    )
