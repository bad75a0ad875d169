"""A real daemon between a real recorder and a real subscriber, on loopback."""

import functools
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import zmq

from shmd.client import Client
from shmd.records import Block
from shmd.simulate.scenario import Scenario
from shmd.wire import feed

SHMD = [sys.executable, "-m", "shmd"]
PATIENCE_S = 300  # a cold cache compiles first
START_NS = 1_800_000_000 * 10**9
AXES = """[[axes]]
name = "X"
frequency_hz = 1.6
sensors = [{ channel = "c0", height_m = 0 }, { channel = "c1", height_m = 31.5 }]
"""


def shmd(*arguments, code=0, **options):
    done = subprocess.run([*SHMD, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr * bool(code)


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, seconds=PATIENCE_S):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


@functools.cache
def earthquake(damaging=True):
    """Ten seconds of calm, then shaking that is yellow by drift and by frequency, or else green."""
    return Scenario(
        seed=3, before_s=10, after_s=20, strong_s=6, peak=5.0 if damaging else 0.3, lasting_loss=0.22 * damaging
    ).run()


class Rig:
    def __init__(self, folder):
        self.folder, self.store, self.path = folder, folder / "store", folder / "site.toml"
        self.source, self.endpoint, self.control = (f"tcp://127.0.0.1:{free_port()}" for _ in range(3))
        self.context, self.process, self.heard = zmq.Context(), None, []
        self.recorder = self.context.socket(zmq.XPUB)
        self.recorder.xpub_verbose, self.recorder.sndhwm = True, 0
        self.recorder.bind(self.source)
        self.listener = self.context.socket(zmq.SUB)
        self.listener.rcvhwm = 0
        self.listener.subscribe(b"")
        self.listener.connect(self.endpoint)
        self.configure()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process and self.process.poll() is None:
            self._end_children()
        self.kill()
        self.context.destroy(linger=0)

    def _end_children(self):
        """A report that nobody will read would slow the next test."""
        self.process.send_signal(signal.SIGSTOP)
        with suppress(OSError):
            for listed in Path(f"/proc/{self.process.pid}/task").glob("*/children"):
                for child in listed.read_text().split():
                    os.kill(int(child), signal.SIGKILL)

    def configure(self, extra="", publish="", source=None, axes=AXES, name="本館"):
        source = source or f'[source]\nkind = "zmq"\nendpoint = "{self.source}"\n'
        endpoints = f'endpoint = "{self.endpoint}"\ncontrol_endpoint = "{self.control}"\n'
        self.path.write_text(
            f'[site]\nname = "{name}"\n{axes}{source}[publish]\n{endpoints}{publish}\n{extra}', "utf-8"
        )

    def launch(self, env=None, log=None):
        while self.recorder.poll(0):
            self.recorder.recv()
        with (self.folder / "log").open("ab") as file:
            self.process = subprocess.Popen(
                [*SHMD, "run", "-c", self.path], stderr=log or file, env=os.environ | (env or {})
            )

    def start(self, fed=True, heard=True, **options):
        runs = {message["run"] for message in self.drain()}
        self.launch(**options)
        while fed and not (self.recorder.poll(100) and self.recorder.recv()[0] == 1):
            assert self.process.poll() is None, (self.folder / "log").read_text()
        if heard:
            self.wait(lambda m: m["run"] not in runs)
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def client(self, **options):
        return Client(self.endpoint, self.control, **options)

    def snapshot(self):
        with self.client() as client:
            return client.snapshot(since=0)

    def play(self, samples, first=0, last=None, size=50, start_ns=START_NS, channels=("c0", "c1")):
        for row in range(first, last or len(samples), size):
            block = Block(channels, start_ns + row * 10**7, 100.0, samples[row : min(row + size, last or len(samples))])
            self.recorder.send_multipart(feed.encode(block))

    def drain(self, wait_ms=0):
        while self.listener.poll(wait_ms):
            self.heard.append(json.loads(self.listener.recv_multipart()[1]))
            wait_ms = 0
        return self.heard

    def wait(self, condition=lambda m: True, since=0, **fields):
        """The first message, heard or to come, that has these fields and meets the condition."""
        deadline = time.monotonic() + (60 if self.heard else PATIENCE_S)
        while time.monotonic() < deadline:
            for message in self.drain(100)[since:]:
                if fields.items() <= message.items() and condition(message):
                    return message
                since += 1
            assert self.process.poll() is None, (self.folder / "log").read_text()
        raise AssertionError(f"no message with {fields}:\n{(self.folder / 'log').read_text()[-3000:]}")
