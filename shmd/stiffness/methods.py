"""Every method for a building's storeys, behind one function that says what each value is worth."""

from typing import Literal

import numpy as np
from pydantic import BaseModel

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.models.masses import Shear
from shmd.stiffness import filtering
from shmd.stiffness.filtering import Iteration
from shmd.stiffness.fitting import POOR_MISFIT, Fit, fit
from shmd.stiffness.following import Follower
from shmd.stiffness.runs import Run, candidate_runs

Method = Literal["refined", "ekf", "iterated", "substructure", "conventional", "pair"]
PAPER_ITERATION = Iteration(lag=1, repeats=2)
VAGUEST_STIFFNESS, VAGUEST_DAMPING = 0.25, 1.0  # relative deviations beyond which a value is not given
USUAL_DAMPING = 0.05  # a dashpot that is surely under what this would give counts as determined, however small
POOR_FIT = "the shear model does not suit this record"


class Storey(BaseModel):
    """A value that the sensors do not determine is None, and `note` says why."""

    storey: int
    stiffness_n_m: float | None = None
    stiffness_std_n_m: float | None = None
    damping_n_s_m: float | None = None
    damping_std_n_s_m: float | None = None
    shared_stiffness_n_m: float | None = None
    """Where it is not determined by itself: if the storeys between two sensors kept the first guess's proportions."""
    shared_damping_n_s_m: float | None = None
    highest_hz: float | None = None
    """Of the band that was fitted."""
    misfit: float | None = None
    """The share of the floors' relative motion that the model leaves unexplained there."""
    note: str | None = None


def identify_storeys(
    building: Shear,
    floors: list[int],
    samples: Floats,
    rate_hz: float,
    wanted: range | None = None,
    method: Method = "refined",
    iteration: Iteration = PAPER_ITERATION,
) -> list[Storey]:
    """`samples` has a column for each of the `floors`, which count from 0 at the ground."""
    wanted = wanted or range(1, len(building.mass) + 1)
    runs = candidate_runs(building, floors, wanted)
    if runs and method in ("ekf", "iterated"):
        runs = [Run.of(building, floors, floors[0], len(building.mass))]
    found: dict[int, Storey] = {}
    for run in runs[-1:] if method != "refined" else runs:
        columns = [floors.index(floor + run.lowest_floor) for floor in run.floors]
        for storey in _of_run(run, samples[:, columns], rate_hz, method, iteration):
            found[storey.storey] = _better(found.get(storey.storey), storey)
    return [found.get(number) or Storey(storey=number, note=_why_not(number, floors)) for number in wanted]


def _why_not(storey: int, floors: list[int]) -> str:
    if floors and storey <= floors[0]:
        return "it is under the lowest sensor, where its stiffness cannot be told from the ground's motion"
    return "it takes two sound sensors" if len(floors) < 2 else "it is above the sensors that this method uses"


def _better(wide: Storey | None, short: Storey) -> Storey:
    """A misfit widens the deviations, so the shorter run wins where the rest of the building spoils the wide one."""
    return min(filter(None, (wide, short)), key=lambda s: (s.stiffness_std_n_m or np.inf) / (s.stiffness_n_m or 1.0))


def _of_run(run: Run, samples: Floats, rate_hz: float, method: Method, iteration: Iteration) -> list[Storey]:
    follower = Follower(run, rate_hz, 1e-3 * float(samples.std()))
    follower.push(samples)
    if (best := fit(run, samples, rate_hz, run.guess if follower.lost else follower.shear())) is None:
        raise InputError(f"{len(samples) / rate_hz:.3g} s of record are too few, or hold no motion")
    if method == "refined":
        storeys = describe(run, best, best.best.shear)
        if None in (s.stiffness_n_m for s in storeys) and (
            shared := fit(run, samples, rate_hz, run.guess, run.segments)
        ):
            for storey, grouped in zip(storeys, describe(run, shared, shared.best.shear), strict=True):
                storey.shared_stiffness_n_m = None if storey.stiffness_n_m else grouped.stiffness_n_m
                storey.shared_damping_n_s_m = None if storey.damping_n_s_m else grouped.damping_n_s_m
        return storeys
    if method in ("ekf", "iterated"):
        filtered = filtering.whole_building(run, samples, rate_hz, iteration if method == "iterated" else Iteration())
    else:
        filtered = filtering.substructure(run, samples, rate_hz, noisy_boundaries=method == "substructure")
    return describe(run, best, filtered.shear)


def describe(run: Run, found: Fit, shear: Shear) -> list[Storey]:
    """A filter's own covariance is no honest deviation, so its distance from the best fit is counted instead."""
    best, misfit = found.best, found.misfit
    values, likeliest = (np.array([s.stiffness, s.damping]) for s in (shear, best.shear))
    std = np.hypot(likeliest * found.std, values - likeliest)
    usual = np.array([best.shear.stiffness, np.maximum(best.shear.damping, best.shear.damped(USUAL_DAMPING).damping)])
    known = best.data_std * likeliest / usual <= np.array([[VAGUEST_STIFFNESS], [VAGUEST_DAMPING]])
    known &= known[0]
    sound = values > 0
    storeys = []
    for i, number in enumerate(run.storeys):
        notes = [POOR_FIT] * (misfit > POOR_MISFIT)
        if not known[:, i].all():
            notes.append("the sensors do not determine " + ("its damping" if known[0, i] else "it"))
        elif not sound[:, i].all():
            notes.append("the filter diverged")
        k, c = ((float(values[j, i]), float(std[j, i])) if known[j, i] & sound[j, i] else (None, None) for j in (0, 1))
        storeys.append(
            Storey(
                storey=number,
                stiffness_n_m=k[0],
                stiffness_std_n_m=k[1],
                damping_n_s_m=c[0],
                damping_std_n_s_m=c[1],
                highest_hz=round(found.highest_hz, 2),
                misfit=round(misfit, 4),
                note="; ".join(notes) or None,
            )
        )
    return storeys
