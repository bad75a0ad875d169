"""The Engineering Strong-Motion database's ASCII (DYNA 1.2), which ITACA and AFAD use too: one component to a file."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from shmd import units
from shmd.errors import InputError
from shmd.formats.files import File, NotAcceleration, Options, checked_rate
from shmd.formats.labels import seed_direction
from shmd.formats.readers.fixed import Lines, check_peak
from shmd.records import Trace

NAME = "ESM"
_ENTRY = re.compile(r"([A-Z][A-Z0-9_/^ ]*):(.*)")


def recognises(file: File) -> bool:
    return file.head_lines[0].startswith("EVENT_NAME:") and any(
        line.startswith("STATION_CODE:") for line in file.head_lines[:100]
    )


def read(file: File, options: Options) -> Iterator[Trace]:
    header, length = dict[str, str](), 0
    for number, line in enumerate(file.head_lines[:200], 1):
        if entry := _ENTRY.match(line):
            header[entry[1]], length = entry[2].strip(), number

    def stated(key: str) -> str:
        if not header.get(key):
            raise InputError(f"truncated or damaged: its header states no {key}")
        return header[key]

    held = header.get("DATA_TYPE", "").lower()
    if held and ("spectr" in held or not held.startswith("acc")):
        raise NotAcceleration(held)
    if (unit := units.canonical(stated("UNITS"))) is None:
        raise NotAcceleration(f"values in {header['UNITS']}")
    lines = Lines(file, options.losses)
    lines.take(length)
    count, step_s = (lines.number(stated(key), key) for key in ("NDATA", "SAMPLING_INTERVAL_S"))
    values = lines.free_values(round(count))
    station, stream = stated("STATION_CODE"), stated("STREAM")
    if unit == "gal" and header.get("PGA_CM/S^2"):
        check_peak(values, lines.number(header["PGA_CM/S^2"], "the peak"), stream, resolution=0.001)
    processing = header.get("PROCESSING", "").lower()
    yield Trace(
        ".".join([header.get("NETWORK", ""), station, header.get("LOCATION", ""), stream]),
        checked_rate(1 / step_s),
        options.spool.keep(values),
        unit,
        _start_ns(header.get("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS", ""), options),
        site=station,
        processed=not processing.startswith(("none", "unproc", "not ")) if processing else None,
        **seed_direction(stream),
    )


def _start_ns(text: str, options: Options) -> int | None:
    """Analogue records have no time."""
    found = re.fullmatch(r"(\d{4})\D?(\d\d)\D?(\d\d)\D(\d\d):?(\d\d):?(\d\d(?:\.\d*)?)", text)
    if not found or not 1900 < int(found[1]) < 2200:
        return None
    year, month, day, hour, minute = map(int, found.groups()[:5])
    return options.local_ns(datetime(year, month, day, hour, minute, tzinfo=UTC) + timedelta(seconds=float(found[6])))
