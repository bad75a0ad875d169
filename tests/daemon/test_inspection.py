"""Inspections, and the terminal's Japanese, against a real daemon."""

import csv
import io
import re
import subprocess
from datetime import UTC, datetime

from shmd.cli.standing import show_status
from shmd.messages import AxisLayout, Event, FeedHealth, Heartbeat, Placard, SiteInfo
from shmd.wire.control import Snapshot
from tests.rig import AXES, SHMD, earthquake, shmd

JAPAN = 'language = "ja"\ntimezone = "Asia/Tokyo"\nadvice.red = "東階段から避難"\n'


def test_an_inspection_sets_the_tag_and_is_kept_across_a_restart(rig):
    rig.configure("[feed]\nsilence_s = 600", axes=JAPAN + AXES)
    rig.start()
    rig.play(earthquake().acceleration)
    event = rig.wait(type="event", state="closed")
    assert event["tag"] == "yellow" and not re.search("[a-z]{3}", "".join(event["reasons"]))
    assert re.search(r"2027-01-15 17:00:\d\d JST +\S+ +黄", shmd("history", "-c", rig.path))

    assert "--by must name" in shmd("inspection", "green", "--by", " ", "-c", rig.path, code=1)
    said = shmd("inspection", "RED", "--by", "=点検者", "--note", "柱に[red]ひび割れ", "-c", rig.path)
    assert "現在の判定は「赤」です（=点検者 の点検による）" in said
    rig.kill()
    assert shmd("status", "-c", rig.path, code=3).startswith("UNKNOWN: 監視の状態")
    rig.start()
    rig.wait(since=len(rig.drain()), type="heartbeat")
    said = shmd("status", "--control", rig.control, code=2)  # the language can only have come from the daemon
    assert said.startswith("CRITICAL: 本館") and "UTC" not in said
    assert all(
        words in said for words in ("=点検者 の点検", "所見：柱に[red]ひび割れ", "対応：東階段から避難", "JST から")
    )

    command = [*SHMD, "watch", "--endpoint", rig.endpoint, "--control", rig.control]
    with rig.client() as client, subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watcher:
        try:
            client.request("test_alarm")
            assert re.match(r"[\d:]{8} JST  警告", next(line for line in watcher.stdout if "試験" in line))
        finally:
            watcher.kill()
        client.record_inspection("green", "second")
    rig.wait(lambda m: m["placard"]["tag"] == "green", since=len(rig.drain()), type="heartbeat")
    now = rig.snapshot()
    assert now.axes["X"].reference_hz == 1.6
    assert not [alarm for alarm in now.alarms if alarm.event == event["id"] and alarm.state == "raised"]

    rig.kill()
    rows = list(csv.reader(io.StringIO(shmd("history", "inspections", "-c", rig.path, "--csv", "-"))))
    assert [row[1:] for row in rows] == [
        ["tag", "by", "note"],
        ["red", "'=点検者", "柱に[red]ひび割れ"],
        ["green", "second", ""],
    ]
    assert rows[1][0].endswith("Z")
    assert re.search(r"JST +赤 +=点検者", shmd("history", "inspections", "-c", rig.path))


def test_status_tells_the_intensity_an_old_tag_and_what_is_unchecked(capsys):
    start = datetime(2026, 3, 11, 5, 46, tzinfo=UTC)
    envelope = {"site": "tower", "time": start, "t_s": 0}
    verdict = {"id": "e1", "state": "closed", "tag": "green", "reasons": [], "axes": {}}
    beat = Heartbeat(
        feed=FeedHealth(state="silent", age_s=99),
        channels={"1F": "ok", "RF": "ok", "UD": "ok"},
        placard=Placard(event="e1", tag="green", since=start),
        verified=["RF"],
        **envelope,
    )
    now = Snapshot(
        site="tower",
        run="",
        sequence=0,
        alarm_serial=0,
        alarms=[],
        estimates=[],
        axes={},
        events=[Event(start=start, end=start, jma_intensity={"UD": 4.6}, **verdict, **envelope)],
        heartbeat=beat,
        info=SiteInfo(timezone="Asia/Tokyo", axes=[AxisLayout(name="X", heights_m={"1F": 0, "RF": 30})]),
    )
    show_status(now, "UNKNOWN", running=True)
    said = capsys.readouterr().out
    assert said.startswith("UNKNOWN: tower, feed silent, active alarms: 0\n") and "tag stands" not in said
    assert "Since: 2026-03-11 14:46:00 JST" in said and "may be out of date" in said
    assert "JMA intensity 5 lower (4.6) at UD" in said and "follow the building: 1F." in said
