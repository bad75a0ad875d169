"""The daemon as a process, over real sockets."""

import http.server
import json
import os
import resource
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import zmq

from shmd.simulate.trial import site
from shmd.store import checkpoint
from shmd.store.database import Database
from shmd.warmup import warm_up
from shmd.wire.sockets import make_keys
from tests.rig import SHMD, START_NS, Rig, earthquake, eventually, free_port, shmd

DOCS = Path(__file__).parents[2] / "docs"


def quiet(rows=600):
    return 1e-4 * np.random.default_rng(0).standard_normal((rows, 2))


def alarms_of(client, count):
    found, deadline = [], time.monotonic() + 60
    while len(found) < count and time.monotonic() < deadline:
        if (message := client.receive(0.2)) and message.type == "alarm":
            found.append(message)
    return found


def test_an_earthquake_from_feed_to_acknowledgement(rig, tmp_path):
    rig.configure("[feed]\nsilence_s = 600")
    rig.start()
    assert "feed waiting" in shmd("status", "-c", rig.path, code=3)
    rig.play(earthquake().acceleration)
    event = rig.wait(type="event", state="closed")
    assert event["tag"] == "yellow"
    rig.wait(lambda m: m["feed"]["state"] == "flowing", type="heartbeat")
    assert np.all(np.diff([message["sequence"] for message in rig.heard]) == 1)
    for message in {m["type"]: m for m in rig.heard}.values():
        jsonschema.validate(message, json.loads((DOCS / "schemas" / f"{message['type']}.json").read_text()))
    assert "WARNING: 本館" in shmd("status", "-c", rig.path, code=1)
    shmd("status", "-c", rig.path, "--alive")

    folder = rig.store / "events" / event["id"]
    eventually((folder / "report.html").exists)
    assert "Damage is possible" in (folder / "report.html").read_text()
    shmd("replay", folder / "waveforms.mseed", "-c", rig.path, "-o", tmp_path / "again")
    again = json.loads((tmp_path / "again" / "events.jsonl").read_text())
    assert (again["tag"], again["reasons"]) == (event["tag"], event["reasons"])

    assert "no active alarm" in shmd("ack", "nonsense", "-c", rig.path, code=1)
    shmd("ack", "--all", "--by", "=cmd()", "--note", "inspected", "-c", rig.path)
    assert "yellow tag stands" in shmd("status", "-c", rig.path, code=1)
    assert "'=cmd()" in shmd("history", "alarms", "-c", rig.path, "--csv", "-")
    assert event["id"] in shmd("history", "-c", rig.path)
    assert rig.snapshot().axes["X"].reference_hz == 1.6
    shmd("reset-baseline", "-c", rig.path)
    assert rig.snapshot().axes["X"].reference_hz is None
    rig.wait(since=len(rig.drain()), type="heartbeat", placard=None)
    assert "OK" in shmd("status", "-c", rig.path)
    rig.process.terminate()
    assert rig.process.wait(20) == 0
    assert ",tracking" in shmd("history", "estimates", "-c", rig.path, "--csv", "-")
    assert all(json.loads(line)["event"] for line in (rig.folder / "log").read_text().splitlines())


def test_a_kill_loses_neither_the_alarm_nor_the_event(rig):
    samples = earthquake().acceleration
    rig.start().play(samples, last=2200)
    alarm, opened = rig.wait(type="alarm", kind="drift"), rig.wait(type="event")
    rig.kill()
    rig.start().play(samples, first=2300)
    assert alarm["id"] in {active.id for active in rig.snapshot().alarms}
    closed = rig.wait(type="event", state="closed")
    assert (closed["id"], closed["tag"]) == (opened["id"], "yellow")
    eventually((rig.store / "events" / closed["id"] / "report.html").exists)


@pytest.mark.parametrize("victim", ["checkpoint.zip", "shmd.sqlite"])
def test_a_damaged_file_raises_a_storage_alarm_and_the_other_stands_in(rig, victim):
    rig.start().play(earthquake().acceleration)
    rig.wait(type="event", state="closed")
    rig.process.terminate()
    rig.process.wait()
    (rig.store / victim).write_bytes(b"rubbish" * 500)
    now = rig.start().snapshot()
    assert {"storage", "drift"} <= {alarm.kind for alarm in now.alarms} and now.axes["X"].learned
    assert list(rig.store.glob(f"{victim}.damaged-*"))


def test_a_full_disk_raises_a_storage_alarm_and_nothing_is_lost(rig):
    rig.start(log=subprocess.DEVNULL)
    resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    rig.play(earthquake().acceleration)
    event, alarm = rig.wait(type="event", state="closed"), rig.wait(type="alarm", kind="drift")
    rig.wait(type="alarm", kind="storage", state="raised")
    assert alarm["id"] in {missed.id for missed in rig.snapshot().missed}
    resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    rig.wait(type="alarm", kind="storage", state="cleared")
    assert alarm["id"] in {stored.id for stored in Database(rig.store).alarms()}
    eventually((rig.store / "events" / event["id"] / "report.html").exists)


def test_two_daemons_cannot_share_a_store(rig):
    rig.start()
    assert "another shmd is using the store" in shmd("run", "-c", rig.path, code=1)


def test_a_store_from_a_later_release_is_refused_untouched(rig):
    rig.store.mkdir()
    database = Database(rig.store, writable=True)
    database.connection.execute("PRAGMA user_version = 99")
    database.close()
    assert "later release" in shmd("run", "-c", rig.path, code=1)
    assert not list(rig.store.glob("*damaged*"))


def test_silence_rubbish_and_an_oversized_message(rig):
    rig.configure("[feed]\nsilence_s = 1")
    rig.start().wait(type="alarm", kind="feed", severity="warning")
    for _ in range(50):
        rig.recorder.send_multipart([b"samples", b"{", b""])
    rig.wait(lambda m: m["feed"]["counts"].get("malformed") == 50, type="heartbeat")
    assert (rig.folder / "log").read_text().count('"event": "malformed"') == 1
    rig.recorder.send_multipart([b"samples", b"{}", bytes(5 * 2**20)])
    eventually(lambda: rig.recorder.poll(50) and rig.recorder.recv()[0] == 1)
    rig.play(quiet())
    rig.wait(type="alarm", kind="feed", severity="warning", state="cleared")
    assert "clock is" in rig.wait(type="alarm", kind="feed", severity="info")["message"]
    with rig.context.socket(zmq.DEALER) as rude:
        rude.connect(rig.control)
        for frames in ([b"no envelope"], [b"", b"[]"], [b"", b'{"op": "report", "event": "../x"}']):
            rude.send_multipart(frames)
            assert rude.poll(10_000) and "error" in json.loads(rude.recv_multipart()[-1])


def test_a_late_stalled_or_restarted_client_recovers_every_alarm(rig):
    rig.configure("[feed]\nsilence_s = 600", publish="rate_hz = 100")
    rig.start()
    with rig.client() as operator:
        operator.request("test_alarm")
        with rig.client() as late:
            assert [alarm.serial for alarm in alarms_of(late, 1)] == [1]
            # Far more estimates than its queues hold go by while it does not read.
            rig.play(quiet(90_000), size=1000, start_ns=time.time_ns() - 900 * 10**9)
            rig.wait(lambda m: m["t_s"] > 899, type="estimate")
            for _ in range(3):
                operator.request("test_alarm")
            rig.kill()
            rig.start()
            operator.request("test_alarm")
            last = rig.snapshot().alarm_serial
            assert [alarm.serial for alarm in alarms_of(late, last - 1)] == list(range(2, last + 1))
        with rig.client(since=2) as restarted:
            assert [alarm.serial for alarm in alarms_of(restarted, last - 2)] == list(range(3, last + 1))


def test_the_plain_pyzmq_example_and_watch_and_feed(rig, tmp_path):
    rig.recorder.close(0)
    record = tmp_path / "record.csv"
    samples = earthquake().acceleration
    np.savetxt(
        record, np.column_stack([np.arange(len(samples)) / 100, samples]), delimiter=",", header="t,c0 [m/s2],c1 [m/s2]"
    )
    rig.recorder = rig.context.socket(zmq.XPUB)
    rig.start(fed=False)
    assert "Played" in shmd("feed", record, "-c", rig.path, "--speed", 100)
    rig.wait(type="event", state="closed")
    for command in (
        [sys.executable, DOCS / "examples" / "subscriber.py", rig.endpoint, rig.control],
        [*SHMD, "watch", "-c", rig.path],
    ):
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watcher:
            try:
                assert any("storey between c0 and c1" in line for line in watcher.stdout)
            finally:
                watcher.kill()


def test_only_listed_keys_can_read_or_acknowledge(rig, tmp_path):
    printed = shmd("keygen", "daemon", "--out", tmp_path).split()[-1]
    (listed, listed_public), (stranger, _) = make_keys(tmp_path, "listed"), make_keys(tmp_path, "stranger")
    assert (tmp_path / "daemon.key_secret").stat().st_mode & 0o077 == 0
    rig.configure(publish=f'secret_key_file = "daemon.key_secret"\nallowed_keys = ["{listed_public}"]')
    rig.start(heard=False)
    with rig.client(server_key=printed, secret_key_file=listed) as allowed:
        name = allowed.request("test_alarm")["alarm"]["id"]
        assert allowed.receive(30)
        for keys in ({}, {"server_key": printed, "secret_key_file": stranger}):
            with rig.client(timeout_s=1.0, **keys) as refused:
                assert refused.receive(2.0) is None
                with pytest.raises(TimeoutError):
                    refused.acknowledge(name, "stranger")
        assert name in {alarm.id for alarm in allowed.snapshot().alarms}
    shmd("ack", name, "-c", rig.path)


def test_notifications_are_retried_from_the_store_after_a_kill(rig, tmp_path):
    posts, broken = [], threading.Event()

    class Hook(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            alarm = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            posts.extend([] if broken.is_set() else [alarm])
            self.send_response(503 if broken.is_set() else 204)
            self.end_headers()

    broken.set()
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        hook, piped = f"http://127.0.0.1:{server.server_port}/secret", tmp_path / "piped"
        rig.configure(f'[[notify]]\nwebhook = "{hook}"\n[[notify]]\ncommand = ["tee", "-a", "{piped}"]')
        rig.start()
        name = shmd("test-alarm", "-c", rig.path, "--by", "$(reboot)").split()[1].rstrip(".")
        assert "secret" not in rig.wait(type="alarm", kind="delivery")["message"]
        eventually(lambda: piped.exists() and "$(reboot)" in piped.read_text())
        rig.kill()
        broken.clear()
        rig.start()
        assert eventually(lambda: posts)[0]["id"] == name and piped.read_text().count(name) == 1
        server.shutdown()


def test_systemd_is_told_and_metrics_are_served(rig, tmp_path):
    warm_up(site([0, 31.5]))  # or news of compiling would fill the socket before it is read
    port = free_port()
    rig.configure(f'[metrics]\nlisten = "127.0.0.1:{port}"')
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0shmd-test-{port}")
        manager.settimeout(180)
        rig.start(env={"NOTIFY_SOCKET": f"@shmd-test-{port}"})
        assert manager.recv(999) == b"READY=1" and manager.recv(999).startswith(b"WATCHDOG=1")
        rig.play(earthquake(False).acceleration)
        rig.wait(type="event", state="closed")
        text = urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics").read().decode()
        assert 'shmd_last_event{site="本館",tag="green"} 1.0' in text and "shmd_frequency_hz{" in text
        rig.process.terminate()
        eventually(lambda: manager.recv(999) == b"STOPPING=1")
        assert rig.process.wait(20) == 0


def test_a_second_start_compiles_nothing_even_in_an_earthquake(tmp_path):
    """And once the daemon is ready, nothing is left to load."""
    script = """
from numba.core import event
from shmd.warmup import warm_up
from shmd.simulate.trial import Trial, site
import numpy, sys
config, samples = site([0, 31.5]), numpy.load(sys.argv[1])
with event.install_recorder("numba:compile") as compiled:
    warm_up(config)
    with event.install_recorder("numba:compiler_lock") as loaded:
        assert Trial.run(config, samples).events
print(len(compiled.buffer), len(loaded.buffer))
"""
    np.save(tmp_path / "samples.npy", earthquake().acceleration)
    warm_up(site([0, 31.5]))
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "samples.npy"]).split() == [b"0", b"0"]


def test_it_runs_with_nowhere_to_cache():
    script = "from shmd.signals.spectra import *; import shmd.compiled.files as c; print(c.cache_directory(), len(response_spectrum(np.ones(99), 100.)))"
    env = os.environ | dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), "/dev/null/nowhere")
    assert subprocess.check_output([sys.executable, "-c", script], env=env, text=True).split() == ["None", "47"]


def test_retention_drops_old_estimates_and_green_files_only(tmp_path):
    with Rig(tmp_path) as rig:
        rig.start().play(earthquake(False).acceleration)
        green = rig.wait(type="event", state="closed")
        rig.play(earthquake().acceleration, start_ns=START_NS + 10**12)
        yellow = rig.wait(type="event", state="closed", tag="yellow")
        eventually((rig.store / "events" / yellow["id"] / "report.html").exists)
        rig.process.terminate()
        rig.process.wait()
        assert list(Database(rig.store).estimates()) and checkpoint.load(rig.store / "checkpoint.zip")
        rig.configure("[store]\nhistory_days = 1e-9\ngreen_event_days = 1e-9")
        rig.start().process.terminate()
        rig.process.wait()
    assert [folder.name for folder in (rig.store / "events").iterdir()] == [yellow["id"]]
    assert not list(Database(rig.store).estimates())
    assert [event.id for event in Database(rig.store).events()] == [yellow["id"], green["id"]]
