"""A blemish costs only its own samples, and is told. Damage never gives wrong samples, or another exception."""

import contextlib
import json
import re
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from structlog.testing import capture_logs

import shmd
from shmd import InputError
from shmd.errors import LossWarning
from shmd.formats.losses import Loss, tell
from shmd.formats.reading import read_quietly
from shmd.simulate.scenario import Scenario
from shmd.sources.folder import PATIENCE, FolderThread
from shmd.store import requests
from shmd.store.archive import Archive
from shmd.wording import Voice
from tests import writers as w
from tests.formats.test_formats import GAL, OWN, SAMPLES, saved
from tests.rig import SHMD

pytestmark = pytest.mark.filterwarnings("ignore::shmd.errors.LossWarning")
COUNTED = ("bri", "knet", "peer", "csmip v1", "csmip film", "csmip v2", "cosmos v0", "cosmos v2", "smc", "smc film")
COUNTED += ("geonet",)
TRIALS = 8  # of each kind of damage, for each format


def samples_of(folder, *contents):
    record = read_quietly(*saved(folder, *contents))
    blocks = list(record.blocks([record.traces[0].channel]))
    return np.concatenate([block.samples[:, 0] for block in blocks]), blocks[0].start_ns, record


def line_of_samples(name, lines):
    """A line in the second half of the acceleration, by its index."""
    return int(len(lines) * {"csmip v2": 0.3, "geonet": 0.38}.get(name, 0.75))


def _line_at(data, at):
    return data.rfind(b"\n", 0, at) + 1, data.find(b"\n", at) + 1 or len(data)


def _with_line(data, at, change):
    start, end = _line_at(data, at)
    return data[:start] + change(data[start:end]) + data[end:]


DAMAGE = {
    "cut": lambda data, at: data[:at],
    "zeros at the end": lambda data, at: data[:at] + bytes(len(data) - at + 512),
    "zeros inside": lambda data, at: data[:at] + bytes(len(data[at : at + 200])) + data[at + 200 :],
    "garbled line": lambda data, at: _with_line(data, at, lambda _: b"\xfe#~ E@\n"),
    "dropped line": lambda data, at: _with_line(data, at, lambda _: b""),
    "doubled line": lambda data, at: _with_line(data, at, lambda line: 2 * line),
    "flipped byte": lambda data, at: data[:at] + bytes([data[at] ^ 0x80]) + data[at + 1 :],
    "dropped byte": lambda data, at: data[:at] + data[at + 1 :],
    "doubled byte": lambda data, at: data[: at + 1] + data[at:],
}


def can_show(name, damage):
    """Whether the format holds enough to show the damage. Ragged text and WIN have no check on a single byte."""
    if damage in ("cut", "zeros at the end"):
        return name in COUNTED or damage == "cut" or name in ("table", "jma")
    if name in COUNTED:
        return True
    return name == "table" and "byte" not in damage


@pytest.fixture(autouse=True)
def without_obspy(monkeypatch):
    """It would be started for every file whose format is no longer recognised."""
    monkeypatch.setitem(sys.modules, "obspy", None)


@pytest.mark.parametrize("name", OWN)
def test_damage_gives_the_right_samples_or_a_refusal(name, tmp_path, monkeypatch):
    if name in COUNTED:  # with a full last line, a dropped line cannot be told from a cut
        monkeypatch.setattr("tests.formats.test_formats.GAL", GAL[: 1100 if name == "knet" else 1103])
    content, *scale = SAMPLES[name]()
    data, rng = content.encode() if isinstance(content, str) else content, np.random.default_rng(0)
    clean, start_ns, record = samples_of(tmp_path, data, *scale)
    wrong, used = [], 0
    for damage, change in DAMAGE.items():
        for at in rng.integers(len(data), size=TRIALS).tolist():
            with contextlib.suppress(InputError):
                found, found_ns, damaged = samples_of(tmp_path, change(data, at), *scale)
                used += 1
                # Nothing checks a header's digits, so only damage among the samples has one right answer.
                if can_show(name, damage) and (at > len(data) * 0.3 or damage == "cut"):
                    first = round((found_ns - start_ns) / 1e9 * record.traces[0].rate_hz)
                    right, there = clean[first : first + len(found)], ~np.isnan(found)
                    there[-1] &= name != "table"  # where decimals vary, a cut number looks like a short one
                    if len(right) != len(found) or not np.allclose(found[there], right[there], atol=1e-9):
                        wrong.append((damage, at))
                    elif name in COUNTED and there.sum() < len(clean) and not damaged.losses:
                        wrong.append((damage, at, "not told"))
    assert not wrong, wrong
    assert used >= TRIALS / 2


@pytest.mark.parametrize("name", COUNTED)
def test_a_cut_costs_only_what_follows_it_wherever_in_a_line_it_falls(name, tmp_path):
    lines = SAMPLES[name]()[0].splitlines(keepends=True)
    clean, index, counts = samples_of(tmp_path, "".join(lines))[0], line_of_samples(name, lines), []
    for column in range(1, min(len(lines[index]), 32)):
        found, _, record = samples_of(tmp_path, "".join(lines[:index]) + lines[index][:column] + "\0" * 9)
        counts.append(count := np.isfinite(found).sum())
        assert found[:count] == pytest.approx(clean[:count]) and {loss.kind for loss in record.losses} == {
            "cut",
            "zeros",
        }
    assert 0.6 * len(clean) < counts[0] < len(clean) and counts == sorted(counts)
    with pytest.raises(InputError, match="truncated"):
        samples_of(tmp_path, "".join(lines[: index // 2]))


@pytest.mark.parametrize("name", COUNTED)
def test_a_last_line_without_its_end_is_whole(name, tmp_path):
    (text,) = SAMPLES[name]()
    found, _, record = samples_of(tmp_path, text.rstrip())
    assert np.array_equal(found, samples_of(tmp_path, text)[0]) and not record.losses


@pytest.mark.parametrize("name", [name for name in COUNTED if name != "geonet"])
def test_samples_after_a_garbled_line_keep_their_times(name, tmp_path):
    lines = SAMPLES[name]()[0].splitlines(keepends=True)
    clean, index = samples_of(tmp_path, "".join(lines))[0], line_of_samples(name, lines)
    found, _, record = samples_of(tmp_path, "".join([*lines[:index], "#?\n", *lines[index + 1 :]]))
    there = np.isfinite(found)
    assert found[there] == pytest.approx(clean[there]) and 1 <= (~there).sum() <= 12
    assert [(loss.kind, loss.first, loss.count) for loss in record.losses] == [("garbled", index + 1, 1)]


def test_a_channel_that_cannot_be_timed_after_damage_does_not_cost_the_next(tmp_path):
    lines = w.bri_text({"090-01F": GAL, "090-RF": 2 * GAL}).splitlines(keepends=True)
    record = read_quietly(*saved(tmp_path, "".join([*lines[:122], "#?\n", *lines[125:]])))
    low, high = (trace.samples.read() for trace in record.traces)
    assert np.array_equal(low[:960], GAL[:960]) and np.isnan(low[960:]).all() and np.array_equal(high, 2 * GAL)
    assert [(loss.kind, loss.first) for loss in record.losses] == [("garbled", 123)]


def test_a_cut_inside_a_later_header_keeps_the_channels_before_it(tmp_path):
    record = read_quietly(*saved(tmp_path, w.cosmos_text(GAL) + w.cosmos_text(GAL)[:700]))
    assert record.traces[0].samples.read() == pytest.approx(GAL) and [loss.kind for loss in record.losses] == ["cut"]


@pytest.mark.parametrize(("scale", "words"), [("2940", None), ("294", "its header says"), ("5880", "its header says")])
def test_the_peak_may_be_lost_but_the_scale_must_be_right(scale, words, tmp_path):
    rising = GAL * np.linspace(0, 1, len(GAL)) ** 4
    text = w.knet_text(rising).replace("2940(gal)", f"{scale}(gal)")
    with pytest.raises(InputError, match=words) if words else contextlib.nullcontext():
        found = samples_of(tmp_path, text[: int(0.6 * len(text))])[0]
        assert np.nanmax(found) - np.nanmean(found) < 0.9 * abs(rising).max()


def test_text_is_not_held_in_memory(tmp_path):
    header = w.peer_text(GAL[:0]).replace("NPTS= 0", "NPTS= 25000")
    (path,) = saved(tmp_path, header + (" " * 560 + "1.5\n") * 25_000)
    tracemalloc.start()
    count, peak = len(read_quietly(path).traces[0].samples), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 25_000 and peak < path.stat().st_size / 2


@pytest.mark.parametrize("language", ["en", "ja"])
def test_a_thousand_files_are_told_in_a_sentence_for_each_kind(language):
    losses = [Loss(f"card/{n}.csv", "garbled", 1234, 2) for n in range(1000)] + [Loss("a.win", "cut", 77, 5, "byte")]
    cut, garbled = tell(losses, Voice(language))
    assert re.findall(r"\d[\d,]*\d|\d", garbled) == ["0", "999", "1,234", "2,000"] and "a.win" in cut and "77" in cut


@pytest.fixture(scope="module")
def moderate():
    """Two channels of an earthquake that is green when whole, as files of one component each."""
    gal = 100 * Scenario(1, peak=0.3).run().acceleration
    return [w.peer_text(column).replace("Town", name) for name, column in zip(("low", "top"), gal.T, strict=True)], gal


def test_an_earthquake_cut_in_its_strong_motion_is_never_green(moderate, tmp_path):
    texts, gal = moderate
    peak, heights = int(np.argmax(abs(gal[:, 0]))), {"low 90": 0, "top 90": 30}
    texts = [re.sub(r"NPTS= \d+", f"NPTS= {2 * peak - 1000}", text) for text in texts]
    assert [event.tag for event in shmd.track(saved(tmp_path, *moderate[0]), heights_m=heights).events] == ["green"]
    for end in (peak - 300, peak, peak + 200):
        cut = ["".join(text.splitlines(keepends=True)[: 4 + end // 5]) for text in texts]
        for contents in (cut, [moderate[0][0], cut[1]]):
            with pytest.warns(LossWarning, match="cut short"):
                result = shmd.track(saved(tmp_path, *contents), heights_m=heights)
            assert [event.tag for event in result.events] == ["unknown"], end


def test_a_command_tells_the_loss_on_standard_error(tmp_path):
    (path,) = saved(tmp_path, w.knet_text(GAL)[:9000])
    done = subprocess.run([*SHMD, "inspect", "--json", path], capture_output=True, text=True, check=True)
    assert re.fullmatch(r"shmd: file0, line \d+: the file is cut short\..*\n", done.stderr)
    assert json.loads(done.stdout)[0]["missing"] > 0


def test_the_report_and_a_batch_tell_the_loss(moderate, tmp_path):
    (building := tmp_path / "archive" / "tower").mkdir(parents=True)
    text = w.bri_text({"090-01F": moderate[1][:, 0], "090-10F": moderate[1][:, 1]})
    (building / "a.ac").write_text(text[:-400])
    subprocess.run([*SHMD, "replay", building, "-o", tmp_path / "out"], capture_output=True, check=True)
    first_page = (tmp_path / "out" / "report.html").read_text().partition("<figure")[0]
    assert re.search(r"a\.ac, line [\d,]+: the file is cut short", first_page)
    batch = [*SHMD, "batch", building.parent, "-o", tmp_path / "all", "--workers", "1"]
    assert "incomplete.csv" in subprocess.run(batch, capture_output=True, text=True, check=True).stdout
    assert re.search(r"tower/a\.ac,.*cut short", (tmp_path / "all" / "incomplete.csv").read_text())


def test_a_folder_waits_for_a_cut_file_and_takes_it_again_when_it_grows(tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    (tmp_path / "site.toml").write_text(
        '[site]\nname = "x"\n[source]\nkind = "folder"\ndirectory = "inbox"\n'
        '[[axes]]\nname = "X"\nsensors = [{ channel = "TST001.EW", height_m = 9 }]\n'
    )
    config, text = shmd.load_config(tmp_path / "site.toml"), w.knet_text(GAL)
    config.store.directory.mkdir(parents=True, exist_ok=True)
    folder = FolderThread(config.folders[0], config, threading.Event(), lambda name, why: None)

    def archived_after(settlings):
        folder._take_new(files := folder._files())
        for name, (stamp, since) in folder.seen.items():
            folder.seen[name] = stamp, since - settlings * folder.source.settle_s
        folder._take_new(files)
        parts = Archive(config.store.directory).read("TST001.EW", w.START_NS, w.START_NS + 60 * 10**9)
        return sum(len(part.values) for part in parts), len(requests.waiting(config.store.directory))

    (inbox / "a.EW").write_text(text[:9000])
    with capture_logs() as logged:
        assert archived_after(1) == (0, 0)
        assert 900 < archived_after(PATIENCE)[0] < 1000
    assert any("cut short" in entry.get("detail", "") for entry in logged)
    for request in requests.waiting(config.store.directory):
        request.finish()
    (inbox / "a.EW").write_text(text)
    assert archived_after(1) == (len(GAL), 1)
