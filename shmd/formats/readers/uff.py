"""The Universal File Format's data set 58, as text or binary, through pyuff."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import islice
from typing import Any

import numpy as np

from shmd.errors import InputError
from shmd.formats.files import MOST_CHANNELS, File, NotAcceleration, Options, checked_rate
from shmd.formats.losses import Loss
from shmd.formats.readers.libraries import accelerations, labelled, reading, require
from shmd.records import Trace

NAME = "UFF 58"
FUNCTION, UNKNOWN, TIME_RESPONSE, TIME, ACCELERATION = 58, 0, 1, 17, 12  # the format's codes
GENERAL = (0, 1)  # quantities that leave it to the unit
STEP_ROUNDING = 5e-6  # the step is printed to six digits
LARGEST_TEXT_SET_BYTES = 32 * 2**20  # pyuff holds one as Python objects, in several times that memory
DIRECTIONS = {1: "X", 2: "Y", 3: "Z"}
_DELIMITER = re.compile(rb"    -1 *(?:\r?\n|\Z)")


def recognises(file: File) -> bool:
    return bool(re.match(rb"\s*?    -1 *\r?\n +\d{2,4}(b.*| *\r?)\n", file.head))


def read(file: File, options: Options) -> Iterator[Trace]:
    require("a universal file (UFF)", "uff", "pyuff")
    import pyuff

    delimiters = _delimiters(file.read_bytes())
    with reading("a universal file (UFF)"):
        source = pyuff.UFF(str(file.path))
        places = [index for index, kind in enumerate(source.get_set_types()) if kind == FUNCTION]
        headers = {index: source.read_sets(index, header_only=True) for index in places}
        histories = {index: header for index, header in headers.items() if _is_history(header)}
        if not histories:
            raise NotAcceleration("spectra or a model, with no time history")
        names, places = _names(list(histories.values())), list(histories)
        stated = list(zip(names, map(_unit, histories.values()), strict=True))
        traces = [
            _trace(names[index], unit, source.read_sets(places[index]), options)
            for index, unit in accelerations(file, stated, options).items()
        ]
    if len(delimiters) % 2:
        options.losses.append(Loss(file.name, "cut", delimiters[-1], file.size - delimiters[-1], "byte"))
    return iter(traces)


def _delimiters(data: bytes) -> list[int]:
    """Where each data set begins and ends."""
    places = [found.start() for found in islice(_DELIMITER.finditer(data), 4 * MOST_CHANNELS + 1)]
    if len(places) > 4 * MOST_CHANNELS:
        raise InputError(f"it has over {2 * MOST_CHANNELS:,} data sets, which is the limit")
    if len(places) < 2:
        raise InputError("it is truncated inside its first data set")
    for start, end in zip(places[::2], places[1::2], strict=False):
        if end - start > LARGEST_TEXT_SET_BYTES and re.match(rb"\s+-1\s+58\s", data[start : start + 200]):
            raise InputError(
                f"a channel has over {LARGEST_TEXT_SET_BYTES >> 20} MB of text, which is the limit; export it as "
                "binary UFF (58b) or as CSV"
            )
    return places


def _is_history(header: dict[str, Any]) -> bool:
    kind, is_real = header["func_type"], header["ord_data_type"] in (2, 4)
    return is_real and (kind == TIME_RESPONSE or (kind == UNKNOWN and header["abscissa_spec_data_type"] == TIME))


def _text(value: object) -> str:
    return "" if (text := str(value or "").strip()).upper() == "NONE" else text


def _unit(header: dict[str, Any]) -> str:
    other = header["ordinate_spec_data_type"] not in (*GENERAL, ACCELERATION)
    return _text(header["ordinate_axis_units_lab"]).strip("()[]") or "not acceleration" * other


def _names(headers: list[dict[str, Any]]) -> list[str]:
    """By the measured point, or else by the title, whichever tells all of them apart."""
    points = []
    for header in headers:
        axis = DIRECTIONS.get(abs(header["rsp_dir"]), "")
        point = _text(header["rsp_ent_name"]) or (f"node {header['rsp_node']}" if header["rsp_node"] else "")
        points.append(point and f"{point} {'-' * (header['rsp_dir'] < 0)}{axis}".strip())
    for names in (points, [_text(header["id1"]) for header in headers]):
        if all(names) and len({name.casefold() for name in names}) == len(names):
            return names
    return [f"{point} ch{number}".strip() for number, point in enumerate(points, 1)]


def _trace(name: str, unit: str | None, function: dict[str, Any], options: Options) -> Trace:
    count, step_s = function["num_pts"], function["abscissa_inc"]
    values = np.asarray(function["data"], float)[:count]
    if len(values) < count:
        raise InputError(f'truncated or damaged: "{name}" announces {count:,} values, and {len(values):,} follow')
    if not function["abscissa_spacing"]:
        times = np.asarray(function["x"], float)[:count]
        step_s = (times[-1] - times[0]) / (count - 1)
        if not abs(times - times[0] - step_s * np.arange(count)).max() < step_s / 2:
            raise InputError(f'"{name}" is unevenly sampled; export it with an even step, or as CSV')
    in_ms = _text(function["abscissa_axis_units_lab"]).strip("()[]").lower() in ("ms", "msec")
    rate_hz = (1000 if in_ms else 1) / step_s
    rate_hz = checked_rate(float(round(rate_hz) if abs(round(rate_hz) / rate_hz - 1) < STEP_ROUNDING else rate_hz))
    trace = labelled(Trace(name, rate_hz, options.spool.keep(values), unit))
    for layout in ("%d-%b-%y %H:%M:%S", "%d-%b-%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S"):
        with suppress(ValueError):
            return replace(trace, start_ns=options.local_ns(datetime.strptime(_text(function["id3"]), layout)))
    return trace
