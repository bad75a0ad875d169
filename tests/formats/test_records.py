"""Putting a record together from files, folders and archives; tables as people save them; inspect and init."""

import gzip
import io
import json
import re
import tarfile
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

import shmd as library
from shmd import InputError, read
from shmd.config import Config
from shmd.simulate.scenario import Scenario
from tests import writers as w
from tests.formats.test_formats import COUNTS, GAL, in_si, saved
from tests.rig import earthquake, shmd


def whole(record):
    return np.concatenate([block.samples for block in record.blocks(size=333)])


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_a_download_with_raw_and_corrected_copies_and_other_files(tmp_path):
    inner = zipped(
        **{"a.V1": w.csmip_v1_text(2 * GAL), "../b.V2": w.csmip_v2_text(GAL), "again.V2": w.csmip_v2_text(GAL)}
    )
    others = {
        "README.txt": "1 2\n3 4\n5 6\n",
        "__MACOSX/._a": "\0\0",
        "d.DT2": w.peer_text(GAL, quantity="VELOCITY TIME"),
    }
    record = read(*saved(tmp_path, zipped(inner=inner, **others)))
    (trace,) = record.traces
    assert (trace.channel, trace.place, len(record.skipped)) == ("12345.ch7", "Roof: Center", 2)
    assert in_si(trace) == pytest.approx(GAL / 100)


def test_gzip_tar_and_folders(tmp_path):
    text, file = w.knet_text(GAL).encode(), io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as tar:
        (entry := tarfile.TarInfo("x/TST.EW")).size = len(text)
        tar.addfile(entry, io.BytesIO(text))
    plain, *packed = saved(tmp_path, text, gzip.compress(text), file.getvalue())
    for path in (*packed, tmp_path):
        assert np.array_equal(whole(read(path)), whole(read(plain)))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: zipped(a=w.knet_text(GAL)[:5000]), "file0/a: truncated"),
        (lambda: zipped(a=w.knet_text(GAL))[:900], "archive is truncated"),
        (lambda: gzip.compress(w.knet_text(GAL).encode())[:900], "archive is truncated"),
        (lambda: zipped(a=bytes(70 * 2**20)), "too large unpacked"),
        (lambda: gzip.compress(b"0,0\n" * 18 * 2**20, 6), "too large unpacked"),
        (lambda: zipped(a=zipped(b=zipped(c=zipped(d=zipped(e="x"))))), "nested"),
        (lambda: zipped(), "no acceleration"),
    ],
)
def test_a_bad_archive_is_refused(content, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read(*saved(tmp_path, content()))


def test_files_by_the_minute_in_any_order_keep_their_gap(tmp_path):
    values = whole(read(*saved(tmp_path, w.win_bytes(COUNTS[700:], 13), w.win_bytes(COUNTS[:500]))))[:, 0]
    assert np.array_equal(values, np.where((np.arange(1200) < 500) | (np.arange(1200) >= 700), COUNTS, np.nan), True)


def test_channels_with_other_starts_and_rates_meet_on_one_grid(tmp_path):
    def wave(start_s, rate_hz, code):
        counts = 1e6 * np.sin(2 * np.pi * 3 * (start_s + np.arange(10 * rate_hz) / rate_hz))
        return w.mseed_bytes(counts, 3, f"FDSN:JP_TOWER_01_H_N_{code}", start_s, float(rate_hz))

    values = whole(read(*saved(tmp_path, wave(0, 100, 1), wave(1.0037, 100, 2), wave(0.5, 250, 3))))
    assert np.isnan(values[:100, 1]).all() and np.isnan(values[1001:, 0]).all()
    assert values[150:950, 1:] == pytest.approx(values[150:950, [0, 0]], abs=2e3)


def test_earthquakes_replay_in_time_order_and_carry_the_baseline(tmp_path):
    def record(hz, year):
        base, top = 100 * Scenario(frequency_hz=hz, peak=0.3, before_s=5, after_s=5).run().acceleration.T
        return w.bri_text({"000-01F": base, "180-10F": -top}, time=f"{year}/01/01 00:00:00")

    first, second = library.track(read(*saved(tmp_path, record(1.25, 2012), record(1.6, 2008)))).events
    assert (first.tag, second.tag, second.axes["NS"].reference) == ("green", "yellow", "baseline")
    assert second.axes["NS"].reference_hz == pytest.approx(1.6, rel=0.02)


ROWS = [(i / 100, round(np.sin(i) * 12.5, 4), round(np.cos(i) * 1250, 4)) for i in range(300)]
CLEAN = "time,base (gal),top (gal)\n" + "".join(f"{t},{a},{b}\n" for t, a, b in ROWS)


def stamped(form):
    rows = (f"{datetime(2024, 3, 14, 12) + timedelta(seconds=t):{form}},{a},{b}\n" for t, a, b in ROWS)
    return "Timestamp,base (gal),top (gal)\n" + "".join(rows)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n", 999),
        ("強震記録 本館\n\n" + CLEAN + ",,\n\n").encode("cp932"),
        CLEAN.replace("time,base (gal),top (gal)", "Time,BASE,Top\ns,cm/s²,Gal"),
        re.sub(r"([^,\n]+)", r'"\1"', CLEAN),
        *map(
            stamped,
            (
                "%Y-%m-%dT%H:%M:%S.%fZ",
                "%Y/%m/%d %H:%M:%S.%f",
                "%d.%m.%Y %H:%M:%S.%f",
                "%m/%d/%Y %I:%M:%S.%f %p",
                "%H:%M:%S.%f",
            ),
        ),
    ],
    ids=range(14),
)
def test_a_table_however_saved(content, tmp_path):
    record = read(*saved(tmp_path, content))
    assert [(t.channel.lower(), t.unit, t.rate_hz) for t in record.traces] == [
        ("base", "gal", 100),
        ("top", "gal", 100),
    ]
    assert np.array_equal(whole(record), np.array(ROWS)[:, 1:])


def test_empty_cells_and_missing_rows_are_gaps(tmp_path):
    lines = CLEAN.split("\n")
    lines[11], lines[101:111] = "0.1,,5", []
    values = whole(read(*saved(tmp_path, "\n".join(lines))))
    assert np.flatnonzero(np.isnan(values[:, 0])).tolist() == [10, *range(100, 110)] and values[10, 1] == 5


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace(" (gal)", ""), 'channel "base" has no unit'),
        (CLEAN.replace("(gal)", "(counts)"), "is in counts"),
        (CLEAN.replace("(gal)", "(cm)"), "displacement or velocity"),
        (re.sub(r"(?m)^[^,\n]*,", "", CLEAN), "no time column"),
        (stamped("03/04/%Y %H:%M:%S.%f"), "ambiguous"),
    ],
    ids=range(5),
)
def test_a_table_that_cannot_be_understood_says_why(content, words, tmp_path):
    sensors = [{"channel": "base", "height_m": 0}, {"channel": "top", "height_m": 9}]
    config = Config.model_validate({"site": {"name": "x"}, "axes": [{"name": "X", "sensors": sensors}]})
    with pytest.raises(InputError, match=words):
        library.track(read(*saved(tmp_path, content)), config)


def test_init_then_replay(tmp_path):
    base, top = earthquake().acceleration.T * 100
    (path,) = saved(
        tmp_path, w.bri_text({"010-B1F": base, "190-RF": -top, "UP-B1F": base / 5}).replace("TST", '"本\\館')
    )
    assert re.search(r"190-RF +RF +190°", shmd("inspect", path))
    assert json.loads(shmd("inspect", "--json", path))[0]["start"] == "2008-06-13T23:43:50Z"
    text = shmd("init", path)
    assert "scale = -1.0" in text and re.search(r"190-RF.*FILL IN", text) and "heights_known = false" in text
    (tmp_path / "site.toml").write_text(text, "utf-16", newline="\r\n")
    assert "YELLOW" in shmd("replay", path, "-c", tmp_path / "site.toml", "-o", tmp_path / "out")


def test_init_leaves_a_unit_to_the_user(tmp_path):
    (path,) = saved(tmp_path, "".join(f"{b},{a}\n" for _, a, b in ROWS))
    assert "--rate" in shmd("init", path, code=1)
    (tmp_path / "site.toml").write_text(text := shmd("init", path, "--rate", 100), "utf-8")
    assert text.index('"ch2"') < text.index('"ch1"')
    assert "has no unit" in shmd("replay", path, "-c", tmp_path / "site.toml", code=1)
    (tmp_path / "site.toml").write_text(text.replace("# unit", "unit"), "utf-8")
    assert "3 s at 100 Hz" in shmd("replay", path, "-c", tmp_path / "site.toml", "-o", tmp_path / "out")


def test_the_berkeley_download_in_two_commands(data, tmp_path):
    (download,) = (data / "records").glob("*.zip")
    (tmp_path / "site.toml").write_text(shmd("init", download), "utf-8")
    shmd("replay", download, "-c", tmp_path / "site.toml", "-o", tmp_path)
    event = json.loads((tmp_path / "events.jsonl").read_text())
    # Fits to the whole record give these. The building is stiffer in the weak shaking before and after.
    for axis, hz in zip(event["axes"].values(), (1.25, 1.04), strict=True):
        assert 0.93 * hz < axis["frequency_min_hz"] < 1.02 * hz < axis["frequency_before_hz"] < 1.15 * hz
    assert event["tag"] == "green"
