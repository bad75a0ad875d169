"""`shmd replay`."""

from pathlib import Path
from typing import Annotated

import typer

from shmd.cli.check import warn_of_doubts
from shmd.cli.options import Files, MaybeConfig, Out


def replay(
    files: Files,
    config: MaybeConfig = None,
    out: Out = Path("shmd-out"),
    publish: Annotated[bool, typer.Option("--publish", help="Also send the messages over ZeroMQ.")] = False,
    speed: Annotated[float, typer.Option(min=0, help="Times real time; 0 is as fast as possible.")] = 0.0,
) -> None:
    """Run archived records through the pipeline."""
    from shmd.cli.replaying import run_replay, summarise
    from shmd.config import load_config
    from shmd.formats.reading import read
    from shmd.replay import Replay

    settings = load_config(config) if config else None
    job = Replay(read(*files, config=settings), settings)
    if settings:
        warn_of_doubts(settings)
    job.given(files, config)
    summarise(job, run_replay(job, out, publish, speed), out)
