"""Runs the pipeline's tasks in another process, so that samples never wait for a verdict.

That process ends when its input closes, and so with the daemon, however that dies.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass

from shmd.config import Config
from shmd.daemon.monitor import Monitor
from shmd.daemon.warmup import warm_up
from shmd.logs import log
from shmd.pipeline.tasks import Failure, Result, Task

LONGEST_TASK_S = 300.0


@dataclass(frozen=True)
class WarmUp:
    config: Config

    def run(self) -> Result:
        warm_up(self.config)
        return []


def attempt(task: Task | WarmUp) -> Result:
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

    def run(self, task: Task | WarmUp) -> Result:
        """If the process fails, the task is done here: a late sample is better than no verdict."""
        deadline = threading.Timer(LONGEST_TASK_S, self._stop)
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
            result: Result = pickle.load(process.stdout)
            return result
        except (OSError, EOFError, ValueError, pickle.PickleError) as error:
            self._stop()
            if self.closed:
                return Failure("stopped")
            log.warning("the worker process failed, so the daemon does its task", cause=repr(error))
            return attempt(task)
        finally:
            deadline.cancel()

    def _stop(self) -> None:
        if process := self.process:
            process.kill()
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):
                    pipe.close()

    def close(self) -> None:
        self.closed = True
        self._stop()


def serve(monitor: Monitor, worker: Worker, stop: threading.Event) -> None:
    """A verdict that a stop cuts short is given after the next start, from the checkpoint."""
    while not stop.is_set():
        with monitor.lock:
            pipeline, task = monitor.next_task()
        if task is None:
            monitor.work_waits.wait(0.5)
            continue
        result = worker.run(task)
        if isinstance(result, Failure):
            log.error("a task failed", cause=result.error)
        with monitor.lock:
            if not stop.is_set():
                monitor.accept(pipeline, result)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # systemd and terminals signal the whole group
        signal.signal(number, signal.SIG_IGN)
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            pickle.dump(attempt(pickle.load(sys.stdin.buffer)), results, protocol=5)
            results.flush()
