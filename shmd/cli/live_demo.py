"""The live demo: a simulated recorder, a real daemon and the dashboard, which all stop together."""

import itertools
import json
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from shmd import logs
from shmd.arrays import Floats
from shmd.cli.summary import say
from shmd.config.dashboard import Daemon, Dashboard
from shmd.dashboard.serving import serve
from shmd.errors import InputError
from shmd.records import NS, Block
from shmd.simulate.demo import DEMO, channel_names, site_text
from shmd.wire import feed
from shmd.wire.player import PACKET_S, Player

LIVE = replace(DEMO, after_s=720)
WARNING_S = 10.0  # of calm in real time, before the earthquake
LOOP_S, FADE_S = 600.0, 20.0  # of the calm afterwards, which repeats


def run_live(port: int) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logs.configure()
    say("Starting a simulated recorder and the daemon. The first run compiles the filters, which takes longer.")
    simulation, stop = LIVE.run(), threading.Event()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="shmd-")))
        source, endpoint, control = (f"ipc://{folder / name}" for name in ("feed", "messages", "control"))
        (folder / "site.toml").write_text(
            f'{site_text(simulation)}[source]\nkind = "zmq"\nendpoint = {json.dumps(source)}\n'
            f"[publish]\nendpoint = {json.dumps(endpoint)}\ncontrol_endpoint = {json.dumps(control)}\n"
        )
        player, log = stack.enter_context(Player(source)), stack.enter_context((folder / "log").open("w"))
        command = [sys.executable, "-m", "shmd", "run", "--config", str(folder / "site.toml")]
        daemon = stack.enter_context(subprocess.Popen(command, stderr=log))
        stack.callback(daemon.terminate)
        while not player.wait_for_daemon(0.2):
            if daemon.poll() is not None:
                raise InputError(f"the daemon did not start: {(folder / 'log').read_text()[-500:]}")
        recorder = threading.Thread(target=_record, args=(player, simulation.acceleration, stop))
        recorder.start()
        stack.callback(recorder.join)
        stack.callback(stop.set)
        site = Daemon(endpoint=endpoint, control_endpoint=control)
        news = f"An earthquake comes in {WARNING_S:.0f} seconds. Ctrl-C stops everything."
        settings = Dashboard(listen=f"127.0.0.1:{port}", sites=[site])
        serve(settings, lambda at: say(f"\nOpen {at}\n{news}", "bold"), tags_folder=folder / "tags")
    say("Stopped.")


def _endless(samples: Floats) -> Iterator[Floats]:
    """The record, and then its last calm again and again, faded into itself so that no sensor seems to jump."""
    length, fade = round(LOOP_S * LIVE.rate_hz), round(FADE_S * LIVE.rate_hz)
    offset = samples[-length:].mean(axis=0)
    loop, angle = samples[-length - fade :] - offset, np.linspace(0, np.pi / 2, fade)[:, None]
    loop[:fade] = np.cos(angle) * loop[-fade:] + np.sin(angle) * loop[:fade]
    yield samples[:-fade]
    yield from itertools.repeat(loop[:-fade] + offset)


def _record(player: Player, samples: Floats, stop: threading.Event) -> None:
    """The first ten minutes are dated back and sent at once, so that there is a baseline and a history."""
    past_s, names, row = LIVE.before_s - WARNING_S, tuple(channel_names(LIVE)), 0
    start_ns, began = time.time_ns() - round(past_s * NS), time.monotonic() - past_s
    for stretch in _endless(samples):
        while len(stretch):
            size = round(LIVE.rate_hz * (10 if row / LIVE.rate_hz < past_s else PACKET_S))
            rows, stretch = stretch[:size], stretch[size:]
            block, row = Block(names, start_ns + round(row * NS / LIVE.rate_hz), LIVE.rate_hz, rows), row + len(rows)
            if stop.wait(max(0.0, began + row / LIVE.rate_hz - time.monotonic())):
                return
            player.socket.send_multipart(feed.encode(block))
