"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from shmd.errors import InputError

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Record files, folders or archives.")]
MaybeConfig = Annotated[Path | None, typer.Option("--config", "-c", help="The site's TOML file.")]
ConfigFile = Annotated[Path, typer.Option("--config", "-c", help="The site's TOML file.")]
Out = Annotated[Path, typer.Option("--out", "-o", help="Folder for the results; created if missing.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Rate = Annotated[float | None, typer.Option("--rate", metavar="HZ", help="For a table with no time column.")]
Unit = Annotated[str | None, typer.Option("--unit", help="Such as gal, g or m/s2, for a table that gives none.")]
Heights = Annotated[
    str | None, typer.Option("--heights", metavar="M,M,...", help="Each column's height in metres, such as 0,6,17.")
]
StoreyCount = Annotated[int | None, typer.Option("--storey-count", help="Of equal storeys, up to the highest sensor.")]


def as_keywords(rate: float | None, unit: str | None, heights: str | None) -> dict[str, Any]:
    """As the library takes them."""
    try:
        heights_m = None if heights is None else [float(part) for part in heights.split(",")]
    except ValueError:
        raise InputError(f'--heights is "{heights}"; write metres with commas between them, like 0,6,17.5') from None
    return {"rate_hz": rate, "unit": unit, "heights_m": heights_m}
