"""`shmd backup`. It reads the store itself, so the daemon may run or not."""

from pathlib import Path
from typing import Annotated

import typer

from shmd.cli.options import ConfigFile


def backup(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder, outside the store.")],
    config: ConfigFile,
    no_archive: Annotated[bool, typer.Option("--no-archive", help="Leave out the continuous waveforms.")] = False,
) -> None:
    """Make a consistent copy of the store, also while the daemon runs."""
    from shmd.cli.summary import say
    from shmd.config import load_config
    from shmd.store.backup import back_up

    store = load_config(config).store.directory
    back_up(store, directory, archive=not no_archive)
    say(f"Copied {store} to {directory}.")
