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


def append(store: Path, event: str, kept: int, tail: Waveforms) -> Entry:
    """`tail` has the rows after the first `kept`."""
    _path(store, event).parent.mkdir(exist_ok=True)
    with _path(store, event).open("ab") as file:
        file.truncate(8 * kept * len(tail.channels))
        file.write(tail.samples.astype("<f8").tobytes())
        file.flush()
        os.fdatasync(file.fileno())
    return Entry(tail.channels, tail.start_ns, tail.rate_hz, kept + len(tail.samples))


def read(store: Path, event: str, entry: Entry) -> Waveforms:
    """What is not there is a gap."""
    samples = np.full(entry.rows * len(entry.channels), np.nan)
    if _path(store, event).exists():
        found = np.fromfile(_path(store, event), "<f8", len(samples))
        samples[: len(found)] = found
    return Waveforms(entry.channels, entry.start_ns, entry.rate_hz, samples.reshape(entry.rows, -1))


def keep_only(store: Path, events: set[str]) -> None:
    for path in (store / FOLDER).glob("*.f8"):
        if path.stem not in events:
            path.unlink(missing_ok=True)
