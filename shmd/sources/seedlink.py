"""SeedLink 3 and 4, through seedlink-client."""

from collections.abc import Iterator

import pymseed
from seedlink_client import SeedLink, SeedLinkError

from shmd import units
from shmd.config.network import split_address
from shmd.config.sources import SeedLinkSource
from shmd.errors import InputError
from shmd.formats.files import checked_time
from shmd.formats.readers import mseed
from shmd.logs import Complaints
from shmd.records import Block, Position, to_datetime
from shmd.sources.seedlink_resume import Resumption

TIMEOUT_S = 10.0


def decode(payload: bytes) -> Block | None:
    try:
        record = pymseed.MS3Record.parse(payload, unpack_data=True)
        if (values := mseed.numbers(record)) is None:
            return None
        name, rate_hz = mseed.channel_name(record.sourceid), float(f"{record.samprate:.7g}")
        return Block((name,), checked_time(record.starttime), rate_hz, values[:, None], units.COUNTS)
    except (pymseed.PymseedError, ValueError) as error:
        raise InputError(f"not a miniSEED record: {error}") from None


class SeedLinkReader:
    def __init__(self, source: SeedLinkSource, complaints: Complaints, positions: list[Position]) -> None:
        self.source, self.complaints, self.name = source, complaints, f"seedlink://{source.address}"
        self.resume = Resumption(self.name, source.stations, positions)

    def blocks(self) -> Iterator[Block | Position | None]:
        pymseed.configure_logging()
        (host, port), idle_s = split_address(self.source.address), self.source.idle_s
        with SeedLink(host, port, min(TIMEOUT_S, idle_s), idle_timeout=idle_s, clientname="shmd") as link:
            unreadable = False
            try:
                self._request(link)
                yield from self._receive(link)
            except SeedLinkError as error:
                # In version 3 the library parses each record to find its end, and gives up the link if it cannot.
                unreadable = "miniSEED" in str(error)
                raise
            finally:
                self.resume.ended(unreadable)
        raise ConnectionError("the server ended the stream")

    def _request(self, link: SeedLink) -> None:
        numbers = self.resume.numbers()
        # A number means nothing to a wildcard, so the stations that it has matched are named too.
        for station in dict.fromkeys([*numbers, *self.source.stations]):
            # The library asks for the number after the one that it is given.
            link.add_stream(station, self.source.selectors, numbers[station] - 1 if station in numbers else None)
        if (since_ns := self.resume.since_ns()) is not None:
            link.set_timewindow(to_datetime(since_ns).replace(microsecond=0))

    def _receive(self, link: SeedLink) -> Iterator[Block | Position | None]:
        for packet in link.collect(reconnect=False):
            try:
                block = decode(packet.payload)
            except InputError as error:
                self.complaints.note("malformed", error, source=self.name)
                block = None
            if block is None or packet.seqnum is None:
                yield block
            elif self.resume.is_news(packet.station_id, packet.seqnum, block):
                yield block
                yield self.resume.advance(packet.station_id, packet.seqnum, block)
