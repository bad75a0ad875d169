"""`shmd batch`."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from shmd.cli.options import Out
from shmd.errors import InputError

LOG_EVERY_S = 30.0  # where there is no terminal


def batch(
    archive: Annotated[
        Path, typer.Argument(help="Holds a folder for each building, with its site.toml if it has one.")
    ],
    out: Out = Path("shmd-batch"),
    workers: Annotated[
        int | None, typer.Option(min=1, max=512, help="Local processes; by default one per core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address, to use its workers.")] = None,
) -> None:
    """Replay an archive of many buildings in parallel. Run it again to resume."""
    from shmd.batch.archive import buildings_in
    from shmd.batch.journal import Journal
    from shmd.batch.run import Batch
    from shmd.batch.workers import DaskWorkers, LocalWorkers
    from shmd.cli.summary import say
    from shmd.messages import TAGS

    archive, out, began = archive.resolve(), out.resolve(), time.monotonic()
    if workers and scheduler:
        raise InputError("give --workers or --scheduler, not both")
    if archive.is_relative_to(out):
        raise InputError("--out must be a folder of its own, and not hold the archive")
    buildings, strays = buildings_in(archive, out)
    (out / "buildings").mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        journal = stack.enter_context(closing(Journal(out)))
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        pool = stack.enter_context(closing(DaskWorkers(scheduler) if scheduler else LocalWorkers(workers or cores)))
        advance = stack.enter_context(_progress(sum(len(building.files) for building in buildings)))
        outcomes = stack.enter_context(closing(Batch(archive, out, pool, journal, advance))).run(buildings, strays)
    tags = sum((outcome.tags for outcome in outcomes), Counter[str]())
    replayed, resumed = sum(o.replayed for o in outcomes), sum(o.resumed for o in outcomes)
    seconds = time.monotonic() - began
    say(
        f"Buildings: {len(buildings)}. Records: {replayed} replayed in {seconds:.0f} s, {resumed} already done.", "bold"
    )
    say(f"Events: {', '.join(f'{tags[tag]} {tag}' for tag in reversed(TAGS) if tags[tag]) or 'none'}.")
    if problems := len(strays) + sum(len(outcome.problems) for outcome in outcomes):
        say(f"Files that could not be used: {problems}. {out / 'unreadable.csv'} says why.", "yellow")
    if partial := len({path for outcome in outcomes for path, _ in outcome.left_out}):
        say(f"Records that were used in part: {partial}. {out / 'incomplete.csv'} says what was left out.", "yellow")
    say(f"Results: {out / 'events.csv'}, and plots in {out / 'buildings'}")
    if not replayed + resumed:
        raise InputError("no record could be replayed")


@contextmanager
def _progress(files: int) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    errors, logged_at = Console(stderr=True), time.monotonic()
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as progress:
        task = progress.add_task(f"Replaying {files} files", total=files)

        def advance(done: float) -> None:
            nonlocal logged_at
            progress.advance(task, done)
            if not errors.is_terminal and time.monotonic() - logged_at >= LOG_EVERY_S:
                logged_at = time.monotonic()
                typer.echo(f"{progress.tasks[0].percentage:.0f} % of {files} files", err=True)

        yield advance
