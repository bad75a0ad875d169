"""Runs the pipeline's tasks in another process, so that samples never wait for a verdict.

That process ends when its input closes, and so with the daemon, however that dies.
"""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from shmd.commissioning import CalmCheck
from shmd.config import Config
from shmd.daemon.monitor import Monitor
from shmd.logs import log
from shmd.pipeline.tasks import Failure, Result, Task
from shmd.store import requests
from shmd.store.reviewing import Reviewing
from shmd.warmup import warm_up

LONGEST_TASK_S, REVIEW_POLL_S = 900.0, 1.0


@dataclass(frozen=True)
class WarmUp:
    config: Config

    def run(self) -> Result:
        warm_up(self.config)
        return []


def attempt(task: Task | WarmUp | Reviewing | CalmCheck) -> Any:
    try:
        return task.run()
    except Exception as error:  # a defect must cost one verdict, not the monitoring
        return Failure(repr(error)[:200])


class Worker:
    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self.closed = False

    def prepare(self, config: Config) -> None:
        """Load the compiled code now, and not in an earthquake."""
        self.run(WarmUp(config))

    def run(self, task: Task | WarmUp | Reviewing | CalmCheck) -> Any:
        """If the process fails, the task is done here: a late sample is better than no verdict."""
        deadline = threading.Timer(LONGEST_TASK_S, self.rest)
        deadline.daemon = True
        deadline.start()
        try:
            if self.process is None or self.process.poll() is not None:
                command = [sys.executable, "-P", "-c", f"from {__name__} import main; main()"]
                self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            process = self.process
            assert process.stdin and process.stdout
            pickle.dump(task, process.stdin, protocol=5)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.PickleError) as error:
            self.rest()
            if self.closed:
                return Failure("stopped")
            log.warning("the worker process failed, so the daemon does its task", cause=repr(error))
            return attempt(task)
        finally:
            deadline.cancel()

    def rest(self) -> None:
        if process := self.process:
            self.process = None
            process.kill()
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):
                    pipe.close()

    def close(self) -> None:
        self.closed = True
        self.rest()


def serve(monitor: Monitor, worker: Worker, stop: threading.Event) -> None:
    """A verdict that a stop cuts short is given after the next start, from the checkpoint."""
    while not stop.is_set():
        with monitor.lock:
            pipeline, task = monitor.next_task()
        if task is None:
            monitor.work_waits.wait()
            continue
        result = worker.run(task)
        if isinstance(result, Failure):
            log.error("a task failed", cause=result.error)
        with monitor.lock:
            if not stop.is_set():
                monitor.accept(pipeline, result)


def review(monitor: Monitor, stop: threading.Event) -> None:
    """In a process of its own, which lives only while there is work, so that no early alarm waits for a replay."""
    with closing(Worker()) as worker:
        while not stop.wait(REVIEW_POLL_S):
            try:
                waiting = requests.waiting(monitor.store.directory)
                with monitor.lock:
                    chosen = monitor.next_review(waiting) if waiting else None
                if chosen is None:
                    worker.rest()
                    continue
                result = worker.run(chosen[1])
                with monitor.lock:
                    if not stop.is_set():
                        monitor.accept_review(chosen[1], result)
                        chosen[0].finish()
            except Exception as error:  # such as an unreadable store; the request stays
                monitor.complaints.note("cannot judge late samples", repr(error))


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # systemd and terminals signal the whole group
        signal.signal(number, signal.SIG_IGN)
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            pickle.dump(attempt(pickle.load(sys.stdin.buffer)), results, protocol=5)
            results.flush()
            _give_memory_back()


def _give_memory_back() -> None:
    """The GNU C library keeps what a verdict has freed, just when the report's process needs it."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
