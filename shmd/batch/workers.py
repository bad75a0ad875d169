"""Local processes or a Dask cluster, behind one `run`. Both repeat a task whose worker dies."""

import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol, TypeVar

from shmd.batch.journal import code_digest
from shmd.batch.tasks import checked
from shmd.errors import InputError, require_extra

ATTEMPTS = 3
CONNECT_S, FIRST_WORKER_S = 15, 120
EXPECTED_WORKERS = 128  # at least, since a cluster may still be starting
Result = TypeVar("Result")


class TaskFailed(Exception):
    """It concerns this task's files only, and the batch goes on."""


class Workers(Protocol):
    count: int

    def run(self, task: Callable[..., Result], *arguments: Any) -> Result: ...

    def close(self) -> None: ...


def _attempt(task: Callable[..., Result], *arguments: Any) -> Result | TaskFailed:
    """Returned and not raised, so that whatever is raised concerns the workers themselves."""
    try:
        return task(*arguments)
    except InputError as error:
        return TaskFailed(str(error))
    except Exception as error:  # a defect that one record meets must not cost the others
        return TaskFailed(f"shmd failed on it: {error!r}")


def _unpacked(result: Result | TaskFailed) -> Result:
    if isinstance(result, TaskFailed):
        raise result
    return result


def _live_with_the_parent() -> None:
    def wait() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


class LocalWorkers:
    """A pool for each process, since a death breaks a whole pool and would hide which task caused it."""

    def __init__(self, count: int) -> None:
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(name, "1")
        self.count, self.closed, self.idle = count, False, queue.LifoQueue[ProcessPoolExecutor | None]()
        self.pools: list[ProcessPoolExecutor] = []
        for _ in range(count):
            self.idle.put(None)

    def run(self, task: Callable[..., Result], *arguments: Any) -> Result:
        pool = self.idle.get()
        try:
            for _ in range(ATTEMPTS):
                if self.closed:
                    raise CancelledError
                if pool is None:
                    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _live_with_the_parent)
                    self.pools.append(pool)
                try:
                    result: Result | TaskFailed = pool.submit(_attempt, task, *arguments).result()
                    return _unpacked(result)
                except BrokenProcessPool:
                    pool = None
            raise TaskFailed(f"its worker died {ATTEMPTS} times, perhaps for lack of memory")
        finally:
            self.idle.put(pool)

    def close(self) -> None:
        self.closed = True
        for child in multiprocessing.active_children():
            child.terminate()
        # A pool that is still noticing the death would race with Python's own exit.
        for pool in self.pools:
            pool.shutdown(cancel_futures=True)


class DaskWorkers:
    def __init__(self, address: str) -> None:
        require_extra("dask", "distributed")
        from distributed import Client

        try:
            self.client = Client(address, timeout=CONNECT_S, set_as_default=False)
            self.client.wait_for_workers(1, timeout=FIRST_WORKER_S)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler with a worker answers at {address}: {error}") from None
        self.count = max(sum(self.client.nthreads().values()), EXPECTED_WORKERS)

    def run(self, task: Callable[..., Result], *arguments: Any) -> Result:
        from distributed import KilledWorker

        try:
            future = self.client.submit(checked, code_digest(), _attempt, task, *arguments, pure=False)
            result: Result | TaskFailed = future.result()
        except KilledWorker:
            raise TaskFailed("its workers kept dying, perhaps for lack of memory") from None
        except Exception as error:
            raise InputError(f"the cluster failed ({error}); run the same command again to resume") from None
        return _unpacked(result)

    def close(self) -> None:
        self.client.close()
