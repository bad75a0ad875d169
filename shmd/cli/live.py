"""`shmd run`, and the commands that prepare a site for it."""

import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from shmd.cli.check import explain
from shmd.cli.options import ConfigFile, Files, MaybeConfig
from shmd.errors import InputError
from shmd.processes import importing


def run(config: ConfigFile) -> None:
    """Monitor a building from its live feed, until stopped."""
    from shmd.daemon.worker_process import launch

    launched = None
    with suppress(OSError):  # the worker tries again, and says why it cannot
        launched = launch()
    with importing():
        from shmd import logs
        from shmd.config import load_config
        from shmd.config.plausible import doubts
        from shmd.daemon import run as daemon
        from shmd.daemon.worker import Worker
        from shmd.wording import Voice

    logs.configure()
    with closing(Worker(launched)) as worker:
        settings = load_config(config)
        for doubt in doubts(settings):  # a building is better watched with a doubtful setting than not at all
            logs.log.warning("a setting is implausible", detail=explain(doubt, Voice.of(settings.site)))
        daemon.run(settings, config, worker)


def feed(
    files: Files,
    config: MaybeConfig = None,
    endpoint: Annotated[str | None, typer.Option(help="To bind; by default the configuration's source.")] = None,
    speed: Annotated[float, typer.Option(min=0.01, max=1000, help="Times real time.")] = 1.0,
    allow_open: Annotated[bool, typer.Option("--allow-open", help="Allow an endpoint beyond loopback.")] = False,
) -> None:
    """Play records as a live ZeroMQ feed, dated from now. It waits for a daemon to connect."""
    from shmd.cli.summary import say
    from shmd.config import load_config
    from shmd.config.sources import ZmqSource
    from shmd.formats.reading import read
    from shmd.wire.player import Player

    settings = load_config(config) if config else None
    record = read(*files, config=settings)
    configured = [source.endpoint for source in (settings.source if settings else []) if isinstance(source, ZmqSource)]
    endpoint = endpoint or (configured[0] if configured else "tcp://127.0.0.1:5555")
    blocks = record.blocks(settings.channel_names if settings else None)
    with Player(endpoint, allow_open) as player:
        say(f"Waiting for a daemon to connect to {endpoint}")
        player.wait_for_daemon()
        began = time.monotonic()
        say("Playing")
        player.play(blocks, speed)
    say(f"Played for {time.monotonic() - began:.0f} s")


def keygen(
    name: Annotated[str, typer.Argument(help="Whose keys these are, such as daemon or dashboard.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="Folder for the key files.")] = Path(),
) -> None:
    """Make a pair of CURVE keys."""
    from shmd.cli.summary import say
    from shmd.wire.sockets import make_keys

    if Path(name).name != name:
        raise InputError("the name must not hold a folder; give that with --out")
    secret_file, public = make_keys(out, name)
    say(f"Secret key file: {secret_file}\nPublic key: {public}")
