"""Samples on their way in: the blocks that sources yield, and the traces that files hold."""

import bisect
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from shmd.arrays import Floats
from shmd.units import SI

NS = 10**9
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
LATEST_NS = 9 * 10**18  # the year 2255, near the end of what 64 bits hold
SLOWEST_HZ, FASTEST_HZ = 1.0, 20_000.0


@dataclass(frozen=True)
class Block:
    """Consecutive samples of some channels, (sample, channel). NaN marks a missing sample."""

    channels: tuple[str, ...]
    start_ns: int
    rate_hz: float
    samples: Floats
    unit: str | tuple[str | None, ...] | None = SI  # for all channels or for each; None if the source does not say
    calibrated: bool = False  # `[channels]` has been applied already, as in an event that shmd stored

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(len(self.samples) * NS / self.rate_hz)


@dataclass(frozen=True)
class Silence:
    """No usable samples have come for this long."""

    seconds: float
    cause: str = ""
    time_ns: int | None = None  # by the source's own clock, which dates the alarm


@dataclass(frozen=True)
class Waveforms:
    channels: list[str]
    start_ns: int
    rate_hz: float
    samples: Floats  # (sample, channel) in m/s², as recorded


@dataclass(frozen=True)
class EventRecord:
    """An event's raw samples, from before its trigger."""

    waveforms: Waveforms
    onset: int  # the row at which the event starts
    ended: bool  # False for the part that an open event has so far
    before_hz: tuple[float | None, ...]  # by axis: as last measured in the unbroken data before it


@dataclass(frozen=True)
class Position:
    """Where a source can resume. It follows the blocks that it covers, and is saved once they are."""

    source: str
    station: str
    value: str


class Spool:
    """Holds the samples of files: in memory while they are few, in a temporary file beyond that."""

    def __init__(self, in_memory: bool = False) -> None:
        most_bytes = 0 if in_memory else 16 * 2**20  # 0 is no limit
        self.file = tempfile.SpooledTemporaryFile(max_size=most_bytes)  # noqa: SIM115 - lives with its traces

    def __del__(self) -> None:
        self.file.close()

    def keep(self, values: Floats) -> "Samples":
        return Samples(self).extend(values)


@dataclass
class Samples:
    """One channel's values in a spool."""

    spool: Spool
    ends: list[int] = field(default_factory=list)  # of each piece, in samples
    offsets: list[int] = field(default_factory=list)  # of each piece, in bytes

    def __len__(self) -> int:
        return self.ends[-1] if self.ends else 0

    def extend(self, values: Floats) -> "Samples":
        if len(values):
            self.offsets.append(self.spool.file.seek(0, 2))
            self.spool.file.write(np.ascontiguousarray(values, np.float64).data)
            self.ends.append(len(self) + len(values))
        return self

    def read(self, start: int = 0, stop: int | None = None) -> Floats:
        stop = len(self) if stop is None else min(stop, len(self))
        values, at = np.empty(max(stop - start, 0)), start
        while at < stop:
            piece = bisect.bisect_right(self.ends, at)
            end = min(self.ends[piece], stop)
            self.spool.file.seek(self.offsets[piece] + 8 * (at - (self.ends[piece - 1] if piece else 0)))
            self.spool.file.readinto(values[at - start : end - start].data)
            at = end
        return values

    def chunks(self, size: int = 2**18) -> Iterator[Floats]:
        return (self.read(start, start + size) for start in range(0, len(self), size))


@dataclass(frozen=True)
class Trace:
    """An unbroken run of one channel, and what its file says about it."""

    channel: str
    rate_hz: float
    samples: Samples
    unit: str | None  # a key of `units.TO_SI`, or counts; None if the file does not say
    start_ns: int | None = None
    offset_s: float = 0.0  # from the start of its file, where that has no date
    gain: float = 1.0  # from the stored values to `unit`
    place: str | None = None  # such as "09F" or "Roof"
    azimuth_deg: float | None = None  # None for a vertical channel, or where the file does not say
    vertical: bool = False
    direction: str | None = None  # such as "Tran", where no azimuth is given
    site: str | None = None
    processed: bool | None = None  # corrected by the agency, where it publishes raw copies too
    calibrated: bool = False
    baselines: str | None = None  # as JSON, in an event that shmd stored: what it was judged against
    recording: str | None = None  # shared by the channels of a station that one trigger started
    doubtful_clock: bool = False  # the file says that its time may be wrong
    file: str = ""
    format: str = ""

    @property
    def duration_ns(self) -> int:
        return round(len(self.samples) * NS / self.rate_hz)


def to_datetime(time_ns: int) -> datetime:
    return EPOCH + timedelta(microseconds=(time_ns + 500) // 1000)


def to_ns(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(microseconds=1) * 1000


def describe_time(moment: datetime, zone: tzinfo = UTC) -> str:
    """For a reader. A record with no date is dated from 1970, which would only puzzle."""
    if timedelta(0) <= moment - EPOCH < timedelta(days=60):
        return f"{(moment - EPOCH).total_seconds():.0f} s"
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M:%S %Z}"
