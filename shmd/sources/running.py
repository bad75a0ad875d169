"""Runs each source on a thread of its own, and connects it again whenever it fails."""

import queue
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol
from zoneinfo import ZoneInfo

from shmd.config import Config
from shmd.config.sources import LiveSource, SeedLinkSource, SerialSource, ZmqSource
from shmd.logs import Complaints
from shmd.records import Block, Position

RETRY_S = 1.0
WAITING_BLOCKS = 200
FULL_S = 0.005  # between looks at a full inbox, which takes longer than this to empty


class Inbox:
    """Takes all sources' items to the sample loop. `queue.Queue` would do, but spends far longer on its locks."""

    def __init__(self) -> None:
        self.items: queue.SimpleQueue[Block | Position] = queue.SimpleQueue()

    def put(self, item: Block | Position) -> None:
        while self.items.qsize() >= WAITING_BLOCKS:
            time.sleep(FULL_S)
        self.items.put(item)

    def take(self, timeout_s: float) -> Block | Position | None:
        try:
            return self.items.get(timeout=timeout_s)
        except queue.Empty:
            return None


class Reader(Protocol):
    name: str

    def blocks(self) -> Iterator[Block | Position | None]:
        """None while nothing comes, so that the thread can be stopped."""


def reader_for(source: LiveSource, config: Config, complaints: Complaints, positions: list[Position]) -> Reader:
    if isinstance(source, ZmqSource):
        from shmd.sources.zeromq import ZmqReader

        return ZmqReader(source, complaints)
    if isinstance(source, SerialSource):
        from shmd.sources.serial_line import SerialReader

        return SerialReader(source, complaints)
    if isinstance(source, SeedLinkSource):
        from shmd.sources.seedlink import SeedLinkReader

        return SeedLinkReader(source, complaints, positions)
    from shmd.sources.udp import UdpReader

    return UdpReader(source, ZoneInfo(config.site.timezone or "Asia/Tokyo"), complaints)


class SourceThread(threading.Thread):
    def __init__(
        self,
        source: LiveSource,
        config: Config,
        inbox: Inbox,
        stop: threading.Event,
        positions: list[Position],
    ) -> None:
        """`positions` are the saved ones of all sources."""
        self.complaints = Complaints()
        self.reader, self.prefix = reader_for(source, config, self.complaints, positions), source.prefix
        super().__init__(name=self.reader.name, daemon=True)
        self.inbox, self.stop, self.heard_at = inbox, stop, time.monotonic()

    def run(self) -> None:
        while not self.stop.is_set():
            try:
                for item in self.reader.blocks():
                    if self.stop.is_set():
                        return
                    if isinstance(item, Block):
                        self.heard_at, self.complaints.latest = time.monotonic(), ""
                        if self.prefix:
                            item = replace(item, channels=tuple(self.prefix + name for name in item.channels))
                    if item:
                        self.inbox.put(item)
            except Exception as error:  # whatever a device or a library does, monitoring must come back
                self.complaints.note("connection failed", error, source=self.name)
                self.stop.wait(RETRY_S)
