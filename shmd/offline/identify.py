"""Stiffness and damping of each storey, from a record."""

from dataclasses import dataclass, field
from typing import NamedTuple, get_args

import numpy as np

from shmd.config import Axis, Config
from shmd.errors import InputError
from shmd.formats.assembly.record import Record
from shmd.models.masses import Shear
from shmd.offline.excerpt import Excerpt, excerpt
from shmd.offline.settled import settled
from shmd.offline.spans import SpanStiffness, first_hz_of, spans_of
from shmd.stiffness.configured import has_masses, shear_of
from shmd.stiffness.filtering import Iteration
from shmd.stiffness.fitting import POOR_MISFIT, fit
from shmd.stiffness.methods import Method, Outcome, Storey, describe, fit_storeys
from shmd.stiffness.resolving import Known, Resolved
from shmd.stiffness.runs import Run
from shmd.text import fold
from shmd.wording import Voice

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
    spans: dict[str, list[SpanStiffness]] = field(default_factory=dict)
    """By the name of the axis, from the lowest: the stiffness between sensors, which needs no model."""

    def telling_spans(self) -> dict[str, list[SpanStiffness]]:
        """Of the axes on which they add to the storeys, since some storey has no stiffness of its own."""
        return {
            name: spans
            for name, spans in self.spans.items()
            if spans and any(storey.stiffness_n_m is None for storey in self.storeys[name])
        }


class _Asked(NamedTuple):
    storeys: range
    method: Method
    iteration: Iteration
    from_s: float | None
    to_s: float | None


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
    for axis in config.axes:
        if axis.building:
            asked = _Asked(_wanted(axis, storeys), method, Iteration(lag, repeats), from_s, to_s)
            _identify_axis(record, config, axis, asked, found)
        elif axes:
            found.notes.append(Voice.of(config.site).say("library.identify.no_model", axis=axis.name))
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


def _identify_axis(record: Record, config: Config, whole_axis: Axis, asked: _Asked, found: Identified) -> None:
    axis, say = whole_axis.superstructure, Voice.of(config.site).say
    basement = [s.channel for s in axis.sensors if s.channel not in axis.floors]
    recorded = {fold(trace.channel) for trace in record.channels}
    channels = [name for name in basement if fold(name) in recorded] + list(axis.floors)
    whole = used = excerpt(record, config, channels, asked.from_s, asked.to_s)
    guess, names = shear_of(axis), [name for name in whole.columns if name in axis.floors]

    def fit_to(part: Excerpt) -> Outcome:
        floors, samples = [axis.floors[name] for name in names], part.of(names)
        known = Known(has_masses(axis), first_hz_of(axis, part))
        return fit_storeys(guess, floors, samples, part.rate_hz, asked.storeys, asked.method, asked.iteration, known)

    first = outcome = Outcome([_as_one_storey(axis, guess, whole)], None) if asked.method == "pair" else fit_to(whole)
    # The published filters start from rest, and times that were asked for are kept.
    if asked.method == "refined" and asked.from_s is None and asked.to_s is None:
        used, outcome = settled(whole, names, first, fit_to)
    times = {"from_s": round(used.start_s, 3), "to_s": round(used.end_s, 3)}
    found.storeys[axis.name] = [storey.model_copy(update=times) for storey in outcome.storeys]
    found.notes.extend(f"Axis {axis.name}: {note}" for note in used.notes)
    if used is not whole:
        found.notes.append(say("library.identify.settled", axis=axis.name, start=used.start_s, end=used.end_s))
    resolved = outcome.resolved
    fitted = resolved.run.floors + resolved.run.lowest_floor if resolved else list(axis.floors.values())
    unused = {
        "library.identify.basement": basement,
        "library.identify.bearings": [s.channel for s in whole_axis.sensors if s not in axis.sensors],
        "library.identify.extra": whole_axis.extra_channels,
        "library.identify.outside": [name for name in names if axis.floors[name] not in fitted],
    }
    found.notes.extend(say(key, axis=axis.name, channels=", ".join(some)) for key, some in unused.items() if some)
    fitted_hz = resolved.fit.frequency_hz if resolved and resolved.suits and not resolved.run.closed else None
    hz = fitted_hz or first_hz_of(axis, used) or float(guess.masses().frequencies_hz()[0])
    found.spans[axis.name] = spans_of(axis, whole, used, hz)
    if resolved and not resolved.suits:
        found.notes.append(say("library.identify.unsuited", axis=axis.name))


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
    # One spring cannot point to a wrong place, and `reconstruct` needs it however rough it is.
    resolved = Resolved(run, found, np.zeros(1, int), found.misfit <= POOR_MISFIT)
    if method == "refined":
        return describe(resolved, despite_misfit=True)[0]
    support, mass = part.of(names).T
    spring, dashpot = fit_pair(support, mass, part.rate_hz, float(found.best.shear.masses().frequencies_hz()[0]))
    return describe(resolved, Shear(guess.mass, spring * guess.mass, dashpot * guess.mass), despite_misfit=True)[0]
