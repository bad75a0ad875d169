"""A recorder's side of the ZeroMQ feed, for commissioning and demonstrations."""

import time
from collections.abc import Iterable
from typing import Self

import zmq

from shmd import units
from shmd.config.network import checked_endpoint, is_local
from shmd.config.service import Publish
from shmd.errors import InputError
from shmd.records import NS, Block
from shmd.wire import feed
from shmd.wire.sockets import Context, bind

PACKET_S = 0.1
PAUSE_S = 61.0  # of data time between separate records, so that the daemon does not join them


class Player:
    def __init__(self, endpoint: str, allow_open: bool = False) -> None:
        try:
            endpoint = checked_endpoint(endpoint)
        except ValueError as error:
            raise InputError(str(error)) from None
        if not (is_local(endpoint) or allow_open):
            raise InputError(f"{endpoint} is open to the network, and a played feed has no CURVE; pass --allow-open")
        self.context: Context = zmq.Context()
        self.socket = bind(self.context, zmq.XPUB, endpoint, Publish(), queued=100_000)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.context.destroy(linger=3000)

    def wait_for_daemon(self, timeout_s: float | None = None) -> bool:
        return bool(self.socket.poll(None if timeout_s is None else round(1000 * timeout_s)))

    def play(self, blocks: Iterable[Block], speed: float = 1.0) -> None:
        began, played_s, shift_ns, end_ns = time.monotonic(), 0.0, 0, None
        for block in blocks:
            if end_ns is None or abs(block.start_ns - end_ns) > NS:
                shift_ns = (
                    time.time_ns() if end_ns is None else end_ns + shift_ns + round(PAUSE_S * NS)
                ) - block.start_ns
            end_ns, size = block.end_ns, max(1, round(PACKET_S * block.rate_hz))
            stated = block.unit if isinstance(block.unit, tuple) else (block.unit,) * len(block.channels)
            groups = {unit: [i for i, u in enumerate(stated) if u == unit] for unit in stated if unit != units.ABSENT}
            for first in range(0, len(block.samples), size):
                rows, start_ns = (
                    block.samples[first : first + size],
                    block.start_ns + round(first * NS / block.rate_hz),
                )
                played_s += len(rows) / block.rate_hz
                time.sleep(max(0.0, began + played_s / speed - time.monotonic()))
                for unit, columns in groups.items():
                    names = tuple(block.channels[i] for i in columns)
                    self.socket.send_multipart(
                        feed.encode(Block(names, start_ns + shift_ns, block.rate_hz, rows[:, columns], unit))
                    )
