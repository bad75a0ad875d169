"""Packet files that were damaged, dialects of the agencies' formats, and the formats that libraries read."""

import io
import struct
import sys
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from shmd import InputError, read
from tests import writers as w
from tests.test_formats import COUNTS, GAL, in_si, saved

START = datetime.fromtimestamp(w.START_NS // 10**9, UTC)
NOISY = COUNTS + np.random.default_rng(0).integers(-9000, 9000, len(COUNTS)) + 500_000


def channels(record):
    return {trace.channel: trace for trace in record.traces}


def kept(record, truth):
    """How many samples were read, each of which must be the right one at the right time."""
    assert len(channels(record)) == 1
    for trace in record.traces:
        first = round((trace.start_ns - w.START_NS) / 1e7)
        assert np.array_equal(trace.samples.read(), truth[first : first + len(trace.samples)])
    return sum(len(trace.samples) for trace in record.traces)


def win32_bytes(counts, networks=("0101",)):
    seconds = []
    for second, values in enumerate(np.reshape(counts, (-1, 100)), 6):
        steps = np.diff(values, prepend=0).astype(">i4").tobytes()
        body = b"".join(bytes.fromhex(f"{network}a1004064") + steps for network in networks)
        seconds.append(bytes.fromhex(f"202002031305{second:02}00") + struct.pack(">ii", 10, len(body)) + body)
    return bytes(4) + b"".join(seconds)


def obspy_bytes(counts, **how):
    obspy, file = pytest.importorskip("obspy"), io.BytesIO()
    stats = {"station": "TOWER", "channel": "HNE", "sampling_rate": 100, "starttime": obspy.UTCDateTime(ns=w.START_NS)}
    obspy.Trace(counts.astype("i4"), stats).write(file, "MSEED", reclen=512, **how)
    return file.getvalue()


# A file, and about how long its packets are.
PACKETS = {
    "win": (lambda: w.win_bytes(NOISY), 414),
    "win32": (lambda: win32_bytes(NOISY), 422),
    "steim": (lambda: obspy_bytes(NOISY, encoding="STEIM2"), 512),
    "little-endian integers": (lambda: obspy_bytes(NOISY, encoding="INT32", byteorder="<"), 512),
    "miniSEED 3": (lambda: w.mseed_bytes(NOISY, 3), 510),
}
BLEMISHES = {
    "cut": (lambda data, n: data[:-70], {"cut"}),
    "zeros": (lambda data, n: data + bytes(70_000), {"zeros"}),
    "cut, then zeros": (lambda data, n: data[: 4 * n + 200] + bytes(9000), None),
    "garbled header": (lambda data, n: data[: 2 * n] + b"\xa5" * 90 + data[2 * n + 90 :], {"garbled"}),
    "garbled first header": (lambda data, n: b"\xa5" * 90 + data[90:], {"garbled"}),
    "cut, then written on": (lambda data, n: data[: 2 * n + 200] + data[3 * n :], {"garbled"}),
}


@pytest.mark.parametrize("blemish", BLEMISHES)
@pytest.mark.parametrize("name", PACKETS)
def test_a_blemish_costs_only_its_own_packet(name, blemish, tmp_path):
    (make, length), (damage, kinds) = PACKETS[name], BLEMISHES[blemish]
    clean, record = (read(path) for path in saved(tmp_path, make(), damage(make(), length)))
    assert kept(clean, NOISY) == len(NOISY) and not clean.losses
    most_lost = 0 if blemish == "zeros" else 800 if kinds is None else 220
    assert len(NOISY) - most_lost <= kept(record, NOISY) <= len(NOISY) - bool(most_lost)
    assert {loss.kind for loss in record.losses} == (kinds or {"cut", "zeros"})


def test_a_flipped_bit_in_steim_frames_is_a_loss_at_its_record(tmp_path):
    data = bytearray(w.mseed_bytes(NOISY))
    data[1024 + 203] ^= 4
    record = read(*saved(tmp_path, bytes(data)))
    assert len(NOISY) - 220 <= kept(record, NOISY) < len(NOISY)
    assert [(loss.kind, loss.first, loss.count, loss.unit) for loss in record.losses] == [
        ("garbled", 1024, 512, "byte")
    ]


def test_garbled_differences_cost_a_win_second_but_a_shock_or_a_step_is_kept(tmp_path):
    data, shaken = bytearray(w.win_bytes(NOISY)), NOISY.copy()
    data[1000:1012] = b"\x5a" * 12
    shaken[250] += 10**7
    shaken[500:] += 10**7
    garbled, sound = (read(path) for path in saved(tmp_path, bytes(data), w.win_bytes(shaken)))
    assert kept(garbled, NOISY) == 1100 and [(loss.kind, loss.first) for loss in garbled.losses] == [("garbled", 828)]
    assert kept(sound, shaken) == 1200 and not sound.losses


@pytest.mark.parametrize("name", PACKETS)
def test_a_file_that_is_mostly_damage_is_refused(name, tmp_path):
    with pytest.raises(InputError, match=r"damaged from byte .* can be read"):
        read(*saved(tmp_path, PACKETS[name][0]()[:1200] + np.random.default_rng(0).bytes(5000)))


def test_win32_files_may_be_joined_and_networks_may_share_a_number(tmp_path):
    data = win32_bytes(COUNTS, ("0101", "0103"))
    middle = 4 + (len(data) - 4) // 2
    record = read(*saved(tmp_path, data[:middle] + bytes(4) + data[middle:], w.WIN_TABLE))
    assert [(t.channel, t.unit, len(t.samples)) for t in record.traces] == [
        ("a100", "m/s2", 1200),
        ("0103a100", "counts", 1200),
    ]
    assert not record.losses


@pytest.mark.parametrize(
    "name",
    [
        "fullseed.mseed",
        "RJOB.BW.EHZ.D.300806.0000.fullseed",
        "various_noise_records.mseed",
        "single_record_plus_noise_record.mseed",
        "gecko_non_ascii_header.ms",
        "reclen_1024_without_sequence_numbers.mseed",
        "bizarre/mseed_no_blkt_1000.mseed",
        "microsecond_wrap.mseed",
        "brokenlastrecord.mseed",
        "corrupt_one_extra_byte_at_end.mseed",
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_real_seed_files_agree_with_obspy(name):
    obspy = pytest.importorskip("obspy")
    path = Path(obspy.__file__).parent / "io/mseed/tests/data" / name
    record = read(path)
    theirs = sorted(trace.data.tolist() for trace in obspy.read(path, "MSEED") if trace.stats.sampling_rate >= 1)
    assert sorted(trace.samples.read().tolist() for trace in record.traces) == theirs
    assert bool(record.losses) == name.startswith(("broken", "corrupt"))


def esm_text(kind="ACCELERATION", unit="cm/s^2"):
    header = f"""EVENT_NAME: None
NETWORK: IT
STATION_CODE: AMT
LOCATION:
DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20200203_040506.250
SAMPLING_INTERVAL_S: 0.005000
NDATA: {len(GAL)}
STREAM: HGE
UNITS: {unit}
PGA_CM/S^2: {abs(GAL).max()}
DATA_TYPE: {kind}
USER5:
"""
    return header + "".join(f"{value:.6f}\n" for value in GAL)


def test_esm(tmp_path):
    (trace,) = read(*saved(tmp_path, esm_text())).traces
    assert (trace.channel, trace.rate_hz, trace.unit, trace.azimuth_deg) == ("IT.AMT..HGE", 200, "gal", 90)
    assert trace.start_ns == w.START_NS + 250_000_000 and np.array_equal(trace.samples.read(), GAL)


def v1_channel(number, direction, gal, sentence, times):
    tenths = gal / 98.0665
    header = [
        "UNCORRECTED ACCELEROGRAM DATA",
        "",
        "",
        "          TRIGGER TIME: 02/03/2020 04:05:06.000 GMT",
        "STATION NO.          0.000N    0.000E  QDR       S/N  12 (3  CHNS OF 3  AT STA)",
        "A SITE",
        f"CHAN {number}: {direction:9}",
        "",
        "",
        "INSTR PERIOD = 0.0391 SEC,  SENSITIVITY =1.250 VDC/G",
        f"NO. OF POINTS = {len(gal):6}  RECORD LENGTH = {len(gal) / 100:.3f} SEC",
        f"{sentence}     MAX  = {abs(tenths).max() / 10:.3f} G",
        "",
    ]
    pairs = np.column_stack([np.arange(len(gal)) / 100, tenths]).ravel()
    body = w.fixed(pairs, "%7.3f", 10) if times else w.fixed(tenths, "%9.5f", 8)
    return "\n".join([*header, *["    0"] * 14, *body, "/&  END OF DATA FOR CHANNEL", ""])


@pytest.mark.parametrize(
    ("numbers", "sentence", "times"),
    [
        ("123", "UNITS OF UNCOR ACCEL ARE SEC AND G/10.", True),
        ("000", "UNITS OF UNCOR ACCEL ARE SEC AND G/10.", True),
        ("   ", "UNITS OF UNCOR ACCEL ARE SEC AND G/10.", True),
        ("123", "UNIT OF UNCOR ACCEL IS G/10.", False),
        ("123", "Units of uncor data are sec and g/10.", False),
    ],
)
def test_dialects_of_csmip_v1(numbers, sentence, times, tmp_path):
    parts = zip(numbers, ("EW", "NS", "V"), (GAL, GAL / 2, GAL / 3), strict=True)
    traces = read(*saved(tmp_path, "".join(v1_channel(*part, sentence, times) for part in parts))).traces
    assert [(t.channel, t.azimuth_deg) for t in traces] == [("SN12.ch1", 90), ("SN12.ch2", 0), ("SN12.ch3", None)]
    for share, trace in enumerate(traces, 1):
        assert (trace.rate_hz, trace.start_ns) == (100, w.START_NS)
        assert 980.665 * trace.samples.read() == pytest.approx(GAL / share, abs=0.05)


@pytest.mark.parametrize(
    "text",
    [esm_text(), w.csmip_v1_text(GAL), v1_channel(1, "EW", GAL, "UNITS OF ACCEL ARE SEC AND G/10.", True)],
    ids=["esm", "csmip", "renadic"],
)
def test_a_cut_text_record_keeps_its_beginning(text, tmp_path):
    record = read(*saved(tmp_path, text[:-400]))
    assert in_si(record.traces[0])[:1100] == pytest.approx(GAL[:1100] / 100, abs=1e-3)
    assert [loss.kind for loss in record.losses] == ["cut"]


def workbook_bytes(**sheets):
    file = io.BytesIO()
    with pytest.importorskip("xlsxwriter").Workbook(file, {"default_date_format": "yyyy-mm-dd hh:mm:ss.000"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return file.getvalue()


def table_rows(gal=GAL):
    times = (START.replace(tzinfo=None) + timedelta(seconds=i / 100) for i in range(len(gal)))
    return [["A test"], ["time", "roof [gal]"], *zip(times, gal, strict=True)]


def parquet_bytes():
    arrow, parquet, file = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet"), io.BytesIO()
    fields = [arrow.field("roof", "double", metadata={"unit": "gal"}), ("time", arrow.timestamp("ns", "Asia/Tokyo"))]
    parquet.write_table(arrow.table([GAL, w.START_NS + 10**7 * np.arange(len(GAL))], arrow.schema(fields)), file)
    return file.getvalue()


def tdms_bytes(waveform=True, groups=("run",)):
    tdms, file = pytest.importorskip("nptdms"), io.BytesIO()
    start = np.datetime64(w.START_NS // 1000, "us")
    timing = {"wf_increment": 0.01, "wf_start_time": start} if waveform else {}
    with tdms.TdmsWriter(file) as writer:
        for half in np.split(np.arange(len(GAL)), 2):
            for group in groups:
                first = tdms.ChannelObject(group, "time", start + half * np.timedelta64(10, "ms"))
                first = (
                    tdms.ChannelObject(group, "air", 0.0 * half, timing | {"unit_string": "degC"})
                    if waveform
                    else first
                )
                writer.write_segment(
                    [first, tdms.ChannelObject(group, "roof", GAL[half], timing | {"unit_string": "gal"})]
                )
    return file.getvalue()


def uff_bytes(folder, binary=0, kind=1):
    pyuff, path = pytest.importorskip("pyuff"), folder / f"{binary}{kind}.uff"
    function = {"type": 58, "binary": binary, "func_type": kind, "id3": "03-Feb-20 04:05:06", "rsp_ent_name": "roof"}
    function |= {
        "rsp_node": 1,
        "rsp_dir": 0,
        "ref_node": 0,
        "ref_dir": 0,
        "ref_ent_name": "NONE",
        "abscissa_spacing": 1,
    }
    function |= {"abscissa_spec_data_type": 17, "ordinate_spec_data_type": 12, "orddenom_spec_data_type": 0}
    function |= {"ordinate_axis_units_lab": "cm/s^2", "data": GAL, "x": np.arange(len(GAL)) / 100}
    pyuff.UFF(str(path)).write_sets(function, "add")
    return path.read_bytes()


LIBRARIES = {
    "xlsx": lambda _: workbook_bytes(Notes=[["Measured on the roof"]], Run=table_rows()),
    "parquet": lambda _: parquet_bytes(),
    "tdms": lambda _: tdms_bytes(),
    "tdms table": lambda _: tdms_bytes(waveform=False),
    "uff": uff_bytes,
    "uff binary": lambda folder: uff_bytes(folder, binary=1),
}


def zipped(members, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("name", LIBRARIES)
def test_a_library_format_is_read_alone_and_in_an_archive(name, tmp_path):
    content = LIBRARIES[name](tmp_path)
    *paths, cut = saved(tmp_path, content, zipped({"run": content, "old.mat": b"MATLAB 5.0 MAT-file"}), content[:150])
    for path in paths:
        (trace,) = read(path).traces
        assert (trace.channel, trace.unit, trace.rate_hz, trace.start_ns) == ("roof", "gal", 100, w.START_NS)
        assert trace.samples.read() == pytest.approx(GAL, abs=1e-3)
    with pytest.raises(InputError):
        read(cut)


def test_sheets_and_groups_that_share_names_stay_apart(tmp_path):
    gap = [*GAL[:600] / 2, None, *GAL[601:] / 2]
    book, tdms = saved(tmp_path, workbook_bytes(A=table_rows(), B=table_rows(gap)), tdms_bytes(groups="AB"))
    assert list(channels(read(tdms))) == list(found := channels(read(book))) == ["A.roof", "B.roof"]
    assert found["B.roof"].samples.read() == pytest.approx(np.array(gap, float), nan_ok=True)


def test_a_cut_tdms_file_keeps_its_samples_and_says_so(tmp_path):
    record = read(*saved(tmp_path, tdms_bytes()[:-804]))
    assert 600 <= kept(record, GAL) < 1100
    assert {(loss.kind, loss.what) for loss in record.losses} == {("cut", None), ("column", "air")}


@pytest.mark.parametrize(("name", "module"), [("parquet", "pyarrow"), ("tdms", "nptdms"), ("uff", "pyuff")])
def test_a_missing_extra_is_named(name, module, tmp_path, monkeypatch):
    paths = saved(tmp_path, LIBRARIES[name](tmp_path))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install .*\[{name}\]"):
        read(*paths)


ROWS = "\n" + "0.01 0.2 0.3\n" * 50


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda _: esm_text("VELOCITY", "cm/s"), "holds velocity"),
        (lambda _: esm_text("ACCELERATION RESPONSE SPECTRUM"), "holds acceleration response spectrum"),
        (lambda folder: uff_bytes(folder, kind=4), "holds spectra"),
        (lambda _: b"MATLAB 5.0 MAT-file" + bytes(200), "MATLAB file.*writetable"),
        (lambda _: b"\x89HDF\r\n\x1a\n" + bytes(200), "HDF5.*as CSV"),
        (lambda _: b"\xd0\xcf\x11\xe0" + bytes(200), r"\.xls.*as CSV"),
        (lambda _: zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}), r"\.ods.*as CSV"),
        (lambda _: "* VOL1DS FILE:  1/01" + ROWS, "Iran.*gmprocess"),
        (lambda _: "#Earthquake Information" + ROWS, "Taiwan"),
        (lambda _: "****\nARCHIVO ESTANDAR DE ACELERACION:" + ROWS, "Mexico"),
        (
            lambda _: zipped({"[Content_Types].xml": "", "xl/a.xml": bytes(2**26 + 1)}, zipfile.ZIP_DEFLATED),
            "too large",
        ),
    ],
)
def test_what_is_not_read_is_named(content, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read(*saved(tmp_path, content(tmp_path)))
