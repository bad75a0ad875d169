"""`shmd replay`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from shmd.cli.check import warn_of_doubts
from shmd.cli.compile import shown_compiling
from shmd.cli.options import Files, Heights, MaybeConfig, Out, Rate, Unit, as_keywords
from shmd.processes import importing


def replay(
    files: Files,
    config: MaybeConfig = None,
    out: Out = Path("shmd-out"),
    publish: Annotated[bool, typer.Option("--publish", help="Also send the messages over ZeroMQ.")] = False,
    speed: Annotated[float, typer.Option(min=0, help="Times real time; 0 is as fast as possible.")] = 0.0,
    rate: Rate = None,
    unit: Unit = None,
    heights: Heights = None,
) -> None:
    """Run archived records through the pipeline."""
    with importing():
        from shmd.cli.replaying import run_replay, summarise
        from shmd.replay import Replay
        from shmd.report.press import Press

    with closing(Press()) as press:
        with importing():
            from shmd.library.inputs import prepare

        record, settings = prepare(files, config, as_keywords(rate, unit, heights))
        job = Replay(record, settings)
        if config or heights:
            warn_of_doubts(settings)
        flags = {"--rate": rate, "--unit": unit, "--heights": heights}
        job.given(files, config, *(f"{flag}={value}" for flag, value in flags.items() if value is not None))
        with shown_compiling():
            digest = run_replay(job, out, publish, speed, press.render)
        summarise(job, digest, out)
