"""COSMOS 1.20, volumes 0 to 2. Header values are numbered from 1, as its specification does."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from shmd import units
from shmd.formats.files import File, NotAcceleration, Options, checked_rate
from shmd.formats.labels import Direction, read_direction, seed_direction
from shmd.formats.readers.fixed import Lines, check_peak, fortran_format
from shmd.records import Trace

NAME = "COSMOS"
_TITLE = r"\(format v[\d.]+ with +(\d+) text lines\)"
UNITS = {2: "g", 4: "gal", 7: "in/s2", 10: "gal", 11: "milli-g", 50: units.COUNTS}
UNIT, YEAR, MONTH, DAY, HOUR, MINUTE, STATION_CHANNEL, AZIMUTH = 3, 40, 42, 43, 44, 45, 50, 54
MICROVOLTS_PER_COUNT, SECOND, RAW_INTERVAL_S, VOLTS_PER_G, GAIN, INTERVAL_MS, PEAK = 22, 30, 34, 42, 47, 62, 64
UNKNOWN = -999


def recognises(file: File) -> bool:
    return bool(re.search(_TITLE, file.head_lines[0], re.I))


def read(file: File, options: Options) -> Iterator[Trace]:
    lines, found = Lines(file, options.losses), False
    with lines.up_to_a_cut():
        while lines.skip_to(_TITLE):
            text = lines.take(max(1, int(lines.stated(lines.lines[lines.taken], _TITLE, "number of lines"))))
            if "accel" in text[0].lower():
                found = True
                yield _channel(lines, "\n".join(text), options)
    if not found:
        raise NotAcceleration(lines.lines[0].split("(")[0].strip().lower())


def _block(lines: Lines) -> dict[int, float]:
    title = lines.line()
    values = lines.values(lines.stated(title, r"^\s*(\d{1,4})\s", "number of values"), *_format(lines, title))
    return {number: value for number, value in enumerate(values.tolist(), 1) if value != UNKNOWN}


def _format(lines: Lines, title: str) -> tuple[int, int]:
    if found := fortran_format(title):
        return found
    raise lines.error("it states no format, such as (5F15.6)")


def _channel(lines: Lines, header: str, options: Options) -> Trace:
    integers, reals = _block(lines), _block(lines)
    comments = "\n".join(lines.take(int(lines.stated(lines.line(), r"^\s*(\d+)", "number of comments"))))
    title = lines.line()
    values = lines.samples(lines.stated(title, r"^\s*(\d+)", "number of points"), *_format(lines, title))
    stated = re.search(r"units\s*=\s*([^(,]*)", title, re.I)
    unit = (stated and units.canonical(stated[1])) or UNITS.get(int(integers.get(UNIT, 0)))
    if unit is None:
        raise lines.error("its unit is no known one of acceleration")
    code = re.search(r"<SCNL>(\w+)\.(\w+)\.(\w+)\.([\w-]*)", comments)
    station = re.search(r"code:\s*([\w-]+)|statn no:\s*([\w-]+)", header, re.I)
    name = f"{station[1] or station[2] if station else 'station'}.ch{integers.get(STATION_CHANNEL, 1):.0f}"
    name = f"{code[3]}.{code[1]}.{code[4].strip('-')}.{code[2]}" if code else name
    gain = 1.0
    if unit == units.COUNTS and reals.get(MICROVOLTS_PER_COUNT) and reals.get(VOLTS_PER_G):
        unit, gain = "g", 1e-6 * reals[MICROVOLTS_PER_COUNT] / reals[VOLTS_PER_G] / (reals.get(GAIN) or 1.0)
    elif unit != units.COUNTS and reals.get(PEAK):
        check_peak(values, reals[PEAK], name, resolution=1e-3)
    interval_s = reals.get(INTERVAL_MS, 0) / 1000 or reals.get(RAW_INTERVAL_S)
    if not interval_s:
        raise lines.error("its header states no sample interval")
    place, site = re.search(r"location:(.*)", header, re.I), re.search(r"^statn no:.{30}(.*)", header, re.I | re.M)
    return Trace(
        name,
        checked_rate(1 / interval_s),
        options.spool.keep(values),
        unit,
        _start_ns(integers, reals, header, options),
        gain=gain,
        place=(place and place[1].strip()) or None,
        site=(site and site[1].strip()) or None,
        processed=header.lstrip().lower().startswith("corrected"),
        **_direction(integers.get(AZIMUTH), header, code[2] if code else ""),
    )


def _direction(azimuth: float | None, header: str, code: str) -> Direction:
    if azimuth is not None and 0 < azimuth <= 402:
        return {"azimuth_deg": azimuth % 360} if azimuth <= 360 else {"vertical": True}
    worded = re.search(r"^sta chan.*?:([^(]*)", header, re.I | re.M)
    return seed_direction(code) or read_direction(worded[1] if worded else "")


def _start_ns(integers: dict[int, float], reals: dict[int, float], header: str, options: Options) -> int | None:
    fields, second = [integers.get(key) for key in (YEAR, MONTH, DAY, HOUR, MINUTE)], reals.get(SECOND, 0.0)
    if None in fields:
        if not (found := re.search(r"start time:\s*(\d{4})/(\d+)/(\d+) (\d+):(\d+):([\d.]+)", header, re.I)):
            return None
        fields, second = [float(text) for text in found.groups()[:5]], float(found[6])
    year, month, day, hour, minute = (int(field or 0) for field in fields)
    return options.local_ns(datetime(year, month, day, hour, minute, tzinfo=UTC) + timedelta(seconds=second))
