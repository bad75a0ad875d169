"""The one fit that a run's result comes from, with as many storeys apart as its sensors can tell apart.

The first mode gives one stiffness between each two sensors. Only the higher modes say how that is divided among the
storeys there, so they count only if the model explains them.
"""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats, Ints
from shmd.models.masses import Shear
from shmd.stiffness.fitting import POOR_MISFIT, SAME_FREQUENCY, Fit, fit
from shmd.stiffness.following import Follower
from shmd.stiffness.runs import Run

FEWEST_SENSORS = 3  # two give frequencies and no mode shapes, and many different buildings share those
APART_STD = 0.05  # of log stiffness; with more, storeys between two sensors can trade stiffness unseen
HOPELESS_MISFIT = 0.25  # where the first mode fits worse, freeing the storeys will not explain the higher ones
NOISE_FLOOR = 1e-3  # of the record's rms, for the filter that gives the search its start


class Resolved(NamedTuple):
    run: Run
    fit: Fit
    groups: Ints  # storeys with the same number kept the first guess's proportions
    suits: bool  # the model explains the record

    @property
    def apart(self) -> Bools:
        """Storeys whose values are their own: with a sensor on both floors, or told apart by the higher modes."""
        storeys = np.arange(len(self.groups))
        between_sensors = np.isin(storeys, self.run.floors) & np.isin(storeys + 1, self.run.floors)
        return np.asarray((np.bincount(self.groups)[self.groups] == 1) & (between_sensors | self.fit.close))

    def pooled(self, shear: Shear) -> Shear:
        """With each group's springs, which act in series, and its dashpots in the first guess's proportions."""
        guess = self.run.guess

        def total(values: Floats) -> Floats:
            return np.asarray(np.bincount(self.groups, values)[self.groups])

        return guess.scaled(
            total(1 / guess.stiffness) / total(1 / shear.stiffness), total(shear.damping) / total(guess.damping)
        )


def resolve(run: Run, samples: Floats, rate_hz: float, first_hz: float | None = None) -> Resolved | None:
    """None if the samples are too few, or hold no motion. `first_hz` is the first mode as found without a model."""
    follower = Follower(run, rate_hz, NOISE_FLOOR * float(samples.std()))
    follower.push(samples)
    start = run.guess if follower.lost else follower.shear()
    storeys = np.arange(len(run.guess.mass))
    enough = len(run.floors) >= FEWEST_SENSORS
    spans = np.searchsorted(run.floors, storeys, "right") - 1 if enough else np.zeros_like(storeys)
    first_hz = None if run.closed else first_hz
    together = _checked(run, samples, rate_hz, start, spans, first_hz)
    if together is None or not enough or not together.suits or together.fit.misfit > HOPELESS_MISFIT:
        return together
    split = np.bincount(spans)[spans] > 1
    while split.any():
        groups = np.cumsum(split | (np.diff(spans, prepend=-1) > 0)) - 1
        found = _checked(run, samples, rate_hz, start, groups, first_hz)
        if found is None or not (found.suits and found.fit.close):
            break
        if not (vague := split & (found.fit.best.data_std[0] > APART_STD)).any():
            return found
        split &= ~np.isin(spans, spans[vague])
    return together


def _checked(
    run: Run, samples: Floats, rate_hz: float, start: Shear, groups: Ints, first_hz: float | None
) -> Resolved | None:
    """A fit can miss the first mode and put the whole error down to noise, so then its frequency must be right."""

    def missed(found: Fit) -> bool:
        elsewhere = first_hz is not None and abs(found.frequency_hz / first_hz - 1) > SAME_FREQUENCY
        return elsewhere and found.misfit <= POOR_MISFIT < found.misfit_with_noise

    found = fit(run, samples, rate_hz, start, groups)
    if found and missed(found):
        found = fit(run, samples, rate_hz, start, groups, tracked_hz=first_hz)
    return found and Resolved(run, found, groups, found.misfit <= POOR_MISFIT and not missed(found))
