"""What lets a program start quickly, use a second core and share the memory."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any, TypeVar

from shmd import schemas

Item = TypeVar("Item")
Result = TypeVar("Result")


def start_and_end_quickly() -> None:
    """For shmd's own programs, before they import any model."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would read the list of every installed package
    schemas.described = False
    atexit.register(gc.freeze)  # or Python takes all of numba apart, object by object


@contextmanager
def importing() -> Iterator[None]:
    """Imports leave no garbage, and looking for it took a sixth of a start."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if collecting:
            gc.enable()


def give_memory_back() -> None:
    """The GNU C library keeps what an event has freed, just when the report's process needs it."""
    import ctypes

    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def cores() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Fork:
    """A copy of this process, which runs `work` on its end of a pipe. Make it only while no other thread runs.

    The copy only saves time. If it fails, or none can be made, `receive` gives None and the caller does the work.
    """

    def __init__(self, work: Callable[[Any], None]) -> None:
        from multiprocessing.connection import Pipe

        self.pipe, theirs = Pipe()
        self.pid = None
        with theirs:
            try:
                # Elsewhere, the system's own libraries do not survive a fork.
                self.pid = os.fork() if sys.platform == "linux" and cores() > 1 else None
            except OSError:
                return
            if self.pid == 0:
                try:
                    self.pipe.close()
                    work(theirs)
                finally:
                    os._exit(0)

    def ask(self, question: object) -> Any:
        try:
            self.pipe.send(question)
        except OSError:
            return None
        return self.receive()

    def receive(self) -> Any:
        try:
            return self.pipe.recv()
        except (OSError, EOFError):
            return None

    def close(self) -> None:
        self.pipe.close()
        if self.pid:
            os.kill(self.pid, signal.SIGKILL)
            os.waitpid(self.pid, 0)


def forked_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """As `map`, on all cores."""
    size = -(-len(items) // cores()) or 1
    shares = [items[first : first + size] for first in range(size, len(items), size)]

    def fork(share: Sequence[Item]) -> Fork:
        return Fork(lambda pipe: pipe.send([function(item) for item in share]))

    with ExitStack() as stack:
        forks = [stack.enter_context(closing(fork(share))) for share in shares]
        results = [function(item) for item in items[:size]]
        for copy, share in zip(forks, shares, strict=True):
            results += copy.receive() or [function(item) for item in share]
    return results
