"""Stiffness and damping of each storey, from a record."""

from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from shmd.config import Axis, Config
from shmd.errors import InputError
from shmd.formats.assembly.record import Record
from shmd.models.masses import Shear
from shmd.offline.excerpt import Excerpt, excerpt
from shmd.stiffness.configured import shear_of
from shmd.stiffness.filtering import Iteration
from shmd.stiffness.fitting import fit
from shmd.stiffness.methods import Method, Storey, describe, identify_storeys
from shmd.stiffness.runs import Run

MOST_LAG, MOST_REPEATS = 20, 20
NO_MODEL = (
    "no axis has a model; add one under its [[axes]], such as\n\n[axes.building]\nstoreys = 9\n\n"
    "from which, with the axis's frequency_hz if you know it, shmd makes a first guess"
)


@dataclass(frozen=True)
class Identified:
    storeys: dict[str, list[Storey]] = field(default_factory=dict)
    """By the name of the axis, from the lowest storey."""
    notes: list[str] = field(default_factory=list)
    """Channels and stretches of the record that were left out."""


def identify(
    record: Record,
    config: Config,
    storeys: tuple[int, int] | None = None,
    method: Method = "refined",
    *,
    from_s: float | None = None,
    to_s: float | None = None,
    lag: int = 1,
    repeats: int = 2,
) -> Identified:
    """Each storey's stiffness and damping, on every axis that has a building. `storeys` are the first and last."""
    if method not in get_args(Method):
        raise InputError(f'there is no method "{method}"; there are {", ".join(get_args(Method))}')
    if not (0 <= lag <= MOST_LAG and 1 <= repeats <= MOST_REPEATS):
        raise InputError(f"lag must be from 0 to {MOST_LAG}, and repeats from 1 to {MOST_REPEATS}")
    found, axes = Identified(), [axis for axis in config.axes if axis.building]
    if not axes and not config.structures:
        raise InputError(NO_MODEL)
    if not axes and method not in ("pair", "refined"):
        raise InputError("a structure on several supports is identified by the default method, or by pair")
    for axis in axes:
        wanted = _wanted(axis, storeys)
        part = excerpt(record, config, list(axis.floors), from_s, to_s)
        floors = [axis.floors[name] for name in part.columns]
        samples, guess = part.of(list(part.columns)), shear_of(axis)
        if method == "pair":
            found.storeys[axis.name] = [_as_one_storey(axis, guess, part)]
        else:
            iteration = Iteration(lag, repeats)
            found.storeys[axis.name] = identify_storeys(guess, floors, samples, part.rate_hz, wanted, method, iteration)
        found.notes.extend(f"Axis {axis.name}: {note}" for note in part.notes)
    for structure in config.structures if method == "pair" or not axes else []:
        part = excerpt(record, config, list(dict.fromkeys(structure.channel_names)), from_s, to_s)
        found.storeys[structure.name] = [
            _pair(
                Shear(*np.array([[mass.mass_kg], [mass.support_stiffness_n_m], [mass.support_damping_n_s_m]])),
                part,
                [mass.support_channel, mass.channel],
                number,
                method,
            )
            for number, mass in enumerate(structure.masses, 1)
        ]
        found.notes.extend(f"{structure.name}: {note}" for note in part.notes)
    return found


def _wanted(axis: Axis, storeys: tuple[int, int] | None) -> range:
    count = len(axis.levels_m) - 1
    first, last = storeys or (1, count)
    if not 1 <= first <= last <= count:
        raise InputError(f"axis {axis.name} has storeys 1 to {count}, so {first}-{last} is no run of them")
    return range(first, last + 1)


def _as_one_storey(axis: Axis, guess: Shear, part: Excerpt) -> Storey:
    if len(guess.mass) > 1:
        raise InputError(f"--method pair is for one mass on a support, and axis {axis.name} has several storeys")
    by_floor = {floor: name for name, floor in axis.floors.items()}
    return _pair(guess, part, [by_floor.get(0), by_floor.get(1)], 1, "pair")


def _pair(guess: Shear, part: Excerpt, channels: list[str | None], number: int, method: Method) -> Storey:
    from shmd.stiffness.pair import fit_pair

    names = [name for name in channels if name and name in part.columns]
    run = Run(guess, number - 1, np.arange(2), closed=False)
    if len(names) < 2 or (found := fit(run, part.of(names), part.rate_hz, guess)) is None:
        return Storey(storey=number, note="it takes sound records of both the mass and its support")
    if method == "refined":
        return describe(run, found, found.best.shear)[0]
    support, mass = part.of(names).T
    spring, dashpot = fit_pair(support, mass, part.rate_hz, float(found.best.shear.masses().frequencies_hz()[0]))
    return describe(run, found, Shear(guess.mass, spring * guess.mass, dashpot * guess.mass))[0]
