"""Does the store's slow work away from the samples: files on a thread, and reports in another process."""

import shutil
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path

from shmd.config import Config
from shmd.logs import Complaints
from shmd.messages import Alarm, Estimate, Event
from shmd.processes import give_memory_back
from shmd.store import event_files, history, report_process
from shmd.store.archive import Archive
from shmd.store.database import Database

RETRY_S, PRUNE_S, STOPPING_S = 1.0, 3600.0, 15.0
REPORT_S, LONGEST_REPORT_RETRY_S = 900.0, 600.0
MOST_JOBS, MOST_ESTIMATES = 50, 100_000  # that wait for room on a full disk; the oldest go first
DAY_S = 86_400.0


class Writer:
    def __init__(self, config: Config) -> None:
        self.settings, self.directory = config.store, config.store.directory
        self.estimates: deque[Estimate] = deque(maxlen=MOST_ESTIMATES)
        self.jobs: dict[str, Callable[[], None]] = {}
        self.troubles: dict[str, str] = {}  # by job
        self.unreported = {folder for folder in self.directory.glob("events/*") if event_files.needs_report(folder)}
        self.lock, self.complaints = threading.Lock(), Complaints()
        self.wake, self.wake_reports, self.stopping = threading.Event(), threading.Event(), threading.Event()
        self.reporter: subprocess.Popen[bytes] | None = None
        self.thread = threading.Thread(target=self._work, name="writer", daemon=True)

    def start(self) -> None:
        self.submit("prune", self._prune)
        self.submit("inspections", self._show_inspections)  # one may have been recorded just before a stop
        self.thread.start()
        threading.Thread(target=self._draw_reports, name="reports", daemon=True).start()

    def folder(self, event: str) -> Path:
        return self.directory / "events" / event

    def submit(self, key: str, job: Callable[[], None]) -> None:
        """Jobs run in order. One replaces a waiting job of the same key."""
        with self.lock:
            self.jobs.pop(key, None)
            self.jobs[key] = job
            if len(self.jobs) > MOST_JOBS:
                oldest = next(iter(self.jobs))
                del self.jobs[oldest]
                self.troubles.pop(oldest, None)
        self.wake.set()

    def report(self, folder: Path) -> None:
        with self.lock:
            self.unreported.add(folder)
        self.wake_reports.set()

    def stored(self, notices: Iterable[Alarm | Event]) -> None:
        """To be told of what has reached the database."""
        if any(history.is_inspection(notice) for notice in notices):
            self.submit("inspections", self._show_inspections)

    def _show_inspections(self) -> None:
        with closing(Database(self.directory, writable=True, durable=False)) as database:
            answered = history.answers(database)
        for event, inspections in answered.items():
            kept = history.kept_history(self.folder(event))
            if (self.folder(event) / event_files.EVENT).exists() and not (kept and kept.inspections == inspections):
                self.report(self.folder(event))

    def write_history(self) -> None:
        batch = [self.estimates.popleft() for _ in range(len(self.estimates))]
        try:
            with closing(Database(self.directory, writable=True, durable=False)) as database:
                database.add_estimates(batch)
        except Exception:
            self.estimates.extendleft(reversed(batch[: MOST_ESTIMATES - len(self.estimates)]))
            raise

    def close(self) -> None:
        """Finishes the files. A report that is cut short is drawn at the next start."""
        self.stopping.set()
        self.wake.set()
        self.wake_reports.set()
        if self.reporter:
            self.reporter.kill()
        if self.thread.is_alive():
            self.thread.join(STOPPING_S)

    def _work(self) -> None:
        pruned_at, last_round = time.monotonic(), False
        while not last_round:
            last_round = self.stopping.is_set()
            self.wake.clear()
            self._attempt_all()
            if time.monotonic() - pruned_at >= PRUNE_S:
                pruned_at = time.monotonic()
                self.submit("prune", self._prune)
            if not self.stopping.is_set():
                self.wake.wait(RETRY_S if self.jobs else PRUNE_S)

    def _attempt_all(self) -> None:
        with self.lock:
            jobs = list(self.jobs.items())
        for key, job in jobs:
            self._attempt(key, job)

    def _attempt(self, key: str, job: Callable[[], None]) -> None:
        try:
            job()
        except Exception as error:  # whatever it is, the other jobs must go on
            self.troubles[key] = getattr(error, "strerror", None) or str(error)
            self.complaints.note("cannot write to the store", f"{key}: {error}")
            return
        with self.lock:
            self.troubles.pop(key, None)
            if self.jobs.get(key) is job:
                del self.jobs[key]

    def _prune(self) -> None:
        with closing(Database(self.directory, writable=True, durable=False)) as database:
            due = database.prune(self.settings.history_days * DAY_S, self.settings.green_event_days * DAY_S)
        for event in due:
            shutil.rmtree(self.folder(event), ignore_errors=True)
        Archive(self.directory).prune(time.time(), self.settings.archive_days, 1e9 * self.settings.archive_gb)

    def _draw_reports(self) -> None:
        retry_s = RETRY_S
        while not self.stopping.is_set():
            self.wake_reports.clear()
            with self.lock:
                folders, self.unreported = sorted(self.unreported, reverse=True), set()
            failed = {folder for folder in folders if not self._draw(folder)}
            with self.lock:
                self.unreported |= failed
            retry_s = min(2 * retry_s, LONGEST_REPORT_RETRY_S) if failed else RETRY_S
            self.wake_reports.wait(retry_s if failed else None)

    def _draw(self, folder: Path) -> bool:
        command, key = [sys.executable, "-P", "-m", report_process.__name__, str(folder)], f"report {folder.name}"
        try:
            if (folder / event_files.EVENT).exists() and not self.stopping.is_set():
                give_memory_back()
                with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as self.reporter:
                    try:
                        said = self.reporter.communicate(timeout=REPORT_S)[1].decode(errors="replace")
                    finally:
                        self.reporter.kill()
                if self.reporter.returncode and not self.stopping.is_set():
                    raise OSError(said.strip().rpartition("\n")[2])
        except (OSError, subprocess.TimeoutExpired) as error:
            self.troubles[key] = f"the report of event {folder.name} failed ({error})"
            self.complaints.note("cannot write a report", error)
            return False
        self.troubles.pop(key, None)
        return True
