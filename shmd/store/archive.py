"""Every channel's samples in m/s², as miniSEED 2 in the SDS layout, by the recorder's own time.

A day's file is only ever appended to, in records of one size. So late samples stand after later ones, and the
most that a power cut can leave is one torn record at the end.
"""

import base64
import fcntl
import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.records import NS, to_datetime
from shmd.store.atomic import write_whole
from shmd.text import fold

FOLDER, NAMES, VERSION = "archive", "channels.json", 1
RECORD_BYTES = 512
LONGEST_RECORD_NS = 120 * NS  # at the slowest rate
DAY_NS = 86_400 * NS
STREAMED, FROM_A_FILE = 2, 3  # publication versions, which miniSEED 2 calls qualities D and Q
LEAST_FREE_BYTES = 10**9
SEED_NAME = re.compile(r"[A-Z0-9]{1,2}\.[A-Z0-9]{1,5}\.[A-Z0-9]{0,2}\.[A-Z0-9]{3}")
_HEADER = np.dtype(
    {
        "names": ["quality", "year", "day", "hour", "minute", "second"],
        "formats": ["S1", ">u2", ">u2", "u1", "u1", "u1"],
        "offsets": [6, 20, 22, 24, 25, 26],
        "itemsize": RECORD_BYTES,
    }
)


class Segment(NamedTuple):
    """An unbroken run of one channel."""

    channel: str
    start_ns: int
    rate_hz: float
    values: Floats

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(len(self.values) * NS / self.rate_hz)

    def cut(self, start_ns: int, end_ns: int) -> "Segment":
        first, last = (max(round((ns - self.start_ns) / NS * self.rate_hz), 0) for ns in (start_ns, end_ns))
        return self._replace(start_ns=self.start_ns + round(first * NS / self.rate_hz), values=self.values[first:last])


@lru_cache(maxsize=4096)
def seed_code(channel: str) -> str:
    """A channel that has no SEED name gets one from its own, which `channels.json` lists."""
    if SEED_NAME.fullmatch(channel.upper()):
        return channel.upper()
    return f"XX.{base64.b32encode(hashlib.sha256(fold(channel).encode()).digest()).decode()[:5]}..HN1"


def encode(segment: Segment, version: int = STREAMED) -> bytes:
    import pymseed

    record, (network, station, location, code) = pymseed.MS3Record(), seed_code(segment.channel).split(".")
    record.sourceid = f"FDSN:{network}_{station}_{location}_{'_'.join(code)}"
    record.formatversion, record.reclen, record.pubversion = 2, RECORD_BYTES, version
    record.starttime, record.samprate = (segment.start_ns + 500) // 1000 * 1000, segment.rate_hz
    record.encoding = pymseed.DataEncoding.FLOAT32
    with np.errstate(over="ignore"):
        return b"".join(record.generate(np.ascontiguousarray(segment.values, np.float32), "f"))


def _without_gaps(segment: Segment) -> Iterator[Segment]:
    """And split at midnight."""
    known, edges = np.isfinite(segment.values), [[0, len(segment.values)]]
    if not known.all():
        edges = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2).tolist()
    for first, last in edges:
        run = Segment(
            segment.channel,
            segment.start_ns + round(first * NS / segment.rate_hz),
            segment.rate_hz,
            segment.values[first:last],
        )
        for day in range(run.start_ns // DAY_NS, run.end_ns // DAY_NS + 1):
            if len((part := run.cut(day * DAY_NS, (day + 1) * DAY_NS)).values):
                yield part


@lru_cache(maxsize=4096)
def _path(root: Path, channel: str, day: int) -> Path:
    network, station, _, code = (name := seed_code(channel)).split(".")
    when = to_datetime(day * DAY_NS)
    return root / f"{when:%Y}" / network / station / f"{code}.D" / f"{name}.D.{when:%Y.%j}"


def _append(path: Path, records: bytes) -> None:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if (size := os.fstat(file.fileno()).st_size) % RECORD_BYTES:
            file.truncate(size - size % RECORD_BYTES)
        file.write(records)
        file.flush()
        os.fdatasync(file.fileno())


class Archive:
    def __init__(self, store: Path) -> None:
        self.root, self.listed = store / FOLDER, set[str]()

    def append(self, segments: Iterable[Segment], version: int = STREAMED) -> None:
        """On return they are on disk. Another process may append meanwhile."""
        files: dict[tuple[str, int], list[bytes]] = {}
        for part in (part for segment in segments for part in _without_gaps(segment)):
            files.setdefault((part.channel, part.start_ns // DAY_NS), []).append(encode(part, version))
        if unlisted := [channel for channel, _ in files if channel not in self.listed]:
            self._list(unlisted)
        for (channel, day), records in files.items():
            _append(_path(self.root, channel, day), b"".join(records))

    def _list(self, channels: list[str]) -> None:
        self.root.mkdir(parents=True, exist_ok=True)
        try:
            names = dict(json.loads((self.root / NAMES).read_bytes())["channels"])
        except (OSError, ValueError, LookupError, TypeError):
            names = {}
        if (wanted := names | {seed_code(channel): channel for channel in channels}) != names:
            listing = {"version": VERSION, "unit": "m/s2", "channels": wanted}
            write_whole(self.root / NAMES, json.dumps(listing, ensure_ascii=False, indent=1).encode())
        self.listed.update(channels)

    def read(self, channel: str, start_ns: int, end_ns: int) -> list[Segment]:
        """In time order. Where a recorder's own file and its stream overlap, the file counts."""
        streamed, filed = (self._read(channel, start_ns, end_ns, quality) for quality in (b"D", b"Q"))
        kept: list[Segment] = []
        for segment in filed + sorted(streamed, key=lambda segment: -len(segment.values)):
            parts = [segment]
            for other in kept:
                if other.start_ns < segment.end_ns and segment.start_ns < other.end_ns:
                    sides = (start_ns, other.start_ns), (other.end_ns, end_ns)
                    parts = [cut for part in parts for side in sides if len((cut := part.cut(*side)).values)]
            kept += parts
        return sorted(kept, key=lambda segment: segment.start_ns)

    def _read(self, channel: str, start_ns: int, end_ns: int, quality: bytes) -> list[Segment]:
        import pymseed

        chosen = []
        for day in range((start_ns - LONGEST_RECORD_NS) // DAY_NS, end_ns // DAY_NS + 1):
            path = _path(self.root, channel, day)
            if path.exists() and (count := path.stat().st_size // RECORD_BYTES):
                records = np.memmap(path, np.uint8, "r", shape=(count, RECORD_BYTES))
                headers = records.view(_HEADER)[:, 0]
                seconds = (headers["hour"].astype(np.int64) * 60 + headers["minute"]) * 60 + headers["second"]
                times = day * DAY_NS + seconds * NS
                wanted = (headers["quality"] == quality) & (times >= start_ns - LONGEST_RECORD_NS) & (times < end_ns)
                chosen += [record.tobytes() for record in records[wanted][np.argsort(times[wanted], kind="stable")]]
        pymseed.configure_logging()
        try:
            traces = [pymseed.MS3TraceList.from_buffer(b"".join(chosen), unpack_data=True)] if chosen else []
        except pymseed.PymseedError:
            traces = [pymseed.MS3TraceList.from_buffer(b"".join(r for r in chosen if _is_sound(r)), unpack_data=True)]
        found = [
            Segment(channel, part.starttime, float(f"{part.samprate:.7g}"), np.array(part.np_datasamples, float))
            for listed in traces
            for trace in listed
            for part in trace
        ]
        return [cut for segment in found if len((cut := segment.cut(start_ns, end_ns)).values)]

    def latest_ns(self, channels: list[str]) -> int:
        """The end of what was written last, whatever its date; 0 if there is nothing."""
        paths = [(path, name) for name in channels for path in self.root.glob(f"*/*/*/*/{seed_code(name)}.D.*")]
        if not paths:
            return 0
        path, name = max(paths, key=lambda pair: pair[0].stat().st_mtime_ns)
        year, day = (int(part) for part in path.name.split(".")[-2:])
        start_ns = ((date(year, 1, 1) - date(1970, 1, 1)).days + day - 1) * DAY_NS
        return max((segment.end_ns for segment in self.read(name, start_ns, start_ns + DAY_NS)), default=0)

    def prune(self, now_s: float, days: float, most_bytes: float) -> None:
        """By when a file was last written, so that a recorder's wrong date neither loses data nor keeps them."""
        files = sorted((path.stat().st_mtime, path.stat().st_size, path) for path in self.root.glob("*/*/*/*/*"))
        excess = sum(size for _, size, _ in files) - most_bytes
        excess = max(excess, LEAST_FREE_BYTES - shutil.disk_usage(self.root).free) if files else 0
        # A PC clock that is set years ahead must not empty the archive at once.
        expired_s = min(now_s - timedelta(days=days).total_seconds(), files[0][0] + 86_400 if files else 0)
        for written_s, size, path in files:
            if written_s < expired_s or (excess > 0 and written_s < files[-1][0] - 600):
                path.unlink(missing_ok=True)
                excess -= size


def _is_sound(record: bytes) -> bool:
    import pymseed

    try:
        pymseed.MS3Record.parse(record, unpack_data=True)
    except pymseed.PymseedError:
        return False
    return True
