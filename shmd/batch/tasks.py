"""What a worker does. A task's result depends only on its arguments and its files, so it can be repeated or kept."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from shmd.batch.archive import Contents
from shmd.batch.journal import code_digest
from shmd.config import Config
from shmd.errors import InputError
from shmd.formats.files import File
from shmd.formats.readers.scales import scales_in
from shmd.formats.reading import read_quietly
from shmd.memory.site import Ledger, SiteMemory
from shmd.messages import Alarm, Event
from shmd.replay import Replay
from shmd.text import fold, printable


class Replayed(BaseModel):
    events: list[Event]
    losses: list[Alarm]  # of frequency, found in calm
    memory: SiteMemory
    left_out: list[str] = []  # of the files, as sentences


def checked(digest: bytes, task: Callable[..., Any], *arguments: Any) -> Any:
    if digest != code_digest():
        raise InputError("a worker's shmd differs from this command's; install the same on all, and restart them")
    return task(*arguments)


def look_into(paths: list[Path], config: Config | None) -> list[Contents]:
    return [_contents(path, config) for path in paths]


def _contents(path: Path, config: Config | None) -> Contents:
    try:
        if scales_in(File(str(path), path)) is not None:
            return Contents(path=path, scales=True)
        traces = read_quietly(path, config=config).traces
    except (InputError, OSError, ValueError) as error:
        return Contents(path=path, problem=printable(str(error).removeprefix(f"{path}: ")))
    spans = [(t.start_ns, t.start_ns + t.duration_ns) for t in traces if t.start_ns is not None]
    span = (min(start for start, _ in spans), max(end for _, end in spans)) if spans else None
    return Contents(path=path, channels=sorted({fold(trace.channel) for trace in traces}), span_ns=span)


def replay(paths: list[Path], config: Config | None, memory: SiteMemory) -> Replayed:
    """The baselines go on to the next record. Alarms do not: nobody will acknowledge them."""
    job = Replay(read_quietly(*paths, config=config), config, memory.model_copy(deep=True))
    notices = [notice for _, output in job.run() for notice in output.notices]
    events = {notice.id: notice for notice in notices if isinstance(notice, Event)}
    drops = [n for n in notices if isinstance(n, Alarm) and n.kind == "frequency_drop" and n.state == "raised"]
    after = job.pipeline.memory
    kept = SiteMemory(axes=after.axes, retired=after.retired, ledger=Ledger(events=after.ledger.events))
    calm = [alarm for alarm in drops if not alarm.event]
    return Replayed(events=list(events.values()), losses=calm, memory=kept, left_out=job.losses)
