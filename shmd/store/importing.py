"""Puts a recorder's files into the archive, and asks for them to be judged."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from shmd.config import Config
from shmd.errors import InputError
from shmd.formats.assembly.record import Record
from shmd.formats.reading import read
from shmd.records import NS
from shmd.signals.calibrate import to_si
from shmd.store import requests
from shmd.store.archive import FROM_A_FILE, Archive, Segment
from shmd.text import fold

PIECE = 2**18  # samples


class Imported(NamedTuple):
    start_ns: int
    end_ns: int
    channels: list[str]
    requests: list[Path]  # which go once the daemon has judged it


def import_files(paths: list[Path], config: Config, prefix: str = "") -> list[Imported]:
    return import_record(read(*paths, config=config), paths, config, prefix)


def import_record(record: Record, paths: list[Path], config: Config, prefix: str = "") -> list[Imported]:
    """A file with no date is taken to end when it was last written."""
    names = {fold(name): name for name in config.channel_names}
    written_ns = max(path.stat().st_mtime_ns for path in paths) // NS * NS
    undated_ns = written_ns - max((t.duration_ns for t in record.traces if t.start_ns is None), default=0) // NS * NS
    traces = [
        replace(
            trace,
            channel=names[fold(prefix + trace.channel)],
            start_ns=undated_ns + round(trace.offset_s * NS) if trace.start_ns is None else trace.start_ns,
        )
        for trace in record.traces
        if fold(prefix + trace.channel) in names
    ]
    if not traces:
        found = ", ".join(trace.channel for trace in record.channels[:20])
        raise InputError(f"{paths[0]}: none of its channels is on an axis; it has {found}")
    factors = {id(t): t.gain * (1.0 if t.calibrated else to_si(config, t.channel, t.unit)) for t in traces}
    archive, imported = Archive(config.store.directory), []
    for take in Record(traces).takes(sorted({trace.channel for trace in traces})):
        for trace in take.traces:
            for index, values in enumerate(trace.samples.chunks(PIECE)):
                start_ns = (trace.start_ns or 0) + round(index * PIECE * NS / trace.rate_hz)
                archive.append(
                    [Segment(trace.channel, start_ns, trace.rate_hz, factors[id(trace)] * values)], FROM_A_FILE
                )
        end_ns = max((trace.start_ns or 0) + trace.duration_ns for trace in take.traces)
        asked = requests.add(config.store.directory, take.start_ns, end_ns)
        imported.append(Imported(take.start_ns, end_ns, sorted({trace.channel for trace in take.traces}), asked))
    return imported
