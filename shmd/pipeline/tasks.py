"""Work that is too slow for the sample loop. A task is a value, and so is its result."""

from dataclasses import dataclass
from typing import Any, Protocol

from shmd.config import Config
from shmd.memory.knowledge import AxisMemory
from shmd.modal.modes import Mode
from shmd.records import EventRecord
from shmd.verdict import Verdict, verdict
from shmd.watch.modes import Survey


@dataclass(frozen=True)
class Judging:
    record: EventRecord
    memory: list[AxisMemory]
    config: Config

    def run(self) -> Verdict:
        return verdict(self.record, self.memory, self.config)


@dataclass(frozen=True)
class Failure:
    error: str


Task = Judging | Survey
Result = Verdict | list[Mode] | Failure


class Runnable(Protocol):
    def run(self) -> object: ...


def attempt(task: Runnable) -> Any:
    try:
        return task.run()
    except Exception as error:  # a defect must cost one verdict, not the monitoring
        return Failure(repr(error)[:200])
