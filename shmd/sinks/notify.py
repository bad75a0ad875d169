"""Passes alarm messages to a webhook or a command: in order, at least once, and from the store after a restart."""

import hashlib
import sqlite3
import subprocess
import threading
import urllib.request
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

from shmd.config.service import Notify
from shmd.logs import Complaints
from shmd.messages import SEVERITIES, Alarm
from shmd.store.database import Database

FIRST_RETRY_S, LONGEST_RETRY_S = 0.5, 60.0
FAILURES_BEFORE_ALARM = 3


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirected POST loses its body, and would seem delivered."""

    def redirect_request(self, *_: object) -> None:
        return None


class Notifier(threading.Thread):
    def __init__(self, settings: Notify, directory: Path, serial: int, pending: Callable[[int], list[Alarm]]) -> None:
        """A target that the store does not know starts after `serial`."""
        # A webhook's path is often its secret, so only the host is ever shown.
        target = urlsplit(settings.webhook).hostname if settings.webhook else (settings.command or [""])[0]
        super().__init__(name=target, daemon=True)
        self.key = hashlib.sha256(repr(settings.webhook or settings.command).encode()).hexdigest()[:16]
        self.settings, self.directory, self.pending = settings, directory, pending
        self.wake, self.complaints, self.failures, self.last_error = threading.Event(), Complaints(), 0, ""
        self.retired, known = False, None
        with suppress(sqlite3.Error), closing(Database(directory)) as database:
            known = database.delivered(self.key)
        self._advance(serial if known is None else min(known, serial))

    @property
    def trouble(self) -> str | None:
        return self.last_error if self.failures >= FAILURES_BEFORE_ALARM else None

    def retire(self) -> None:
        self.retired = True
        self.wake.set()

    def run(self) -> None:
        while not self.retired:
            self.wake.clear()
            alarms = self.pending(self.serial)
            for alarm in alarms:
                if alarm.kind == "test" or SEVERITIES.index(alarm.severity) >= SEVERITIES.index(self.settings.severity):
                    self._insist(alarm)
                if self.retired:
                    return
                self._advance(alarm.serial)
            if not alarms and not self.retired:
                self.wake.wait()

    def _insist(self, alarm: Alarm) -> None:
        while not self.retired:
            try:
                self._deliver(alarm.model_dump_json().encode(), alarm)
            except Exception as error:  # urllib raises several unrelated kinds
                self.failures, self.last_error = self.failures + 1, _describe(error)
                self.complaints.note("cannot notify", self.last_error, target=self.name)
                # A new alarm cuts the wait short.
                self.wake.clear()
                self.wake.wait(min(FIRST_RETRY_S * 2 ** min(self.failures - 1, 10), LONGEST_RETRY_S))
            else:
                self.failures = 0
                return

    def _deliver(self, body: bytes, alarm: Alarm) -> None:
        if self.settings.command:
            quiet = subprocess.DEVNULL
            subprocess.run(
                self.settings.command,
                input=body + b"\n",
                stdout=quiet,
                timeout=self.settings.timeout_s,
                check=True,
            )
            return
        headers = {"Content-Type": "application/json", "Idempotency-Key": f"{alarm.id}.{alarm.serial}"}
        request = urllib.request.Request(str(self.settings.webhook), body, headers)
        urllib.request.build_opener(_NoRedirects).open(request, timeout=self.settings.timeout_s).close()

    def _advance(self, serial: int) -> None:
        self.serial = serial
        with (
            suppress(sqlite3.Error),
            closing(Database(self.directory, writable=True, durable=False)) as database,
        ):
            database.set_delivered(self.key, serial)


def _describe(error: Exception) -> str:
    """Without a command's arguments, which may hold a secret."""
    if isinstance(error, subprocess.CalledProcessError):
        return f"it exited with status {error.returncode}"
    return "it took too long" if isinstance(error, subprocess.TimeoutExpired) else str(error)[:200]
