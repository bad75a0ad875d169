"""The California Geological Survey's volumes 1 (raw, in g) and 2 (corrected, in cm/s²), old and new.

Chile's RENADIC copies volume 1, but leaves stations and sometimes channels unnumbered.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np

from shmd.arrays import Floats
from shmd.formats.files import File, NotAcceleration, Options, checked_rate
from shmd.formats.labels import read_direction
from shmd.formats.readers.fixed import Lines, check_peak, evenly, fortran_format
from shmd.records import Trace

NAME = "CSMIP"
ZONES = {"UTC": 0, "GMT": 0, "PST": -8, "PDT": -7}
_TITLE = r"\s*(un)?corrected accelerogram"
_TIME = r"\s*(\d+)/ ?(\d+)/(\d+)[,\s]\s*(\d+): ?(\d+)(?:: ?([\d.]+))?[ ]*([A-Z]{3}\b)?"
_RECORDING = r"^\w+-\w+-(\d{5}\.\d+)\s"  # station, recorder, and the day and number that the station's recorders share
# "Units of uncor data are sec and g", "UNIT OF UNCOR ACCEL IS G/10", and the like.
_UNIT = r"\bunits? (?:of|for|is|are)\b[^=\n]{0,50}?=?\s*\b(g/10|g\b|gal\b|cm/s)"
UNSET_CLOCK = (1980, 1, 1, 0, 0)  # RENADIC's date for a record that has none
TIME_ROUNDING_S = 0.00051  # times are printed to the millisecond


def recognises(file: File) -> bool:
    title, header = file.head_lines[0], "\n".join(file.head_lines[:12])
    return bool(
        re.match(_TITLE + "|response and fourier", title, re.I) and re.search(r"^chan\s*[\d:]", header, re.I | re.M)
    )


def read(file: File, options: Options) -> Iterator[Trace]:
    lines, traces = Lines(file, options.losses), list[Trace]()
    with lines.up_to_a_cut():
        traces.extend(_channels(lines, options))
    numbered = {(t.channel, t.start_ns, t.processed) for t in traces}
    directed = {(t.channel, t.start_ns, t.processed, t.azimuth_deg, t.vertical, t.direction) for t in traces}
    if len(numbered) == len(directed):
        return iter(traces)
    # The numbers do not tell the channels apart, so their order in the file does.
    return (replace(t, channel=f"{t.channel.rpartition('.')[0]}.ch{n}") for n, t in enumerate(traces, 1))


def _channels(lines: Lines, options: Options) -> Iterator[Trace]:
    if not re.match(_TITLE, lines.lines[0], re.I):
        raise NotAcceleration("spectra")
    while lines.skip_to("^" + _TITLE):
        corrected = not lines.lines[lines.taken].lstrip().lower().startswith("un")
        text = lines.take(25 if corrected else 13)
        header = "\n".join(text)
        number, direction = lines.find(header, r"^chan *(\d*) *:\s*(.{0,10})", "channel").groups()
        station = _station(lines, header)
        # The station's own number stays the same when a recorder is replaced.
        number = own[1] if (own := re.search(r"sta chn:\s*0*([1-9]\d*)", header, re.I)) else number or "1"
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
            lines.note_cut()


def _station(lines: Lines, header: str) -> str:
    """Where the number is blank, the latitude comes first. The recorder's serial number then stands in."""
    first = lines.find(header, r"^station (?:no|id)\.?\s*(\S+)", "station number")[1]
    if not re.fullmatch(r"-?\d*\.\d+[NS],?", first, re.I):
        return first
    serial = re.search(r"s/n *0*([1-9]\d*)", header, re.I | re.M)
    return f"SN{serial[1]}" if serial else "station"


def _corrected(lines: Lines, header: str, channel: str) -> tuple[float, Floats]:
    title = lines.line()
    count = lines.stated(title, r"(\d+) points of accel", "number of points")
    rate_hz = checked_rate(1 / lines.stated(title, r"spaced at\s*([\d.]+)", "interval"))
    values = lines.samples(count, *(fortran_format(title) or (10, 8)))
    if peak := re.search(r"peak acceleration =\s*(-?[\d.]+)", header, re.I):
        check_peak(values, float(peak[1]), channel, resolution=0.001)
    return rate_hz, values


def _raw(lines: Lines, header: str, channel: str) -> tuple[float, Floats]:
    stated = lines.find(header, _UNIT, "unit")[1].lower()
    to_g = {"g": 1.0, "g/10": 0.1}.get(stated, 1 / 980.665)
    if re.search("points", "".join(lines.lines[lines.taken : lines.taken + 1]), re.I):
        title = lines.line()
        rate_hz = checked_rate(lines.stated(title, r"at\s*([\d.]+) pts", "sample rate"))
        values = lines.samples(lines.stated(title, r"(\d+)", "number of points"), *(fortran_format(title) or (9, 8)))
    else:
        rate_hz, values = _untitled(lines, header)
    values *= to_g
    if peak := re.search(r"max\s*=\s*(-?[\d.]+) g", header, re.I):
        check_peak(values, float(peak[1]), channel, resolution=0.002)
    return rate_hz, values


def _untitled(lines: Lines, header: str) -> tuple[float, Floats]:
    """Older files do not say how their values are laid out: in pairs of time and value, or as values alone."""
    count = lines.stated(header, r"no. of points\s*=\s*(\d+)", "number of points")
    first = "".join(lines.lines[lines.taken : lines.taken + 1]).rstrip()
    per_line = first.count(".")
    width, per_line = (len(first) // per_line, per_line) if per_line and not len(first) % per_line else (7, 10)
    if not _has_times(lines, header, count, first, width):
        stated = re.search(r"([\d.]+) *(?:samples|pts|points)(?:/| per )sec", header, re.I)
        step = re.search(r"(?:intervals? of|spaced at) *([\d.]+)", header, re.I)
        if stated or step:
            rate_hz = float(stated[1]) if stated else 1 / float(step[1] if step else 0)
        else:
            # The length is that of all the samples, or of the steps between them.
            length_s = lines.stated(header, r"record length\s*=\s*([\d.]+)", "sample rate or record length")
            rate_hz = min(count / length_s, (count - 1) / length_s, key=lambda rate: abs(rate - round(rate)))
            rate_hz = round(rate_hz) if abs(rate_hz - round(rate_hz)) < 1e-4 * rate_hz else rate_hz
        return checked_rate(float(rate_hz)), lines.samples(count, width, per_line)
    pairs = lines.samples(2 * count, width, per_line)
    times, values = pairs[: len(pairs) // 2 * 2 : 2], pairs[1::2]
    # A digital recorder's sensitivity is in volts. Its even samples need none of the resampling that film does.
    if re.search(r"v(dc)?/g", header, re.I) and len(timed := np.flatnonzero(times > 0)):
        rate_hz = round(timed[-1] / times[timed[-1]])
        if rate_hz and np.nanmax(abs(times - np.arange(len(times)) / rate_hz)) < TIME_ROUNDING_S:
            return checked_rate(float(rate_hz)), values
    return evenly(times, values)


def _has_times(lines: Lines, header: str, count: float, first: str, width: int) -> bool:
    fields, number = 0, lines.taken
    while batch := lines.lines.batch(number):
        number += len(batch)
        for line in batch:
            if re.match(r"/&|.*end of data|" + _TITLE, line, re.I):
                return False
            if (fields := fields + line.count(".")) > 1.5 * count:
                return True
    # The file is cut, so the count cannot tell.
    times = [lines.number(first[at : at + width], "a value") for at in range(0, len(first), 2 * width)]
    return bool(re.search(r"sec\w* and", header, re.I)) and times == sorted(set(times))


def _start_ns(header: str, options: Options) -> int | None:
    """Film has no clock. The earthquake's origin time then stands in, which keeps records in order."""
    found = re.search("(?:start|trigger) time:" + _TIME, header, re.I) or re.search("origin.*?:" + _TIME, header, re.I)
    # A time with no zone is UTC, wherever the site is: the header's first lines give the same moment in local time.
    if not found or (zone := (found[7] or "UTC").upper()) not in ZONES:
        return None
    month, day, year, hour, minute = map(int, found.groups()[:5])
    if (year, month, day, hour, minute) == UNSET_CLOCK:
        return None
    local = re.search(r"^r\w*rd of .*? \d+:\d+:([\d.]+)", header, re.I | re.M)
    seconds = float(found[6] or (local[1] if local else 0))
    year += 0 if year > 99 else 1900 if year > 60 else 2000
    moment = datetime(year, month, day, hour, minute, tzinfo=timezone(timedelta(hours=ZONES[zone])))
    return options.local_ns(moment + timedelta(seconds=seconds))
