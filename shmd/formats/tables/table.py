"""CSV and other tables, however they were saved. They are read in pieces, so any length will do."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from shmd import units
from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import MOST_CHANNELS, File, Options, checked_rate, checked_time
from shmd.formats.labels import read_label
from shmd.formats.tables.cells import Parser
from shmd.formats.tables.channels import accelerations, is_housekeeping
from shmd.formats.tables.dialect import Body, find_body
from shmd.formats.tables.epochs import scale_of
from shmd.formats.tables.fills import blank_fills
from shmd.formats.tables.layout import Layout, find_layout
from shmd.formats.tables.order import PIECE, Series, in_order
from shmd.formats.tables.tally import Tally
from shmd.formats.tables.thousands import refuse_grouped_digits
from shmd.formats.tables.timestamps import Timestamps, stated_ns
from shmd.formats.tables.timing import Runs, even_runs, runs_at
from shmd.records import Samples, Trace
from shmd.text import fold

NAME = "table"
STRAY_ROWS = 3  # a sensor with no more rows than this, beside one with a hundred times as many, is a garbled name


@lru_cache(maxsize=1)
def _body(lines: tuple[str, ...]) -> Body | None:
    """Kept from recognising a file to reading it."""
    return find_body(list(lines))


def recognises(file: File) -> bool:
    binary = any("\0" in line.rstrip("\0") for line in file.head_lines[:20]) or "\0" in file.head_lines[0]
    return not binary and _body(tuple(file.head_lines)) is not None


def read(file: File, options: Options) -> Iterator[Trace]:
    if (body := _body(tuple(file.head_lines))) is None:
        raise InputError("no rows of numbers were found")
    layout, tally = find_layout(file.head_lines, body, options), Tally(file.name)
    fill_values = options.fill_values + layout.header.fill_values
    options = replace(options, zone=layout.zone or options.zone, fill_values=fill_values)
    columns, others = accelerations(layout, options)
    if not (layout.seconds or layout.stamp or layout.header.rate_hz or options.rate_hz):
        raise InputError(
            'it has no time column; add one called "time", or set rate_hz under [files] or pass --rate. '
            "If the time has another title, set time_column under [files]"
        )
    parser = Parser(file, layout, columns, options, tally)
    sensors = _by_sensor(parser, options, tally)
    for column in others:
        tally.add("column", body.first_line + 1, parser.rows, column.name)
    several = len({key[: len(layout.sensor)] for key in sensors}) > 1
    earliest = min((float(series.times.read(0, 1)[0]) for series in sensors.values()), default=0.0)
    for key, series in sensors.items():
        sensor, unit = key[: len(layout.sensor)] if several else (), None if layout.unit is None else key[-1]
        if (unit and not units.canonical(unit)) or (not unit and sensor and is_housekeeping(sensor[-1])):
            tally.add("column", int(series.lines.read(0, 1)[0]), len(series.lines), ".".join(key))
            continue
        start_ns, (rate_hz, runs) = _timed(series, earliest, layout, parser.stamps, options, tally)
        for offset_s, run in runs:
            for column, samples in zip(columns, run, strict=True):
                name = ".".join(sensor if sensor and len(columns) == 1 else (*sensor, column.name))
                begins_ns = None if start_ns is None else checked_time(start_ns + round(offset_s * 1e6) * 1000)
                trace = Trace(name, checked_rate(rate_hz), samples, units.canonical(unit or "") or column.unit)
                offset = offset_s if start_ns is not None else offset_s - min(0.0, runs[0][0])
                yield replace(trace, start_ns=begins_ns, offset_s=offset, **read_label(name)._asdict())
    options.losses.extend(tally.losses.values())


def _by_sensor(parser: Parser, options: Options, tally: Tally) -> dict[tuple[str, ...], Series]:
    sensors: dict[tuple[str, ...], Series] = {}
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}
    for piece in parser.pieces():
        blank_fills(piece.values, piece.lines, tally, options.fill_values)
        refuse_grouped_digits(piece.values, piece.lines)
        rows = np.vstack([piece.lines, piece.slots, piece.times, piece.values.T])
        if not parser.keys:
            rows = _without_zero_rows(rows, tally)
        places: dict[tuple[str, ...], list[int]] = {} if parser.keys else {(): []}
        same = {key: spellings.setdefault(tuple(map(fold, key)), key) for key in dict.fromkeys(piece.sensors)}
        for at, key in enumerate(piece.sensors):
            places.setdefault(same[key], []).append(at)
        if len(sensors.keys() | places.keys()) > MOST_CHANNELS:
            raise InputError(f"its rows name over {MOST_CHANNELS} sensors; set sensor_column under [files]")
        for key, own in places.items():
            series = sensors.setdefault(key, Series.empty(options.spool, piece.values.shape[1]))
            part = rows[:, own] if parser.keys else rows
            if len(places) > 1 or len(sensors) > 1:  # nothing says whose a garbled row was
                part[1] = len(series.slots) + np.arange(part.shape[1])
            series.extend(part)
    most = max((len(series.lines) for series in sensors.values()), default=0)
    for key, series in list(sensors.items()):
        if len(series.lines) <= min(STRAY_ROWS, most / 100):
            tally.add("garbled", int(series.lines.read(0, 1).sum()), len(sensors.pop(key).lines))
    return sensors


def _without_zero_rows(rows: Floats, tally: Tally) -> Floats:
    """A logger may write out the unused part of its buffer: zeros, even for the time."""
    unused = ~rows[2:].any(axis=0) & (np.maximum.accumulate(rows[2]) > 0)
    if not unused.any():
        return rows
    tally.add("fill", int(rows[0, unused][0]), int(unused.sum()), "0")
    return rows[:, ~unused]


def _timed(
    series: Series, earliest: float, layout: Layout, stamps: Timestamps, options: Options, tally: Tally
) -> tuple[int | None, tuple[float, Runs]]:
    """The date from which the runs count, if there is one, the rate and the runs."""
    stated_hz, start_ns = layout.header.rate_hz or options.rate_hz, stated_ns(layout.header.start, options)
    unclear = stamps.two_fields and not layout.fraction and not np.diff(series.times.read(0, PIECE)).all()
    if unclear and not stated_hz:
        raise InputError("its times may be hours and minutes, or minutes and seconds; set rate_hz under [files]")
    if stated_hz and (unclear or not (layout.seconds or layout.stamp)):
        counted = _scaled(series.slots, 0.0, 1 / checked_rate(stated_hz))
        return start_ns, runs_at(stated_hz, counted, series.columns)
    series = in_order(series, tally)
    times = series.times
    if layout.seconds:
        head = times.read(0, PIECE)
        scale = scale_of(layout.seconds, head, options)
        # Sensors that share a column of elapsed time keep their places on it.
        origin = earliest if layout.sensor and scale.start_ns is None else head[0]
        times, start_ns = _scaled(times, origin, scale.seconds), scale.start_ns or start_ns
    elif stamps.dated:
        start_ns = stamps.origin_ns
    elif start_ns is not None:
        times = _scaled(times, times.read(0, 1)[0], 1.0)
    return start_ns, even_runs(times, series.columns, series.slots, stated_hz)


def _scaled(numbers: Samples, origin: float, factor: float) -> Samples:
    if origin == 0 and factor == 1:
        return numbers
    scaled = Samples(numbers.spool)
    for piece in numbers.chunks():
        scaled.extend((piece - origin) * factor)
    return scaled
