"""WIN files: a block for each second, in counts. A channel table among the files scales them."""

from collections.abc import Iterator
from functools import partial

from shmd.errors import InputError
from shmd.formats.files import JAPAN, File, Options
from shmd.formats.readers.runs import Runs
from shmd.formats.readers.win_blocks import HEADER_BYTES, TIME_BYTES, read_channels, read_time
from shmd.records import Samples, Trace
from shmd.units import COUNTS

NAME = "WIN"
SIZE_BYTES, LARGEST_SECOND = 4, 2**23
SMALLEST_SECOND = SIZE_BYTES + TIME_BYTES + HEADER_BYTES


def recognises(file: File) -> bool:
    try:
        read_time(file.head[SIZE_BYTES:])
    except InputError:
        return False
    return SMALLEST_SECOND <= int.from_bytes(file.head[:SIZE_BYTES]) <= LARGEST_SECOND


def read(file: File, options: Options) -> Iterator[Trace]:
    runs, at = Runs(), 0
    with file.open() as stream:
        while head := stream.read(SIZE_BYTES):
            size = int.from_bytes(head)
            if size == 0 and not stream.read(2**16).strip(b"\0"):
                break
            if not SMALLEST_SECOND - HEADER_BYTES <= size <= LARGEST_SECOND:
                raise InputError(f"truncated or damaged at byte {at:,}: a second cannot take {size:,} bytes")
            if len(second := stream.read(size - SIZE_BYTES)) < size - SIZE_BYTES:
                raise InputError(f"truncated: it ends inside the second that starts at byte {at:,}")
            start_ns, at = options.local_ns(read_time(second), JAPAN), at + size
            for name, counts in read_channels(second[TIME_BYTES:]):
                runs.add(name, start_ns, len(counts), counts, partial(_trace, name, len(counts), start_ns, options))
    return runs.traces()


def _trace(name: str, rate_hz: int, start_ns: int, options: Options) -> Trace:
    return Trace(name, float(rate_hz), Samples(options.spool), COUNTS, start_ns)
