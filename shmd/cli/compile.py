"""`shmd compile`, and how other commands show that they compile."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from shmd.errors import InputError


def compile_(
    shared: Annotated[
        bool, typer.Option("--shared", help="Keep the code with the installation, for all of its users.")
    ] = False,
) -> None:
    """Compile every filter now, so that no later start has to."""
    from shmd.compiled.files import SHARED_ROOT, cache_directory

    if shared:
        os.environ["NUMBA_CACHE_DIR"] = str(SHARED_ROOT)
    if (directory := cache_directory()) is None or (shared and not directory.is_relative_to(SHARED_ROOT)):
        wanted = f"{SHARED_ROOT}; run this as the user who installed shmd" if shared else "a cache; set NUMBA_CACHE_DIR"
        raise InputError(f"cannot write to {wanted}")

    from shmd.warmup import RUNS

    with shown_compiling(list(reversed(RUNS))):  # the helpers begin at the other end
        for run in RUNS.values():
            run()
    print("Every filter is compiled.")


@contextmanager
def shown_compiling(runs: Sequence[str] | None = None) -> Iterator[None]:
    """On a terminal, a line for each kernel. Elsewhere, standard error stays free for what is wrong."""
    from shmd.compiling import compiling
    from shmd.warmup import USUAL_RUNS

    on_terminal = sys.stderr.isatty()

    def show(count: int, name: str) -> None:
        if on_terminal:
            if count == 1:
                print("Compiling the filters. Later starts will not need this.", file=sys.stderr)
            print(f"{count:4}  {name}", file=sys.stderr)

    with compiling(show, runs or USUAL_RUNS):
        yield
