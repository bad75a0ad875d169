import csv
import os
import re
import signal
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

import shmd as library
from shmd.batch.archive import Contents, records_of
from shmd.batch.workers import LocalWorkers, TaskFailed
from shmd.simulate.scenario import Scenario
from tests import writers
from tests.archives import cluster, write_building
from tests.rig import PATIENCE_S, SHMD, eventually, shmd


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_buildings_replay_in_time_order_and_resume(tmp_path):
    archive, out = tmp_path / "archive", tmp_path / "out"
    write_building(archive / "=本館 <b>", 1.6)
    write_building(archive / "annex" / "deep", 2.4, records=2)
    (archive / "annex" / "cut.ac").write_text((archive / "annex/deep/001.ac").read_text()[:5000])
    (archive / "README").write_text("Records")
    write_building(archive / "wrong", 2.0, records=1)
    (archive / "wrong" / "site.toml").write_text("[site]\nnam = 'x'")
    assert "6 replayed" in shmd("batch", archive, "--out", out, "--workers", 2)

    rows = [row for row in table(out / "events.csv") if row["building"] == "'=本館 <b>"]
    assert [(row["start"][:4], row["tag"]) for row in rows] == [
        ("1995", "green"),
        ("1996", "green"),
        ("1997", "green"),
        ("1998", "yellow"),
    ]
    in_one_call = library.track(library.read(archive / "=本館 <b>")).events
    assert [float(row["frequency_after_hz"]) for row in rows] == pytest.approx(
        [next(iter(event.axes.values())).frequency_after_hz for event in in_one_call], rel=1e-4
    )
    assert float(rows[-1]["frequency_after_hz"]) == pytest.approx(1.2, rel=0.02)
    problems = {row["file"]: row["problem"] for row in table(out / "unreadable.csv")}
    assert set(problems) == {"README", "annex/cut.ac", "wrong/site.toml"} and "truncated" in problems["annex/cut.ac"]
    assert "=本館 &lt;b&gt;" in (out / "buildings" / "=本館 <b>.svg").read_text("utf-8")

    before = (out / "events.csv").read_bytes()
    assert re.search("0 replayed .* 6 already", shmd("batch", archive, "--out", out))
    assert (out / "events.csv").read_bytes() == before
    # Without its first record, a building's later ones have another baseline.
    (archive / "annex/deep/002.ac").unlink()
    assert re.search("1 replayed .* 4 already", shmd("batch", archive, "--out", out))


def test_files_of_one_channel_with_their_station_xml(tmp_path):
    (archive := tmp_path / "tower").mkdir()
    (archive / "station.xml").write_text(writers.station_xml())
    (archive / "site.toml").write_text(
        "[site]\nname = 'Tower'\n[[axes]]\nname = 'X'\n"
        "sensors = [{ channel = 'JP.TOWER.01.HNE', height_m = 0 }, { channel = 'JP.TOWER.09.HNE', height_m = 30 }]\n"
        "[channels.'JP.TOWER.09.HNE']\nunit = 'm/s2'\nscale = 1e-5\n"
    )
    samples = Scenario(peak=0.3).run().acceleration
    for day, place, column in ((0, "01", 0), (0, "09", 1), (1, "01", 0)):
        data = writers.mseed_bytes(
            np.round(1e5 * samples[:, column]), source=f"FDSN:JP_TOWER_{place}_H_N_E", start_s=86400 * day
        )
        (archive / f"{place}-{day}").write_bytes(data)
    shmd("batch", archive, "--out", archive / "out", "--workers", 1)
    (row,), (problem,) = table(archive / "out/events.csv"), table(archive / "out/unreadable.csv")
    assert row["files"] == "01-0; 09-0; station.xml" and float(row["peak_base_acceleration_m_s2"]) == pytest.approx(
        0.3, rel=0.03
    )
    assert problem["file"] == "01-1" and "no channel" in problem["problem"]


def test_a_cluster_that_loses_a_worker_and_an_interrupted_run_give_the_same(tmp_path):
    archive = tmp_path / "archive"
    for number in range(5):
        write_building(archive / f"b{number}", 1.2 + 0.3 * number)
    command = [*SHMD, "batch", str(archive), "--out"]

    # A test run in the background would hand down an ignored SIGINT.
    as_in_a_terminal = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen([*command, tmp_path / "local", "--workers", "1"], **as_in_a_terminal) as run:
        eventually(lambda: list(tmp_path.glob("local/buildings/*")), PATIENCE_S)
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(60) != 0 and not (tmp_path / "local/events.csv").exists()
    assert 4 <= int(re.search(r"(\d+) already", shmd("batch", archive, "--out", tmp_path / "local"))[1]) < 20

    with cluster(tmp_path) as (address, workers), Client(address, timeout=120) as client:
        client.wait_for_workers(2, timeout=120)
        pids = client.run(os.getpid)
        with subprocess.Popen([*command, tmp_path / "dask", "--scheduler", address]) as run:
            busy = eventually(lambda: [pids[name] for name, tasks in client.processing().items() if tasks])
            os.kill(busy[0], signal.SIGKILL)
            assert run.wait(600) == 0
        assert sorted(worker.poll() or 0 for worker in workers) == [-signal.SIGKILL, 0]
    for name in ("events.csv", "unreadable.csv"):
        assert (tmp_path / "dask" / name).read_text() == (tmp_path / "local" / name).read_text()
    assert len(table(tmp_path / "dask/events.csv")) == 20


def die_unless(marker):
    if not marker.exists():
        marker.parent.exists() and marker.touch()
        os._exit(1)
    return "done"


def test_a_local_worker_that_dies_is_replaced(tmp_path):
    with closing(LocalWorkers(1)) as workers:
        assert workers.run(die_unless, tmp_path / "once") == "done"
        with pytest.raises(TaskFailed, match="died 3 times"):
            workers.run(die_unless, tmp_path / "never" / "made")
        assert workers.run(abs, -1) == 1


def test_which_files_make_a_record():
    def grouped(*files):
        listed = [
            Contents(path=Path(n), channels=[n[0]], span_ns=span and tuple(s * 10**9 for s in span))
            for n, span in files
        ]
        return [" ".join(file.path.name for file in record) for record in records_of(listed)]

    assert grouped(("b1", (1, 60)), ("a3", (500, 560)), ("a1", (0, 60)), ("a2", (60, 120))) == ["a1 b1 a2", "a3"]
    days = [
        (f"{channel}{day}", (86400 * day + late, 86400 * (day + 1) + late))
        for day in range(2)
        for channel, late in (("a", 0), ("b", 7))
    ]
    assert grouped(*days) == ["a0 b0", "a1 b1"]
    assert grouped(("a1", None), ("a2", None), ("b2", None), ("c", (0, 9))) == ["c", "a1", "a2 b2"]


def test_mistakes_are_named(tmp_path):
    assert "not a folder" in shmd("batch", tmp_path / "none", code=1, cwd=tmp_path)
    (tmp_path / "archive").mkdir()
    (tmp_path / "archive" / "notes.txt").write_text("Nothing")
    assert "no record could be replayed" in shmd("batch", "archive", code=1, cwd=tmp_path)


def test_a_linked_building_with_a_name_that_is_not_text_and_a_record_that_lacks_a_channel(tmp_path):
    write_building(elsewhere := tmp_path / "elsewhere", 1.6, records=2, damaged_from=1)
    (elsewhere / "002.ac").rename(elsewhere / os.fsdecode("地震.ac".encode("cp932")))
    gal = 100 * Scenario(peak=0.2).run().acceleration
    (elsewhere / "last.ac").write_text(writers.bri_text({"090-01F": gal[:, 0], "090-09F": gal[:, 1]}))
    (tmp_path / "archive").mkdir()
    (tmp_path / "archive" / "hall").symlink_to(elsewhere)
    for _ in range(2):
        shmd("batch", tmp_path / "archive", "--out", tmp_path / "out", "--workers", 1)
        rows = table(tmp_path / "out/events.csv")
        assert [(row["tag"], row["standing_tag"]) for row in rows] == [
            ("green", "green"),
            ("yellow", "yellow"),
            ("unknown", "yellow"),
        ]
        assert "It lacks 090-10f" in rows[-1]["reasons"]
