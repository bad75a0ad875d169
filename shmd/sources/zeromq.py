"""The ZeroMQ feed."""

import time
from collections.abc import Iterator

import zmq

from shmd.config.sources import ZmqSource
from shmd.errors import InputError
from shmd.logs import Complaints
from shmd.records import Block
from shmd.wire import feed
from shmd.wire.sockets import Context, connect, load_keys

IDLE_S = 30.0


class ZmqReader:
    def __init__(self, source: ZmqSource, complaints: Complaints) -> None:
        self.source, self.complaints, self.name = source, complaints, source.endpoint
        if source.secret_key_file:
            load_keys(source.secret_key_file)

    def blocks(self) -> Iterator[Block | None]:
        """Ends when the peer has gone: ZeroMQ does not reconnect by itself after an oversized message."""
        keys = self.source.server_key, self.source.secret_key_file
        context: Context = zmq.Context.instance()
        with (
            connect(context, zmq.SUB, self.source.endpoint, *keys, feed.LARGEST_FRAME_BYTES) as socket,
            socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor,
        ):
            socket.subscribe(feed.TOPIC)
            heard_at, poller = time.monotonic(), zmq.Poller()
            poller.register(socket, zmq.POLLIN)
            while time.monotonic() - heard_at < IDLE_S:
                if poller.poll(200):
                    heard_at = time.monotonic()
                    try:
                        yield feed.decode(socket.recv_multipart())
                    except InputError as error:
                        self.complaints.note("malformed", error, source=self.name)
                elif monitor.poll(0):
                    self.complaints.note(
                        "disconnected", "the recorder left, refused, or sent over 4 MB", source=self.name
                    )
                    break
                else:
                    yield None
            socket.disable_monitor()
