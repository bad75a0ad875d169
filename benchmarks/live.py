"""A real daemon from outside: its start, its cost at rest, and the time from a packet to its estimate."""

import subprocess
import sys
import time

import numpy as np
import zmq

from benchmarks import machine, records
from shmd.daemon.wiring import EVERY_S
from tests.rig import SHMD, Rig

FLOORS, PACKET, LONG_PACKET = 3, 10, 100
SETTLING_S, REST_S, LONG_PACKETS_S, ECHO_S = 15, 120, 60, 60
QUICK_S = 0.01  # between packets through the earthquake, so that a few seconds of report see enough of them


class Recorder:
    def __init__(self, rig):
        self.rig, self.row, self.start_ns = rig, 0, time.time_ns()
        self.samples = records.hour(np.random.default_rng(0), True, FLOORS, peak=1.0)

    def send(self, rows, size):
        self.rig.play(self.samples, self.row, self.row + rows, size, self.start_ns, tuple(records.channels(FLOORS)))
        self.row += rows

    def skip_to(self, seconds):
        self.send(round(100 * seconds) - self.row, 1000)
        self.rig.wait(lambda message: message["t_s"] > seconds - 0.35, type="estimate")
        while self.rig.listener.poll(200):
            self.rig.listener.recv_multipart()
        self.rig.heard.clear()

    def delay_ms(self, interval_s, rows=PACKET):
        """Until the estimates of both axes have come."""
        began, estimates = time.perf_counter(), 0
        self.send(rows, rows)
        while estimates < 2 * rows // PACKET:
            assert self.rig.listener.poll(30_000)
            estimates += self.rig.listener.recv_multipart()[0].startswith(b"estimate")
        taken = time.perf_counter() - began
        time.sleep(max(0.0, interval_s - taken))
        return 1000 * taken


def _is_drawing(pid):
    return "report" in machine.family(pid).values()


def _cpu_s(pid):
    return sum(map(machine.cpu_s, machine.family(pid)))


def _at_rest(recorder, seconds, rows):
    """The delays, and per cent of a core. The hourly check of the wiring has run once, and counts for its share."""
    pid = recorder.rig.process.pid
    check_s, began = machine.cpu_s(pid, own=False), (_cpu_s(pid), time.monotonic())
    assert check_s > 0
    delays = [recorder.delay_ms(rows / 100, rows) for _ in range(100 * seconds // rows)]
    return delays, 100 * ((_cpu_s(pid) - began[0]) / (time.monotonic() - began[1]) + check_s / EVERY_S)


def _start_s(rig):
    """The recorder is already sending, ten packets a second."""
    recorder, began = Recorder(rig), time.perf_counter()
    rig.launch()
    while not any(message["type"] == "estimate" for message in rig.heard):
        recorder.send(PACKET, PACKET)
        until = time.perf_counter() + 0.1
        while time.perf_counter() < until and not any(message["type"] == "estimate" for message in rig.drain(5)):
            assert rig.process.poll() is None
    taken = time.perf_counter() - began
    rig.kill()
    time.sleep(0.3)
    rig.drain().clear()
    return taken


def _echo():
    """What the machine itself takes: a packet to a Python process that only sends it back, as seldom.

    Returns the delays, and per cent of a core.
    """
    program = "import sys, zmq\ns = zmq.Context().socket(zmq.REP)\ns.connect(sys.argv[1])\nwhile True: s.send(s.recv())"
    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        address, delays = f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}", []
        with subprocess.Popen([sys.executable, "-c", program, address]) as echo:
            socket.send(b"")
            socket.recv()
            before_s = machine.cpu_s(echo.pid)
            for _ in range(10 * ECHO_S):
                time.sleep(0.1)
                began = time.perf_counter()
                socket.send(bytes(600))
                socket.recv()
                delays.append(1000 * (time.perf_counter() - began))
            percent = 100 * (machine.cpu_s(echo.pid) - before_s) / ECHO_S
            echo.kill()
    return delays, percent


def measure(folder):
    found = {}
    with Rig(folder) as rig:
        rig.configure(axes=records.site_text(FLOORS))
        rig.start().kill()
        rig.drain(300).clear()
        found["start_s"] = np.median([_start_s(rig) for _ in range(5)])
        recorder, pid = Recorder(rig.start()), rig.process.pid
        recorder.skip_to(1790 - REST_S - LONG_PACKETS_S - SETTLING_S)
        for _ in range(10 * SETTLING_S):
            recorder.delay_ms(0.1)
        found["long_packets_percent"] = _at_rest(recorder, LONG_PACKETS_S, LONG_PACKET)[1]
        found["at rest"], found["cpu_percent"] = _at_rest(recorder, REST_S, PACKET)
        found["memory_mb"] = sum(map(machine.own_share_mb, machine.family(pid)))
        found["in an earthquake"], found["while a report is written"] = [], []
        while not list(rig.store.glob("events/*/report.html")):
            phase = "while a report is written" if _is_drawing(pid) else "in an earthquake"
            found[phase].append(recorder.delay_ms(QUICK_S))
    times = []
    for _ in range(9):
        began = time.perf_counter()
        subprocess.run([*SHMD, "--help"], check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - began)
    found["echo"], found["echo_percent"] = _echo()
    return found | {"help_s": np.median(times)}
