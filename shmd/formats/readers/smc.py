"""The USGS's SMC, in cm/s². Header values are numbered from 1. Digitised film comes as pairs of time and value."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from shmd.formats.files import File, NotAcceleration, Options, checked_rate
from shmd.formats.labels import Direction, read_direction
from shmd.formats.readers.fixed import Lines, check_peak, evenly
from shmd.records import Trace

NAME = "USGS SMC"
YEAR, DAY, HOUR, MINUTE, SECOND, MILLISECOND = range(2, 8)
CHANNEL, FROM_VERTICAL, AZIMUTH, COMMENTS, COUNT, STATION = 9, 13, 14, 16, 17, 30
RATE, LARGEST, SMALLEST = 2, 30, 32
NO_INTEGER, NO_REAL = -32768, 1e38


def recognises(file: File) -> bool:
    kinds = r"\d (UNKNOWN|(UN)?CORRECTED ACCEL|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER)"
    return bool(re.match(kinds, file.head_lines[0], re.I))


def read(file: File, options: Options) -> Iterator[Trace]:
    lines = Lines(file, options.losses)
    if "ACCEL" not in lines.lines[0].upper():
        raise NotAcceleration(lines.lines[0][2:].strip().lower())
    text = lines.take(11)
    integers = {n: int(value) for n, value in enumerate(lines.values(48, 10, 8), 1) if value != NO_INTEGER}
    reals = {n: float(value) for n, value in enumerate(lines.values(50, 15, 5), 1) if abs(value) < NO_REAL}
    comments = "\n".join(lines.take(integers.get(COMMENTS, 0)))
    values = lines.samples(integers.get(COUNT, 0), 10, 8)
    values[abs(values) >= NO_REAL] = float("nan")
    rate_hz, values = (reals[RATE], values) if RATE in reals else evenly(values[:-1:2], values[1::2])
    site, component = lines.find(text[5] + " ", r"(?:station\s*=)?(.*?)component\s*=(.*)", "component").groups()
    name = f"{integers.get(STATION, text[2].strip())}.ch{integers.get(CHANNEL, component.strip())}"
    if code := re.search(r"<SCNL>\s*(\w+)\.(\w+)\.(\w+)\.([\w-]*)", comments):
        name = f"{code[3]}.{code[1]}.{code[4].strip('-')}.{code[2]}"
    if LARGEST in reals and SMALLEST in reals:
        check_peak(values, max(abs(reals[LARGEST]), abs(reals[SMALLEST])), name, resolution=1e-3)
    direction: Direction = read_direction(component)
    if integers.get(FROM_VERTICAL) in (0, 180):
        direction = {"vertical": True}
    elif AZIMUTH in integers:
        direction = {"azimuth_deg": float(integers[AZIMUTH] % 360)}
    place = re.search(r"<loclbl=>?(.*?)<", comments)
    yield Trace(
        name,
        checked_rate(rate_hz),
        options.spool.keep(values),
        "gal",
        _start_ns(integers, text[3], options),
        place=place[1].strip() if place else None,
        site=site.strip() or None,
        processed=text[0].startswith("2"),
        **direction,
    )


def _start_ns(integers: dict[int, int], title: str, options: Options) -> int | None:
    """Some converters shift the header's fields by a month's column; the title's minute then has to do."""
    titled = None
    if found := re.match(r"\s*(\d{4}) +(\d+) +(\d+) +(\d\d):?(\d\d)", title):
        year, month, day, hour, minute = map(int, found.groups())
        titled = datetime(year, month, day, hour, minute, tzinfo=UTC)
    moment = titled
    if all(key in integers for key in (YEAR, DAY, HOUR, MINUTE)) and integers[YEAR] > 1900:
        seconds = integers.get(SECOND, 0) + integers.get(MILLISECOND, 0) / 1000
        since = timedelta(integers[DAY] - 1, seconds, hours=integers[HOUR], minutes=integers[MINUTE])
        moment = datetime(integers[YEAR], 1, 1, tzinfo=UTC) + since
        moment = titled if titled and abs(moment - titled) > timedelta(hours=1) else moment
    return options.local_ns(moment) if moment else None
