"""The `shmd` command. Commands import what they need as they run, so that help appears at once."""

import io
import sys
import warnings
from collections.abc import Callable
from typing import Any

import typer

from shmd import __version__
from shmd.cli import (
    analyse,
    archive,
    backup,
    batch,
    check,
    commission,
    dashboard,
    demo,
    files,
    history,
    live,
    operate,
    replay,
    report,
)
from shmd.cli.compile import compile_
from shmd.errors import InputError, LossWarning
from shmd.processes import start_and_end_quickly

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
COMMANDS: tuple[Callable[..., None], ...] = (
    *(demo.demo, files.inspect, files.init, replay.replay, batch.batch, analyse.identify, analyse.reconstruct),
    *(live.run, check.check, live.keygen, live.feed),
    *(operate.watch, operate.status, operate.ack, history.history, operate.reset_baseline, operate.test_alarm),
    operate.inspection,
    *(commission.commission, backup.backup, report.report),
    *(dashboard.dashboard, dashboard.password),
)
for command in COMMANDS:
    app.command()(command)
app.command("import")(archive.import_)
app.command()(archive.export)
app.command("compile")(compile_)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"shmd {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    """Structural health monitoring: frequency, damping and alarms from a building's accelerometers."""


def _tell_losses_plainly() -> None:
    """Whichever command reads a file, and whatever Python's own warnings are set to."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is LossWarning:
            print(f"shmd: {message}", file=sys.stderr)
        else:
            usual(message, category, *place, **more)

    warnings.simplefilter("always", LossWarning)
    warnings.showwarning = show


def _keep_only_the_named_command() -> None:
    """Typer would build every command's options."""
    named = [c for c in app.registered_commands if c.callback and [c.name or c.callback.__name__] == sys.argv[1:2]]
    app.registered_commands = named or app.registered_commands


def main() -> None:
    start_and_end_quickly()
    _keep_only_the_named_command()
    _tell_losses_plainly()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        app(prog_name="shmd")
    except (InputError, OSError) as error:
        from shmd.text import printable

        named = isinstance(error, OSError) and error.filename
        sys.exit(printable(f"shmd: {error.filename}: {error.strerror}" if named else f"shmd: {error}"))  # type: ignore[union-attr]
