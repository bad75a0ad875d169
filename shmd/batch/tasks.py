"""What a worker does. A task's result depends only on its arguments and its files, so it can be repeated or kept."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from shmd import __version__
from shmd.assess.alarms import Ledger
from shmd.assess.memory import Memory
from shmd.batch.archive import Contents
from shmd.config import Config
from shmd.errors import InputError
from shmd.formats.files import File
from shmd.formats.reading import read
from shmd.formats.scales import scales_in
from shmd.messages import Event
from shmd.replay import Replay
from shmd.text import fold


class Replayed(BaseModel):
    events: list[Event]
    memory: Memory


def checked(version: str, task: Callable[..., Any], *arguments: Any) -> Any:
    if version != __version__:
        raise InputError(f"a worker has shmd {__version__}, and this command {version}; install the same on all")
    return task(*arguments)


def look_into(paths: list[Path], config: Config | None) -> list[Contents]:
    return [_contents(path, config) for path in paths]


def _contents(path: Path, config: Config | None) -> Contents:
    try:
        if scales_in(File(str(path), path)) is not None:
            return Contents(path=str(path), scales=True)
        traces = read(path, config=config).traces
    except (InputError, OSError, ValueError) as error:
        return Contents(path=str(path), problem=str(error).removeprefix(f"{path}: "))
    spans = [(t.start_ns, t.start_ns + t.duration_ns) for t in traces if t.start_ns is not None]
    span = (min(start for start, _ in spans), max(end for _, end in spans)) if spans else None
    return Contents(path=str(path), channels=sorted({fold(trace.channel) for trace in traces}), span_ns=span)


def replay(paths: list[Path], config: Config | None, memory: Memory) -> Replayed:
    """The baselines go on to the next record. Alarms do not, since nobody will acknowledge them."""
    job = Replay(read(*paths, config=config), config, memory.model_copy(deep=True))
    events = {n.id: n for _, output in job.run() for n in output.notices if isinstance(n, Event)}
    after = job.pipeline.assessor.memory()[0]
    kept = Memory(
        baselines=memory.baselines | after.baselines, last_hz=after.last_hz, ledger=Ledger(events=after.ledger.events)
    )
    return Replayed(events=list(events.values()), memory=kept)
