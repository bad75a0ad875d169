"""The checkpoint: a zip of the site's memory as JSON, which also lists the journal's events."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shmd.errors import InputError
from shmd.memory.site import SiteMemory
from shmd.records import Waveforms
from shmd.store import journal
from shmd.store.atomic import write_whole

FILE_NAME, VERSION = "checkpoint.zip", 2


class DamagedCheckpoint(Exception):
    pass


class Checkpoint(NamedTuple):
    revision: int  # tells whether this or the database's copy of the memory is the later
    memory: SiteMemory
    waveforms: dict[str, Waveforms]  # by event


def save(path: Path, revision: int, memory_json: str, entries: dict[str, journal.Entry]) -> None:
    listed = json.dumps({event: entry._asdict() for event, entry in entries.items()})
    header = f'{{"version": {VERSION}, "revision": {revision}, "memory": {memory_json}, "journal": {listed}}}'
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("checkpoint.json", header)
    write_whole(path, content.getvalue())


def load(path: Path) -> Checkpoint | None:
    if not path.exists():
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read("checkpoint.json"))
            if header["version"] > VERSION:
                raise InputError(f"{path} was written by a later release of shmd; install that, or use another store")
            memory, listed = SiteMemory.model_validate(header["memory"]), header.get("journal", {})
            waveforms = {event: journal.read(path.parent, event, journal.Entry(**listed[event])) for event in listed}
            if about := header.get("waveforms"):  # version 1 held an open event's samples itself
                samples = np.frombuffer(archive.read("samples.f8"), "<f8").reshape(-1, len(about["channels"]))
                waveforms[memory.unjudged[0].id] = Waveforms(**about, samples=samples.astype(float))
            return Checkpoint(int(header["revision"]), memory, waveforms)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, LookupError, TypeError, ValueError, RuntimeError) as why:
        raise DamagedCheckpoint(str(why)[:100]) from None
