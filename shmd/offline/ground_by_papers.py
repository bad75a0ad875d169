"""The papers' methods for the ground's motion, fed from accelerometers' records and checked for divergence."""

from dataclasses import dataclass, field, replace

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.ground.deconvolution import ELASTIC, deconvolve
from shmd.ground.divergence import POOR_MISFIT, RUNAWAY_MISFIT, response_misfit
from shmd.ground.ica_printed import Relative, identify_as_printed
from shmd.ground.ica_repaired import identify_repaired
from shmd.ground.smoother import Smoothed
from shmd.models.masses import Shear
from shmd.offline.ground_targets import Target
from shmd.stiffness.methods import Storey
from shmd.stiffness.pair import displacement, integral, without_baseline

FEWEST_CYCLES = 8  # of the first mode
MOST_PRINTED_STOREYS = 10  # beyond which the particles are too few for the unknowns
SPREAD_ONLY = "this method is for study: its deviations are only the particles' spread, and its errors far larger"
DIVERGED, VAGUE_DAMPING = "the method diverged", "the record does not determine its damping"


@dataclass(frozen=True)
class Outcome:
    """Of one run. One that diverged has no `motion`, and its storeys have no values."""

    motion: Smoothed | None
    misfit: float | None
    storeys: list[Storey] = field(default_factory=list)
    trusted_hz: tuple[float, float] | None = None
    rejected: Floats | None = None  # what the printed method made of the ground, for study


def _accelerations(target: Target, columns: dict[str, Floats], rate_hz: float, from_ground: bool) -> Floats:
    names = list(target.sensors)
    if from_ground:
        if (ground := target.supports[target.name]) is None:
            raise InputError(
                f"for axis {target.name} this method needs motion relative to the ground: a sensor there, or relative "
                "accelerations and --relative. The methods smoother and joint need neither"
            )
        names.append(ground)
    for name in names:
        if not np.isfinite(columns[name]).all() or not columns[name].any():
            raise InputError(f'channel "{name}" has gaps or faults, which only the default method can bridge')
    if len(columns[names[0]]) / rate_hz * target.structure.frequencies_hz()[0] < FEWEST_CYCLES:
        raise InputError(f"the record is shorter than {FEWEST_CYCLES} periods of {target.name}")
    values = np.column_stack([columns[name] for name in names])
    return values[:, :-1] - values[:, -1:] if from_ground else values


def _without_band(ground: Floats) -> Smoothed:
    return Smoothed(ground, np.full_like(ground, np.nan))


def by_deconvolution(target: Target, columns: dict[str, Floats], rate_hz: float, relative: bool) -> Outcome:
    from_ground, observed = target.law != ELASTIC and not relative, list(target.sensors.values())
    if target.shear and not relative and 0 not in observed:
        raise InputError(
            f"for axis {target.name} this method needs a sensor on the first floor above the ground, since it reads "
            "the input from one step's correction. The default method works from any floor"
        )
    acceleration = _accelerations(target, columns, rate_hz, from_ground)
    moved = displacement(acceleration, rate_hz, float(target.structure.frequencies_hz()[0]))
    ground = deconvolve(target.structure, observed, moved, rate_hz, relative or from_ground, target.law)
    if target.law != ELASTIC:  # the linear response says nothing of a storey that yields
        return Outcome(_without_band(ground) if np.isfinite(ground).all() else None, None)
    misfit = response_misfit(target.structure, observed, ground, acceleration, rate_hz, relative)
    return Outcome(_without_band(ground) if misfit < RUNAWAY_MISFIT else None, misfit)


def _every_floor(target: Target, columns: dict[str, Floats], rate_hz: float, relative: bool) -> tuple[Shear, Floats]:
    """The first guess, and the relative accelerations from the lowest floor up."""
    count = len(target.structure.mass)
    if target.shear is None or count < 2 or sorted(target.sensors.values()) != list(range(count)):
        raise InputError("the methods ica and ica-printed need a building of 2 or more storeys, with a sensor on each")
    acceleration = _accelerations(target, columns, rate_hz, not relative)
    return target.shear, acceleration[:, np.argsort(list(target.sensors.values()))]


def _diverged(guess: Shear, misfit: float | None) -> Outcome:
    return Outcome(None, misfit, [Storey(storey=n + 1, note=DIVERGED) for n in range(len(guess.mass))])


def by_ica(target: Target, columns: dict[str, Floats], rate_hz: float, relative: bool) -> Outcome:
    guess, acceleration = _every_floor(target, columns, rate_hz, relative)
    if (found := identify_repaired(guess, acceleration, rate_hz)) is None:
        return _diverged(guess, None)
    if found.misfit > POOR_MISFIT:
        return _diverged(guess, found.misfit)
    storeys = [
        Storey(
            storey=n,
            stiffness_n_m=k,
            stiffness_std_n_m=dk,
            damping_n_s_m=c if c > dc else None,
            damping_std_n_s_m=dc if c > dc else None,
            note=None if c > dc else VAGUE_DAMPING,
        )
        for n, (k, c, dk, dc) in enumerate(zip(found.shear.stiffness, found.shear.damping, *found.std, strict=True), 1)
    ]
    return Outcome(found.ground, found.misfit, storeys, found.trusted_hz)


def by_printed_ica(target: Target, columns: dict[str, Floats], rate_hz: float, relative: bool, seed: int) -> Outcome:
    guess, acceleration = _every_floor(target, columns, rate_hz, relative)
    if len(guess.mass) > MOST_PRINTED_STOREYS:
        raise InputError(f"--method ica-printed takes up to {MOST_PRINTED_STOREYS} storeys; ica takes any number")
    hz = guess.masses().frequencies_hz()[0]
    velocity = without_baseline(integral(acceleration, rate_hz), rate_hz, hz)
    motion = Relative(acceleration, velocity, displacement(acceleration, rate_hz, hz))
    if (found := identify_as_printed(guess, motion, rate_hz, seed)) is None:
        return _diverged(guess, None)
    if found.misfit > POOR_MISFIT:
        return replace(_diverged(guess, found.misfit), rejected=found.ground)
    rows = zip(found.shear.stiffness, found.shear.damping, *found.spread, strict=True)
    storeys = [
        Storey(
            storey=n,
            stiffness_n_m=k,
            stiffness_std_n_m=k * dk,
            damping_n_s_m=c,
            damping_std_n_s_m=c * dc,
            note=SPREAD_ONLY,
        )
        for n, (k, c, dk, dc) in enumerate(rows, 1)
    ]
    return Outcome(_without_band(found.ground[:, None]), found.misfit, storeys)
