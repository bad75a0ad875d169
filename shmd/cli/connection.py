"""How a command finds a running daemon."""

import getpass
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from shmd.client import Client
    from shmd.config.dashboard import Daemon

Endpoint = Annotated[str | None, typer.Option(help="The daemon's publishing endpoint.")]
Control = Annotated[str | None, typer.Option("--control", help="The daemon's control endpoint.")]
ServerKey = Annotated[str | None, typer.Option(help="The daemon's public key.")]
KeyFile = Annotated[Path | None, typer.Option("--key", help="Your .key_secret file.")]
By = Annotated[str | None, typer.Option(help="Your name; by default your login.")]
Note = Annotated[str | None, typer.Option(help="Kept with the record.")]


def daemon_for(
    config: Path | None, control: str | None, server_key: str | None, key: Path | None, endpoint: str | None = None
) -> "Daemon":
    """With the daemon's own configuration, its endpoints and keys need not be given."""
    from shmd.config import load_config
    from shmd.config.dashboard import Daemon, next_port
    from shmd.config.service import Publish
    from shmd.wire.sockets import load_keys

    site = load_config(config) if config else None
    settings = site.publish if site else Publish()
    if settings.secret_key_file and not server_key:
        server_key, key = load_keys(settings.secret_key_file)[0].decode(), key or settings.secret_key_file
    here = [
        re.sub(r"//(\*|0\.0\.0\.0):", "//127.0.0.1:", e).replace("[::]", "[::1]")
        for e in (settings.endpoint, settings.control_endpoint)
    ]
    return Daemon.model_construct(
        name=site.site.name if site else None,
        endpoint=endpoint or here[0],
        control_endpoint=control or next_port(endpoint or "") or here[1],
        server_key=server_key,
        secret_key_file=key,
    )


def client_for(
    config: Path | None, control: str | None, server_key: str | None, key: Path | None, endpoint: str | None = None
) -> "Client":
    from shmd.client import Client

    at = daemon_for(config, control, server_key, key, endpoint)
    return Client(at.endpoint, at.control, server_key=at.server_key, secret_key_file=at.secret_key_file, timeout_s=3.0)


def person(by: str | None) -> str:
    try:
        return by or getpass.getuser()
    except (KeyError, OSError):
        return "unnamed"
