"""GeoNet's V1A (raw) and V2A (corrected): three components in turn, in mm/s²."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from shmd.formats.files import File, Options, checked_rate
from shmd.formats.labels import read_direction
from shmd.formats.readers.fixed import Lines, check_peak
from shmd.records import Trace

NAME = "GeoNet"
_TITLE = r"^\s*(un)?corrected accelerogram"
YEAR, MONTH, DAY, HOUR, COUNTS, MINUTE, MILLISECOND = 8, 9, 18, 19, slice(33, 36), 38, 39


def recognises(file: File) -> bool:
    return bool(re.match(_TITLE, file.head_lines[0], re.I)) and file.head_lines[1].startswith("Site")


def read(file: File, options: Options) -> Iterator[Trace]:
    lines = Lines(file, options.losses)
    with lines.up_to_a_cut():
        while lines.skip_to(_TITLE):
            text = lines.take(16)
            header, integers = "\n".join(text), [int(value) for value in lines.values(40, 8, 10)]
            lines.take(6)
            station, component = (lines.find(header, rf"^{key}\s+(\S+)", key)[1] for key in ("Site", "Component"))
            interval_s = lines.stated(header, r"(?:data at|intervals of)\s*([\d.]+)", "sample interval")
            count, velocities, displacements = integers[COUNTS]
            values = lines.samples(count, 8, 10, followed=bool(velocities or displacements))
            lines.pass_over(velocities, 8, 10, followed=bool(displacements))
            lines.pass_over(displacements, 8, 10, followed=False)
            if scale := re.search(r"units of\s*([\d.]+) mm/s/s", header):
                values *= float(scale[1])
            if peak := re.search(r"^Acceleration:\s*peak\s*(-?[\d.]+)", header, re.I | re.M):
                check_peak(values, float(peak[1]), component, resolution=0.1)
            start_ns = None
            if integers[YEAR]:
                year, month, day, hour, minute = (integers[key] for key in (YEAR, MONTH, DAY, HOUR, MINUTE))
                moment = datetime(year, month, day, hour, minute, tzinfo=UTC)
                start_ns = options.local_ns(moment + timedelta(milliseconds=integers[MILLISECOND]))
            yield Trace(
                f"{station}.{component}",
                checked_rate(1 / interval_s),
                options.spool.keep(values),
                "mm/s2",
                start_ns,
                site=text[2].strip() or station,
                processed=not text[0].lstrip().lower().startswith("un"),
                **read_direction(component),
            )
