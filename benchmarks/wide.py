"""A real daemon with many channels, from outside: its speed, its stalls, its memory and its writes to the disk."""

import json
import tempfile
import threading
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks import machine
from benchmarks.targets import HEADINGS, against, shown
from shmd.records import NS, Block
from shmd.simulate.ground import earthquake
from shmd.store.archive import Archive
from shmd.wire import feed
from tests.rig import Rig, eventually
from validation.pages import Page

RATE_HZ, SENSORS, HEIGHT_M, DAMPING, PEAK_M_S2 = 200, 10, 30.0, 0.025, 1.0
BEFORE_S, AFTER_S = 40, 40
SHORT_S, LONG_S, CALM_S = 60, 590, 600  # the longest event is 600 s, and the ringing belongs to it
PACED_S = 20  # of the long earthquake in real time, since files are written by the clock
REPEATS = 5
AHEAD = 3  # packets on their way at most
ESTIMATES_PER_S, SAMPLE_BYTES = 10, 8


class Site:
    """Axes of ten sensors, each of which sways in one mode, and a daemon that is fed with them."""

    def __init__(self, rig, channels, shaking_s, before_s=BEFORE_S):
        self.rig, self.axes, self.rng = rig, channels // SENSORS, np.random.default_rng(0)
        self.names = tuple(f"JP.W{axis:02}.{floor:02}.HNX" for axis in range(self.axes) for floor in range(SENSORS))
        self.seconds, self.start_ns = before_s + shaking_s + AFTER_S, time.time_ns()
        self.ground, self.sway = np.stack([self._motion(axis, before_s, shaking_s) for axis in range(self.axes)], 2)
        self.row = self.estimates = 0
        self.events = []
        rig.configure(axes="".join(map(self._axis_text, range(self.axes))))
        self.pid = rig.start().process.pid

    def _axis_text(self, axis):
        names = self.names[axis * SENSORS :][:SENSORS]
        sensors = (f'{{ channel = "{n}", height_m = {HEIGHT_M * i / (SENSORS - 1)} }}' for i, n in enumerate(names))
        return f'[[axes]]\nname = "A{axis}"\nsensors = [{", ".join(sensors)}]\n'

    def _motion(self, axis, before_s, shaking_s):
        """The strong parts of earthquakes follow each other without a lull, which would end the event."""
        ground, omega = np.zeros(self.seconds * RATE_HZ), 2 * np.pi * (1.6 - 0.02 * axis)
        shaking = ground[before_s * RATE_HZ :][: shaking_s * RATE_HZ]
        for first in range(0, len(shaking), 5 * RATE_HZ):
            motion = earthquake(self.rng, RATE_HZ, PEAK_M_S2 / 2)[: len(shaking) - first]
            shaking[first : first + len(motion)] += motion
        shaking *= np.minimum(np.arange(len(shaking))[::-1] / (10 * RATE_HZ), 1)
        transfer = signal.bilinear([2 * DAMPING * omega, omega**2], [1, 2 * DAMPING * omega, omega**2], RATE_HZ)
        return ground, signal.lfilter(*transfer, ground + 2e-3 * self.rng.standard_normal(len(ground))) - ground

    def packets(self, until_s, packet_s):
        size, shape = round(packet_s * RATE_HZ), np.linspace(0, 1.3, SENSORS)
        for row in range(self.row, until_s * RATE_HZ, size):
            rows = slice(row, row + size)
            samples = (self.ground[rows, :, None] + self.sway[rows, :, None] * shape).reshape(size, -1)
            samples += 2e-4 * self.rng.standard_normal(samples.shape)
            yield feed.encode(Block(self.names, self.start_ns + row * NS // RATE_HZ, RATE_HZ, samples))

    def send(self, packets, packet_s, ahead=AHEAD, speed=np.inf):
        """Returns how long each packet had to wait for room. With none `ahead`, that is the daemon's delay."""
        waits_s, began = [], time.perf_counter()
        for number, packet in enumerate(packets):
            time.sleep(max(0.0, began + number * packet_s / speed - time.perf_counter()))
            sent = time.perf_counter()
            self.rig.recorder.send_multipart(packet)
            self.row += round(packet_s * RATE_HZ)
            self._hear_until(self.row - round(ahead * packet_s * RATE_HZ))
            waits_s.append(time.perf_counter() - sent)
        self._hear_until(self.row)
        return waits_s

    def due(self, row):
        """Estimates. The sensor checks look ahead by less than the time between two."""
        return row * ESTIMATES_PER_S // RATE_HZ * self.axes

    def _hear_until(self, row):
        while self.estimates < self.due(row):
            self._hear()

    def _hear(self):
        topic, body = self.rig.listener.recv(), self.rig.listener.recv()
        self.estimates += topic.startswith(b"estimate")
        if topic.startswith(b"event"):
            self.events.append(json.loads(body))

    def wait_for_verdict(self):
        while not any(event["end"] for event in self.events):
            self._hear()

    def wait_for_report(self):
        self.wait_for_verdict()
        eventually(lambda: list(self.rig.store.glob("events/*/report.html")), 900)
        eventually(lambda: "report" not in machine.family(self.pid).values())

    def cpu_s(self):
        return Counter({part: machine.cpu_s(pid) for pid, part in machine.family(self.pid).items()})

    def written_bytes(self):
        return sum(map(machine.written_bytes, machine.family(self.pid)))

    def lost_samples(self):
        """Those that the archive lacks after a stop."""
        self.rig.process.terminate()
        self.rig.process.wait()
        archive, end_ns = Archive(self.rig.store), self.start_ns + (self.seconds + 1) * NS
        kept = (part for name in self.names for part in archive.read(name, self.start_ns - NS, end_ns))
        return self.row * len(self.names) - sum(len(part.values) for part in kept)


@contextmanager
def running(*arguments):
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        rig.listener.rcvtimeo = 900_000
        yield Site(rig, *arguments)


@contextmanager
def peak_memory_mb(pid):
    peaks, done = Counter(), threading.Event()

    def watch():
        nonlocal peaks
        while not done.wait(0.1):
            now = Counter()
            for process, part in machine.family(pid).items():
                now[part] += machine.own_share_mb(process)
            peaks |= now + Counter(together=now.total())

    (thread := threading.Thread(target=watch)).start()
    try:
        yield peaks
    finally:
        done.set()
        thread.join()


def speeds(channels):
    """Times real time in calm and in an earthquake, for packets of a second that come as fast as they are taken."""
    found = {}
    with running(channels, SHORT_S, CALM_S) as site:
        for phase, until_s in (("calm", CALM_S), ("earthquake", CALM_S + SHORT_S)):
            packets, began = list(site.packets(until_s, 1.0)), time.perf_counter()
            site.send(packets, 1.0)
            found[phase] = len(packets) / (time.perf_counter() - began)
    return found


def delays_ms(channels):
    """Of packets of 0.1 s at ten times real time, through an earthquake and its verdict."""
    with running(channels, SHORT_S) as site:
        site.send(site.packets(BEFORE_S - 10, 1.0), 1.0)
        return 1000 * np.array(site.send(list(site.packets(site.seconds, 0.1)), 0.1, ahead=0, speed=10))


def long_earthquake(channels, shaking_s=LONG_S, paced_s=PACED_S):
    with running(channels, shaking_s) as site, peak_memory_mb(site.pid) as found:
        found["at the start"] = sum(map(machine.own_share_mb, machine.family(site.pid)))
        cpu_s, paced_from_s = site.cpu_s(), BEFORE_S + shaking_s - paced_s
        site.send(site.packets(paced_from_s - 2, 1.0), 1.0)
        site.send(site.packets(paced_from_s, 0.1), 0.1, speed=1)
        before = site.written_bytes()
        site.send(site.packets(paced_from_s + paced_s, 0.1), 0.1, speed=1)
        paced, second_bytes = site.written_bytes(), SAMPLE_BYTES * channels * RATE_HZ
        site.send(site.packets(site.seconds, 1.0), 1.0)
        site.wait_for_verdict()
        cpu_s = site.cpu_s() - cpu_s
        site.wait_for_report()
        afterwards = site.written_bytes() - paced
        assert len({event["id"] for event in site.events}) == 1, "the shaking was to be one event"
        return dict(found) | {
            "daemon_s": cpu_s["daemon"],
            "worker_s": cpu_s["worker"],
            "writes": ((paced - before) / paced_s * (site.seconds - AFTER_S) + afterwards)
            / site.seconds
            / second_bytes,
            "lost": site.lost_samples(),
        }


def main():
    page = Page("wide", "Many channels", "make bench", "benchmarks")
    page.text(
        f"""A real daemon is fed over TCP on loopback, at {RATE_HZ} Hz, with default settings. Each axis has {SENSORS} sensors.
        The sender and the subscriber share its cores. {machine.describe()}"""
    )
    runs, delays = [speeds(50) for _ in range(REPEATS)], delays_ms(50)
    page.section(
        "Fifty channels",
        f"""For the speed, packets of a second come as fast as their estimates are heard, through {CALM_S} s of calm and
        {SHORT_S} s of shaking, in {REPEATS} runs. For the delay, packets of 0.1 s come at ten times real time, through the shaking and its verdict.
        Each is timed until the estimates of all axes are heard, so the longest delay is the longest stall.""",
    )
    rows = [
        against(f"{phase.capitalize()}, times real time: {which} run", pick([run[phase] for run in runs]), 200, True)
        for phase in runs[0]
        for which, pick in (("median", np.median), ("slowest", min))
    ]
    rows += [
        ["Median delay, ms", float(np.median(delays)), "", ""],
        against("Longest delay, ms", float(delays.max()), 50),
    ]
    page.table(HEADINGS, rows)
    few, many = long_earthquake(20), long_earthquake(200)
    page.section(
        "Two hundred channels through a long earthquake",
        f"""The shaking lasts {LONG_S} s, and the run ends when its report is written. Memory is the highest proportional set
        size, read ten times a second, so a library that the processes share counts once. The data count as {SAMPLE_BYTES} bytes a sample.
        Files are written by the clock, so {PACED_S} s of the shaking are played in real time, and their rate of writing is taken for all of it.
        The event's files and its report are added to that. Writes are the kernel's count, in whole pages.""",
    )
    rows = [
        against("All processes together, MB", many["together"], 1000),
        *([f"The {part} at its highest, MB", round(many[part]), "", ""] for part in ("daemon", "worker", "report")),
        against("Samples that the archive lacks", many["lost"], 0),
        against("Written to the disk, times the data", many["writes"], 3),
    ]
    page.table(HEADINGS, rows)
    page.text(
        """The samples themselves take 200 MB. The daemon holds them until the verdict is stored, and the worker and the report each
        work on a copy."""
    )
    page.section("Ten times the channels", "The same earthquake, with 20 channels and with 200.")
    for found in (few, many):
        found["growth"] = found["together"] - found["at the start"]
    titles = {
        "daemon_s": "The daemon's processor time, s",
        "worker_s": "The worker's processor time, s",
        "growth": "Memory beyond that at the start, MB",
    }
    rows = [
        [title, shown(few[key]), shown(many[key]), *against("", many[key] / few[key], 11)[1:]]
        for key, title in titles.items()
    ]
    page.table(["", "20 channels", "200 channels", "Ratio", "Target", "Met"], rows)
    page.save()
