"""One second of the WIN format, as files and UDP packets both hold it."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError

TIME_BYTES, HEADER_BYTES = 6, 8


def read_time(data: bytes) -> datetime:
    """Six BCD bytes, with no zone. Second 60, a leap second, becomes the next minute's first."""
    digits = data[:TIME_BYTES].hex()
    try:
        year, month, day, hour, minute, second = (int(digits[i : i + 2]) for i in range(0, 12, 2))
        if second <= 60:
            return datetime(year + (1900 if year > 80 else 2000), month, day, hour, minute) + timedelta(seconds=second)
    except ValueError:
        pass
    raise InputError(f"{digits} is not a WIN time")


def read_channels(data: bytes, prefix: int = 0) -> Iterator[tuple[str, Floats]]:
    """Each channel's number in hexadecimal, and its counts for the second. WIN32 puts `prefix` bytes before it."""
    at = 0
    while at < len(data):
        at += prefix
        code, rate = divmod(int.from_bytes(data[at + 2 : at + 4]), 4096)
        size = rate // 2 if code == 0 else min(code, 4) * (rate - 1)
        if code > 5 or rate == 0 or at + HEADER_BYTES + size > len(data):
            raise InputError("a WIN channel block is damaged or truncated")
        first = int.from_bytes(data[at + 4 : at + 8], signed=True)
        rest = _integers(data[at + HEADER_BYTES : at + HEADER_BYTES + size], code)[: rate - 1]
        values = np.append(first, rest)
        # Differences wrap around, as the recorder's 32-bit arithmetic does.
        yield (
            data[at - prefix : at + 2].hex(),
            (values if code == 5 else values.cumsum().astype(np.int32)).astype(float),
        )
        at += HEADER_BYTES + size


def _integers(data: bytes, code: int) -> np.ndarray:
    if code == 0:
        signed = np.frombuffer(data, np.int8)
        return np.column_stack([signed >> 4, (signed << 4) >> 4]).ravel().astype(np.int64)
    if code == 3:
        padded = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (0, 1)))
        return padded.view(">i4").ravel().astype(np.int64) >> 8
    return np.frombuffer(data, f">i{min(code, 4)}").astype(np.int64)
