"""The checkpoint: a zip of the assessor's memory as JSON, and of an open event's samples."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shmd.assess.memory import Memory
from shmd.assess.recording import Waveforms
from shmd.errors import InputError
from shmd.store.atomic import write_whole

FILE_NAME, VERSION = "checkpoint.zip", 1


class DamagedCheckpoint(Exception):
    pass


class Checkpoint(NamedTuple):
    revision: int  # tells whether this or the database's copy of the memory is the later
    memory: Memory
    waveforms: Waveforms | None = None


def save(path: Path, checkpoint: Checkpoint) -> None:
    header = {"version": VERSION, "revision": checkpoint.revision, "memory": checkpoint.memory.model_dump(mode="json")}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        if waves := checkpoint.waveforms:
            header["waveforms"] = {"channels": waves.channels, "start_ns": waves.start_ns, "rate_hz": waves.rate_hz}
            archive.writestr("samples.f8", waves.samples.astype("<f8").tobytes())
        archive.writestr("checkpoint.json", json.dumps(header))
    write_whole(path, content.getvalue())


def load(path: Path) -> Checkpoint | None:
    if not path.exists():
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            header, waveforms = json.loads(archive.read("checkpoint.json")), None
            if header["version"] > VERSION:
                raise InputError(f"{path} was written by a later release of shmd; install that, or use another store")
            if about := header.get("waveforms"):
                samples = np.frombuffer(archive.read("samples.f8"), "<f8").reshape(-1, len(about["channels"]))
                waveforms = Waveforms(**about, samples=samples.astype(float))
            return Checkpoint(int(header["revision"]), Memory.model_validate(header["memory"]), waveforms)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, LookupError, TypeError, ValueError, RuntimeError) as why:
        raise DamagedCheckpoint(str(why)[:100]) from None
