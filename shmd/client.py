"""A subscriber that loses no alarm."""

import json
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, Self

import zmq
from pydantic import ValidationError

from shmd.errors import InputError
from shmd.messages import MESSAGE, Alarm, Heartbeat, Message, SiteInfo
from shmd.wire.control import Snapshot
from shmd.wire.sockets import Context, Socket, connect

RECONNECT_S = 10.0  # without even a heartbeat, the socket is replaced
RETRY_S = 1.0


class Client:
    """Follows one daemon. Alarm messages come in order and once each, however late, slow or cut off it was.

    It starts with the alarms that are active. To go on where an earlier process stopped, pass that one's
    `serial` as `since`. Estimates are not recovered; events that were missed are, in their latest state.
    """

    def __init__(
        self,
        endpoint: str = "tcp://127.0.0.1:5556",
        control_endpoint: str = "tcp://127.0.0.1:5557",
        *,
        since: int | None = None,
        server_key: str | None = None,
        secret_key_file: str | Path | None = None,
        timeout_s: float = 5.0,
    ) -> None:
        self.serial = since
        """Of the last alarm message returned."""
        self.info: SiteInfo | None = None
        """The site's language, time zone and layout, once the daemon has given a snapshot."""
        self._endpoint, self._control_endpoint, self._timeout_s = endpoint, control_endpoint, timeout_s
        self._keys = server_key, Path(secret_key_file) if secret_key_file else None
        self._context: Context = zmq.Context()
        self._socket: Socket | None = None
        self._ready: deque[Message] = deque()
        self._queued_serial, self._position = since, ("", 0)
        self._events: dict[str, tuple[str, int]] | None = None
        self._behind, self._heard_at, self._asked_at = True, 0.0, -RETRY_S

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._context.destroy(linger=0)

    def __iter__(self) -> Iterator[Message]:
        while True:
            if message := self.receive(1.0):
                yield message

    def receive(self, timeout_s: float) -> Message | None:
        """The next message, or None if none comes in time."""
        deadline = time.monotonic() + timeout_s
        while not self._ready:
            socket = self._subscription()
            if socket.poll(max(0, min(1000, round(1000 * (deadline - time.monotonic()))))):
                self._heard_at = time.monotonic()
                self._take(socket.recv_multipart()[-1])
            elif time.monotonic() >= deadline:
                return None
        message = self._ready.popleft()
        if isinstance(message, Alarm):
            self.serial = message.serial
        if not self._ready:
            self.serial = self._queued_serial
        return message

    def snapshot(self, since: int | None = None) -> Snapshot:
        snapshot = Snapshot.model_validate(self.request("snapshot", since=since))
        self.info = snapshot.info
        return snapshot

    def acknowledge(self, alarm_id: str, by: str, note: str | None = None) -> Alarm:
        return Alarm.model_validate(self.request("ack", id=alarm_id, by=by, note=note)["alarm"])

    def record_inspection(self, tag: Literal["green", "yellow", "red"], by: str, note: str | None = None) -> Alarm:
        """Sets the standing tag, and leaves the baseline alone. Returns the alarm message that records it."""
        return Alarm.model_validate(self.request("inspection", tag=tag, by=by, note=note)["alarm"])

    def request(self, op: str, **fields: Any) -> dict[str, Any]:
        """Raises `TimeoutError` if the daemon does not answer, and `InputError` if it refuses."""
        with connect(self._context, zmq.REQ, self._control_endpoint, *self._keys) as socket:
            socket.send(json.dumps({"op": op, **fields}).encode())
            if not socket.poll(round(1000 * self._timeout_s)):
                raise TimeoutError(
                    f"no answer from {self._control_endpoint}; is the daemon running, and the key allowed?"
                )
            reply: dict[str, Any] = json.loads(socket.recv())
        if "error" in reply:
            raise InputError(reply["error"])
        return reply

    def _subscription(self) -> Socket:
        if self._socket is None or (time.monotonic() - self._heard_at > RECONNECT_S and not self._socket.poll(0)):
            if self._socket:
                self._socket.close()
            self._socket, self._heard_at = (
                connect(self._context, zmq.SUB, self._endpoint, *self._keys),
                time.monotonic(),
            )
            self._socket.subscribe(b"")
        return self._socket

    def _take(self, body: bytes) -> None:
        try:
            message = MESSAGE.validate_json(body)
        except ValidationError:
            return  # a type from a later release; the gap that it leaves costs one snapshot
        self._behind |= (message.run, message.sequence - 1) != self._position
        self._position = message.run, message.sequence
        if isinstance(message, Heartbeat):
            self._behind |= message.alarm_serial > (self._queued_serial or 0)
        if self._behind and time.monotonic() - self._asked_at >= RETRY_S:
            self._catch_up()
        if not isinstance(message, Alarm):
            if message.type == "event" and self._events is not None:
                self._events[message.id] = message.run, message.sequence
            self._ready.append(message)
        elif self._queued_serial is not None and message.serial == self._queued_serial + 1:
            self._queue(message)

    def _queue(self, alarm: Alarm) -> None:
        self._ready.append(alarm)
        self._queued_serial = alarm.serial

    def _catch_up(self) -> None:
        try:
            snapshot = self.snapshot(self._queued_serial)
            while snapshot.missed:
                for alarm in snapshot.missed:
                    self._queue(alarm)
                snapshot = self.snapshot(self._queued_serial)
        except (TimeoutError, InputError):
            self._asked_at = time.monotonic()
            return
        if self._queued_serial != snapshot.alarm_serial:
            # A first contact, or a store that has been replaced: what is active is all that can be known.
            self._ready += sorted(snapshot.alarms, key=lambda alarm: alarm.serial)
        if self._events is not None:
            self._ready += [e for e in reversed(snapshot.events) if self._events.get(e.id) != (e.run, e.sequence)]
        self._events = {event.id: (event.run, event.sequence) for event in snapshot.events}
        self._queued_serial, self._behind = snapshot.alarm_serial, False
