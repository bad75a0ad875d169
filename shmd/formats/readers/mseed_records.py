"""Finds the sound records in a miniSEED or full SEED file, one by one."""

import re
from typing import Any

import numpy as np

from shmd.formats.readers.packets import Bytes, Cut, Framing, Packet

_YEAR_AND_DAY = rb"(?:[\x07\x08].[\x00\x01].|.[\x07\x08].[\x00\x01])"  # in either byte order
BEGINNING = re.compile(
    rb"[\d \x00]{6}[DRQM][ \x00].{12}%b[\x00-\x17][\x00-\x3b][\x00-\x3c]|MS\x03.{6}[\x07\x08].[\x00\x01]"
    % _YEAR_AND_DAY,
    re.S,
)
# Full SEED's volume, abbreviation, station and time span headers, and blank "noise" records.
FILLER = re.compile(rb"\d{6}[VAST][ *]\d{3}|\d{6}[VAST]\*|[\d ]{6}[DRQM ] {25}")
_NOT_TEXT = re.compile(rb"[\x01-\x08]")
CODES, FRACTION, SMALLEST_BYTES = slice(8, 20), slice(28, 30), 128  # of a version 2 record
USUAL_BYTES, LARGEST_BYTES, NEARBY_BYTES = 2**13, 2**24, 2**20
STEIM = (10, 11)

_WHOLE_SECOND = {(10_000).to_bytes(2): (9_999).to_bytes(2)}  # some digitisers round up to it, which libmseed refuses
_TO_ASCII = bytes(code if 32 <= code < 127 else 32 for code in range(256))


def failed_its_check() -> bool:
    """Steim frames state their last sample, but libmseed only warns of another. Some digitisers leave it zero."""
    import pymseed

    return any("integrity check" in m and not re.search(r"Xn=0\b", m) for m in pymseed.get_error_messages())


def _record(data: Bytes, at: int, usual_codes: set[bytes]) -> Packet[Any] | None:
    import pymseed

    count = USUAL_BYTES
    while True:
        raw = data.at(at, count)
        buffer, ended = bytearray(raw), at + count >= data.size
        if not raw.startswith(b"MS\x03"):
            buffer[CODES] = raw[CODES].translate(_TO_ASCII)
            buffer[FRACTION] = _WHOLE_SECOND.get(raw[FRACTION], raw[FRACTION]) if raw[20] in (7, 8) else raw[FRACTION]
        try:
            # A record that does not state its length ends at the next header, so the last is given one.
            record = pymseed.MS3Record.parse(buffer + buffer[:SMALLEST_BYTES] * ended, unpack_data=True)
            break
        except pymseed.MiniSEEDError as error:
            if error.status_code <= 0 or count >= LARGEST_BYTES:
                if ended and _stated_length(buffer) > len(raw):
                    raise Cut from None
                return None
            if ended:
                raise Cut from None
            count *= 8
    if record.reclen > len(raw):
        raise Cut
    if failed_its_check():
        return None
    if record.formatversion == 2 and not raw[CODES].isascii() and raw[CODES] not in usual_codes:
        # A digitiser's odd byte is in all its records, and damage is in one.
        odd = raw[8:15] if not raw[8:15].isascii() else raw[CODES]
        if data.size > 2 * record.reclen and data.at(max(0, at - NEARBY_BYTES), 2 * NEARBY_BYTES).count(odd) < 2:
            return None
        usual_codes.add(raw[CODES])
    if record.formatversion != 2 or record.encoding in STEIM or record.sampletype == "t" or not record.numsamples:
        return Packet(record.reclen, record)
    samples = np.array(record.np_datasamples, float)
    return Packet(record.reclen, record, samples, not samples[-1])


def _stated_length(buffer: bytearray) -> int:
    import pymseed

    try:
        return int(pymseed.MS3Record.parse(buffer + buffer[:SMALLEST_BYTES], validate_crc=False).reclen)
    except pymseed.MiniSEEDError:
        return 0


def _after_filler(data: Bytes, start: int, end: int) -> int:
    if start == end or not FILLER.match(data.at(start, SMALLEST_BYTES)):
        return start
    binary = data.find(_NOT_TEXT, start, end)
    return end if binary == end else binary - (binary - start) % SMALLEST_BYTES


def framing() -> Framing[Any]:
    usual_codes: set[bytes] = set()
    return Framing(BEGINNING, lambda data, at: _record(data, at, usual_codes), _after_filler)
