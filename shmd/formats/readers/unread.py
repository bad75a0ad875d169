"""Formats that shmd knows and does not read. Naming one is more help than calling it a broken table."""

import re
from typing import NamedTuple

from shmd.formats.files import File, NotARecord

AS_CSV = "as CSV, with a time column and each unit in its column's name"
_SAVE = "save the table as CSV or as xlsx"
_EXPORT = f"export it from the maker's program {AS_CSV}"
_NETWORK = "convert it to miniSEED with the USGS program gmprocess, or ask the network for miniSEED"
LOOKED_AT_BYTES = 4096


class Unread(NamedTuple):
    name: str
    advice: str
    beginning: bytes | None = None  # a pattern
    suffixes: tuple[str, ...] = ()  # for binary files with no published signature


KNOWN = (
    Unread("a MATLAB file", f"write it with writetable {AS_CSV}", rb"MATLAB \d\.\d MAT-file", (".mat",)),
    Unread("an HDF5 file (such as ASDF or NetCDF 4)", f"write it with h5py {AS_CSV}", rb"(.{512})?\x89HDF\r\n\x1a\n"),
    Unread("a NetCDF file", f"write it with xarray {AS_CSV}", rb"CDF[\x01\x02\x05]"),
    Unread("a NumPy array", f"write it with numpy.savetxt {AS_CSV}", rb"\x93NUMPY"),
    Unread("an Arrow or Feather file", "save it as Parquet", rb"ARROW1\x00"),
    Unread("an SQLite database", f"export the table {AS_CSV}", rb"SQLite format 3\x00"),
    Unread("an old (.xls) or encrypted workbook, or a document", _SAVE, rb"\xd0\xcf\x11\xe0"),
    Unread("an OpenDocument file (.ods)", _SAVE, rb"PK\x03\x04.{26}mimetype.{0,64}application/vnd\.oasis"),
    Unread("a PDF document", "ask for the record itself", rb"%PDF-"),
    Unread("a WAV file", _EXPORT, rb"RIFF.{4}WAVE"),
    Unread("a 7z, RAR, xz, bzip2 or Zstandard archive", "unpack it first",
           rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY&SY|\x28\xb5\x2f\xfd"),
    Unread("the index of a TDMS file", "give the .tdms file itself", rb"TDSh"),
    Unread("a Campbell binary table (TOB)", "convert it to TOA5 with CardConvert", rb'"TOB[123]",'),
    Unread("an ASAM MDF file", f"export it with asammdf {AS_CSV}", rb"(MDF     |UnFinMF )\d\.\d"),
    Unread("an imc FAMOS file", _EXPORT, rb"\|CF,\d,"),
    Unread("a Dewesoft file", _EXPORT, None, (".dxd", ".dxz", ".d7d", ".d7z")),
    Unread("a Graphtec GBD file", _EXPORT, None, (".gbd",)),
    Unread("a Kyowa KS2 or KS3 file", _EXPORT, None, (".ks2", ".ks3")),
    Unread("a Hioki binary file", _EXPORT, None, (".mem",)),
    Unread("a Yokogawa binary file", _EXPORT, None, (".wdf", ".wvf")),
    Unread("an enDAQ file", _EXPORT, None, (".ide",)),
    Unread("a K-NET binary file", "download the ASCII or CSV form instead", None, (".kwin",)),
    Unread("a record of Taiwan's network (CWA)", _NETWORK, rb"\s*#Earthquake Information"),
    Unread("a record of Iran's network (BHRC)", _NETWORK, rb"\* VOL\d?\w* +FILE"),
    Unread("a record in Mexico's ASA format", _NETWORK, rb".{0,1500}ARCHIVO ESTANDAR DE ACELERACION"),
    Unread("a record in the old format of Türkiye's network", "download it from AFAD as ASC or miniSEED",
           rb"\s*STRONG GROUND MOTION RECORDS OF TURK"),
)  # fmt: skip


def refuse_known(file: File) -> None:
    head = file.head[:LOOKED_AT_BYTES].removeprefix(b"\xef\xbb\xbf")
    for kind in KNOWN:
        if kind.beginning and re.match(kind.beginning, head, re.S):
            raise _refusal(kind)


def refuse_by_suffix(file: File) -> None:
    """For a file that no reader knew."""
    for kind in KNOWN:
        if file.name.lower().endswith(kind.suffixes) and b"\0" in file.head:
            raise _refusal(kind)


def _refusal(kind: Unread) -> NotARecord:
    return NotARecord(f"it is {kind.name}, which shmd does not read; {kind.advice}")
