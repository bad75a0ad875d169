"""An event's storeys after its strong motion, and how they compare with a healthy state."""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.models.masses import Shear
from shmd.stiffness.fitting import fit
from shmd.stiffness.methods import VAGUEST_STIFFNESS
from shmd.stiffness.runs import Run

BINS = 400  # keeps the fits of a closing event to a fraction of a second
# Shares of the lowest sensor's energy: before the first the building counts as intact, after the others as settled.
FIRST_WAVES, CODAS = 0.02, (0.9, 0.7)
FEWEST_CYCLES = 3.0
PRECISE = 0.15  # relative deviation of a measurement that may serve as a reference
LOCAL_LOSS, SIGNIFICANT = 0.12, 2.5  # beyond what the other storeys lost; in deviations


class Measured(NamedTuple):
    """For each storey of a run."""

    stiffness: Floats
    std: Floats  # relative; infinite where the sensors do not determine it
    misfit: float = 0.0

    @property
    def precise(self) -> bool:
        return bool(np.median(self.std) < PRECISE)


def _measure(run: Run, samples: Floats, rate_hz: float, start: Shear, tracked_hz: float | None) -> Measured | None:
    cycles = len(samples) / rate_hz * start.masses().frequencies_hz()[0]
    if cycles < FEWEST_CYCLES or (found := fit(run, samples, rate_hz, start, run.segments, BINS, tracked_hz)) is None:
        return None
    known = (found.best.data_std[0] <= VAGUEST_STIFFNESS) & found.is_borne_out(tracked_hz)
    return Measured(found.best.shear.stiffness, np.where(known, found.std[0], np.inf), found.misfit)


def _row_at(samples: Floats, share: float) -> int:
    energy = np.cumsum(samples[:, 0] ** 2)
    return int(np.searchsorted(energy, share * energy[-1]))


def before_the_strong_motion(run: Run, samples: Floats, rate_hz: float, tracked_hz: float | None) -> Measured | None:
    return _measure(run, samples[: _row_at(samples, FIRST_WAVES)], rate_hz, run.guess, tracked_hz)


def after_the_strong_motion(
    run: Run, samples: Floats, rate_hz: float, start: Shear, tracked_hz: float | None
) -> Measured | None:
    """A coda too weak to tell takes in more of the shaking, which can only understate a loss."""
    fits = []
    for share in CODAS:
        if measured := _measure(run, samples[_row_at(samples, share) :], rate_hz, start, tracked_hz):
            fits.append(measured)
            if np.median(measured.std) < PRECISE / 2:
                break
    return min(fits, key=lambda measured: float(np.median(measured.std)), default=None)


def weakened(run: Run, now: Measured, healthy: Measured, loss: float, against_a_model: bool) -> Bools:
    """Storeys that have lost this share, and clearly more than the others.

    A whole building softens with amplitude, and a model may be too stiff all over; neither points to a storey.
    """
    change, std = np.log(now.stiffness / healthy.stiffness), np.hypot(now.std, healthy.std)
    found = np.zeros(len(change), bool)
    for storey, segment in enumerate(run.segments):
        others = (run.segments != segment) & np.isfinite(std)
        if others.any():
            # The upper quartile, since damage may well take in half of the storeys.
            usual = np.quantile(change[others], 0.75)
            local = change[storey] - (usual if against_a_model else min(usual, 0.0))
            clear = local < min(np.log(1 - LOCAL_LOSS), -SIGNIFICANT * std[storey])
            found[storey] = clear and (local if against_a_model else change[storey]) <= np.log(1 - loss)
    return found
