"""The Building Research Institute's `.ac`, written to its published layout. No real file was available.

The unit, gal, is inferred. Offset and factor in a channel's header have been applied already.
"""

import re
from collections.abc import Iterator
from datetime import datetime

from shmd.errors import InputError
from shmd.formats.files import JAPAN, File, Options, checked_rate
from shmd.formats.readers.fixed import LEAST_SHARE, Lines, check_peak
from shmd.records import Trace

NAME = "BRI .ac"
_HEADER = re.compile(r"\d{4}/[ \d]\d/[ \d]\d [ \d]\d:[ \d]\d:[ \d]\d [ \d]{2}\d [ \d]{2}\d [ \d]{4}\d( |$)")
_CHANNEL_TITLE = r"^.{10}[-+ \d.E]{10}[ \d]{9}\d"  # label, peak, and the peak's sample


def recognises(file: File) -> bool:
    return bool(_HEADER.match(file.head_lines[0]))


def read(file: File, options: Options) -> Iterator[Trace]:
    lines = Lines(file, options.losses)
    header = lines.line()
    year, month, day, hour, minute, second = map(int, re.findall(r"\d+", header[:19]))
    start_ns = options.local_ns(datetime(year, month, day, hour, minute, second), JAPAN)
    channels, rate_hz, count = int(header[20:23]), checked_rate(int(header[24:27])), int(header[28:33])
    with lines.up_to_a_cut():
        for _ in range(channels):
            if not lines.in_step:
                lines.skip_to(_CHANNEL_TITLE)
            title = lines.line()
            label, peak = title[:10].strip(), lines.number(title[10:20], "the channel's peak")
            values = lines.samples(count, width=10, per_line=8)
            check_peak(values, peak, label, resolution=0.01)
            direction, _, place = label.partition("-")
            yield Trace(
                label,
                rate_hz,
                options.spool.keep(values),
                "gal",
                start_ns,
                place=place or None,
                azimuth_deg=float(direction) if direction.isdecimal() else None,
                vertical=direction.upper() in ("UP", "UD", "DN"),
                site=header[34:].partition(":")[0].strip() or None,
            )
    if lines.known < LEAST_SHARE * channels * count:
        raise InputError(f"truncated: the header announces {channels * count:,} values, and {lines.known:,} follow")
