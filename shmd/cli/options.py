"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Record files, folders or archives.")]
MaybeConfig = Annotated[Path | None, typer.Option("--config", "-c", help="The site's TOML file.")]
ConfigFile = Annotated[Path, typer.Option("--config", "-c", help="The site's TOML file.")]
Out = Annotated[Path, typer.Option("--out", "-o", help="Folder for the results; created if missing.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
