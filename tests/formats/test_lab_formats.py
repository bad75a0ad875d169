"""xlsx, Parquet, TDMS and UFF, which libraries read; and the formats that are only named."""

import io
import sys
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from shmd import InputError, read
from tests import writers as w
from tests.formats.test_agency_dialects import esm_text
from tests.formats.test_formats import GAL, saved
from tests.formats.test_packet_files import channels, kept

pytestmark = pytest.mark.filterwarnings("ignore::shmd.errors.LossWarning")
START = datetime.fromtimestamp(w.START_NS // 10**9, UTC)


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


LIBRARIES = {
    "xlsx": lambda _: workbook_bytes(Notes=[["Measured on the roof"]], Run=table_rows()),
    "parquet": lambda _: parquet_bytes(),
    "tdms": lambda _: tdms_bytes(),
    "tdms table": lambda _: tdms_bytes(waveform=False),
    "uff": lambda folder: w.uff_bytes(folder, GAL),
    "uff binary": lambda folder: w.uff_bytes(folder, GAL, binary=1),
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


def test_workbooks_with_one_header_are_named_by_their_paths(tmp_path):
    for name, gal in (("east", GAL), ("west", GAL / 2)):
        (tmp_path / f"{name}.xlsx").write_bytes(workbook_bytes(Run=table_rows(gal)))
    assert list(channels(read(tmp_path))) == ["east.roof", "west.roof"]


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
        (lambda folder: w.uff_bytes(folder, GAL, kind=4), "holds spectra"),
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


def test_a_sheet_may_have_date_and_time_apart_and_notes_beside_the_table(tmp_path):
    rows = [["date", "time", "roof [gal]"], *([t.date(), t.time(), gal] for t, gal in table_rows()[2:])]
    rows[2] += [None, "Max", 150.0]
    (trace,) = read(*saved(tmp_path, workbook_bytes(Run=rows))).traces
    assert (trace.channel, trace.rate_hz, trace.start_ns) == ("roof", 100, w.START_NS)
    assert trace.samples.read() == pytest.approx(GAL)


def test_a_long_uff_channel_must_be_binary(tmp_path, monkeypatch):
    monkeypatch.setattr("shmd.formats.readers.uff.LARGEST_TEXT_SET_BYTES", 5000)
    text, binary = saved(tmp_path, w.uff_bytes(tmp_path, GAL), w.uff_bytes(tmp_path, GAL, binary=1))
    assert len(read(binary).traces[0].samples) == len(GAL)
    with pytest.raises(InputError, match="limit; export it as binary"):
        read(text)
