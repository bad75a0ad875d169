"""Arrays, pandas frames and ObsPy streams as records. Neither of those packages is imported here."""

import re
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from shmd import units
from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.assembly.record import Record
from shmd.formats.files import checked_rate, checked_time
from shmd.formats.labels import read_label, seed_direction
from shmd.formats.tables.epochs import EPOCH_SECONDS
from shmd.formats.tables.timing import even_runs
from shmd.formats.tables.titles import SECONDS
from shmd.records import NS, Spool, Trace
from shmd.text import fold

UNNAMED = "array"  # the format of traces that are known only by their order
_WITH_UNIT = re.compile(r"(.+?)\s*[\[(]([^\[\]()]+)[\])]")
_TIME_NAMES = ("t", "t_s", "time", "time_s", "timestamp", "seconds", "時間", "時刻")


def record_of(data: Any, rate_hz: float | None, zone: str | None) -> Record:
    """`zone` is that of dates which carry none."""
    if _is(data, "pandas", "Series"):
        return _of_frame(data.to_frame(), rate_hz, zone)
    if _is(data, "pandas", "DataFrame"):
        return _of_frame(data, rate_hz, zone)
    if _is(data, "obspy", "Trace"):
        return _of_stream([data])
    if _is(data, "obspy", "Stream") or (isinstance(data, list | tuple) and data and _is(data[0], "obspy", "Trace")):
        return _of_stream(list(data))
    return _of_array(data, rate_hz)


def _is(data: object, package: str, name: str) -> bool:
    """Whoever holds such an object has imported its package already."""
    return isinstance(data, getattr(sys.modules.get(package), name, ()))


def _numbers(values: Any, what: str) -> Floats:
    """NaN where masked. Always a copy, so the caller's data stays as it is."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind not in "fiuO":
            raise InputError(f"{what} must hold real numbers, not {array.dtype.name}")
        return np.asarray(np.ma.filled(array.astype(float), np.nan))
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must hold numbers, in rows of equal length; this {type(values).__name__} does not"
        ) from None


def _check(name: str, values: Floats) -> None:
    if len(values) < 2:
        raise InputError(f'channel "{name}" has {len(values)} samples, which is no record')
    if len(values) > 10 and (values[1:] > values[:-1]).all():
        raise InputError(f'column "{name}" only rises, like a time; leave it out, and give accelerations alone')


def _of_array(data: Any, rate_hz: float | None) -> Record:
    samples = _numbers(data, "the data")
    if samples.ndim not in (1, 2) or not samples.size:
        raise InputError(f"the array must be (sample, sensor), or one sensor's samples; its shape is {samples.shape}")
    samples = samples.reshape(len(samples), -1)
    if samples.shape[1] > len(samples):
        raise InputError(f"the array's shape is {samples.shape}, but it must be (sample, sensor); transpose it with .T")
    if rate_hz is None:
        raise InputError("an array has no times; give its rate_hz")
    spool, traces = Spool(), []
    for number, column in enumerate(samples.T, 1):
        _check(f"ch{number}", column)
        traces.append(Trace(f"ch{number}", checked_rate(rate_hz), spool.keep(column), None, format=UNNAMED))
    return Record(traces)


def _title(label: object) -> tuple[str, str | None]:
    """A column's name and unit. Other brackets, as in "Roof (east)", belong to the name."""
    title = " ".join(map(str, label) if isinstance(label, tuple) else [str(label)]).strip()
    if (found := _WITH_UNIT.fullmatch(title)) and (
        title.endswith("]") or units.canonical(found[2]) or units.is_length_or_speed(found[2]) or found[2] in SECONDS
    ):
        return found[1], found[2].strip()
    return title, None


def _of_frame(frame: Any, rate_hz: float | None, zone: str | None) -> Record:
    index, time_unit = frame.index, _title(frame.index.name)[1]
    timed = index.dtype.kind in "fmM" or _is_time(index.name)
    columns, skipped = dict[str, tuple[str, str | None, Floats]](), []
    if frame.shape[1] > len(frame):
        raise InputError(
            f"the frame's shape is {frame.shape}, but it needs a row for each sample; transpose it with .T"
        )
    for label, column in frame.items():
        name, unit = _title(label)
        if column.dtype.kind in "mM" or _is_time(label):
            if index is frame.index and index.dtype.kind not in "mM":
                index, time_unit, timed = sys.modules["pandas"].Index(column), unit, True
        elif unit and not units.canonical(unit):
            skipped.append(f'column "{name}" is in {unit}, which is no acceleration')
        elif fold(name) in columns:
            raise InputError(f'two columns are called "{name}"; rename one')
        else:
            values = column if column.dtype.kind not in "fiu" else column.to_numpy(float, na_value=np.nan)
            columns[fold(name)] = name, unit and units.canonical(unit), _numbers(values, f'column "{name}"')
            _check(name, columns[fold(name)][2])
    if not columns:
        raise InputError("the frame holds no acceleration" + "".join(f"; {why}" for why in skipped[:3]))
    start_ns, seconds = _times(index, time_unit, zone) if timed else (None, _counted(index, rate_hz))
    spool, numbered = Spool(), frame.columns.dtype.kind in "iu"
    found_hz, runs = even_runs(spool.keep(seconds), [spool.keep(values) for *_, values in columns.values()])
    traces = []
    for offset_s, run in runs:
        for (name, unit, _), samples in zip(columns.values(), run, strict=True):
            label, begins_ns = read_label(name), None if start_ns is None else start_ns + round(offset_s * NS)
            hz = checked_rate(rate_hz) if rate_hz and not timed else found_hz
            trace = Trace(name, hz, samples, unit, begins_ns, offset_s, format=UNNAMED if numbered else "pandas")
            traces.append(replace(trace, **label._asdict()))
    return Record(traces, skipped)


def _is_time(label: object) -> bool:
    name, unit = _title(label)
    return fold(name) in _TIME_NAMES or unit in SECONDS


def _times(index: Any, unit: str | None, zone: str | None) -> tuple[int | None, Floats]:
    """The date of the first row, if it has one, and each row's seconds since then."""
    if index.dtype.kind not in "fiumM":
        raise InputError("the frame's times are text; convert them with pandas.to_datetime")
    if index.hasnans or (index.dtype.kind == "f" and np.isinf(index).any()):
        raise InputError("some of the frame's times are missing; drop those rows")
    if index.dtype.kind in "fiu":
        if unit and unit not in SECONDS:
            raise InputError(f'the frame\'s times are in "{unit}"; give them in s or ms')
        seconds = index.to_numpy(float) * SECONDS[unit or "s"]
        dated = seconds[0] > EPOCH_SECONDS
        return checked_time(round(seconds[0] * 1e6) * 1000) if dated else None, seconds - seconds[0]
    seconds = np.asarray((index - index[0]) / np.timedelta64(1, "s"), float)
    if index.dtype.kind == "m":
        return None, seconds
    try:
        first = index[0] if index.tz else index[0].tz_localize(zone or "UTC")
        return checked_time(first.value), seconds
    except (ValueError, OverflowError) as error:
        raise InputError(f"the frame's first time cannot be used: {error}") from None


def _counted(index: Any, rate_hz: float | None) -> Floats:
    """Rows that were dropped, as by `dropna`, show as jumps in the rows' numbers, and stay gaps."""
    if rate_hz is None:
        raise InputError("the frame has no times; give rate_hz, or an index of dates, time spans or seconds as floats")
    rows = np.arange(len(index), dtype=float)
    if index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique:
        rows = np.asarray(index - index[0], float)
        rows /= np.diff(rows).min()
    return rows / checked_rate(rate_hz)


def _of_stream(stream: list[Any]) -> Record:
    spool, traces = Spool(), []
    for number, trace in enumerate(stream, 1):
        if not _is(trace, "obspy", "Trace"):
            raise InputError(f"item {number} of the list is no ObsPy trace, as the first is")
        if not len(trace.data):
            continue
        stats, name = trace.stats, trace.id.strip(".") or f"ch{number}"
        traces.append(
            Trace(
                name,
                checked_rate(float(f"{stats.sampling_rate:.6g}")),
                spool.keep(_numbers(trace.data, f'trace "{name}"')),
                # ObsPy does not say whether `calib` has been applied, so it cannot be applied here.
                None if stats.calib == 1 else units.COUNTS,
                checked_time(stats.starttime.ns),
                site=stats.station or None,
                format="ObsPy" if trace.id.strip(".") else UNNAMED,
                **seed_direction(stats.channel),
            )
        )
    if not traces:
        raise InputError("the stream holds no samples")
    _check_overlaps(traces)
    return Record(traces)


def _check_overlaps(traces: list[Trace]) -> None:
    """Two sensors under one id would otherwise overwrite each other."""
    latest: dict[str, Trace] = {}
    for trace in sorted(traces, key=lambda trace: trace.start_ns or 0):
        if earlier := latest.get(fold(trace.channel)):
            first = round(((trace.start_ns or 0) - (earlier.start_ns or 0)) / NS * earlier.rate_hz)
            old = earlier.samples.read(first, first + len(trace.samples))
            if (abs(old - trace.samples.read(0, len(old))) > 0).sum() > 1:
                raise InputError(
                    f'two traces called "{trace.channel}" differ at the same times; give each sensor its own id, '
                    "or merge the stream"
                )
        latest[fold(trace.channel)] = trace
