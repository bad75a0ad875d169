"""MQTT, for building systems: the messages, and the retained tag and status."""

import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from shmd.config.notify import Notify
from shmd.errors import require_extra
from shmd.sinks.notify.attempt import Attempt, Undelivered
from shmd.sinks.notify.credentials import read_secret, tls_context
from shmd.sinks.notify.letter import Letter
from shmd.sinks.notify.target import Standing

if TYPE_CHECKING:
    from paho.mqtt.reasoncodes import ReasonCode

KEEPALIVE_S = 20  # a broker gives up after one and a half times this, and then publishes the will
POLL_S = 0.1
PASSING = ("Quota exceeded", "Unspecified error")


class Broker:
    """A session that fails is dropped whole. The store is the queue, so the library's own must not resend."""

    def __init__(self, key: str) -> None:
        self.key = key
        self.session: _Session | None = None

    def show(self, settings: Notify, standing: Standing) -> None:
        """Also keeps the connection alive, so call it every few seconds."""
        tag = standing.placard.tag if standing.placard else "none"
        self._use(settings, partial(_Session.retain, tag=tag, status="online" if standing.working else "impaired"))

    def send(self, settings: Notify, letter: Letter) -> None:
        self._use(settings, lambda session: session.publish(letter.message.type, letter.json()))

    def close(self) -> None:
        """With no DISCONNECT, so that the broker publishes the will."""
        if self.session and isinstance(connection := self.session.client.socket(), socket.socket):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self.session = None

    def _use(self, settings: Notify, work: Callable[["_Session"], None]) -> None:
        if self.session and self.session.settings != settings:
            self.close()
        session = self.session = self.session or _Session(settings, self.key)

        def connected(attempt: Attempt) -> None:
            session.connect(attempt)
            work(session)

        try:
            Attempt(settings.deadline_s).run(connected)
        except Undelivered as failure:
            if not failure.for_good:
                self.close()
            raise


class _Session:
    def __init__(self, settings: Notify, key: str) -> None:
        require_extra("mqtt", "paho")
        from paho.mqtt.client import Client, MQTTv5, MQTTv311
        from paho.mqtt.enums import CallbackAPIVersion

        assert settings.mqtt
        self.settings, self.server, self.retained = settings, settings.mqtt, dict[str, str]()
        self.answers: list[ReasonCode] = []
        protocol = MQTTv5 if self.server.protocol == "5" else MQTTv311
        # Under the same name, a new connection ends a dead one, whose will would otherwise come later.
        self.client = Client(CallbackAPIVersion.VERSION2, f"shmd{key}", protocol=protocol, reconnect_on_failure=False)
        answers = self.answers
        self.client.on_connect = lambda _client, _data, _flags, reason, _properties: answers.append(reason)
        self.client.on_publish = lambda _client, _data, _number, reason, _properties: answers.append(reason)

    def connect(self, attempt: Attempt) -> None:
        server, client, is_new = self.server, self.client, not self.client.is_connected()
        if is_new:
            client.connect_timeout = attempt.seconds
            client.will_set(f"{server.topic}/status", "offline", qos=1, retain=True)
            if server.tls:
                client.tls_set_context(tls_context(self.settings))
            if server.password_file:
                client.username_pw_set(server.username, read_secret(server.password_file))
            client.connect(server.host, server.port or (8883 if server.tls else 1883), KEEPALIVE_S)
        if connection := client.socket():
            attempt.watch(connection.fileno())
        if is_new and (answer := self._answer()).is_failure:
            raise Undelivered("mqtt", str(answer))
        if client.loop(0):
            raise Undelivered("closed")

    def retain(self, **values: str) -> None:
        for topic, value in values.items():
            if self.retained.get(topic) != value:
                self.publish(topic, value.encode(), retain=True)
                self.retained[topic] = value

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        self.client.publish(f"{self.server.topic}/{topic}", payload, qos=1, retain=retain)
        if (answer := self._answer()).is_failure:
            raise Undelivered("mqtt", str(answer), for_good=not retain and str(answer) not in PASSING)

    def _answer(self) -> "ReasonCode":
        """The attempt's deadline ends the wait, by closing the connection."""
        while not self.answers:
            if self.client.loop(POLL_S) and not self.answers:
                raise Undelivered("closed")
        return self.answers.pop()
