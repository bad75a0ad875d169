"""`shmd identify` and `shmd reconstruct`."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from shmd.cli.options import ConfigFile, Files, Out
from shmd.errors import InputError

From = Annotated[float | None, typer.Option("--from", help="Use the record from this second on.")]
To = Annotated[float | None, typer.Option("--to", help="And up to this one.")]


class StoreyMethod(StrEnum):
    refined = "refined"
    ekf = "ekf"
    iterated = "iterated"
    substructure = "substructure"
    conventional = "conventional"
    pair = "pair"


class InputMethod(StrEnum):
    smoother = "smoother"
    deconvolution = "deconvolution"
    ica = "ica"
    joint = "joint"


def identify(
    files: Files,
    config: ConfigFile,
    storeys: Annotated[
        str | None, typer.Option(metavar="A-B", help="Only these, counted from 1 at the ground.")
    ] = None,
    method: Annotated[StoreyMethod, typer.Option(help="See docs/storeys.md.")] = StoreyMethod.refined,
    from_s: From = None,
    to_s: To = None,
    lag: Annotated[int, typer.Option(help="For iterated: samples to go back.")] = 1,
    repeats: Annotated[int, typer.Option(help="For iterated: how often.")] = 2,
    out: Out = Path("shmd-out"),
) -> None:
    """Find the stiffness and damping of each storey."""
    from shmd.analysis.storeys import identify as run
    from shmd.cli.storey_results import show_storeys, write_storeys
    from shmd.config import load_config
    from shmd.formats.reading import read

    wanted = None
    if storeys is not None:
        if not (found := re.fullmatch(r"\s*(\d{1,9})\s*(?:[-–]\s*(\d{1,9})\s*)?", storeys)):
            raise InputError(f'--storeys is "{storeys}"; write it like 1-3')
        wanted = int(found[1]), int(found[2] or found[1])
    settings = load_config(config)
    record = read(*files, config=settings)
    result = run(record, settings, wanted, method.value, from_s=from_s, to_s=to_s, lag=lag, repeats=repeats)
    written = write_storeys(settings, result, out)
    show_storeys(settings, result, written)


def reconstruct(
    files: Files,
    config: ConfigFile,
    method: Annotated[InputMethod, typer.Option(help="See docs/ground-motion.md.")] = InputMethod.smoother,
    relative: Annotated[bool, typer.Option("--relative", help="The channels are relative to the ground.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="For the particle filters of ica.")] = 0,
    out: Out = Path("shmd-out"),
) -> None:
    """Work out the ground's motion from the structure's response."""
    from shmd.analysis.ground import reconstruct as run
    from shmd.analysis.storeys import Identified
    from shmd.cli.ground_results import write_ground
    from shmd.cli.storey_results import show_storeys, write_storeys
    from shmd.config import load_config
    from shmd.formats.reading import read

    settings = load_config(config)
    result = run(read(*files, config=settings), settings, method.value, relative=relative, seed=seed)
    write_ground(result, method.value, out)
    if result.storeys:
        show_storeys(settings, Identified(result.storeys), write_storeys(settings, Identified(result.storeys), out))
