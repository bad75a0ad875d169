"""Settings of the live sources."""

import ipaddress
from typing import Annotated, Literal, Self

from pydantic import Field, IPvAnyNetwork, model_validator

from shmd.config.network import Address, Endpoint, LocalPath, PublicKey, is_local, split_address
from shmd.config.section import Name, Section


class AnySource(Section):
    prefix: str = ""
    """Put before this source's channel names, where several recorders use the same ones."""


class ZmqSource(AnySource):
    kind: Literal["zmq"]
    endpoint: Endpoint = "tcp://127.0.0.1:5555"
    """The recorder's PUB socket."""
    server_key: PublicKey | None = None
    """The recorder's public CURVE key."""
    secret_key_file: LocalPath | None = None
    """This daemon's keys, if the recorder lists its clients."""
    allow_open: bool = False
    """Accept a recorder on another machine without CURVE."""

    @model_validator(mode="after")
    def _secured(self) -> Self:
        if not (is_local(self.endpoint) or self.server_key or self.allow_open):
            raise ValueError(f"{self.endpoint} is on another machine; set server_key, or allow_open = true")
        return self


class SerialSource(AnySource):
    kind: Literal["serial"]
    port: str
    """Prefer a name under `/dev/serial/by-id/`, which survives replugging."""
    baud: int = Field(115_200, gt=0)
    """Eight bits, no parity, one stop bit."""
    format: Literal["numbers", "xsacc"] = "numbers"
    """Lines of numbers between commas, semicolons or spaces; or `$XSACC` sentences, which are in gal."""
    channels: list[Name] = Field(["x", "y", "z"], min_length=1)
    """Names for the values on a line, in order."""
    rate_hz: float = Field(100, ge=5, le=20_000)
    """Lines per second. Without a time column, a rate that is up to 5 % off is measured and followed."""
    first_column: Literal["value", "time", "counter"] = "value"
    """`time` is in seconds since 1970. A `counter` rises by one per line, and may wrap."""

    @model_validator(mode="after")
    def _three_values(self) -> Self:
        if self.format == "xsacc" and (len(self.channels) != 3 or self.first_column != "value"):
            raise ValueError("$XSACC sentences have three channels, and no time or counter")
        return self


class SeedLinkSource(AnySource):
    kind: Literal["seedlink"]
    address: Address = "127.0.0.1:18000"
    """The server. Versions 3 and 4 are told apart by themselves."""
    stations: list[Annotated[str, Field(pattern=r"^[A-Za-z0-9?*-]+_[A-Za-z0-9?*-]+$")]] = Field(min_length=1)
    """Such as `["JP_TOWER"]` or `["JP_*"]`. Channels are then called `JP.TOWER.01.HNE`, and are in counts."""
    selectors: list[Annotated[str, Field(pattern=r"^[!-~]+$")]] = []
    """Such as `["HN?"]`; all streams if empty."""
    idle_s: float = Field(30, ge=1)
    """Connect again after this long without data."""


class UdpSource(AnySource):
    kind: Literal["win", "shake"]
    listen: Address = "127.0.0.1:8888"
    """Channels are in counts, and are called `a100` (WIN's number, in hexadecimal) or `ENZ` (Raspberry Shake).
    A multicast group's address joins that group."""
    interface: str | None = Field(None, pattern=r"^\S{1,15}$")
    """The network interface on which to join the group, such as `eth1`; otherwise the routing table chooses."""
    request_resend: bool = True
    """For `win`: ask a sender for its lost packets, if it is in `allowed_senders` or `listen` is on loopback."""
    allowed_senders: list[IPvAnyNetwork] = []
    """Addresses or networks. Required unless `listen` is on loopback."""
    allow_open: bool = False
    """Accept any sender."""
    rate_hz: float | None = Field(None, ge=5, le=20_000)
    """For `shake`, whose packets give none; otherwise found from their times."""

    @property
    def is_multicast(self) -> bool:
        try:
            return ipaddress.ip_address(split_address(self.listen)[0]).is_multicast
        except ValueError:
            return False

    @model_validator(mode="after")
    def _interface_has_a_group(self) -> Self:
        if self.interface and not self.is_multicast:
            raise ValueError(f"interface is for multicast, and {self.listen} is not a group's address")
        return self

    @model_validator(mode="after")
    def _secured(self) -> Self:
        if not (is_local(self.listen) or self.allowed_senders or self.allow_open):
            raise ValueError(f"{self.listen} is open to the network; set allowed_senders, or allow_open = true")
        return self


class FolderSource(AnySource):
    kind: Literal["folder"]
    directory: LocalPath
    """Where a recorder puts a file when it triggers, in any format that `replay` reads. Relative to this file."""
    settle_s: float = Field(3, ge=0.1, le=3600)
    """A file is read once it has not changed for this long."""


LiveSource = ZmqSource | SerialSource | SeedLinkSource | UdpSource
Source = Annotated[LiveSource | FolderSource, Field(discriminator="kind")]
