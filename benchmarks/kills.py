"""Kills a real daemon at random moments of a damaging earthquake, and checks its store after each."""

import sqlite3
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks import machine
from shmd.store import checkpoint
from shmd.store.archive import Archive
from shmd.store.database import Database
from tests.rig import START_NS, Rig, earthquake
from validation.pages import Page

KILLS, KILLS_PER_EARTHQUAKE, SPEED = 200, 4, 100


def is_readable(store):
    try:
        checkpoint.load(store / "checkpoint.zip")
        with closing(Database(store, writable=True)) as database:
            database.memory()
            for channel in ("c0", "c1"):
                Archive(store).read(channel, START_NS, START_NS + 100 * 10**9)
            return database.connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    except (checkpoint.DamagedCheckpoint, sqlite3.Error, ValueError):
        return False


def one_earthquake(rig, rng, counts):
    samples, row = earthquake().acceleration, 0
    rig.start()
    for stop in sorted(rng.integers(1200, 6400, KILLS_PER_EARTHQUAKE)):
        for first in range(row, stop, 10):
            rig.play(samples, first, min(first + 10, stop))
            time.sleep(0.1 / SPEED)
        row = stop
        time.sleep(rng.uniform(0, 0.02))
        rig.kill()
        while rig.listener.poll(50):
            rig.drain()
        announced = [m for m in rig.heard if m["type"] == "alarm"]
        structural = {
            m["id"] for m in announced if m["kind"] in ("drift", "frequency_drop") and m["severity"] != "info"
        }
        counts["unreadable"] += not is_readable(rig.store)
        now = rig.start().snapshot()
        stored = {(alarm.serial, alarm.id, alarm.state) for alarm in now.missed}
        counts["checked"] += len(announced)
        counts["lost"] += sum((m["serial"], m["id"], m["state"]) not in stored for m in announced)
        counts["inactive"] += len(structural - {alarm.id for alarm in now.alarms})
        counts["events lost"] += len({m["id"] for m in rig.heard if m["type"] == "event"} - {e.id for e in now.events})
        counts["storage alarms"] += any(alarm.kind == "storage" for alarm in now.alarms)


def main():
    rng, counts = np.random.default_rng(0), Counter()
    for _ in range(KILLS // KILLS_PER_EARTHQUAKE):
        with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
            one_earthquake(rig, rng, counts)
    page = Page("kills", "Killed in an earthquake", "make kills", "benchmarks")
    page.text(
        f"""A daemon, with its archive on, was fed a damaging earthquake at about {SPEED} times real time, and was sent SIGKILL {KILLS} times at
        random moments, {KILLS_PER_EARTHQUAKE} times per earthquake. After each restart its snapshot was compared with all
        that a subscriber had heard. A kill leaves the kernel's cache intact; a real power cut was not tried.
        {machine.describe()}"""
    )
    rows = {
        "Announced alarm messages looked for": "checked",
        "Of those, not in the store": "lost",
        "Structural alarms no longer active": "inactive",
        "Announced events forgotten": "events lost",
        "Unreadable stores, their archives included": "unreadable",
        "Storage alarms at the restart": "storage alarms",
    }
    page.table(["", "Count"], [[title, counts[key]] for title, key in rows.items()])
    page.save()
    sys.exit(not counts["checked"] or any(counts[key] for key in list(rows.values())[1:]))


if __name__ == "__main__":
    main()
