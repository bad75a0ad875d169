"""National Instruments' TDMS, through npTDMS, which applies the file's own scaling."""

import logging
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from shmd.errors import InputError
from shmd.formats.files import File, Options, checked_rate, checked_time
from shmd.formats.losses import Loss
from shmd.formats.readers.libraries import accelerations, labelled, reading, require, told_apart
from shmd.formats.tables.rows import read_rows
from shmd.records import NS, Samples, Trace

NAME = "TDMS"
PIECE_SAMPLES = 2**14
UNSET_BEFORE = np.datetime64("1971")  # LabVIEW's clock starts in 1904, and some programs write 1970


def recognises(file: File) -> bool:
    return file.head.startswith(b"TDSm")


def read(file: File, options: Options) -> Iterator[Trace]:
    require("a TDMS file", "tdms", "nptdms")
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)  # it would print what is reported here as a loss
    with reading("a TDMS file"), file.open() as stream, TdmsFile.open(stream) as source:
        groups = [(group.name, [c for c in group.channels() if len(c)]) for group in source.groups()]
        if any(len(channel) > file.size for _, channels in groups for channel in channels):
            raise InputError("it is truncated or damaged: a channel announces more samples than the file has bytes")
        if source.file_status.incomplete_final_segment:
            options.losses.append(Loss(file.name, "cut", file.size, 0, "byte"))
        waveforms = [(name, channel) for name, channels in groups for channel in channels if _is_waveform(channel)]
        if not waveforms:
            return told_apart(
                [(name, list(read_rows(file.name, _rows(found), options))) for name, found in groups if found]
            )
        others = [channel.name for _, channels in groups for channel in channels if not _is_waveform(channel)]
        options.losses.extend(Loss(file.name, "column", 0, what=name) for name in others)
        parts: dict[str, list[Trace]] = {}
        for index, unit in accelerations(file, [(c.name, _unit(c)) for _, c in waveforms], options).items():
            group, channel = waveforms[index]
            parts.setdefault(group, []).append(_trace(channel, unit, options))
        return told_apart(list(parts.items()))


def _is_waveform(channel: Any) -> bool:
    """LabVIEW gives a step of one second to arrays that never had a time."""
    step_s = channel.properties.get("wf_increment")
    return bool(channel.dtype.kind in "iuf" and isinstance(step_s, float) and 0 < step_s < 1)


def _unit(channel: Any) -> str:
    return str(channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription") or "").strip()


def _trace(channel: Any, unit: str | None, options: Options) -> Trace:
    about, samples = channel.properties, Samples(options.spool)
    for chunk in channel.data_chunks():
        samples.extend(np.asarray(chunk[:], float))
    start, offset_s = about.get("wf_start_time"), float(about.get("wf_start_offset", 0.0))
    start_ns = None
    if isinstance(start, np.datetime64) and start > UNSET_BEFORE:
        start_ns = checked_time(int(start.astype("datetime64[us]").astype(np.int64)) * 1000 + round(offset_s * NS))
    rate_hz = checked_rate(float(f"{1 / about['wf_increment']:.9g}"))
    return labelled(Trace(channel.name, rate_hz, samples, unit, start_ns))


def _rows(channels: list[Any]) -> Iterator[tuple[object, ...]]:
    """A group with no waveforms is a table, whose time is one of its channels."""
    yield tuple(f"{c.name} [{_unit(c)}]" if _unit(c) else c.name for c in channels)
    for start in range(0, max(map(len, channels)), PIECE_SAMPLES):
        pieces = [channel[start : start + PIECE_SAMPLES] for channel in channels]
        yield from zip_longest(
            *(np.datetime_as_string(p, timezone="UTC") if p.dtype.kind == "M" else p.tolist() for p in pieces)
        )
