"""The program that does the daemon's slow tasks. It ends when its input closes, so it never outlives the daemon.

This module imports little, so that the daemon can launch it first, and both import their libraries side by side.
"""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress

from shmd.processes import give_memory_back, importing, start_and_end_quickly


def launch() -> "subprocess.Popen[bytes]":
    return subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def _serve() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # systemd and terminals signal the whole group
        signal.signal(number, signal.SIG_IGN)
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    start_and_end_quickly()
    with importing():
        from shmd.pipeline.tasks import attempt
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            pickle.dump(attempt(pickle.load(sys.stdin.buffer)), results, protocol=5)
            results.flush()
            give_memory_back()


if __name__ == "__main__":
    _serve()
