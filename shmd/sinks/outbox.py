"""Numbers the messages of a run, and publishes them."""

import heapq
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic_core import to_json

from shmd.config import Config
from shmd.messages import Alarm, Envelope, Estimate, Event
from shmd.pipeline import Output
from shmd.pipeline.output import MEASURED
from shmd.records import EPOCH, to_datetime
from shmd.tracking.reading import STATES

if TYPE_CHECKING:
    import zmq

AnyMessage = TypeVar("AnyMessage", bound=Envelope)
Frames = tuple[bytes, bytes]  # a topic and its message
QUEUED_MESSAGES = 20_000  # per subscriber; beyond that a slow one loses messages, and recovers alarms by asking
JOINING_S = 0.5
LINGER_MS = 1000
MORE = 2  # zmq.SNDMORE. `send_multipart` spends more on its flags than on sending


class Outbox:
    def __init__(self, config: Config) -> None:
        self.config, self.run, self.sequence = config, uuid.uuid4().hex[:12], 0
        self.socket: zmq.Socket[bytes] | None = None
        self.context: zmq.Context[zmq.Socket[bytes]] | None = None
        about = {"site": config.site.name, "time": EPOCH, "t_s": 0.0, "run": self.run, "state": "unavailable"}
        blanks = [Estimate.model_validate(about | dict.fromkeys(MEASURED) | {"axis": a.name}) for a in config.axes]
        self.forms = [(blank.topic.encode(), blank.model_dump()) for blank in blanks]  # of each axis's estimates
        self.last_bodies: dict[tuple[int, int], bytes] = {}  # by axis and mode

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

    def latest(self) -> list[Estimate]:
        return [Estimate.model_validate_json(body) for body in self.last_bodies.values()]

    def stamp(self, message: AnyMessage) -> AnyMessage:
        self.sequence += 1
        return message.model_copy(update={"run": self.run, "sequence": self.sequence})

    def number(self, output: Output) -> list[Frames]:
        """Stamps an output's notices in place, and returns what is to be published: `output.messages()`, stamped."""
        if self.socket is None:
            output.notices = [self.stamp(notice) for notice in output.notices]
            return []
        rows = output.estimates.tolist()
        if not output.storeys and not output.notices:
            return [self._estimate(row) for row in rows]
        frames, notices = [], []
        for item in heapq.merge(rows, output.storeys, output.notices, key=_t_s):
            if isinstance(item, tuple):
                frames.append(self._estimate(item))
            else:
                frames.append(frames_of(message := self.stamp(item)))
                if isinstance(message, Alarm | Event):
                    notices.append(message)
        output.notices = notices
        return frames

    def _estimate(self, row: tuple[Any, ...]) -> Frames:
        """From a row of `ESTIMATE`. They are too many to make a message of each."""
        time_ns, t_s, axis, mode, state, *measured = row
        topic, form = self.forms[axis]
        self.sequence += 1
        form.update(zip(MEASURED, measured, strict=True))
        form.update(time=to_datetime(time_ns), t_s=t_s, sequence=self.sequence, mode=mode, state=STATES[state])
        body = self.last_bodies[axis, mode] = to_json(form, inf_nan_mode="null")
        return topic, body

    def publish(self, frames: list[Frames]) -> None:
        """Never blocks: a PUB socket drops what a subscriber has no room for."""
        for topic, body in frames:
            assert self.socket
            self.socket.send(topic, MORE)
            self.socket.send(body)

    def send(self, output: Output) -> None:
        self.publish(self.number(output))


def frames_of(message: Envelope) -> Frames:
    return message.topic.encode(), message.model_dump_json().encode()


def _t_s(item: Any) -> float:
    return float(item[1] if isinstance(item, tuple) else item.t_s)
