"""The one fit that a run's result comes from, with the storeys apart only where the sensors can tell them apart.

The first mode gives one stiffness between each two sensors. Only the higher modes say how that is divided among the
storeys there, and in them a wrong mass looks exactly like a soft storey.
"""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats, Ints
from shmd.models.masses import Shear
from shmd.stiffness.fitting import POOR_MISFIT, SAME_FREQUENCY, Fit, fit
from shmd.stiffness.following import Follower
from shmd.stiffness.runs import Run

FEWEST_SENSORS = 3  # two give frequencies and no mode shapes, and many different buildings share those
HOPELESS_MISFIT = 0.25  # where the first mode fits worse, freeing the storeys will not explain the higher ones
APART_STD = 0.1  # of log stiffness; with more, storeys between two sensors can trade stiffness unseen
EVEN = 0.12  # of log stiffness: within this of the first guess's proportions, no storey stands out
MASS_DOUBT = 0.1  # of log stiffness: about what masses that are right to 5 % leave in a storey that lacks a sensor
NOISE_FLOOR = 1e-3  # of the record's rms, for the filter that gives the search its start


class Known(NamedTuple):
    """What is known of a building besides its first guess."""

    masses: bool = True  # they were given, not assumed
    first_hz: float | None = None  # above the lowest sensor, as found without a model


class Resolved(NamedTuple):
    run: Run
    fit: Fit
    groups: Ints  # storeys with the same number kept the first guess's proportions
    suits: bool  # the model explains the record

    @property
    def between_sensors(self) -> Bools:
        """Storeys with a sensor on both of their floors."""
        storeys = np.arange(len(self.groups))
        return np.asarray(np.isin(storeys, self.run.floors) & np.isin(storeys + 1, self.run.floors))

    @property
    def apart(self) -> Bools:
        """Storeys whose values are their own."""
        return np.asarray((np.bincount(self.groups)[self.groups] == 1) & (self.between_sensors | self.fit.close))

    @property
    def std(self) -> Floats:
        """Relative, of stiffness and damping, (2, storey)."""
        return np.asarray(np.hypot(self.fit.std, MASS_DOUBT * ~self.between_sensors))


def pooled(shear: Shear, guess: Shear, groups: Ints) -> Shear:
    """With each group's springs, which act in series, and its dashpots in the first guess's proportions."""

    def total(values: Floats) -> Floats:
        return np.asarray(np.bincount(groups, values)[groups])

    return guess.scaled(
        total(1 / guess.stiffness) / total(1 / shear.stiffness), total(shear.damping) / total(guess.damping)
    )


def resolve(run: Run, samples: Floats, rate_hz: float, known: Known) -> Resolved | None:
    """None if the samples are too few, or hold no motion."""
    follower = Follower(run, rate_hz, NOISE_FLOOR * float(samples.std()))
    follower.push(samples)
    start, first_hz = run.guess if follower.lost else follower.shear(), None if run.closed else known.first_hz
    storeys = np.arange(len(run.guess.mass))
    if len(run.floors) < FEWEST_SENSORS:
        return _checked(run, samples, rate_hz, start, np.zeros_like(storeys), first_hz)
    spans = np.searchsorted(run.floors, storeys, "right") - 1
    together = _checked(run, samples, rate_hz, start, spans, first_hz)
    if together is None or spans[-1] == storeys[-1] or together.fit.misfit > HOPELESS_MISFIT:
        return together
    free = _checked(run, samples, rate_hz, start, storeys, first_hz)
    return free if free and _tells_apart(free, spans, known.masses) else together


def _tells_apart(free: Resolved, spans: Ints, masses_known: bool) -> bool:
    """Assumed masses may make even storeys look uneven, but only by chance make uneven ones look even."""
    best = free.fit.best
    uneven = abs(np.log(best.shear.stiffness / pooled(best.shear, free.run.guess, spans).stiffness))
    sharp = free.suits and free.fit.close and best.data_std[0].max() <= APART_STD
    return bool(sharp and (masses_known or uneven.max() <= EVEN))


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
