"""Shares the compiling of a first start among the processor's cores.

The program goes on as usual, and compiles what it meets. Helper processes run ahead of it and fill the cache, so a
kernel that they overlook only takes longer.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from shmd.compiled.files import cache_directory
from shmd.compiled.functions import watchers
from shmd.processes import cores
from shmd.warmup import RUNS, USUAL_RUNS


@contextmanager
def compiling(show: Callable[[int, str], None], runs: Sequence[str] = USUAL_RUNS) -> Iterator[None]:
    """`show` is given a count and the name of each kernel that the cache lacks. With a full cache, nothing happens."""
    helpers: list[subprocess.Popen[bytes]] = []
    count = 0

    def missed(name: str) -> None:
        nonlocal count
        count += 1
        show(count, name)
        if count == 1 and cache_directory():
            spare = min(cores() - 1, len(runs))
            helpers.extend(filter(None, (_helper(runs[first::spare]) for first in range(spare))))

    watchers.append(missed)
    try:
        yield
    finally:
        watchers.remove(missed)
        for helper in helpers:
            helper.kill()
            helper.wait()


def _helper(runs: Sequence[str]) -> "subprocess.Popen[bytes] | None":
    """It is silent, since the program itself meets any error that matters."""
    command, nothing = [sys.executable, "-P", "-m", __name__, *runs], subprocess.DEVNULL
    try:
        return subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing)
    except OSError:
        return None


if __name__ == "__main__":
    for run in sys.argv[1:]:
        RUNS[run]()
