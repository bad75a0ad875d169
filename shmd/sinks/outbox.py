"""Numbers the messages of a run, and publishes them."""

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from shmd.config import Config
from shmd.messages import Alarm, Envelope, Estimate, Event
from shmd.pipeline import Output

if TYPE_CHECKING:
    import zmq

AnyMessage = TypeVar("AnyMessage", bound=Envelope)
QUEUED_MESSAGES = 20_000  # per subscriber; beyond that a slow one loses messages, and recovers alarms by asking
JOINING_S = 0.5
LINGER_MS = 1000
MORE = 2  # zmq.SNDMORE. `send_multipart` spends more on its flags than on sending


class Outbox:
    def __init__(self, config: Config) -> None:
        self.config, self.run, self.sequence = config, uuid.uuid4().hex[:12], 0
        self.socket: zmq.Socket[bytes] | None = None
        self.context: zmq.Context[zmq.Socket[bytes]] | None = None
        self.latest: dict[tuple[str, int], Estimate] = {}

    @contextmanager
    def publishing(self) -> Iterator[None]:
        import zmq

        from shmd.wire.sockets import bind, server_context

        with server_context(self.config.publish) as self.context:
            self.socket = bind(
                self.context, zmq.PUB, self.config.publish.endpoint, self.config.publish, QUEUED_MESSAGES
            )
            try:
                yield
            finally:
                self.socket.close(LINGER_MS)

    def wait_for_subscribers(self) -> None:
        """Those already waiting try to connect ten times a second."""
        time.sleep(JOINING_S)

    def stamp(self, message: AnyMessage) -> AnyMessage:
        self.sequence += 1
        return message.model_copy(update={"run": self.run, "sequence": self.sequence})

    def number(self, output: Output) -> list[Envelope]:
        """Stamps an output's notices in place, and returns what is to be published."""
        if self.socket is None:
            output.notices = [self.stamp(notice) for notice in output.notices]
            return []
        messages: list[Envelope] = [self.stamp(message) for message in output.messages()]
        output.notices = [message for message in messages if isinstance(message, Alarm | Event)]
        return messages

    def publish(self, messages: list[Envelope]) -> None:
        """Never blocks: a PUB socket drops what a subscriber has no room for."""
        for message in messages:
            assert self.socket
            topic, body = message.topic.encode(), message.model_dump_json().encode()
            self.socket.send(topic, MORE)
            self.socket.send(body)
            if isinstance(message, Estimate):
                self.latest[message.axis, message.mode] = message

    def send(self, output: Output) -> None:
        self.publish(self.number(output))
