"""Runs the pipeline's tasks in another process, so that samples never wait for a verdict."""

import pickle
import subprocess
import threading
from contextlib import closing, suppress
from typing import Any

from shmd.config import Config
from shmd.daemon.monitor import Monitor
from shmd.daemon.worker_process import launch
from shmd.logs import log
from shmd.pipeline.tasks import Failure, Runnable, attempt
from shmd.store import requests
from shmd.warmup import WarmUp

LONGEST_TASK_S, REVIEW_POLL_S = 900.0, 1.0


class Worker:
    def __init__(self, launched: "subprocess.Popen[bytes] | None" = None) -> None:
        """Unless one has been `launched` already, its process starts with the first task."""
        self.process, self.closed = launched, False

    def prepare(self, config: Config) -> None:
        """Load the compiled code now, and not in an earthquake."""
        self.run(WarmUp(config))

    def run(self, task: Runnable) -> Any:
        """If the process fails, the task is done here: a late sample is better than no verdict."""
        deadline = threading.Timer(LONGEST_TASK_S, self.rest)
        deadline.daemon = True
        deadline.start()
        try:
            if self.process is None or self.process.poll() is not None:
                self.process = launch()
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
