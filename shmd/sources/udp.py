"""WIN and Raspberry Shake packets over UDP."""

import ipaddress
import re
import socket
import struct
from collections.abc import Iterator
from datetime import tzinfo
from typing import Any

import numpy as np

from shmd import units
from shmd.config.network import is_local, split_address
from shmd.config.sources import UdpSource
from shmd.errors import InputError
from shmd.formats.readers.win_blocks import TIME_BYTES, read_channels, read_time
from shmd.logs import Complaints
from shmd.records import NS, Block, to_ns
from shmd.sources.win_resend import LostPackets

WIN_HEADER_BYTES = 3  # the packet's number, its first number if it is sent again, and its kind
SIZED_SECONDS = 0xA0  # byte 2 of a WIN packet; below it a time starts there, and above it is status
SHAKE = re.compile(rb"\s*\{\s*'(\w{1,8})'\s*,\s*(\d{1,10}(?:\.\d{1,9})?)((?:\s*,\s*-?\d{1,11})+)\s*\}\s*")
MOST_SHAKE_CHANNELS = 100
AGREEING_PACKETS = 3


def decode_win(packet: bytes, zone: tzinfo) -> list[Block]:
    if len(packet) < WIN_HEADER_BYTES:
        raise InputError("a WIN packet is too short")
    seconds, at = [packet[2:]] if packet[2] < SIZED_SECONDS else [], 3
    while packet[2] == SIZED_SECONDS and at < len(packet):
        size = int.from_bytes(packet[at : at + 2])
        if size < 2 + TIME_BYTES or at + size > len(packet):
            raise InputError("a WIN packet's sizes do not add up")
        seconds.append(packet[at + 2 : at + size])
        at += size
    blocks = []
    for second in seconds:
        start_ns = to_ns(read_time(second).replace(tzinfo=zone))
        for name, counts in read_channels(second[TIME_BYTES:]):
            blocks.append(Block((name,), start_ns, float(len(counts)), counts[:, None], units.COUNTS))
    return blocks


class ShakeDecoder:
    """Packets state no rate, so it is taken from their times once several agree. Until then they are held."""

    def __init__(self, rate_hz: float | None) -> None:
        self.rate_hz, self.fixed = rate_hz, rate_hz is not None
        self.last: dict[str, tuple[int, int]] = {}
        self.votes: list[int] = []
        self.held: list[tuple[str, int, np.ndarray]] = []

    def decode(self, packet: bytes) -> list[Block]:
        found = SHAKE.fullmatch(packet)
        if not found or float(found[2]) > 8e9:
            raise InputError("not a Raspberry Shake packet")
        name, start_ns = found[1].decode(), round(float(found[2]) * 1e6) * 1000
        counts = np.array([int(text) for text in found[3].split(b",")[1:]], float)
        if not self.fixed:
            self._vote(name, start_ns, len(counts))
        self.held = [*self.held[-MOST_SHAKE_CHANNELS:], (name, start_ns, counts)]
        if self.rate_hz is None:
            return []
        held, self.held = self.held, []
        return [Block((name,), start, self.rate_hz, values[:, None], units.COUNTS) for name, start, values in held]

    def _vote(self, name: str, start_ns: int, count: int) -> None:
        before_ns, before_count = self.last.get(name, (start_ns, 0))
        if start_ns > before_ns:
            measured = before_count * NS / (start_ns - before_ns)
            # Times are rounded to milliseconds. Lost packets look like a lower rate, so that needs more proof.
            self.votes = [*self.votes[-10 * AGREEING_PACKETS :], 5 * round(measured / 5)]
            needed = AGREEING_PACKETS * (10 if self.votes[-1] < (self.rate_hz or 0) else 1)
            if self.votes[-1] and self.votes[-needed:] == [self.votes[-1]] * needed:
                self.rate_hz = float(self.votes[-1])
        if name in self.last or len(self.last) < MOST_SHAKE_CHANNELS:
            self.last[name] = start_ns, count


def join_group(listener: socket.socket, group: str, port: int, interface: str | None) -> None:
    index = socket.if_nametoindex(interface) if interface else 0
    packed = socket.inet_pton(listener.family, group)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # other programs may take the same group
    # Bound to the group, so that packets for this port at other addresses stay out.
    if listener.family == socket.AF_INET6:
        listener.bind((group, port, 0, index))
        listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, struct.pack("16sI", packed, index))
    else:
        listener.bind((group, port))
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, struct.pack("4s4xi", packed, index))


class UdpReader:
    def __init__(self, source: UdpSource, zone: tzinfo, complaints: Complaints) -> None:
        self.source, self.zone, self.complaints = source, zone, complaints
        self.name, self.shake = f"{source.kind}://{source.listen}", ShakeDecoder(source.rate_hz)
        self.lost = LostPackets()

    def blocks(self) -> Iterator[Block | None]:
        host, port = split_address(self.source.listen)
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM) as listener:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**21)
            if self.source.is_multicast:
                join_group(listener, host, port, self.source.interface)
            else:
                listener.bind((host, port))
            listener.settimeout(0.2)
            while True:
                try:
                    packet, sender = listener.recvfrom(65_536)
                    if not self._is_allowed(sender[0]):
                        self.complaints.note("unlisted sender", sender[0], source=self.name)
                    elif self.source.kind == "win":
                        self._ask_again(listener, packet, sender)
                        yield from decode_win(packet, self.zone)
                    else:
                        yield from self.shake.decode(packet)
                except TimeoutError:
                    yield None
                except InputError as error:
                    self.complaints.note("malformed", error, source=self.name)

    def _ask_again(self, listener: socket.socket, packet: bytes, sender: Any) -> None:
        # Without a list, a forged packet could aim the requests at any host.
        trusted = self.source.allowed_senders or is_local(self.source.listen)
        if not (trusted and self.source.request_resend) or len(packet) < WIN_HEADER_BYTES:
            return
        for number in self.lost.before(sender[:2], packet[0]):
            try:
                listener.sendto(bytes([number]), sender)
                self.complaints.counts["asked again"] += 1
            except OSError as error:  # a one-way link must still deliver
                self.complaints.note("cannot ask again", error, source=self.name)
                return

    def _is_allowed(self, sender: str) -> bool:
        address = ipaddress.ip_address(sender.removeprefix("::ffff:"))
        return not self.source.allowed_senders or any(address in network for network in self.source.allowed_senders)
