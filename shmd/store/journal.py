"""The samples of events that have no verdict yet. Each is appended once, and the checkpoint says how many count."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shmd.records import Waveforms

FOLDER = "open"


class Entry(NamedTuple):
    channels: list[str]
    start_ns: int
    rate_hz: float
    rows: int


def _path(store: Path, event: str) -> Path:
    return store / FOLDER / f"{event}.f8"


def extend(store: Path, event: str, kept: int, waveforms: Waveforms) -> Entry:
    """Writes the rows after the first `kept`. It never cuts the file, which the last checkpoint still counts on."""
    if len(tail := waveforms.samples[kept:]):
        (path := _path(store, event)).parent.mkdir(exist_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as file:
            file.seek(8 * kept * len(waveforms.channels))
            file.write(np.ascontiguousarray(tail, "<f8").data)
            file.flush()
            os.fdatasync(file.fileno())
    return Entry(waveforms.channels, waveforms.start_ns, waveforms.rate_hz, len(waveforms.samples))


def read(store: Path, event: str, entry: Entry) -> Waveforms:
    """What is not there is a gap."""
    samples = np.empty((entry.rows, len(entry.channels)), "<f8")
    found = 0
    if _path(store, event).exists():
        with _path(store, event).open("rb") as file:
            found = file.readinto(samples.data) // 8
    samples.reshape(-1)[found:] = np.nan
    return Waveforms(entry.channels, entry.start_ns, entry.rate_hz, samples)


def keep_only(store: Path, events: set[str]) -> None:
    for path in (store / FOLDER).glob("*.f8"):
        if path.stem not in events:
            path.unlink(missing_ok=True)
