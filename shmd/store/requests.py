"""Times whose samples are in the archive and have yet to be judged. Each is a file, so that it outlives a kill."""

import re
import uuid
from pathlib import Path
from typing import NamedTuple

from shmd.records import NS
from shmd.store.atomic import write_whole

FOLDER = "review"
NEAR_S, LONGEST_S = 120, 3 * 3600  # requests this close are judged together, up to this length


class Request(NamedTuple):
    start_ns: int
    end_ns: int
    paths: list[Path]

    def finish(self) -> None:
        for path in self.paths:
            path.unlink(missing_ok=True)


def add(store: Path, start_ns: int, end_ns: int) -> list[Path]:
    (store / FOLDER).mkdir(parents=True, exist_ok=True)
    paths = []
    for first_ns in range(start_ns, end_ns, LONGEST_S * NS):
        paths.append(store / FOLDER / f"{first_ns}_{min(first_ns + LONGEST_S * NS, end_ns)}_{uuid.uuid4().hex[:8]}")
        write_whole(paths[-1], b"")
    return paths


def waiting(store: Path) -> list[Request]:
    """In the order of the data's time."""
    found = [(re.fullmatch(r"(-?\d+)_(-?\d+)_\w+", path.name), path) for path in (store / FOLDER).glob("*")]
    requests: list[Request] = []
    for start_ns, end_ns, path in sorted((int(name[1]), int(name[2]), path) for name, path in found if name):
        last = requests[-1] if requests else None
        if last and start_ns < last.end_ns + NEAR_S * NS and end_ns - last.start_ns <= LONGEST_S * NS:
            requests[-1] = Request(last.start_ns, max(last.end_ns, end_ns), [*last.paths, path])
        else:
            requests.append(Request(start_ns, end_ns, [path]))
    return requests
