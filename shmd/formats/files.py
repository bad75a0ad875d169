"""What a reader is given: one file's bytes, and what the configuration says about reading them."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from pathlib import Path
from typing import IO, Any
from zoneinfo import ZoneInfo

from shmd.config import Config
from shmd.errors import InputError
from shmd.formats.losses import Loss
from shmd.records import FASTEST_HZ, LATEST_NS, SLOWEST_HZ, Spool, to_ns
from shmd.text import decode, fold

HEAD_BYTES = 2**17
LARGEST_WHOLE_BYTES = 256 * 2**20  # for the formats that hold one earthquake, and are read at once
MOST_CHANNELS = 2000  # or columns, of one file
JAPAN = ZoneInfo("Asia/Tokyo")


class NotARecord(InputError):
    """Such a file is passed over in a folder or an archive, and refused if it was named."""

    def __init__(self, why: str = "it is in no format that shmd reads; docs/files.md lists them") -> None:
        super().__init__(why)


class NotAcceleration(NotARecord):
    def __init__(self, held: str) -> None:
        super().__init__(f"it holds {held[:40]}, and shmd needs acceleration")


@dataclass(frozen=True)
class Options:
    zone: tzinfo | None = None
    rate_hz: float | None = None
    date_order: str | None = None
    spool: Spool = field(default_factory=Spool)
    losses: list[Loss] = field(default_factory=list)  # readers add to it
    kept: dict[str, Any] = field(default_factory=dict)  # by a reader, from one file to the next
    time_column: str | None = None
    time_unit: str | None = None
    time_origin: datetime | None = None
    sensor_column: str | None = None
    fill_values: tuple[float, ...] = ()
    channels_with_units: frozenset[str] = frozenset()  # in the configuration, folded

    @classmethod
    def of(cls, config: Config) -> "Options":
        files = config.files
        return cls(
            ZoneInfo(config.site.timezone) if config.site.timezone else None,
            files.rate_hz,
            files.date_order,
            time_column=files.time_column,
            time_unit=files.time_unit,
            time_origin=files.time_origin,
            sensor_column=files.sensor_column,
            fill_values=tuple(files.fill_values),
            channels_with_units=frozenset(fold(name) for name, channel in config.channels.items() if channel.unit),
        )

    def local_ns(self, moment: datetime, usual_zone: tzinfo = UTC) -> int:
        return checked_time(to_ns(moment if moment.tzinfo else moment.replace(tzinfo=self.zone or usual_zone)))


@dataclass(frozen=True)
class File:
    name: str
    path: Path
    found: bool = False  # in a folder or an archive, and not named by the user

    def open(self) -> IO[bytes]:
        return self.path.open("rb")

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    @cached_property
    def head(self) -> bytes:
        with self.open() as stream:
            return stream.read(HEAD_BYTES)

    @cached_property
    def head_lines(self) -> list[str]:
        """Whole lines only, and at least a hundred, padded with empty ones."""
        lines = decode(self.head).split("\n")
        return (lines if len(self.head) < HEAD_BYTES else lines[:-1]) + [""] * 100

    def check_size(self) -> None:
        if self.size > LARGEST_WHOLE_BYTES:
            raise InputError(f"over {LARGEST_WHOLE_BYTES >> 20} MB, the limit for this format")

    def read_bytes(self) -> bytes:
        self.check_size()
        return self.path.read_bytes()


def checked_rate(rate_hz: float) -> float:
    if not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
        raise InputError(f"a sample rate of {rate_hz:g} Hz is outside {SLOWEST_HZ:g} to {FASTEST_HZ:g} Hz")
    return round(rate_hz, 9)


def checked_time(time_ns: int) -> int:
    if not -LATEST_NS / 3 < time_ns < LATEST_NS * 0.9:
        raise InputError("its start time is not a plausible date")
    return time_ns
