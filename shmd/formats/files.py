"""What a reader is given: one file's bytes, and what the configuration says about reading them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from typing import IO
from zoneinfo import ZoneInfo

from shmd.errors import InputError
from shmd.records import FASTEST_HZ, LATEST_NS, SLOWEST_HZ, Spool, to_ns
from shmd.text import decode

HEAD_BYTES = 2**17
LARGEST_WHOLE_BYTES = 256 * 2**20  # for the formats that hold one earthquake, and are read at once
JAPAN = ZoneInfo("Asia/Tokyo")


@dataclass(frozen=True)
class Options:
    zone: tzinfo | None = None
    rate_hz: float | None = None
    date_order: str | None = None
    spool: Spool = field(default_factory=Spool)

    def local_ns(self, moment: datetime, usual_zone: tzinfo = UTC) -> int:
        return checked_time(to_ns(moment if moment.tzinfo else moment.replace(tzinfo=self.zone or usual_zone)))


@dataclass(frozen=True)
class File:
    name: str
    open: Callable[[], IO[bytes]]

    @cached_property
    def head(self) -> bytes:
        with self.open() as stream:
            return stream.read(HEAD_BYTES)

    @cached_property
    def head_lines(self) -> list[str]:
        """Whole lines only, and at least a hundred, padded with empty ones."""
        lines = decode(self.head).split("\n")
        return (lines if len(self.head) < HEAD_BYTES else lines[:-1]) + [""] * 100

    def read_bytes(self) -> bytes:
        with self.open() as stream:
            data = stream.read(LARGEST_WHOLE_BYTES + 1)
        if len(data) > LARGEST_WHOLE_BYTES:
            raise InputError(f"over {LARGEST_WHOLE_BYTES >> 20} MB, the limit for this format")
        return data


def checked_rate(rate_hz: float) -> float:
    if not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
        raise InputError(f"a sample rate of {rate_hz:g} Hz is outside {SLOWEST_HZ:g} to {FASTEST_HZ:g} Hz")
    return round(rate_hz, 9)


def checked_time(time_ns: int) -> int:
    if not -LATEST_NS / 3 < time_ns < LATEST_NS * 0.9:
        raise InputError("its start time is not a plausible date")
    return time_ns
