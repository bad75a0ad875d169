"""Starts the daemon's parts, runs its loop, and stops it cleanly."""

import gc
import signal
import sys
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

import zmq

from shmd import __version__
from shmd.compiled.files import cache_directory
from shmd.compiling import compiling
from shmd.config import Config
from shmd.daemon import systemd
from shmd.daemon.control import ControlThread
from shmd.daemon.monitor import Monitor
from shmd.daemon.notifying import renew_notifiers
from shmd.daemon.reloading import reload
from shmd.daemon.snapshot import snapshot
from shmd.daemon.wiring import watch_wiring
from shmd.daemon.worker import Worker, review, serve
from shmd.errors import InputError
from shmd.logs import log
from shmd.sinks.metrics import serve_metrics
from shmd.sinks.outbox import Outbox
from shmd.sources.folder import FolderThread
from shmd.sources.running import Inbox, SourceThread
from shmd.store.store import Store
from shmd.warmup import warm_up
from shmd.wire.sockets import bind

BEAT_S = 1.0
SLACK_S = 0.12  # for which a beat waits for a packet to follow, so that it and its writes fall between two
SIGNAL_S = 0.25  # within which a signal is heeded
LONGEST_COMPILE_S = 300  # of one kernel; the slowest takes 5 s on an office PC
SWITCH_S = 0.0005  # Python's default lets another thread hold up a packet for 5 ms


def run(config: Config, path: Path | None = None, worker: Worker | None = None) -> None:
    """SIGHUP reads the configuration again from `path`."""
    if not config.source:
        raise InputError('the configuration has no [source]; add one, such as kind = "zmq"')
    stop, stopping = threading.Event(), list[int]()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda caught, _: stopping.append(caught))
    reloading = list[int]()
    signal.signal(signal.SIGHUP, lambda caught, _: reloading.append(caught))
    sys.setswitchinterval(SWITCH_S)
    inbox = Inbox()
    with ExitStack() as stack:
        store, outbox = stack.enter_context(closing(Store(config))), Outbox(config)
        positions = list(store.intake.positions.values())
        sources = [SourceThread(source, config, inbox, stop, positions) for source in config.live_sources]
        stack.enter_context(outbox.publishing())
        assert outbox.context
        control_socket = bind(outbox.context, zmq.ROUTER, config.publish.control_endpoint, config.publish)
        worker = stack.enter_context(closing(worker or Worker()))
        _prepare(config, worker)
        monitor = Monitor(config, store, outbox)
        monitor.feed.sources = sources
        monitor.folders = [FolderThread(folder, config, stop, monitor.report_file) for folder in config.folders]
        if config.metrics:
            serve_metrics(config.metrics.listen, lambda: snapshot(monitor))
        control = ControlThread(control_socket, monitor, stop)
        judge = threading.Thread(target=serve, args=(monitor, worker, stop), name="verdicts", daemon=True)
        late = threading.Thread(target=review, args=(monitor, stop), name="late samples", daemon=True)
        wiring = threading.Thread(target=watch_wiring, args=(monitor, stop), name="wiring", daemon=True)
        monitor.helpers = [judge, late, wiring, *monitor.folders]
        with monitor.lock:
            renew_notifiers(monitor, monitor.first_place)
        for thread in (control, *monitor.helpers, *sources):
            thread.start()
        stack.callback(control.join)
        stack.callback(stop.set)
        gc.freeze()  # a full collection would otherwise walk all of numba while samples wait
        systemd.notify("READY=1")
        log.info(
            "ready",
            site=config.site.name,
            version=__version__,
            run=outbox.run,
            endpoint=config.publish.endpoint,
        )
        _loop(monitor, inbox, stopping, reloading, path)
        systemd.notify("STOPPING=1")
        with monitor.lock:
            stop.set()
            for notifier in monitor.notifiers:
                notifier.retire()
            monitor.save()
            store.save_history()
            store.save_samples()
            monitor.late.ask(at_once=True)
    log.info("stopped")


def _prepare(config: Config, worker: Worker) -> None:
    """The daemon and its worker load their kernels side by side."""
    preparing = threading.Thread(target=worker.prepare, args=(config,), name="preparing", daemon=True)
    with compiling(_show_compiling):
        preparing.start()
        warm_up(config)
        preparing.join()


def _show_compiling(count: int, name: str) -> None:
    if count == 1 and cache_directory() is None:
        log.warning("no writable cache, so every start compiles; set NUMBA_CACHE_DIR")
    log.info("compiling", number=count, kernel=name)
    systemd.notify(f"STATUS=Compiling kernel {count}: {name}\nEXTEND_TIMEOUT_USEC={LONGEST_COMPILE_S * 10**6}")


def _loop(monitor: Monitor, inbox: Inbox, stopping: list[int], reloading: list[int], path: Path | None) -> None:
    beat_at = time.monotonic()
    while not stopping:
        if reloading and path:
            reloading.clear()
            reload(monitor, path)
        if time.monotonic() >= beat_at:
            beat_at = max(beat_at + BEAT_S, time.monotonic() + BEAT_S / 2)
            with monitor.lock:
                monitor.beat()
            assert monitor.heartbeat
            systemd.notify(
                f"WATCHDOG=1\nSTATUS=Feed {monitor.heartbeat.feed.state}, {len(monitor.heartbeat.alarms)} alarms"
            )
        if item := inbox.take(min(max(beat_at + SLACK_S - time.monotonic(), 0), SIGNAL_S)):
            with monitor.lock:
                monitor.take(item)
