"""The checkpoint: a zip of the site's memory as JSON, and of the samples of events that have no verdict yet."""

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
from shmd.store.atomic import write_whole

FILE_NAME, VERSION = "checkpoint.zip", 2


class DamagedCheckpoint(Exception):
    pass


class Checkpoint(NamedTuple):
    revision: int  # tells whether this or the database's copy of the memory is the later
    memory: SiteMemory
    waveforms: dict[str, Waveforms]  # by event


def save(path: Path, checkpoint: Checkpoint) -> None:
    header = {"version": VERSION, "revision": checkpoint.revision, "memory": checkpoint.memory.model_dump(mode="json")}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        header["waveforms"] = {
            event: {"channels": waves.channels, "start_ns": waves.start_ns, "rate_hz": waves.rate_hz}
            for event, waves in checkpoint.waveforms.items()
        }
        for event, waves in checkpoint.waveforms.items():
            archive.writestr(f"{event}.f8", waves.samples.astype("<f8").tobytes())
        archive.writestr("checkpoint.json", json.dumps(header))
    write_whole(path, content.getvalue())


def load(path: Path) -> Checkpoint | None:
    if not path.exists():
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read("checkpoint.json"))
            if header["version"] > VERSION:
                raise InputError(f"{path} was written by a later release of shmd; install that, or use another store")
            memory, listed, waveforms = SiteMemory.model_validate(header["memory"]), header.get("waveforms", {}), {}
            if header["version"] == 1 and listed:  # it held one event at most
                listed = {memory.unjudged[0].id: listed}
            for event, about in listed.items():
                content = archive.read("samples.f8" if header["version"] == 1 else f"{event}.f8")
                samples = np.frombuffer(content, "<f8").reshape(-1, len(about["channels"]))
                waveforms[event] = Waveforms(**about, samples=samples.astype(float))
            return Checkpoint(int(header["revision"]), memory, waveforms)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, LookupError, TypeError, ValueError, RuntimeError) as why:
        raise DamagedCheckpoint(str(why)[:100]) from None
