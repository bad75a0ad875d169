"""Whenever and however the samples arrive, an earthquake ends with the verdict of its replay."""

import functools
import json
import signal
import subprocess
import time
from contextlib import ExitStack, closing
from datetime import UTC, datetime

import numpy as np
import pytest

from shmd import Block, load_config, read
from shmd.daemon.monitor import Monitor
from shmd.records import NS, Position
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial
from shmd.sinks.outbox import Outbox
from shmd.store import requests
from shmd.store.importing import import_files
from shmd.store.store import Store
from tests.rig import START_NS, earthquake, eventually, shmd

CHANNELS = ("c0", "c1")


@functools.cache
def record(peak):
    return Scenario(seed=3, before_s=60, after_s=120, strong_s=6, peak=peak).run().acceleration


def write_table(path, samples, first_s=0, start_ns=START_NS):
    times = np.datetime64(start_ns + first_s * NS, "ns") + np.arange(len(samples)) * np.timedelta64(10, "ms")
    rows = [f"{t}Z,{a:.7g},{b:.7g}" for t, (a, b) in zip(times.astype("datetime64[ms]"), samples, strict=True)]
    path.write_text("\n".join(["time,c0 [m/s2],c1 [m/s2]", *rows]) + "\n")
    return path


class Site:
    """The daemon's own monitor and store, with its tasks run in turn."""

    def __init__(self, config):
        self.stack = ExitStack()
        self.store, outbox = self.stack.enter_context(closing(Store(config))), Outbox(config)
        self.stack.enter_context(outbox.publishing())
        self.monitor = Monitor(config, self.store, outbox)

    def work(self):
        while task := self.monitor.next_task()[1]:
            self.monitor.accept(self.monitor.pipeline, task.run())

    def save(self):
        self.monitor.save()
        self.store.save_samples()
        self.monitor.late.ask(at_once=True)
        eventually(lambda: not self.store.writer.jobs, 30)

    def catch_up(self):
        self.monitor.feed.fed_at = None
        for _ in range(20):
            self.work()
            self.save()
            if not (waiting := requests.waiting(self.store.directory)):
                return
            if chosen := self.monitor.next_review(waiting):
                self.monitor.accept_review(chosen[1], chosen[1].run())
                chosen[0].finish()
        raise AssertionError("the reviews never ended")


def deliveries(rng, samples, folder):
    """Seconds of single channels, a little out of order. Some stretches come much later, or only in a file."""
    due = {(second, column): second + rng.uniform(0, 0.9) for second in range(len(samples) // 100) for column in (0, 1)}
    files = []
    for _ in range(rng.integers(1, 3)):
        first, columns = int(rng.integers(30, 90)), [(0,), (1,), (0, 1)][rng.integers(3)]
        seconds, delay = range(first, first + int(rng.integers(1, 80))), rng.uniform(3, 250)
        in_a_file = rng.random() < 0.4
        for key in ((second, column) for second in seconds for column in columns if (second, column) in due):
            due[key] = np.inf if in_a_file else seconds.stop + delay + 0.01 * (key[0] - first)
        if in_a_file:
            path = write_table(folder / f"{len(files)}.csv", samples[100 * first : 100 * seconds.stop], first)
            files.append((seconds.stop + delay, path))
    blocks = [
        (at, Block((CHANNELS[c],), START_NS + s * NS, 100.0, samples[100 * s : 100 * s + 100, [c]]))
        for (s, c), at in due.items()
        if at < np.inf
    ]
    return [item for _, item in sorted(blocks + files, key=lambda pair: pair[0])]


@pytest.mark.parametrize("seed", range(24))
def test_the_final_verdict_is_the_replays_for_any_order_delay_and_restart(rig, seed, monkeypatch):
    monkeypatch.setattr("shmd.store.writer.Writer.report", lambda *_: None)  # drawing is slow, and tested elsewhere
    rng, config = np.random.default_rng(seed), load_config(rig.path)
    samples = record((0.5, 6.0)[seed % 2])
    samples = samples[: len(samples) // 100 * 100]
    items, site, index = deliveries(rng, samples, rig.folder), Site(config), 0
    restarts = set(rng.integers(80, 260, rng.integers(3)).tolist())
    while index < len(items):
        if isinstance(items[index], Block):
            site.monitor.take(items[index])
        else:
            import_files([items[index]], config)
        site.monitor.take(Position("test", "all", str(index := index + 1)))
        site.work()
        if index % 25 == 0:
            site.save()
        if index in restarts:  # as by a kill: nothing more is saved, and the source goes on from its position
            restarts.remove(index)
            site.stack.close()
            site = Site(config)
            index = int(site.store.intake.positions["test", "all"].value)
    site.catch_up()
    (expected,) = Trial.run(config, samples).events
    events, standing = site.store.latest_events(10), site.monitor.pipeline.placard()
    site.stack.close()
    assert {event.tag for event in events} == {expected.tag} == {("green", "yellow")[seed % 2]} == {standing.tag}
    for event in events:
        assert event.axes["X"].peak_drift_ratio == pytest.approx(expected.axes["X"].peak_drift_ratio, rel=0.02)


def test_a_review_after_a_kill_has_the_seconds_that_only_the_journal_held(rig, monkeypatch):
    monkeypatch.setattr("shmd.store.writer.Writer.report", lambda *_: None)
    config, samples = load_config(rig.path), earthquake().acceleration
    site = Site(config)
    site.monitor.take(Block(CHANNELS, START_NS, 100.0, samples[:1200]))
    site.save()
    site.monitor.take(Block(CHANNELS, START_NS + 12 * NS, 100.0, samples[1200:2200]))
    site.monitor.save()
    eventually(lambda: not site.store.writer.jobs, 30)
    site.stack.close()
    site = Site(config)
    site.monitor.take(Block(CHANNELS, START_NS + 22 * NS, 100.0, samples[2200:]))
    site.work()
    (live,) = site.store.latest_events(10)
    site.monitor.take(Block(CHANNELS, START_NS + 21 * NS, 100.0, samples[2100:2200]))  # the recorder's backlog
    site.catch_up()
    (final,) = site.store.latest_events(10)
    site.stack.close()
    assert live.axes["X"].peak_drift_ratio is None
    (whole,) = Trial.run(config, samples).events
    assert final.axes["X"].peak_drift_ratio == pytest.approx(whole.axes["X"].peak_drift_ratio, rel=0.02)


def test_a_folder_takes_each_file_once_and_a_bad_one_stops_nothing(rig):
    (inbox := rig.folder / "inbox").mkdir()
    rig.configure(source='[source]\nkind = "folder"\ndirectory = "inbox"\nsettle_s = 0.2\n')
    (inbox / "notes.csv").write_text("nothing of use\n")
    write_table(inbox / "second.csv", earthquake(False).acceleration, 86_400)
    rig.start(fed=False).wait(type="event", tag="green")
    write_table(inbox / "first.csv", earthquake().acceleration)
    damaging = rig.wait(type="event", tag="yellow")
    assert "notes.csv" in rig.wait(type="alarm", code="feed.bad_file")["message"]
    rig.wait(
        lambda m: (
            m["type"] == "heartbeat" and (m["placard"] or {}).items() >= {("event", damaging["id"]), ("tag", "yellow")}
        )
    )
    eventually(lambda: not requests.waiting(rig.store))
    rig.kill()
    heard = len(rig.drain())
    rig.start(fed=False).wait(type="heartbeat", sequence=4, since=heard)
    assert [event.revision for event in rig.snapshot().events] == [1, 1]
    assert rig.snapshot().heartbeat.feed.files_only
    assert not [message for message in rig.drain()[heard:] if message["type"] != "heartbeat"]


def test_a_break_is_a_warning_until_an_import_fills_it_and_the_archive_exports_it(rig, tmp_path):
    samples = record(6.0)
    rig.start().play(samples, 0, 5000)
    rig.play(samples, 14_000)
    warning = rig.wait(type="alarm", code="feed.break")
    said = shmd("import", write_table(tmp_path / "card.csv", samples[4000:15_000], 40), "-c", rig.path)
    assert "YELLOW" in said and rig.wait(type="alarm", id=warning["id"], state="cleared")
    span = [datetime.fromtimestamp(START_NS // NS + s, UTC).isoformat() for s in (10, 160)]
    shmd("export", "-c", rig.path, "--from", span[0], "--to", span[1], "-o", tmp_path / "cut.mseed")
    found = np.concatenate([block.samples for block in read(tmp_path / "cut.mseed").blocks(list(CHANNELS))])
    np.testing.assert_allclose(found, samples[1000:16_000], atol=1e-5)
    assert "holds nothing" in shmd("export", "-c", rig.path, "--from", "2001-01-01", "--to", "2001-01-02", code=1)


def test_a_reload_applies_limits_without_a_gap_and_a_bad_file_changes_nothing(rig):
    samples = earthquake(False).acceleration
    rig.start().play(samples, 0, 500)
    rig.configure("[alarms]\nyellow_drift = 0.0001\n")
    rig.process.send_signal(signal.SIGHUP)
    eventually(lambda: "reloaded" in (rig.folder / "log").read_text())
    rig.configure("[alarms]\nyelow_drift = 0.5\n")
    rig.process.send_signal(signal.SIGHUP)
    assert "yelow_drift" in rig.wait(type="alarm", code="settings.refused")["message"]
    rig.play(samples, 500)
    event = rig.wait(type="event", state="closed")
    assert event["tag"] == "yellow" and not any(sensor["faults"] for sensor in event["axes"]["X"]["sensors"])


def test_a_live_event_is_its_replays_even_if_the_worker_is_killed(rig):
    rig.start()
    assert subprocess.run(["pkill", "-KILL", "-P", str(rig.process.pid)]).returncode == 0
    rig.play(earthquake().acceleration)
    live = rig.wait(type="event", state="closed")
    replayed = json.loads(Trial.run(load_config(rig.path), earthquake().acceleration).events[0].model_dump_json())
    assert (live["findings"], live["axes"]) == (replayed["findings"], replayed["axes"])


def test_a_backup_of_a_running_daemon_restores(rig, tmp_path):
    rig.start().play(earthquake().acceleration)
    event = rig.wait(type="event", state="closed")
    eventually(lambda: (rig.store / "events" / event["id"] / "event.json").exists())
    shmd("backup", tmp_path / "copy", "-c", rig.path)
    rig.kill()
    time.sleep(0.2)
    rig.store.rename(tmp_path / "lost")
    (tmp_path / "copy").rename(rig.store)
    now = rig.start().snapshot()
    assert [e.id for e in now.events] == [event["id"]] and now.heartbeat.placard.tag == "yellow"
    assert {alarm.kind for alarm in now.alarms} >= {"drift", "frequency_drop"}
