"""The commands on files, as a user runs them."""

import csv
import json
import os
import pty
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import shmd as library
from tests.rig import SHMD, earthquake, shmd
from tests.writers import bri_text

ROOT = Path(__file__).parents[2]
SITE = '[site]\nname = "x"\n[[axes]]\nname = "X"\nsensors = [{ channel = "192-01F", height_m = 0 }, { channel = "192-09F", height_m = 30 }]\n'


@pytest.fixture
def record(tmp_path):
    base, top = earthquake().acceleration.T * 100
    channels = {"192-01F": base, "282-01F": base / 9, "UP-01F": base[::-1] / 9, "192-09F": top, "102-09F": -top / 9}
    (tmp_path / "record.ac").write_text(bri_text(channels), newline="\r\n")
    return tmp_path / "record.ac"


def test_an_ac_file_needs_no_configuration(record, tmp_path):
    said = shmd("replay", record, "--out", tmp_path / "new" / "out")
    assert "192-01F is the input and 192-09F the output" in said and "102-09F points the other way" in said
    event = json.loads((tmp_path / "new" / "out" / "events.jsonl").read_text())
    assert (event["tag"], event["start"][:16], list(event["jma_intensity"])) == (
        "yellow",
        "2008-06-13T23:43",
        ["UP-01F"],
    )
    with (tmp_path / "new" / "out" / "estimates.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows[0]["frequency_hz"] == "" and {row["axis"] for row in rows} == {"192", "282"}
    assert [float(row["frequency_hz"]) for row in rows[-2:]] == pytest.approx([1.6 * 0.78] * 2, rel=0.01)
    assert library.track(library.read(record)).estimates["frequency_hz"][-1] == pytest.approx(
        float(rows[-1]["frequency_hz"])
    )


def test_names_stay_text_and_the_report_stands_alone(record, tmp_path):
    (tmp_path / "site.toml").write_text(
        SITE.replace('"x"', '"本館 <script>[red]"').replace('"X"', '"=1+$x^$,<i>"'), "utf-16"
    )
    assert "本館 <script>[red]" in shmd("replay", record, "-c", tmp_path / "site.toml", "-o", tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "本館 &lt;script&gt;" in page and "<script" not in page and "<i>" not in page
    assert not re.search(r'(src|href)="(?!#)', page) and page.index("Damage is possible") < page.index("<svg")
    assert '"\'=1+$x^$,<i>"' in (tmp_path / "estimates.csv").read_text()


def test_a_terminal_shows_progress_and_a_replay_can_publish(record, rig):
    rig.configure(axes=SITE[SITE.index("[[axes]]") :])
    ours, theirs = pty.openpty()
    command = [*SHMD, "replay", record, "-c", rig.path, "-o", rig.folder, "--publish", "--speed", "40"]
    rig.process = subprocess.Popen(
        command, stderr=theirs, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}
    )
    os.close(theirs)
    shown = b""
    with pytest.raises(OSError):
        while True:
            shown += os.read(ours, 9999)
    assert rig.process.wait() == 0 and b"Replaying" in shown
    assert [m["tag"] for m in rig.drain(1000) if m["type"] == "event"][-1] == "yellow"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SITE + "frequncy_hz = 2", 'unknown key axes[1].frequncy_hz (did you mean "frequency_hz"?)'),
        (SITE + "frequency_hz = 1,5", "decimal point"),
        (SITE + '[axes.tracker]\nfilter = "pf"', "axes[1].tracker.filter: should be 'ekf' or 'ukf', not 'pf'"),
        (SITE.replace("[[axes]]", "[axes]"), "write [[axes]]"),
        (SITE.replace("= 30", "= 0"), "same height_m"),
        (SITE.replace('name = "x"', 'name = "x"\ntimezone = "Tokyo"'), "not a time zone"),
        (SITE + '[channels.roof]\nunit = "gal"', "is on no axis"),
        (SITE + '[publish]\nendpoint = "tcp://0.0.0.0:5556"', "open to the network"),
        (SITE + '[source]\nkind = "win"\nlisten = "0.0.0.0:7000"', "allowed_senders"),
        (SITE + '[source]\nkind = "modbus"', "kind must be"),
    ],
)
def test_a_mistake_in_the_configuration_is_named(tmp_path, text, words):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(library.InputError, match=re.escape(words)):
        library.load_config(tmp_path / "site.toml")


def test_mistakes_end_in_one_line(record, tmp_path):
    (tmp_path / "site.toml").write_text(SITE.replace("192-09F", "roof"))
    (tmp_path / "cut.ac").write_bytes(record.read_bytes()[:5000])
    for arguments, words in (
        (["replay", tmp_path / "absent.ac"], "No such file"),
        (["replay", tmp_path / "cut.ac"], "truncated"),
        (["replay", record, "-c", tmp_path / "site.toml"], 'no channel "roof" in the record; it has "192-01F"'),
        (["replay", record, "-o", record], "File exists"),
        (["run", "-c", tmp_path / "site.toml"], "no [source]"),
    ):
        said = shmd(*arguments, code=1)
        assert words in said and said.count("\n") == 1


def test_the_demo(tmp_path):
    assert re.search(r"Frequency after, Hz +1\.28 +1\.28", shmd("demo", cwd=tmp_path))
    assert (tmp_path / "shmd-demo" / "demo.png").stat().st_size > 10_000


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "shmd.service"
    unit.write_text((ROOT / "deploy" / "shmd.service").read_text().replace("/opt/shmd/bin/shmd", sys.executable))
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert done.returncode == 0 and "shmd.service" not in done.stderr


def test_a_calm_record_still_gets_every_file(tmp_path):
    table = np.column_stack([np.arange(500) / 100, 1e-4 * np.random.default_rng(0).standard_normal((500, 2))])
    np.savetxt(tmp_path / "calm.csv", table, delimiter=",", header="time,1F (gal),5F (gal)", comments="")
    assert "No event" in shmd("replay", tmp_path / "calm.csv", "-o", tmp_path)
    assert (tmp_path / "events.jsonl").read_text() == "" and "no verdict" in (tmp_path / "report.html").read_text()
