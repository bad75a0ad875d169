"""Checks the wiring on the archived calm, soon after the start and then every hour."""

import threading
from contextlib import closing

from shmd.commissioning import CalmCheck
from shmd.daemon.monitor import Monitor
from shmd.daemon.worker import Worker
from shmd.pipeline.tasks import Failure
from shmd.records import NS

POLL_S, EVERY_S = 2.0, 3600.0


def watch_wiring(monitor: Monitor, stop: threading.Event) -> None:
    """In a process that lives only for the check. While anything is in doubt, each calm stretch is checked."""
    checked_ns: int | None = None
    while not stop.wait(POLL_S):
        with monitor.lock:
            pipeline, config = monitor.pipeline, monitor.config
            stretch = pipeline.calm_stretch() if config.alarms.wiring else None
            if stretch is None:
                continue
            wait_ns = stretch[1] - stretch[0] if pipeline.doubts_wiring else EVERY_S * NS
            if checked_ns is not None and abs(stretch[1] - checked_ns) < wait_ns:
                continue
            monitor.store.save_samples()
        checked_ns = stretch[1]
        with closing(Worker()) as worker:
            result = worker.run(CalmCheck(config, *stretch))
        with monitor.lock:
            if isinstance(result, Failure):
                monitor.complaints.note("cannot check the wiring", result.error)
            elif not stop.is_set():
                with monitor.acting():
                    monitor.pipeline.accept_wiring(result)
