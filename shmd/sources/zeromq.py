"""The ZeroMQ feed."""

import time
from collections.abc import Iterator

import zmq

from shmd.config.sources import ZmqSource
from shmd.errors import InputError
from shmd.logs import Complaints
from shmd.records import Block
from shmd.wire import feed
from shmd.wire.sockets import Context, Socket, connect, load_keys

IDLE_S, WAIT_MS = 30.0, 200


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
            heard_at, socket.rcvtimeo = time.monotonic(), WAIT_MS
            while time.monotonic() - heard_at < IDLE_S:
                if frames := _receive(socket):
                    heard_at = time.monotonic()
                    try:
                        yield feed.decode(frames)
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


def _receive(socket: Socket) -> list[bytes]:
    """Nothing if the wait runs out. A poll and `recv_multipart` cost several times as much."""
    try:
        frames = [socket.recv(copy=False)]
    except zmq.Again:
        return []
    while frames[-1].more:
        frames.append(socket.recv(copy=False))
    return [frame.bytes for frame in frames]
