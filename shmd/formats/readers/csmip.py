"""The California Geological Survey's volumes 1 (raw, in g) and 2 (corrected, in cm/s²), old and new."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone

from shmd.arrays import Floats
from shmd.formats.files import File, NotAcceleration, Options, checked_rate
from shmd.formats.labels import read_direction
from shmd.formats.readers.fixed import Lines, check_peak, evenly, fortran_format
from shmd.records import Trace

NAME = "CSMIP"
ZONES = {"UTC": 0, "GMT": 0, "PST": -8, "PDT": -7}
_TITLE = r"\s*(un)?corrected accelerogram"
_TIME = r"\s*(\d+)/ ?(\d+)/(\d+),\s*(\d+): ?(\d+)(?:: ?([\d.]+))?[ ]*([A-Z]{3}\b)?"
_RECORDING = r"^\w+-\w+-(\d{5}\.\d+)\s"  # station, recorder, and the day and number that the station's recorders share


def recognises(file: File) -> bool:
    title, header = file.head_lines[0], "\n".join(file.head_lines[:12])
    return bool(
        re.match(_TITLE + "|response and fourier", title, re.I) and re.search(r"^chan +\d", header, re.I | re.M)
    )


def read(file: File, options: Options) -> Iterator[Trace]:
    lines = Lines(file)
    if not re.match(_TITLE, lines.lines[0], re.I):
        raise NotAcceleration("spectra")
    while lines.skip_to("^" + _TITLE):
        corrected = not lines.lines[lines.taken].lstrip().lower().startswith("un")
        text = lines.take(25 if corrected else 13)
        header = "\n".join(text)
        number, direction = lines.find(header, r"^chan +(\d+):\s*(.{0,10})", "channel").groups()
        station = lines.find(header, r"^station (?:no|id)\.?\s*(\S+)", "station number")[1]
        # The station's own number stays the same when a recorder is replaced.
        number = own[1] if (own := re.search(r"sta chn:\s*(\d+)", header, re.I)) else number
        place = re.search(r"^chan .*location:(.*)", header, re.I | re.M)
        recording = re.search(_RECORDING, header, re.M)
        lines.take(20 if corrected else 14)
        rate_hz, values = (_corrected if corrected else _raw)(lines, header, number)
        yield Trace(
            f"{station}.ch{int(number)}",
            rate_hz,
            options.spool.keep(values),
            "gal" if corrected else "g",
            _start_ns(header, options),
            place=place[1].strip() if place else None,
            site=text[5 + corrected][:40].strip() or station,
            processed=corrected,
            recording=recording and f"{station} {recording[1]}",
            doubtful_clock="*loq*" in header.lower(),
            **read_direction(direction),
        )
        if not lines.skip_to(r"^/&|end of data") and corrected:
            raise lines.error("truncated: the channel's velocity and displacement do not end")


def _corrected(lines: Lines, header: str, channel: str) -> tuple[float, Floats]:
    title = lines.line()
    count = lines.stated(title, r"(\d+) points of accel", "number of points")
    rate_hz = checked_rate(1 / lines.stated(title, r"spaced at\s*([\d.]+)", "interval"))
    values = lines.values(count, *(fortran_format(title) or (10, 8)))
    if peak := re.search(r"peak acceleration =\s*(-?[\d.]+)", header, re.I):
        check_peak(values, float(peak[1]), channel, resolution=0.001)
    return rate_hz, values


def _raw(lines: Lines, header: str, channel: str) -> tuple[float, Floats]:
    stated = lines.find(header, r"units of .*? and (g/10|g|cm/sec\S*)", "unit")[1].lower()
    to_g = {"g": 1.0, "g/10": 0.1}.get(stated, 1 / 980.665)
    if re.search("points", "".join(lines.lines[lines.taken : lines.taken + 1]), re.I):
        title = lines.line()
        rate_hz = checked_rate(lines.stated(title, r"at\s*([\d.]+) pts", "sample rate"))
        values = lines.values(lines.stated(title, r"(\d+)", "number of points"), *(fortran_format(title) or (9, 8)))
    else:
        pairs = lines.values(2 * lines.stated(header, r"no. of points =\s*(\d+)", "number of points"), 7, 10)
        rate_hz, values = evenly(pairs[::2], pairs[1::2])
    if peak := re.search(r"max\s*=\s*(-?[\d.]+) g", header, re.I):
        check_peak(to_g * values, float(peak[1]), channel, resolution=0.002)
    return rate_hz, to_g * values


def _start_ns(header: str, options: Options) -> int | None:
    """Film has no clock. The earthquake's origin time then stands in, which keeps records in order."""
    found = re.search("(?:start|trigger) time:" + _TIME, header, re.I) or re.search("origin.*?:" + _TIME, header, re.I)
    # A time with no zone is UTC, wherever the site is: the header's first lines give the same moment in local time.
    if not found or (zone := (found[7] or "UTC").upper()) not in ZONES:
        return None
    month, day, year, hour, minute = map(int, found.groups()[:5])
    local = re.search(r"^r\w*rd of .*? \d+:\d+:([\d.]+)", header, re.I | re.M)
    seconds = float(found[6] or (local[1] if local else 0))
    year += 0 if year > 99 else 1900 if year > 60 else 2000
    moment = datetime(year, month, day, hour, minute, tzinfo=timezone(timedelta(hours=ZONES[zone])))
    return options.local_ns(moment + timedelta(seconds=seconds))
