"""`shmd identify` and `shmd reconstruct`."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from shmd.cli.options import Files, Heights, MaybeConfig, Out, Rate, StoreyCount, Unit, as_keywords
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
    ica_printed = "ica-printed"
    joint = "joint"


def identify(
    files: Files,
    config: MaybeConfig = None,
    storeys: Annotated[
        str | None, typer.Option(metavar="A-B", help="Only these, counted from 1 at the ground.")
    ] = None,
    method: Annotated[StoreyMethod, typer.Option(help="See docs/storeys.md.")] = StoreyMethod.refined,
    from_s: From = None,
    to_s: To = None,
    lag: Annotated[int, typer.Option(help="For iterated: samples to go back.")] = 1,
    repeats: Annotated[int, typer.Option(help="For iterated: how often.")] = 2,
    out: Out = Path("shmd-out"),
    rate: Rate = None,
    unit: Unit = None,
    heights: Heights = None,
    storey_count: StoreyCount = None,
) -> None:
    """Find the stiffness and damping of each storey."""
    from shmd.cli.storey_results import show_storeys, write_storeys
    from shmd.library.models import identify as run

    wanted = None
    if storeys is not None:
        if not (found := re.fullmatch(r"\s*(\d{1,9})\s*(?:[-–]\s*(\d{1,9})\s*)?", storeys)):
            raise InputError(f'--storeys is "{storeys}"; write it like 1-3')
        wanted = int(found[1]), int(found[2] or found[1])
    given: dict[str, Any] = as_keywords(rate, unit, heights) | {"storey_count": storey_count}
    result = run(files, config, wanted, method.value, from_s=from_s, to_s=to_s, lag=lag, repeats=repeats, **given)
    show_storeys(result.config, result, write_storeys(result.config, result, out))


def reconstruct(
    files: Files,
    config: MaybeConfig = None,
    method: Annotated[InputMethod, typer.Option(help="See docs/ground-motion.md.")] = InputMethod.smoother,
    relative: Annotated[bool, typer.Option("--relative", help="The channels are relative to the ground.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="For the particle filters of ica-printed.")] = 0,
    out: Out = Path("shmd-out"),
    rate: Rate = None,
    unit: Unit = None,
    heights: Heights = None,
    storey_count: StoreyCount = None,
) -> None:
    """Work out the ground's motion from the structure's response."""
    from shmd.cli.ground_results import write_ground
    from shmd.cli.storey_results import show_storeys, write_storeys
    from shmd.library.models import reconstruct as run
    from shmd.offline.identify import Identified

    given: dict[str, Any] = as_keywords(rate, unit, heights) | {"storey_count": storey_count}
    result = run(files, config, method.value, relative=relative, seed=seed, **given)
    write_ground(result, method.value, out)
    if result.storeys:
        found = Identified(result.storeys)
        show_storeys(result.config, found, write_storeys(result.config, found, out))
