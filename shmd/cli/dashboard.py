"""`shmd dashboard`, and the passwords of its users."""

import getpass
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from shmd.cli.connection import daemon_for
from shmd.errors import InputError, require_extra

SHORTEST_PASSWORD = 10


def dashboard(
    config: Annotated[
        list[Path] | None, typer.Option("--config", "-c", help="A site's TOML file. May be repeated.")
    ] = None,
    endpoint: Annotated[list[str] | None, typer.Option(help="A daemon's publishing endpoint. May be repeated.")] = None,
    settings: Annotated[Path | None, typer.Option(help="The dashboard's own TOML file: sites, users, HTTPS.")] = None,
    listen: Annotated[str | None, typer.Option(help="By default 127.0.0.1:8050.")] = None,
) -> None:
    """Serve a live page of one building or many."""
    require_extra("dashboard", "aiohttp", "plotly")
    from pydantic import ValidationError

    from shmd import logs
    from shmd.config.dashboard import Daemon, Dashboard
    from shmd.config.loading import load_toml
    from shmd.dashboard.serving import serve

    given = load_toml(settings, Dashboard) if settings else Dashboard()
    sites = [*given.sites, *(daemon_for(path, None, None, None) for path in config or [])]
    try:
        sites += [Daemon(endpoint=text) for text in endpoint or []]
        changes = {"sites": sites or [daemon_for(None, None, None, None)], "listen": listen or given.listen}
        given = Dashboard.model_validate(dict(given) | changes)
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    logs.configure()
    serve(given, lambda address: print(f"The dashboard is at {address}"))


def password(name: Annotated[str, typer.Argument(help="The user's name.")]) -> None:
    """Print a user for the dashboard's settings. Asks for the password, or reads it from standard input."""
    from shmd.dashboard.logins import hash_password

    if sys.stdin.isatty():
        if (word := getpass.getpass()) != getpass.getpass("Again: "):
            raise InputError("the two passwords differ")
    else:
        word = sys.stdin.readline().rstrip("\r\n")
    if len(word) < SHORTEST_PASSWORD:
        raise InputError(f"a password needs at least {SHORTEST_PASSWORD} characters")
    print(f'\n[[users]]\nname = {json.dumps(name, ensure_ascii=False)}\npassword_hash = "{hash_password(word)}"')
