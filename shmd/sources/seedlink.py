"""SeedLink 3 and 4, through seedlink-client."""

from collections.abc import Iterator

import pymseed
from seedlink_client import SeedLink

from shmd import units
from shmd.config.network import split_address
from shmd.config.sources import SeedLinkSource
from shmd.errors import InputError
from shmd.formats import mseed
from shmd.formats.files import checked_time
from shmd.logs import Complaints
from shmd.records import Block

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
    def __init__(self, source: SeedLinkSource, complaints: Complaints) -> None:
        self.source, self.complaints, self.name = source, complaints, f"seedlink://{source.address}"
        self.resume: dict[str, int] = {}  # the last sequence number of each station

    def blocks(self) -> Iterator[Block | None]:
        pymseed.configure_logging()
        (host, port), idle_s = split_address(self.source.address), self.source.idle_s
        with SeedLink(host, port, min(TIMEOUT_S, idle_s), idle_timeout=idle_s, clientname="shmd") as link:
            # The numbers are used once: a server that has restarted may never reach them again.
            resume, self.resume = self.resume, {}
            for station in self.source.stations:
                link.add_stream(station, self.source.selectors, resume.get(station))
            for packet in link.collect(reconnect=False):
                if packet.seqnum is not None and packet.station_id in self.source.stations:
                    self.resume[packet.station_id] = packet.seqnum
                try:
                    yield decode(packet.payload)
                except InputError as error:
                    self.complaints.note("malformed", error, source=self.name)
        raise ConnectionError("the server ended the stream")
