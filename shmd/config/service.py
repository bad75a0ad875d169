"""Settings of the daemon's connections and storage."""

from typing import Literal

from pydantic import Field

from shmd.config.section import Section


class ZmqSource(Section):
    kind: Literal["zmq"] = "zmq"
    endpoint: str = "tcp://127.0.0.1:5555"
    """The recorder's PUB socket."""


class Feed(Section):
    wait_s: float | None = Field(None, ge=0.1, le=60)
    """How long to wait for a late channel or packet before it counts as a gap: 2, or 12 with SeedLink."""
    silence_s: float | None = Field(None, ge=0.5, le=3600)
    """Silence this long raises a `feed` alarm: `wait_s` plus 3."""


class Publish(Section):
    endpoint: str = "tcp://127.0.0.1:5556"
    """Where messages are published."""
    control_endpoint: str = "tcp://127.0.0.1:5557"
    """Where requests are answered."""
    rate_hz: float = Field(10, ge=0.001, le=20_000)
    """Estimates reported per second. The filter still runs on every sample."""
