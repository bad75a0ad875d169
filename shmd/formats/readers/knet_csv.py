"""NIED's CSV for K-NET and KiK-net: a commented header over a table in gal, in Japan's time."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from shmd.formats.files import JAPAN, File, Options
from shmd.formats.tables import table
from shmd.records import Trace

NAME = "K-NET CSV"


def recognises(file: File) -> bool:
    return file.head_lines[0].lstrip(' "').upper().startswith(("#K-NET CSV", "#KIK-NET CSV"))


def read(file: File, options: Options) -> Iterator[Trace]:
    header = [line.strip('#" ').split(",")[0] for line in file.head_lines[:30]]
    code = next((value for title, value in itertools.pairwise(header) if title == "Code"), None)
    traces = list(table.read(file, replace(options, zone=JAPAN)))
    one_sensor = len({trace.channel for trace in traces}) <= 3
    for trace in traces:
        yield replace(trace, site=code, place="GL" if one_sensor else trace.place)
