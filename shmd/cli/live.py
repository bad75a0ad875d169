"""`shmd run`, and the commands that prepare a site for it."""

import gc
import time
from pathlib import Path
from typing import Annotated

import typer

from shmd.cli.options import ConfigFile, Files, MaybeConfig
from shmd.errors import InputError


def run(config: ConfigFile) -> None:
    """Monitor a building from its live feed, until stopped."""
    gc.disable()  # imports leave no garbage, and looking for it took a sixth of the start
    from shmd import logs
    from shmd.config import load_config
    from shmd.daemon import run as daemon

    gc.freeze()
    gc.enable()
    logs.configure()
    daemon.run(load_config(config), config)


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


def check(config: ConfigFile) -> None:
    """Check a configuration, and say what it means."""
    import shutil

    from shmd import units
    from shmd.cli.summary import say
    from shmd.config import load_config
    from shmd.logs import Complaints
    from shmd.signals.calibrate import to_si
    from shmd.sources.running import reader_for
    from shmd.wire.sockets import load_keys

    settings = load_config(config)
    if not settings.axes:
        raise InputError(f"{config}: it has no [[axes]]; `shmd init FILE` writes them for a record")
    if settings.publish.secret_key_file:
        load_keys(settings.publish.secret_key_file)
    for target in settings.notify:
        if target.command and not shutil.which(target.command[0]):
            raise InputError(f'{config}: notify.command: there is no program "{target.command[0]}"')
    if settings.source and all(source.kind in ("seedlink", "win", "shake") for source in settings.source):
        for name in settings.channel_names:
            to_si(settings, name, units.COUNTS)
    sources = [reader_for(source, settings, Complaints(), []).name for source in settings.live_sources]
    sources += [f"files in {folder.directory}" for folder in settings.folders]
    say(f"{config} is valid: site {settings.site.name}")
    for axis in settings.axes:
        say(f"Axis {axis.name}: " + ", ".join(f"{sensor.channel} at {sensor.height_m:g} m" for sensor in axis.sensors))
        if bearings := axis.isolation:
            say(f"  travel of the bearings: yellow at {bearings.yellow_m:g} m, red at {bearings.red_m:g} m")
        if axis.looks_isolated:
            say("  Its lowest span is too short for a storey. If it holds bearings, set [axes.isolation].")
    yellow, red = settings.alarms.drift_limits
    say(f"Drift of the worst storey: yellow at {100 * yellow:.2g} %, red at {100 * red:.2g} %")
    say(f"Sources: {', '.join(sources) or 'none, so it serves for replay only'}")
    say(f"Publishes on {settings.publish.endpoint}, {'with' if settings.publish.secret_key_file else 'without'} CURVE")
    say(f"Store: {settings.store.directory}")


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
