"""The Japan Meteorological Agency's CSV: six lines of header over a table in gal."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from shmd.formats.files import JAPAN, File, Options, checked_rate
from shmd.formats.readers.fixed import Lines
from shmd.formats.tables import table
from shmd.records import Trace

NAME = "JMA CSV"


def recognises(file: File) -> bool:
    return file.head_lines[0].lstrip(' "').startswith("SITE CODE")


def read(file: File, options: Options) -> Iterator[Trace]:
    header = "\n".join(file.head_lines[:7])
    code, name = Lines.find(header, r"SITE CODE\s*=\s*([0-9A-Z]*)([^,;\t\"\n]*)", "SITE CODE").groups()
    Lines.find(header, r"UNIT\s*=\s*gal", "UNIT of gal")
    rate_hz = checked_rate(float(Lines.find(header, r"SAMPLING RATE\s*=\s*([\d.]+)", "SAMPLING RATE")[1]))
    time = Lines.find(header, r"INITIAL TIME\s*=" + r"\D{0,3}(\d+)" * 6, "INITIAL TIME").groups()
    year, month, day, hour, minute, second = map(int, time)
    start_ns = options.local_ns(datetime(year, month, day, hour, minute, second, tzinfo=JAPAN))
    for trace in table.read(file, replace(options, rate_hz=rate_hz)):
        channel = f"{code}.{trace.channel}".lstrip(".")
        yield replace(trace, channel=channel, unit="gal", start_ns=start_ns, place="GL", site=name.strip() or code)
