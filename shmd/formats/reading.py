"""One `read` for every format."""

import csv
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np

from shmd.config import Config
from shmd.errors import InputError, LossWarning
from shmd.formats.archives import files_in
from shmd.formats.assembly.clocks import on_one_clock
from shmd.formats.assembly.copies import without_copies
from shmd.formats.assembly.namesakes import named_by_file
from shmd.formats.assembly.record import Record
from shmd.formats.files import File, NotARecord, Options
from shmd.formats.losses import tell
from shmd.formats.readers import (
    bri,
    cosmos,
    csmip,
    esm,
    geonet,
    jma,
    knet,
    knet_csv,
    mseed,
    others,
    parquet,
    peer,
    smc,
    tdms,
    uff,
    unread,
    win,
    workbook,
)
from shmd.formats.readers.scales import Scale, scaled, scales_in
from shmd.formats.tables import table
from shmd.records import Spool, Trace
from shmd.wording import Voice


class Format(Protocol):
    NAME: str

    def recognises(self, file: File) -> bool: ...

    def read(self, file: File, options: Options) -> Iterator[Trace]: ...


# Tables come last, since other formats hold rows of numbers too.
FORMATS: tuple[Format, ...] = (
    workbook,
    parquet,
    tdms,
    uff,
    mseed,
    win,
    esm,
    bri,
    knet,
    knet_csv,
    jma,
    peer,
    csmip,
    cosmos,
    smc,
    geonet,
    others,
    table,
)
# In a folder or an archive, other text with numbers is a listing or a spectrum.
TABLES, MAYBE_TABLES = (".csv", ".tsv", ".lvm"), (".txt", ".dat", ".prn", ".asc")


def read(*paths: str | Path, config: Config | None = None) -> Record:
    """Read record files, folders and archives, recognised by content. `InputError` names the file and the cause.

    What a file held that could not be used is in the record's `losses`, and is told in a warning.
    """
    record = read_quietly(*paths, config=config)
    for sentence in tell(record.losses, Voice.of(config.site) if config else Voice()):
        warnings.warn(sentence, LossWarning, stacklevel=2)
    return record


def read_quietly(*paths: str | Path, config: Config | None = None, spool: Spool | None = None) -> Record:
    """For a caller that tells of the record's `losses` itself."""
    options = replace(Options.of(config) if config else Options(), spool=spool or Spool())
    traces, scales, skipped = list[Trace](), list[Scale](), list[str]()
    for file in (file for path in paths for file in files_in(Path(path))):
        try:
            _read_file(file, options, traces, scales)
        except InputError as error:
            if not (file.found and isinstance(error, NotARecord)):
                raise InputError(f"{file.name}: {error}") from None
            skipped.append(f"{file.name}: {error}")
    traces, unfit = scaled(traces, scales)
    if not traces:
        why = "; ".join([*unfit, *skipped][:3]) or "they only scale other files" * bool(scales) or "there are none"
        raise InputError(f"no acceleration is in the files of {', '.join(map(str, paths[:3]))}: {why}")
    traces = named_by_file(traces, config.files.name_by_file if config else None)
    return Record(without_copies(on_one_clock(traces)), [*unfit, *skipped], options.losses)


def _read_file(file: File, options: Options, traces: list[Trace], scales: list[Scale]) -> None:
    try:
        if not file.head.strip():
            raise NotARecord("it is empty")
        with np.errstate(all="ignore"):
            if (found := scales_in(file)) is not None:
                scales += found
            else:
                traces += _traces(file, options)
    except OSError as error:
        raise InputError(str(error.strerror or error)) from None
    except (ValueError, ArithmeticError, csv.Error) as error:
        raise InputError(f"it is damaged: {error}") from None


def _traces(file: File, options: Options) -> list[Trace]:
    unread.refuse_known(file)
    kind = next((candidate for candidate in FORMATS if candidate.recognises(file)), None)
    if kind in (None, others, table):
        unread.refuse_by_suffix(file)
    doubtful = kind is table and file.found and not file.name.lower().endswith(TABLES)
    if kind is None:
        raise NotARecord
    if doubtful and not file.name.lower().endswith(MAYBE_TABLES):
        raise NotARecord("it is not named as tables are; if it is one, give the file itself and not its folder")
    try:
        traces = [replace(t, file=file.name, format=kind.NAME) for t in kind.read(file, options) if len(t.samples)]
    except InputError as error:
        # Only a line's number shows that it had begun as a record.
        raise NotARecord(str(error)) if doubtful and not str(error).startswith("line") else error from None
    if not traces:
        raise NotARecord("it holds no samples")
    return traces
