"""The dashboard's own configuration."""

import re
from typing import Self

from pydantic import Field, model_validator

from shmd.config.network import Address, Endpoint, LocalPath, PublicKey, is_local
from shmd.config.section import Name, Section

MOST_SITES = 2000


def next_port(endpoint: str) -> str | None:
    found = re.fullmatch(r"(tcp://.+:)(\d+)", endpoint)
    return f"{found[1]}{int(found[2]) + 1}" if found else None


class Daemon(Section):
    endpoint: Endpoint
    """Where the site's daemon publishes."""
    control_endpoint: Endpoint | None = None
    """By default the next port."""
    name: Name | None = None
    """Shown before the daemon has been heard, and then with the daemon's own if that differs."""
    server_key: PublicKey | None = None
    """The daemon's public key, if it uses CURVE."""
    secret_key_file: LocalPath | None = None
    """The keys to show it; by default the dashboard's."""

    @model_validator(mode="after")
    def _has_control(self) -> Self:
        if not self.control:
            raise ValueError("control_endpoint is needed beside an ipc endpoint")
        return self

    @property
    def control(self) -> str:
        return self.control_endpoint or next_port(self.endpoint) or ""


class User(Section):
    name: Name
    """To log in with."""
    password_hash: str = Field(pattern=r"^scrypt\$[0-9a-f]{32}\$[0-9a-f]{64}$", repr=False)
    """From `shmd password`."""
    may_acknowledge: bool = True
    """Also allows recording an inspection. Turn it off for a screen in a lobby."""


class Dashboard(Section):
    title: Name = "Buildings"
    """Heads the overview."""
    listen: Address = "127.0.0.1:8050"
    """Beyond loopback, it takes `[[users]]`."""
    certificate_file: LocalPath | None = None
    """A PEM certificate chain, which turns HTTPS on."""
    private_key_file: LocalPath | None = None
    """Its key, unless that is in the same file."""
    secret_key_file: LocalPath | None = None
    """The dashboard's CURVE keys, from `shmd keygen`."""
    sites: list[Daemon] = Field([], max_length=MOST_SITES)
    users: list[User] = []
    """With any, every page needs a login, on loopback too."""

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if not (is_local(self.listen) or self.users):
            raise ValueError(f"{self.listen} is open to the network, so it needs [[users]]; see `shmd password`")
        if self.private_key_file and not self.certificate_file:
            raise ValueError("private_key_file needs certificate_file")
        for values in ([user.name for user in self.users], [site.endpoint for site in self.sites]):
            if len(set(values)) < len(values):
                raise ValueError(f'"{max(values, key=values.count)}" is given twice')
        return self
