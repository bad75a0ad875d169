"""NIED's K-NET and KiK-net ASCII: one component to a file."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta

from shmd.formats.files import JAPAN, File, Options, checked_rate
from shmd.formats.readers.fixed import Lines, check_peak
from shmd.records import Trace

NAME = "K-NET"
BEFORE_RECORD_TIME = timedelta(seconds=15)
KIK_NET = dict(zip("123456", ("NS1", "EW1", "UD1", "NS2", "EW2", "UD2"), strict=True))  # the borehole's first


def recognises(file: File) -> bool:
    return file.head_lines[0].startswith("Origin Time") and file.head_lines[1].startswith("Lat.")


def read(file: File, options: Options) -> Iterator[Trace]:
    lines = Lines(file, options.losses)
    header = "\n".join(lines.take(17))
    station, direction = (lines.find(header, rf"{key}\s+(\S+)", key)[1] for key in ("Station Code", "Dir."))
    time = lines.find(header, r"Record Time\s+(\d+)/(\d+)/(\d+) (\d+):(\d+):(\d+)", "Record Time").groups()
    rate_hz, duration_s, top, bottom, peak = (
        lines.stated(header, pattern, what)
        for pattern, what in (
            (r"Sampling Freq\S*\s+([\d.]+)", "sample rate"),
            (r"Duration Time\S*\s+(\S+)", "duration"),
            (r"Scale Factor\s+(\S+)\(gal\)", "scale factor"),
            (r"Scale Factor.*/(\S+)", "scale factor"),
            (r"Max. Acc. \(gal\)\s+(\S+)", "peak"),
        )
    )
    gal = lines.free_values(round(checked_rate(rate_hz) * duration_s))
    gal *= top / bottom
    component = KIK_NET.get(direction, re.sub(r"\W", "", direction))
    check_peak(gal, peak, component, resolution=0.001)
    year, month, day, hour, minute, second = map(int, time)
    yield Trace(
        f"{station}.{component}",
        rate_hz,
        options.spool.keep(gal),
        "gal",
        options.local_ns(datetime(year, month, day, hour, minute, second, tzinfo=JAPAN) - BEFORE_RECORD_TIME),
        place="borehole" if component.endswith("1") else "GL",
        azimuth_deg={"NS": 0.0, "EW": 90.0}.get(component[:2]),
        vertical=component.startswith("UD"),
        site=station,
    )
