"""The archive and the journal on disk, and stores of version 1."""

import json
import os
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pytest

from shmd import Block, Pipeline, load_config
from shmd.records import NS, Waveforms, to_datetime
from shmd.simulate.trial import Trial
from shmd.store import database, journal
from shmd.store.archive import FROM_A_FILE, Archive, Segment
from shmd.store.store import Store
from tests.rig import START_NS, earthquake, eventually

MIDNIGHT_NS = 20_800 * 86_400 * NS
VALUES = np.random.default_rng(0).standard_normal(6000).astype(np.float32).astype(float)


def test_obspy_reads_the_archive_across_midnight_gaps_and_late_samples(tmp_path):
    sds, obspy = pytest.importorskip("obspy.clients.filesystem.sds"), pytest.importorskip("obspy")
    whole = Segment("JP.TOWER.01.HNE", MIDNIGHT_NS - 20 * NS, 100.0, np.where(np.arange(6000) == 77, np.nan, VALUES))
    for first_s, last_s in ((30, 40), (-20, 10), (10, 30)):
        Archive(tmp_path).append([whole.cut(MIDNIGHT_NS + first_s * NS, MIDNIGHT_NS + last_s * NS)])
    start = obspy.UTCDateTime(to_datetime(whole.start_ns))
    (trace,) = (
        sds.Client(str(tmp_path / "archive")).get_waveforms("JP", "TOWER", "01", "HNE", start, start + 60).merge()
    )
    np.testing.assert_array_equal(trace.data.filled(np.nan), whole.values)
    assert len(list(tmp_path.glob("archive/*/JP/TOWER/HNE.D/*"))) == 2


def test_a_file_counts_over_the_stream_and_a_torn_record_costs_only_itself(tmp_path):
    archive = Archive(tmp_path)
    archive.append([Segment("屋上", START_NS, 100.0, VALUES[:3000])])
    (path,) = tmp_path.glob("archive/*/*/*/*/*")
    path.write_bytes(path.read_bytes() + b"000001D torn")
    archive.append([Segment("屋上", START_NS + 30 * NS, 100.0, VALUES[3000:])])
    archive.append([Segment("屋上", START_NS + 20 * NS, 100.0, -VALUES[2000:4000])], FROM_A_FILE)
    found = np.concatenate([part.values for part in archive.read("屋上", START_NS, START_NS + 60 * NS)])
    np.testing.assert_array_equal(found, np.concatenate([VALUES[:2000], -VALUES[2000:4000], VALUES[4000:]]))
    assert list(json.loads((tmp_path / "archive" / "channels.json").read_text("utf-8"))["channels"].values()) == [
        "屋上"
    ]


@pytest.mark.parametrize(("days", "files", "left"), [(100, 10, 5), (4.5, 10, 4), (100, 2.5, 2), (100, 0, 1)])
def test_the_oldest_days_go_first(tmp_path, days, files, left):
    archive = Archive(tmp_path)
    archive.append([Segment("a", START_NS + day * 86_400 * NS, 100.0, VALUES) for day in range(5)])
    paths = sorted(tmp_path.glob("archive/*/*/*/*/*"))
    for day, path in enumerate(paths):
        os.utime(path, (86_400 * day, 86_400 * day))
    archive.prune(5 * 86_400, days, files * paths[0].stat().st_size)
    assert sorted(tmp_path.glob("archive/*/*/*/*/*")) == paths[-left:]


def test_an_open_events_samples_are_written_once(rig):
    config, samples = load_config(rig.path), earthquake().acceleration
    pipeline, marked = Pipeline(config), False
    with closing(Store(config)) as store:
        for row in range(0, 3000, 100):
            pipeline.push(Block(("c0", "c1"), row * 10**7, 100.0, samples[row : row + 100]))
            store.save(*pipeline.saved())
            eventually(lambda: not store.writer.jobs, 30)
            for path in [] if marked else rig.store.glob("open/*.f8"):
                with path.open("r+b") as file:  # a second writing would undo this
                    marked = file.write(np.float64(7).tobytes())
    with closing(Store(config)) as store:
        (restored,) = store.restore()[1].values()
    assert len(restored.samples) > 2900 and restored.samples[0, 0] == 7
    np.testing.assert_array_equal(restored.samples[1:], samples[1 : len(restored.samples)])


def test_a_shorter_record_leaves_the_journal_whole_for_the_checkpoint_before_it(tmp_path):
    samples = VALUES.reshape(-1, 2)
    earlier = journal.extend(tmp_path, "E", 0, Waveforms(["a", "b"], 0, 100.0, samples))
    for kept in (earlier.rows, 0):  # an aftershock has cut it short; the daemon has started again
        later = journal.extend(tmp_path, "E", kept, Waveforms(["a", "b"], 0, 100.0, samples[:1000]))
        np.testing.assert_array_equal(journal.read(tmp_path, "E", later).samples, samples[:1000])
        np.testing.assert_array_equal(journal.read(tmp_path, "E", earlier).samples, samples)
    os.truncate(tmp_path / "open" / "E.f8", 8 * 100 + 3)
    found = journal.read(tmp_path, "E", later).samples
    assert (found[:50] == samples[:50]).all() and np.isnan(found[50:]).all()


def test_a_version_1_store_that_was_killed_in_an_event_opens_whole(rig):
    config, samples = load_config(rig.path), earthquake().acceleration
    alarm = {"site": "本館", "time": "1970-01-01T00:00:20Z", "t_s": 20, "id": "drift-1", "kind": "drift", "serial": 4}
    alarm |= {"severity": "warning", "state": "raised", "message": "Old words.", "event": "E-1"}
    event = {"id": "E-1", "start_ns": 9 * NS, "rate_hz": 100.0, "age_s": 13.0, "axes": [{"before_hz": 1.6}]}
    memory = {
        "version": 1,
        "ledger": {"serial": 4, "events": 1, "active": {"drift:X:E-1": alarm}, "silenced": {}},
        "placards": {"latest": {"event": "E-1", "tag": "yellow"}, "earlier": {"event": "E-0", "tag": "red"}},
        "baselines": {"X": {"frequency_hz": 1.61, "anchor_hz": 1.61, "established": True, "learned_s": 9000.0}},
        "last_hz": {"X": 1.3},
        "open_event": event,
    }
    rig.store.mkdir()
    with closing(sqlite3.connect(rig.store / "shmd.sqlite")) as old:
        old.executescript(database.SCHEMA + "PRAGMA user_version = 1;")
    with zipfile.ZipFile(rig.store / "checkpoint.zip", "w") as old:
        about = {"channels": ["c0", "c1"], "start_ns": 0, "rate_hz": 100.0}
        old.writestr("checkpoint.json", json.dumps({"version": 1, "revision": 7, "memory": memory, "waveforms": about}))
        old.writestr("samples.f8", samples[:2200].astype("<f8").tobytes())
    with closing(Store(config)) as store:
        memory, waveforms = store.restore()
        assert not store.damage and isinstance(waveforms["E-1"], Waveforms)
    trial = Trial.feed(Pipeline(config, memory, waveforms), [Block(("c0", "c1"), 22 * NS, 100.0, samples[2200:])])
    (judged,) = trial.events
    assert (judged.id, judged.tag, judged.axes["X"].reference_hz) == ("E-1", "yellow", 1.61)
    assert trial.pipeline.placard().tag == "red" and trial.pipeline.book.ledger.active["drift:X:E-1"].id == "drift-1"
    trial.pipeline.book.clear("drift:X:E-1")
    assert "drift:X:E-1" in trial.pipeline.book.ledger.active, "it still waits to be acknowledged"
