"""WIN and NIED's WIN32: a block for each second, in counts. A channel table among the files scales them."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import JAPAN, File, Options
from shmd.formats.losses import Loss
from shmd.formats.readers.packets import LEAP, Bytes, Cut, Framing, Packet, packets
from shmd.formats.readers.runs import Runs
from shmd.formats.readers.win_blocks import HEADER_BYTES, TIME_BYTES, read_channels, read_time
from shmd.records import NS, Samples, Trace
from shmd.units import COUNTS

NAME = "WIN"
SIZE_BYTES, LARGEST_SECOND = 4, 2**23
WIN32_MARK = bytes(4)  # begins a file, and so lies between files that were joined
WIN32_HEADER_BYTES, WIN32_NETWORK_BYTES = 16, 2
_SIXTY = rb"[\x00-\x09\x10-\x19\x20-\x29\x30-\x39\x40-\x49\x50-\x59\x60]"
_TIME = rb"[\x00-\x99][\x01-\x09\x10-\x12][\x01-\x31][\x00-\x23]" + 2 * _SIXTY
NEAR = 8  # samples on each side of the border between two seconds
Second = tuple[datetime, list[tuple[str, Floats]], range]  # with its bytes in the file


class _Block(NamedTuple):
    start_ns: int
    counts: Floats
    place: range


def _second(time: bytes, data: Bytes, at: int, header: int, size: int, prefix: int = 0) -> Packet[Second] | None:
    if not 0 <= size <= LARGEST_SECOND:
        return None
    if at + header + size > data.size:
        raise Cut
    body = data.at(at + header, size)
    try:
        second = read_time(time), (channels := list(read_channels(body, prefix))), range(at, at + header + size)
    except InputError:
        return None
    return Packet(header + size, second, channels[-1][1] if channels else None, body.endswith(bytes(8)))


def _win_second(data: Bytes, at: int) -> Packet[Second] | None:
    head = data.at(at, SIZE_BYTES + TIME_BYTES)
    return _second(head[SIZE_BYTES:], data, at, len(head), int.from_bytes(head[:SIZE_BYTES]) - len(head))


def _win32_second(data: Bytes, at: int) -> Packet[Second] | None:
    head = data.at(at, WIN32_HEADER_BYTES)
    return _second(head[1:], data, at, len(head), int.from_bytes(head[-SIZE_BYTES:]), WIN32_NETWORK_BYTES)


def _after_mark(data: Bytes, start: int, end: int) -> int:
    return start + len(WIN32_MARK) * (data.at(start, min(end - start, 5)).rstrip(b"\x19\x20") == WIN32_MARK)


# Small differences can spell a time, so the first channel's size code and rate must be possible too.
_WIN = Framing(
    re.compile(rb"\x00(?:\x00\x00\x0a%b|[\x00-\x80]..%b..(?!\x00\x00)[\x00-\x5f])" % (_TIME, _TIME), re.S), _win_second
)
# The century comes first. After the time come hundredths, the block's span in tenths of a second, and its size.
_WIN32 = Framing(re.compile(rb"[\x19\x20]%b\x00\x00\x00\x00\x0a\x00..." % _TIME, re.S), _win32_second, _after_mark)


def _framing(file: File) -> Framing[Second] | None:
    if file.head.startswith(WIN32_MARK) and _WIN32.beginning.match(file.head, len(WIN32_MARK)):
        return _WIN32
    if _WIN.beginning.match(file.head):
        with suppress(InputError):
            read_time(file.head[SIZE_BYTES:])
            return _WIN if int.from_bytes(file.head[:SIZE_BYTES]) >= SIZE_BYTES + TIME_BYTES else None
    # Its first second may be the garbled one.
    head = Bytes(io.BytesIO(file.head), len(file.head))
    for framing in (_WIN32, _WIN) if b"\0" in file.head else ():
        for found in islice(framing.beginning.finditer(file.head), 20):
            with suppress(Cut):
                second = framing.parse(head, at := found.start())
                if (
                    second
                    and second.length > 4 * HEADER_BYTES
                    and framing.beginning.match(file.head, at + second.length)
                ):
                    return framing
    return None


def recognises(file: File) -> bool:
    return _framing(file) is not None


def read(file: File, options: Options) -> Iterator[Trace]:
    runs, held, garbled = Runs(), dict[str, _Block](), set[range]()
    owners: dict[str, str] = options.kept.setdefault(NAME, {})

    def use(name: str, block: _Block) -> None:
        rate = len(block.counts)
        runs.add(name, block.start_ns, rate, block.counts, partial(_trace, name, rate, block.start_ns, options))

    for time, channels, place in packets(file, options, _framing(file) or _WIN):
        start_ns = options.local_ns(time, JAPAN)
        for code, counts in channels:
            # Channel tables know only the number. Another network's channel of that number keeps its whole code.
            name = code[-4:] if owners.setdefault(code[-4:], code) == code else code
            if before := held.get(name):
                if start_ns - before.start_ns == NS and _went_astray(before.counts, counts):
                    garbled.add(before.place)
                else:
                    use(name, before)
            held[name] = _Block(start_ns, counts, place)
    for name, block in held.items():
        use(name, block)
    if garbled:
        first, count = min(place.start for place in garbled), sum(map(len, garbled))
        options.losses.append(Loss(file.name, "garbled", first, count, "byte"))
    return runs.traces()


def _went_astray(counts: Floats, following: Floats) -> bool:
    """A garbled difference shifts the rest of its second, and the next second's first sample takes the shift back.

    Shaking does not do that: a step on the border comes with others beside it, or with none like it before.
    """
    if min(len(counts), len(following)) <= 2 * NEAR:
        return False
    border = abs(following[0] - counts[-1])
    if border <= LEAP * (abs(following[1] - following[0]) + 1):
        return False
    steps, after = abs(np.diff(counts)), abs(np.diff(following[:NEAR])).max()
    return bool(border > LEAP * (max(after, np.median(steps)) + 1) and steps.max() > border / NEAR)


def _trace(name: str, rate_hz: int, start_ns: int, options: Options) -> Trace:
    return Trace(name, float(rate_hz), Samples(options.spool), COUNTS, start_ns)
