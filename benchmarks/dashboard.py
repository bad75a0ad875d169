"""The dashboard with a hundred sites. Each is a real pipeline, store and pair of sockets; they share one process."""

import contextlib
import json
import multiprocessing
import resource
import sys
import tempfile
import threading
import time
import tomllib
import urllib.request
from pathlib import Path

import numpy as np
import zmq

from benchmarks import machine, records
from shmd import logs
from shmd.config import Config
from shmd.daemon.control import ControlThread
from shmd.daemon.monitor import Monitor
from shmd.records import NS, Block
from shmd.sinks.outbox import Outbox
from shmd.store.store import Store
from shmd.wire.sockets import bind
from tests.browsing import Server, chromium
from tests.rig import eventually, free_port
from validation.pages import Page

SITES, STEP_S, WATCH_S, TRIALS = 100, 0.5, 30, 10
KINDS = ("Library", "School", "Clinic", "Tower", "Depot", "Hall", "Station", "Hotel", "Lab", "Office")
PEAKS = {13: 14.0, 27: 3.5, 58: 3.5}  # of the ground, in m/s²; the others feel 0.3
DEAD_SENSOR, NO_FEED, PAST_S = 41, 75, 400


def _name(number):
    return f"{KINDS[number % 10]} {number // 10 + 1}"


def _feed(monitor, block):
    """Verdicts are given in line, since a hundred workers would not fit."""
    monitor.take(block)
    while task := monitor.next_task()[1]:
        monitor.accept(monitor.pipeline, task.run())


def _daemons(folder, ports, ready, silenced):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    sys.stderr = (folder / "daemons.log").open("w")
    logs.configure()
    stack, sites, names = contextlib.ExitStack(), [], tuple(records.channels())
    shaken = {
        peak: records.hour(np.random.default_rng(0), True, peak=peak)[records.HOUR // 2 - 100 * (PAST_S - 100) :]
        for peak in {0.3, *PEAKS.values()}
    }
    start_ns = time.time_ns() - PAST_S * NS
    for number, (publishing, control) in enumerate(ports):
        publish = {"endpoint": f"tcp://127.0.0.1:{publishing}", "control_endpoint": f"tcp://127.0.0.1:{control}"}
        tables = {"site": {"name": _name(number)}, "publish": publish, "store": {"directory": folder / str(number)}}
        tables["source"] = {"kind": "zmq", "endpoint": f"ipc://{folder}/unused"}  # so that it is shown as a live site
        config = Config.model_validate(tomllib.loads(records.site_text()) | tables)
        outbox, store = Outbox(config), Store(config)
        store.writer.report = lambda folder: None  # a hundred reports at once would measure only this machine
        stack.enter_context(outbox.publishing())
        monitor, samples = Monitor(config, store, outbox), shaken[PEAKS.get(number, 0.3)].copy()
        samples[100 * PAST_S :, 1] *= np.nan if number == DEAD_SENSOR else 1
        ControlThread(
            bind(outbox.context, zmq.ROUTER, publish["control_endpoint"], config.publish), monitor, threading.Event()
        ).start()
        _feed(monitor, Block(names, start_ns, 100.0, samples[: 100 * PAST_S]))
        sites.append((monitor, samples))
    row, began = 100 * PAST_S, time.monotonic()
    for step in range(10**6):
        time.sleep(max(0.0, began + step * STEP_S - time.monotonic()))
        stop = (time.time_ns() - start_ns) // 10**7
        for number, (monitor, samples) in enumerate(sites):
            with monitor.lock:
                if number != silenced.value and number != NO_FEED and stop > row:
                    _feed(monitor, Block(names, start_ns + row * 10**7, 100.0, samples[row:stop]))
                if number != silenced.value and step % 2:
                    monitor.beat()
        row = stop
        if step == 20:
            ready.set()


def _timed(action):
    began = time.monotonic()
    action()
    return time.monotonic() - began


def _look(page, server, ports, silenced):
    from playwright.sync_api import expect

    from shmd import Client

    pid, found = server.process.pid, {}
    expect.set_options(timeout=60_000)

    def get():
        with urllib.request.urlopen(server.url + "api/sites") as response:
            return json.load(response)["sites"]

    def band(number, text):
        tile = f"[...document.querySelectorAll('.tile')].find(t => t.querySelector('h2').textContent === '{_name(number)}')"
        eventually(lambda: text in (page.evaluate(f"{tile}?.firstChild.textContent") or ""))

    found["From its port opening until every site is known, s"] = _timed(
        lambda: eventually(lambda: all(s["axes"] for s in get()))
    )
    found["Opening the overview, s"] = _timed(
        lambda: (page.goto(server.url), expect(page.locator(".tile")).to_have_count(SITES))
    )
    began = machine.cpu_s(pid)
    page.wait_for_timeout(1000 * WATCH_S)
    found["The dashboard with one viewer, % of a core"] = 100 * (machine.cpu_s(pid) - began) / WATCH_S
    found["Its memory, MB"] = machine.resident_mb(pid)
    found["Answering one viewer's request, ms"] = 1000 * float(np.median([_timed(get) for _ in range(100)]))
    silenced.value = SITES * 9 // 10
    found["From a daemon falling silent to its tile saying so, s"] = _timed(lambda: band(silenced.value, "No contact"))
    picture, delays = page.screenshot(), []
    for number in range(TRIALS):
        time.sleep(0.37)
        with Client(*(f"tcp://127.0.0.1:{port}" for port in ports[number])) as client:
            delays.append(
                _timed(lambda client=client, n=number: (client.request("test_alarm"), band(n, "Needs attention")))
            )
    return found | {f"From an alarm to its tile, longest of {TRIALS}, s": max(delays)}, picture


def main():
    spawn, unique = multiprocessing.get_context("spawn"), set()
    while len(unique) < 2 * SITES:
        unique.add(free_port())
    ports, ready, silenced = np.reshape(list(unique), (-1, 2)).tolist(), spawn.Event(), spawn.Value("i", -1)
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder = Path(name)
        sites = (
            f'[[sites]]\nendpoint = "tcp://127.0.0.1:{a}"\ncontrol_endpoint = "tcp://127.0.0.1:{b}"\n' for a, b in ports
        )
        (folder / "dashboard.toml").write_text("".join(sites))
        (daemons := spawn.Process(target=_daemons, args=(folder, ports, ready, silenced))).start()
        try:
            while not ready.wait(1):
                assert daemons.is_alive(), (folder / "daemons.log").read_text()[-2000:]
            with contextlib.closing(Server(folder).start("--settings", folder / "dashboard.toml")) as server:
                found, picture = _look(
                    browser.new_page(viewport={"width": 1920, "height": 1080}), server, ports, silenced
                )
        finally:
            daemons.kill()
            daemons.join()
    page = Page("dashboard", "The dashboard with a hundred sites", "make bench", "benchmarks")
    page.text(
        f"""{SITES} simulated sites, each a real pipeline with its own store and sockets, publish ten estimates a second on two
        axes. They, the dashboard and headless Chromium share the machine. {machine.describe()}"""
    )
    page.table(["", "Measured"], list(found.items()))
    page.path.with_name("overview.png").write_bytes(picture)
    page.save()
