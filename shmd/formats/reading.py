"""One `read` for every format."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Protocol
from zoneinfo import ZoneInfo

from shmd.config import Config
from shmd.errors import InputError
from shmd.formats import bri, mseed, table
from shmd.formats.files import File, Options
from shmd.formats.record import Record
from shmd.records import Trace


class Format(Protocol):
    NAME: str

    def recognises(self, file: File) -> bool: ...

    def read(self, file: File, options: Options) -> Iterator[Trace]: ...


# Tables come last, since other formats hold rows of numbers too.
FORMATS: tuple[Format, ...] = (mseed, bri, table)


def read(*paths: str | Path, config: Config | None = None) -> Record:
    """Read record files, recognised by their content. Raises `InputError` that names the file and the cause."""
    options = Options()
    if config:
        zone = ZoneInfo(config.site.timezone) if config.site.timezone else None
        options = Options(zone, config.files.rate_hz, config.files.date_order)
    files = [File(str(path), partial(_open, Path(path))) for path in paths]
    return Record([trace for file in files for trace in _read_file(file, options)])


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _read_file(file: File, options: Options) -> list[Trace]:
    try:
        if not file.head:
            raise InputError("it is empty")
        found = next((candidate for candidate in FORMATS if candidate.recognises(file)), None)
        if found is None:
            raise InputError(f"it is in no format that shmd reads ({', '.join(f.NAME for f in FORMATS)})")
        traces = [replace(trace, file=file.name) for trace in found.read(file, options) if len(trace.samples)]
        if not traces:
            raise InputError("it holds no samples")
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    except OSError as error:
        raise InputError(f"{file.name}: {error.strerror or error}") from None
    except (ValueError, OverflowError, csv.Error) as error:
        raise InputError(f"{file.name}: it is damaged: {error}") from None
    return traces
