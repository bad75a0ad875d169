"""Every method for a building's storeys, behind one function that says what each value is worth."""

from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.models.masses import Shear
from shmd.stiffness import filtering
from shmd.stiffness.filtering import Iteration
from shmd.stiffness.resolving import Known, Resolved, pooled, resolve
from shmd.stiffness.runs import Run, candidate_runs

Method = Literal["refined", "ekf", "iterated", "substructure", "conventional", "pair"]
PAPER_ITERATION = Iteration(lag=1, repeats=2)
ONLY_THE_MODEL = Known()
VAGUEST_STIFFNESS, VAGUEST_DAMPING = 0.25, 1.0  # relative deviations beyond which a value is not given
USUAL_DAMPING = 0.05  # a dashpot that is surely under what this would give counts as determined, however small
POOR_FIT = "the shear model does not suit this record"
DIVERGED = "the filter diverged"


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
    from_s: float | None = None
    """With `to_s`, the stretch of the record that was fitted."""
    to_s: float | None = None
    note: str | None = None


class Outcome(NamedTuple):
    storeys: list[Storey]
    resolved: Resolved | None  # the fit that every value comes from or is checked by; None if the sensors allow none

    @property
    def counts(self) -> tuple[int, int]:
        """How many storeys have a stiffness of their own, and how many have any."""
        own = sum(storey.stiffness_n_m is not None for storey in self.storeys)
        return own, own + sum(storey.shared_stiffness_n_m is not None for storey in self.storeys)


class TooLittleMotionError(InputError):
    pass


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
    return fit_storeys(building, floors, samples, rate_hz, wanted, method, iteration).storeys


def fit_storeys(
    building: Shear,
    floors: list[int],
    samples: Floats,
    rate_hz: float,
    wanted: range | None = None,
    method: Method = "refined",
    iteration: Iteration = PAPER_ITERATION,
    known: Known = ONLY_THE_MODEL,
) -> Outcome:
    """As `identify_storeys`, with the fit behind the values.

    A shorter run takes the place of the widest only where the rest of the building spoils that one.
    """
    wanted = wanted or range(1, len(building.mass) + 1)
    runs = candidate_runs(building, floors, wanted)
    if runs and method in ("ekf", "iterated"):
        runs = [Run.of(building, floors, floors[0], len(building.mass))]

    def outcome(found: list[Storey], resolved: Resolved | None) -> Outcome:
        by_number = {storey.storey: storey for storey in found}
        return Outcome([by_number.get(n) or Storey(storey=n, note=_why_not(n, floors)) for n in wanted], resolved)

    outcomes = []
    for run in runs if method == "refined" else runs[-1:]:
        seen = samples[:, [floors.index(floor + run.lowest_floor) for floor in run.floors]]
        of_run = known if run.lowest_floor == floors[0] else known._replace(first_hz=None)
        if (resolved := resolve(run, seen, rate_hz, of_run)) is None:
            raise TooLittleMotionError(f"{len(samples) / rate_hz:.3g} s of record are too few, or hold no motion")
        outcomes.append(outcome(describe(resolved, _filtered(run, seen, rate_hz, method, iteration)), resolved))
        if resolved.fit.close and outcomes[-1].counts[0] == len(wanted):
            break
    return max(outcomes, key=_merit) if outcomes else outcome([], None)


def _merit(outcome: Outcome) -> tuple[int, int, bool]:
    return *outcome.counts, bool(outcome.resolved and outcome.resolved.fit.close)


def _why_not(storey: int, floors: list[int]) -> str:
    if floors and storey <= floors[0]:
        return "it is under the lowest sensor, where its stiffness cannot be told from the ground's motion"
    return "it takes two sound sensors" if len(floors) < 2 else "it is above the sensors that this method uses"


def _filtered(run: Run, samples: Floats, rate_hz: float, method: Method, iteration: Iteration) -> Shear | None:
    if method in ("ekf", "iterated"):
        visits = iteration if method == "iterated" else Iteration()
        return filtering.whole_building(run, samples, rate_hz, visits).shear
    if method in ("substructure", "conventional"):
        return filtering.substructure(run, samples, rate_hz, noisy_boundaries=method == "substructure").shear
    return None


def describe(resolved: Resolved, filtered: Shear | None = None, despite_misfit: bool = False) -> list[Storey]:
    """The fit's values or, if given, a filter's.

    A filter's own covariance is no honest deviation, so its distance from the fit is counted instead. If that
    distance leaves one stiffness undetermined, the filter has diverged, and none of its values is given.
    """
    run, found, suits = resolved.run, resolved.fit, resolved.suits
    best = found.best.shear
    shown = {"highest_hz": round(found.highest_hz, 2), "misfit": round(found.misfit, 4)}

    def nothing(note: str) -> list[Storey]:
        return [Storey.model_validate({"storey": number, "note": note} | shown) for number in run.storeys]

    if not suits and not despite_misfit:
        return nothing(POOR_FIT)
    if filtered and not (np.isfinite([filtered.stiffness, filtered.damping]).all() and filtered.stiffness.min() > 0):
        return nothing(DIVERGED)
    shear = pooled(filtered, run.guess, resolved.groups) if filtered else best
    values, likeliest = (np.array([s.stiffness, s.damping]) for s in (shear, best))
    usual = np.array([best.stiffness, np.maximum(best.damping, best.damped(USUAL_DAMPING).damping)])
    vaguest = usual * np.array([[VAGUEST_STIFFNESS], [VAGUEST_DAMPING]])
    known = found.best.data_std * likeliest <= vaguest
    known &= known[0]
    astray = known & ((values <= 0) | (suits & (abs(values - likeliest) > vaguest)))
    if astray[0].any():
        return nothing(DIVERGED)
    std, storeys = np.hypot(likeliest * resolved.std, values - likeliest), []
    for i, (number, apart) in enumerate(zip(run.storeys, resolved.apart, strict=True)):
        row: dict[str, object] = {"storey": number, **shown}
        for j, (quantity, unit) in enumerate((("stiffness", "n_m"), ("damping", "n_s_m"))):
            if known[j, i] and not astray[j, i]:
                own = {f"{quantity}_{unit}": values[j, i], f"{quantity}_std_{unit}": std[j, i]}
                row |= own if apart else {f"shared_{quantity}_{unit}": values[j, i]}
        notes = [POOR_FIT] * (not suits)
        if not (apart and known[0, i]):
            notes.append("the sensors do not determine it")
        elif not resolved.between_sensors[i]:
            notes.append("a floor next to it has no sensor, so its values are only as right as the masses")
        if apart and known[0, i] and not known[1, i]:
            notes.append("the sensors do not determine its damping")
        if astray[1, i]:
            notes.append(f"{DIVERGED} in its damping")
        storeys.append(Storey.model_validate(row | {"note": "; ".join(notes) or None}))
    return storeys
