"""Decides what to ask a SeedLink server for, so that a new connection goes on where the last one ended.

Sequence numbers are exact, but a server may restart them, and does not say so. Each station's last record is therefore
asked for again: if it comes back, the numbers hold. If not, the request is by time.
"""

import time
from collections.abc import Iterable
from contextlib import suppress
from enum import Enum
from fnmatch import fnmatchcase
from typing import NamedTuple

from shmd.records import LATEST_NS, NS, Block, Position

OVERLAP_S = 30  # asked for again by time, since a station's channels do not arrive quite in order
LEFT_BEHIND_S = 3600  # a station this far behind the rest has stopped, and must not make them all repeat
MOST_STATIONS = 1000  # far more than a site has; bounds what a wildcard can make the daemon remember


class Way(Enum):
    NUMBER = "number"
    TIME = "time"
    NEW = "new"  # only what comes from now on


class Mark(NamedTuple):
    """A station's last record."""

    number: int
    end_ns: int
    reached_ns: int  # the furthest end so far, which repeated records do not set back


class Renumbered(ConnectionError):
    pass


class Resumption:
    def __init__(self, source: str, patterns: list[str], positions: Iterable[Position]) -> None:
        self.source, self.patterns = source, patterns
        self.marks: dict[str, Mark] = {}
        for position in positions:
            if position.source == source and self._is_wanted(position.station):
                with suppress(ValueError, TypeError):  # an unreadable position is no position
                    mark = Mark(*map(int, position.value.split()))
                    if all(0 <= value < 2 * LATEST_NS for value in mark):
                        self.marks[position.station] = mark
        self.way = Way.NUMBER if self.marks else Way.NEW
        self.heard: set[str] = set()  # the stations of this connection
        self.doubted: set[str] = set()  # those whose gap has been asked for by time already
        self.confirmed = False  # this connection goes on where it should
        self.probed = False  # the server has been seen to have new data, while it gave no old ones
        self.last_station, self.skipped = "", 0

    def numbers(self) -> dict[str, int]:
        """By station, the first sequence number to ask for."""
        if self.way is not Way.NUMBER:
            return {}
        skip = {self.last_station: self.skipped + 1} if self.skipped else {}
        return {station: mark.number + skip.get(station, 0) for station, mark in self.marks.items()}

    def since_ns(self) -> int | None:
        if self.way is not Way.TIME:
            return None
        # A recorder whose date is in the future must not hide the others' data.
        reached = [min(mark.reached_ns, time.time_ns()) for mark in self.marks.values()]
        return min(ns for ns in reached if ns >= max(reached) - LEFT_BEHIND_S * NS) - OVERLAP_S * NS

    def is_news(self, station: str, number: int, block: Block) -> bool:
        """False for the record that was asked for again. Raises if the connection would leave records out."""
        mark, first = self.marks.get(station), station not in self.heard
        if self.way is Way.NEW and self.marks and not (self.confirmed or self.probed):
            self.heard.add(station)
            self.probed = True  # the earlier requests may only have met a bad link
            raise Renumbered("the server has data again, so the missed ones are asked for once more")
        if mark and first and self.way is Way.NUMBER:
            self.heard.add(station)
            if (number, block.end_ns) == (mark.number, mark.end_ns):
                self.confirmed, self.last_station = True, station
                return False
            # A server with one ring for all stations repeats only the latest of their records.
            gap = block.start_ns > mark.reached_ns + OVERLAP_S * NS and station not in self.doubted
            if not self.skipped and (gap or not self.confirmed):
                self.doubted.add(station)
                self.confirmed = False
                raise Renumbered(f"the server no longer has record {mark.number} of {station}; asking by time")
        self.confirmed |= bool(mark) or self.way is not Way.NUMBER
        return True

    def advance(self, station: str, number: int, block: Block) -> Position | None:
        before = self.marks.get(station)
        if not before and (len(self.marks) >= MOST_STATIONS or not self._is_wanted(station)):
            return None
        repeated = before and 0 < before.reached_ns - block.end_ns <= (LEFT_BEHIND_S + 2 * OVERLAP_S) * NS
        self.marks[station] = Mark(number, block.end_ns, before.reached_ns if before and repeated else block.end_ns)
        self.heard.add(station)
        self.doubted.discard(station)
        self.last_station, self.skipped = station, 0
        return Position(self.source, station, " ".join(map(str, self.marks[station])))

    def ended(self, unreadable: bool) -> None:
        """After a connection that the server answered. `unreadable` if a record broke it, as it would again."""
        if unreadable and (self.confirmed or self.skipped):
            self.way, self.skipped = Way.NUMBER, self.skipped + 1
        elif not self.marks:
            self.way = Way.NEW
        elif self.confirmed:
            self.way, self.probed = Way.NUMBER, False
        else:
            # A link that gives not even new data says nothing about the old ones.
            self.probed &= self.way is not Way.NEW or bool(self.heard)
            self.way = {Way.NUMBER: Way.TIME, Way.TIME: Way.NEW, Way.NEW: Way.NUMBER}[self.way]
        self.heard, self.confirmed = set(), False

    def _is_wanted(self, station: str) -> bool:
        plain = station.replace("_", "", 1).replace("-", "")
        return plain.isascii() and plain.isalnum() and any(fnmatchcase(station, p) for p in self.patterns)
