"""`shmd report`."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Annotated[Path, typer.Argument(help="An event's folder in a store, or a copy of it.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The file to write.")] = Path("report.html"),
) -> None:
    """Draw the report of a stored event again."""
    from zipfile import BadZipFile

    from shmd.cli.summary import say
    from shmd.errors import InputError
    from shmd.store.event_files import EVENT, draw_report

    if not (folder / EVENT).is_file():
        raise InputError(f"{folder} holds no {EVENT}; give one of the folders under events/ in a store")
    try:
        page = draw_report(folder)
    except (ValueError, KeyError, EOFError, BadZipFile) as error:
        raise InputError(f"{folder}: the event's files are damaged: {str(error)[:300]}") from None
    out.write_bytes(page)
    say(f"Report: {out}")
