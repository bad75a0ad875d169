"""Backups, reading the store as another user, metrics and the files in deploy/."""

import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from shmd import InputError
from shmd.config import load_config
from shmd.messages import FeedHealth, Heartbeat, Placard
from shmd.records import to_datetime
from shmd.sinks.metrics import serve_metrics
from shmd.store.backup import UNFINISHED, back_up
from shmd.store.store import Store
from shmd.wire.control import Snapshot
from tests.rig import eventually, free_port

DEPLOY = Path(__file__).parents[2] / "deploy"
UNIT = dict(re.findall(r"^(\w+)=(.*)$", (DEPLOY / "shmd.service").read_text(), re.MULTILINE))
SITE = """
[site]
name = "tower"
[[axes]]
name = "X"
sensors = [{ channel = "a", height_m = 0 }, { channel = "b", height_m = 30 }]
"""
SERVICE_ID, MEMBER_ID, STRANGER_ID = 61_001, 61_002, 61_003
# Records alarms until its input closes, while files grow and vanish. The memory counts the alarms.
WRITER = """
import select, shutil, sys
from datetime import UTC, datetime
from pathlib import Path
from shmd.config import load_config
from shmd.memory.site import SiteMemory
from shmd.messages import Alarm
from shmd.store.store import Store

store, memory = Store(load_config(Path(sys.argv[1]))), SiteMemory()
(archive := store.directory / "archive" / "2026").mkdir(parents=True, exist_ok=True)
while not memory.ledger.serial or not select.select([sys.stdin], [], [], 0.001)[0]:
    serial = memory.ledger.serial = memory.ledger.serial + 1
    (folder := store.directory / "review" / str(serial)).mkdir(parents=True)
    (folder / "samples").write_bytes(bytes(1000))
    shutil.rmtree(folder.with_name(str(serial - 20)), ignore_errors=True)
    with (archive / "day").open("ab") as day:
        day.write(b"x")
    alarm = Alarm(site="tower", time=datetime.now(UTC), t_s=0, id=f"a{serial}", kind="test", severity="info",
                  state="raised", message="written", serial=serial)
    store.record([alarm], [], memory)
    store.save(memory, {})
    if serial == 1:
        print("ready", flush=True)
store.close()
"""
# The interpreter may lie where another user cannot read, so a first run as root imports everything.
AS_USER = """
import contextlib, io, os, sys
import shmd.store.backup
from shmd.cli import app, main

spare, user, group = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
with contextlib.redirect_stdout(io.StringIO()):
    app(["history", "alarms", "--config", spare], standalone_mode=False)
os.setgroups([group]), os.setgid(user), os.setuid(user)
sys.argv[1:4] = []
main()
"""


def new_site(folder):
    folder.mkdir(exist_ok=True)
    (folder / "site.toml").write_text(SITE)
    return folder / "site.toml"


@contextmanager
def writing(site):
    command = [sys.executable, "-c", WRITER, site]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, umask=int(UNIT["UMask"], 8)) as child:
        assert any(line == b"ready\n" for line in child.stdout)
        yield child


def shmd(*arguments, code="from shmd.cli import main; main()"):
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True)


@pytest.fixture
def store(tmp_path):
    Store(load_config(new_site(tmp_path))).close()
    return tmp_path / "store"


def test_backups_made_while_the_store_is_written_restore(tmp_path):
    site, serials = new_site(tmp_path), []
    with writing(site):
        eventually((tmp_path / "store" / "checkpoint.zip").exists)
        assert shmd("backup", tmp_path / "0" / "store", "--config", site).returncode == 0
        for number in range(1, 15):
            back_up(tmp_path / "store", tmp_path / str(number) / "store")
    for number in range(15):
        archived = (tmp_path / str(number) / "store" / "archive" / "2026" / "day").stat().st_size
        with closing(Store(load_config(new_site(tmp_path / str(number))))) as copy:
            checkpointed = copy.checkpoint.memory.ledger.serial
            serials.append(serial := copy.restore()[0].ledger.serial)
            assert not copy.damage and checkpointed <= serial <= archived
            assert [alarm.serial for alarm in copy.alarms_after(0, 10**6)] == list(range(1, serial + 1))
    assert serials == sorted(serials) and serials[-1] > serials[0]


def test_a_backup_holds_everything_but_what_is_transient(store, tmp_path):
    kept = {"events/1/event.json", "open/2", "positions.json", "new/kind/of.file"}
    for name in (*kept, "archive/2026/day", "events/1/report.html.part", "checkpoint.zip.part"):
        (store / name).parent.mkdir(parents=True, exist_ok=True)
        (store / name).write_text(name)
    (store / "events" / "pruned").symlink_to("nowhere")
    for flags, more in (([], {"archive/2026/day"}), (["--no-archive"], set())):
        (copy := tmp_path / f"copy{len(flags)}").mkdir()
        with closing(sqlite3.connect(store / "shmd.sqlite")) as other:
            other.execute("SELECT * FROM alarms")  # so that the log's files exist
            assert shmd("backup", copy, "--config", tmp_path / "site.toml", *flags).returncode == 0
        assert {str(p.relative_to(copy)) for p in copy.rglob("*") if p.is_file()} == kept | more | {"shmd.sqlite"}
        assert all((copy / name).read_text() == name for name in kept) and not (copy / UNFINISHED).exists()


def test_a_backup_refuses_a_bad_target(store, tmp_path):
    (tmp_path / "link").symlink_to(store)
    for target, why in (
        (store / "copy", "inside the store"),
        (tmp_path / "link" / "copy", "inside the store"),
        (tmp_path, "not an empty folder"),
        (tmp_path / "site.toml", "not an empty folder"),
    ):
        with pytest.raises(InputError, match=why):
            back_up(store, target)
    with pytest.raises(InputError, match="no store"):
        back_up(tmp_path / "none", tmp_path / "copy")


def test_an_unfinished_backup_does_not_look_finished(store, tmp_path):
    (store / "archive").mkdir()
    (store / "archive" / "day").write_bytes(bytes(2 * 10**6))
    limited = "import resource as r, signal as s; r.setrlimit(r.RLIMIT_FSIZE, (10**6,) * 2); r.setrlimit(r.RLIMIT_CORE, (0, 0))"
    for handler, status, left in (("SIG_IGN", 1, []), ("SIG_DFL", -signal.SIGXFSZ, [UNFINISHED])):
        code = f"{limited}; s.signal(s.SIGXFSZ, s.{handler}); from shmd.cli import main; main()"
        done = shmd("backup", tmp_path / handler, "--config", tmp_path / "site.toml", code=code)
        assert (done.returncode, [p.name for p in (tmp_path / handler).iterdir()]) == (
            status,
            left,
        ) and "Traceback" not in done.stderr


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
@pytest.mark.parametrize("daemon", ["running", "stopped", "killed"])
def test_a_member_of_the_group_reads_the_store(store, daemon):
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        state = Path(name)
        state.chmod(int(UNIT["StateDirectoryMode"], 8))
        site = new_site(state)

        def run_as(user, group, *arguments):
            return shmd(store.parent / "site.toml", user, group, *arguments, "--config", site, code=AS_USER)

        with writing(site) as writer:
            (state / "copy").mkdir()
            for path in (state, site, state / "store", *(state / "store").glob("shmd.sqlite*")):
                os.chown(path, SERVICE_ID, SERVICE_ID)
            if daemon != "running":
                writer.kill() if daemon == "killed" else writer.stdin.close()
                writer.wait()
            assert (state / "store" / "shmd.sqlite-wal").exists() == (daemon != "stopped")
            done = run_as(MEMBER_ID, SERVICE_ID, "history", "alarms")
            assert done.returncode == 0 and "written" in done.stdout, done.stderr
            if daemon == "stopped":
                assert "Permission denied" in run_as(STRANGER_ID, STRANGER_ID, "history", "alarms").stderr
                for path in (state / "store").rglob("*"):
                    os.chown(path, SERVICE_ID, SERVICE_ID)
                os.chown(state / "copy", MEMBER_ID, MEMBER_ID)
                done = run_as(MEMBER_ID, SERVICE_ID, "backup", state / "copy")
                assert done.returncode == 0, done.stderr


def scraped(feed, placard):
    beat = Heartbeat(
        site="s", time=to_datetime(time.time_ns()), t_s=0, feed=feed, channels={"a": "ok"}, placard=placard
    )
    empty = {"alarms": [], "estimates": [], "events": [], "axes": {}}
    snapshot, port = Snapshot(site="s", run="", sequence=0, alarm_serial=0, heartbeat=beat, **empty), free_port()
    serve_metrics(f"127.0.0.1:{port}", lambda: snapshot)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://127.0.0.1:{port}") as reply:
        return {name: float(value) for name, value in re.findall(r"^(shmd_\S+) (\S+)$", reply.read().decode(), re.M)}


def test_metrics_give_the_standing_tag_and_the_age_of_the_data():
    found = scraped(FeedHealth(state="flowing", age_s=2, clock_offset_s=-600), Placard(event="1", tag="red"))
    assert [name for name in found if "standing" in name and found[name]] == ['shmd_standing_tag{site="s",tag="red"}']
    assert 602 <= found['shmd_data_age_seconds{site="s"}'] < 630
    assert set(re.findall(r"shmd_\w+", (DEPLOY / "shmd-alerts.yml").read_text())) <= {n.split("{")[0] for n in found}
    found = scraped(FeedHealth(state="waiting", age_s=None), None)
    assert [name for name in found if found[name]] == [
        'shmd_feed_state{site="s",state="waiting"}',
        'shmd_channel_ok{channel="a",site="s"}',
    ]


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_the_alert_rules_are_valid():
    subprocess.run(["promtool", "check", "rules", DEPLOY / "shmd-alerts.yml"], check=True)


def test_the_unit_loads_the_drivers_of_the_devices_that_it_allows():
    text = (DEPLOY / "shmd.service").read_text()
    for group, driver in (("ttyUSB", "usbserial"), ("ttyACM", "cdc_acm")):
        assert f"DeviceAllow=char-{group} rw" in text
        assert all(re.search(rf"^{key}=.*modprobe@{driver}\.service", text, re.M) for key in ("Wants", "After"))
