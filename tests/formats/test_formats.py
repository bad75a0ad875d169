"""One contract for every reader, on small files of our own and on the agencies' samples."""

import contextlib
import io
import json
import pickle
import re
import sys
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shmd import InputError, read
from shmd.formats.assembly.survey import survey
from shmd.records import to_datetime
from shmd.simulate.trial import site
from shmd.units import TO_SI
from tests import writers as w

pytestmark = pytest.mark.filterwarnings("ignore::shmd.errors.LossWarning")
GAL = np.round(150 * np.sin(np.arange(1200) / 9) * np.hanning(1200), 3)
COUNTS = np.round(1000 * GAL).astype(int)


def sac_bytes(**header):
    obspy, file = pytest.importorskip("obspy"), io.BytesIO()
    stats = {"network": "JP", "station": "TOWER", "location": "01", "channel": "HNE", "sampling_rate": 100}
    obspy.Trace(COUNTS.astype("f4"), stats | {"starttime": obspy.UTCDateTime(ns=w.START_NS), "sac": header}).write(
        file, "SAC"
    )
    return file.getvalue()


# The file, and the one that scales it.
SAMPLES = {
    "bri": lambda: (w.bri_text({"090-RF": GAL}, time="2020/02/03 13:05:06"),),
    "knet": lambda: (w.knet_text(GAL),),
    "jma": lambda: (w.jma_text(GAL).encode("cp932"),),
    "peer": lambda: (w.peer_text(GAL),),
    "old peer": lambda: (w.peer_text(GAL, "  {}    .01000    NPTS, DT"),),
    "csmip v1": lambda: (w.csmip_v1_text(GAL),),
    "csmip film": lambda: (w.csmip_v1_text(GAL, film=True),),
    "csmip v2": lambda: (w.csmip_v2_text(GAL),),
    "cosmos v0": lambda: (w.cosmos_text(GAL, counts=True),),
    "cosmos v2": lambda: (w.cosmos_text(GAL),),
    "smc": lambda: (w.smc_text(GAL),),
    "smc film": lambda: (w.smc_text(GAL, film=True),),
    "geonet": lambda: (w.geonet_text(GAL),),
    "win": lambda: (w.win_bytes(COUNTS), w.WIN_TABLE),
    "mseed 2": lambda: (w.mseed_bytes(COUNTS), w.station_xml()),
    "mseed 3": lambda: (w.mseed_bytes(COUNTS, 3), w.station_xml(1e-4, "nm/s**2")),
    "mseed per metre": lambda: (w.mseed_bytes(COUNTS), w.station_xml(1e5 * (10 * np.pi) ** 2, "m", zeros=2)),
    "sac": lambda: (sac_bytes(), w.station_xml()),
    "table": lambda: (
        "time,E (gal)\n" + "".join(f"2020-02-03T04:05:{6 + i / 100:05.2f}Z,{x}\n" for i, x in enumerate(GAL)),
    ),
}
OWN = [name for name in SAMPLES if name != "sac"]


def saved(folder, *contents):
    """Without a suffix, since only the content may count."""
    paths = [folder / f"file{number}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return paths


def in_si(trace):
    return trace.samples.read() * trace.gain * TO_SI[trace.unit]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_reader_gives_the_values_the_time_and_the_direction(name, tmp_path):
    trace = read(*saved(tmp_path, *SAMPLES[name]())).traces[0]
    values = in_si(trace)[:: 1 + ("film" in name)]
    assert trace.rate_hz == (200 if "film" in name else 100) and trace.azimuth_deg == 90
    assert values - values.mean() == pytest.approx((GAL - GAL.mean()) / 100, abs=1e-3)
    assert trace.start_ns == (None if "peer" in name else w.START_NS)


@pytest.mark.parametrize("name", [name for name in OWN if isinstance(SAMPLES[name]()[0], str)])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_saved_by_notepad_reads_the_same(name, encoding, tmp_path):
    (text,) = SAMPLES[name]()
    clean, other = (
        read(path).traces[0] for path in saved(tmp_path, text, (text + "\n").replace("\n", "\r\n").encode(encoding))
    )
    assert np.array_equal(in_si(clean), in_si(other)) and (clean.channel, clean.start_ns) == (
        other.channel,
        other.start_ns,
    )


@pytest.mark.parametrize("name", [name for name in SAMPLES if not name.startswith(("table", "jma", "win", "mseed"))])
def test_a_file_that_lacks_most_of_its_samples_is_refused(name, tmp_path):
    content, *scale = SAMPLES[name]()
    with pytest.raises(InputError, match=r"file0: .*(truncated|no format)"):
        read(*saved(tmp_path, content[: int(0.2 * len(content)) | 1], *scale))


JUNK = st.sampled_from(
    [b"", b"\n", b"-", b"9" * 30, b"0", b"1e999", b"nan", b"\0", b"\xff", b" ", b".", b"(", b"99", b'"']
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), JUNK | st.binary(max_size=6)), min_size=1, max_size=6)


@pytest.mark.parametrize("name", OWN)
@settings(max_examples=80)
@given(edits=EDITS, which=st.integers(0, 1))
def test_damage_gives_a_record_or_one_kind_of_error(name, tmp_path, edits, which):
    contents = [c.encode() if isinstance(c, str) else c for c in SAMPLES[name]()]
    data = bytearray(contents[which % len(contents)])
    for place, length, junk in edits:
        at = int(place**3 * len(data))  # mostly in the header
        data[at : at + length] = junk
    contents[which % len(contents)] = bytes(data)
    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(InputError):
        patch.setitem(sys.modules, "obspy", None)
        rows = survey(read(*saved(tmp_path, *contents)))
        assert all(1 <= row.rate_hz <= 20_000 and (row.peak is None or np.isfinite(row.peak)) for row in rows)


def test_damaged_files_cannot_crash_shmd_through_obspy(tmp_path):
    rng, whole = np.random.default_rng(0), sac_bytes()
    for number in range(40):
        data = np.frombuffer(whole, np.uint8).copy()
        data[rng.integers(632, size=8)] = rng.integers(256, size=8)
        (tmp_path / f"{number}").write_bytes(data.tobytes())
    with contextlib.suppress(InputError):
        assert read(tmp_path).traces


def test_a_pickle_is_never_loaded(tmp_path):
    pytest.importorskip("obspy")

    class Touches:
        def __reduce__(self):
            return open, (str(tmp_path / "touched"), "w")

    with pytest.raises(InputError, match="no format"):
        read(*saved(tmp_path, pickle.dumps(["obspy.core.stream", Touches(), bytes(9)])))
    assert not (tmp_path / "touched").exists()


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (lambda: [w.peer_text(GAL, quantity="DISPLACEMENT TIME HISTORY IN UNITS OF CM")], "holds displacement"),
        (lambda: [w.smc_text(GAL).replace("2 CORRECTED ACCELEROGRAM", "3 VELOCITY")], "holds velocity"),
        (lambda: [w.cosmos_text(GAL).replace("Corrected acceleration", "Velocity data")], "holds velocity"),
        (lambda: [sac_bytes(idep=7)], "holds velocity"),
        (
            lambda: [w.mseed_bytes(COUNTS, source="FDSN:JP_TOWER_01_H_H_E"), w.station_xml(unit="m/s", code="HHE")],
            "measures m/s",
        ),
        (lambda: [w.peer_text(GAL, "NPTS= 999999999999, DT= .01 SEC")], "the limit is 50,000,000"),
        (lambda: [w.knet_text(GAL).replace("2940(gal)", "294(gal)")], "but its header says"),
        (lambda: [w.station_xml()], "only scale other files"),
        (lambda: ["<!DOCTYPE x>" + w.station_xml()], "DOCTYPE"),
        (lambda: [w.knet_text(GAL), w.knet_text(GAL / 2)], "different recordings"),
        (lambda: [b"PK\x03\x04[Content_Types].xml"], "save the table as CSV"),
        (lambda: ["Dear colleague,\nthe records follow."], "no format"),
        (lambda: [""], "empty"),
    ],
)
def test_a_refusal_names_its_cause(contents, words, tmp_path):
    with pytest.raises(InputError, match=re.escape(words)):
        read(*saved(tmp_path, *contents()))


def test_the_agencies_samples(data):
    for entry in json.loads((data / "formats" / "answers.json").read_text()):
        found = sorted(survey(read(*(data / "formats" / name for name in entry["files"]))), key=lambda row: row.peak)
        for row, right in zip(found, sorted(entry["channels"], key=lambda c: c["peak"]), strict=True):
            assert row.peak == pytest.approx(right["peak"], rel=0.01), entry["files"]
            assert (row.unit, row.samples) == (right["unit"], right.get("samples", row.samples))
            if "start" in right:
                assert (
                    abs(datetime.fromisoformat(row.start) - datetime.fromisoformat(right["start"])).total_seconds()
                    < 0.01
                )


@pytest.mark.parametrize(
    "name", ["mseed2/gaps.mseed", "win/10030302.00", "mseed2/testdata-oneseries-mixedlengths-mixedorder.mseed2"]
)
def test_every_sample_agrees_with_obspy(data, name):
    theirs = pytest.importorskip("obspy").read(str(data / "formats" / name)).merge()[0].data
    ours = np.concatenate([block.samples[:, 0] for block in read(data / "formats" / name).blocks()])
    assert np.array_equal(ours, np.ma.filled(theirs.astype(float), np.nan), equal_nan=True)


def csmip_channel(number, start, recording="20034.01"):
    text = w.csmip_v2_text(GAL).replace("Sta Chn:  7", f"Sta Chn:  {number}")
    return text.replace(
        "12345-A   Start time:  2/03/20, 04:05 GMT", f"12345-F{number}-{recording}   Start time:  {start}"
    )


@pytest.mark.parametrize("start", ["2/03/20, 04:05:06", "2/03/20, 04:05:06.0(*LoQ*)", "2/02/20, 20:05:06.0 PST"])
def test_a_csmip_time_with_no_zone_is_utc_wherever_the_site_is(start, tmp_path):
    config = site([0, 10], site={"name": "a", "timezone": "America/Los_Angeles"})
    assert read(*saved(tmp_path, csmip_channel(1, start)), config=config).traces[0].start_ns == w.START_NS


@pytest.mark.parametrize(
    "clocks",
    [
        ["04:51:00.0(*LoQ*)", "04:05:06.0(*LoQ*)", "03:58:12.5(*LoQ*)"],
        ["04:51:00.0(*LoQ*)", "04:20:00.0(*LoQ*)", "04:05:06"],
    ],
)
def test_csmip_recorders_with_doubtful_clocks_start_together(clocks, tmp_path):
    files = [csmip_channel(number, f"2/03/20, {clock}") for number, clock in enumerate(clocks)]
    later = csmip_channel(0, "2/03/20, 06:05:06.0(*LoQ*)", recording="20034.02")
    assert [t.start_ns - w.START_NS for t in read(*saved(tmp_path, *files, later)).traces] == [0, 0, 0, 7200 * 10**9]


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("QualeysCamp_18Sep2004_CE54730.ZIP", "2004-09-18T23:02:12.5Z"),
        ("ci38457511_ce33742p.zip", "2019-07-06T03:20:19Z"),
        ("ci39462536_ce33742p.zip", "2020-06-04T01:34:01.3Z"),
        ("nc73201181_ce89324p.zip", "2019-06-23T03:52:51Z"),
    ],
)
def test_every_channel_of_a_csmip_download_has_its_date(data, name, start):
    starts = {to_datetime(trace.start_ns) for trace in read(data / "bridge" / name).traces}
    assert starts == {datetime.fromisoformat(start)}
