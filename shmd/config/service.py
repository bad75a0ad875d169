"""Settings of the daemon's output and storage."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from shmd.config.network import Address, Endpoint, LocalPath, PublicKey, is_local
from shmd.config.notify import Notify as Notify  # where the first release had it
from shmd.config.section import Positive, Section


class Feed(Section):
    wait_s: float | None = Field(None, ge=0.1, le=60)
    """How long to wait for a late channel or packet before it counts as a gap: 2, or 12 with SeedLink."""
    silence_s: float | None = Field(None, ge=0.5, le=3600)
    """Silence this long raises a `feed` alarm: `wait_s` plus 3."""


class Publish(Section):
    endpoint: Endpoint = "tcp://127.0.0.1:5556"
    """Where messages are published."""
    control_endpoint: Endpoint = "tcp://127.0.0.1:5557"
    """Where requests are answered."""
    rate_hz: float = Field(10, ge=0.001, le=20_000)
    """Estimates reported per second. The filter still runs on every sample."""
    secret_key_file: LocalPath | None = None
    """The daemon's keys, from `shmd keygen`. Turns CURVE on for both endpoints."""
    allowed_keys: list[PublicKey] = []
    """Public keys of the clients that may read and acknowledge. The daemon's own is always allowed."""
    allow_open: bool = False
    """Listen beyond loopback without CURVE: anyone who can connect can then acknowledge alarms."""

    @model_validator(mode="after")
    def _secured(self) -> Self:
        for endpoint in (self.endpoint, self.control_endpoint):
            if not (is_local(endpoint) or self.secret_key_file or self.allow_open):
                raise ValueError(
                    f"{endpoint} is open to the network; set secret_key_file and allowed_keys "
                    "(see `shmd keygen`), or allow_open = true"
                )
        if self.allowed_keys and not self.secret_key_file:
            raise ValueError("allowed_keys needs secret_key_file")
        if self.endpoint == self.control_endpoint:
            raise ValueError("endpoint and control_endpoint must differ")
        return self


class Store(Section):
    directory: LocalPath = Field(Path("store"), validate_default=True)
    """Relative to the configuration file."""
    history_days: Positive = 3650
    """For which estimates are kept."""
    green_event_days: Positive = 730
    """For which the waveforms and reports of green events are kept. Other events, and all alarms, stay."""
    archive_days: float = Field(30, ge=1)
    """For which every channel's samples are kept. Events' waveforms outlive them."""
    archive_gb: Positive = 20
    """The most that they may take. The oldest days go first, and also when under 1 GB of the disk is free."""


class Metrics(Section):
    listen: Address = "127.0.0.1:9464"
    """Serves Prometheus metrics. Needs the extra `metrics`."""
    allow_open: bool = False
    """Listen beyond loopback. Metrics have no login."""

    @model_validator(mode="after")
    def _secured(self) -> Self:
        if not (is_local(self.listen) or self.allow_open):
            raise ValueError(f"{self.listen} is open to the network; set allow_open = true if that is meant")
        return self
