"""Files that are whole or absent, whenever the power fails."""

import os
import time
from collections.abc import Iterable
from pathlib import Path


def write_whole(path: Path, data: bytes | Iterable[bytes]) -> None:
    """What is large can come in pieces."""
    draft = path.with_name(f"{path.name}.part")
    try:
        with draft.open("wb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def set_aside(path: Path, companions: tuple[str, ...] = ()) -> str:
    """Keep a damaged file for whoever can salvage it. Returns its new name."""
    name = f"{path.name}.damaged-{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}"
    for suffix in (*companions, ""):
        if (source := path.with_name(path.name + suffix)).exists():
            source.replace(path.with_name(name + suffix))
    return name
