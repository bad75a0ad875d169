"""Gives a message to a program."""

import os
import signal
import subprocess
from contextlib import suppress

from shmd.sinks.notify.attempt import Undelivered
from shmd.sinks.notify.letter import Letter


def run_command(command: list[str], letter: Letter, deadline_s: float) -> None:
    # In a group of its own, so that what a hanging script has started ends with it.
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=0) as process:
        try:
            process.communicate(letter.json() + b"\n", deadline_s)
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise Undelivered("slow") from None
    if process.returncode:
        raise Undelivered("exit", process.returncode, for_good=process.returncode == os.EX_DATAERR)
