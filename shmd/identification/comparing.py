"""An event's storeys after its strong motion, and how they compare with a healthy state."""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.identification.refine import refine, spectra_of
from shmd.identification.runs import Run
from shmd.identification.storeys import POOR_MISFIT, VAGUEST_STIFFNESS, relative_std
from shmd.models.masses import Shear

BINS = 400  # keeps the fits of a closing event to a fraction of a second
# Shares of the lowest sensor's energy: before the first the building counts as intact, after the others as settled.
FIRST_WAVES, CODAS = 0.02, (0.9, 0.7)
FEWEST_CYCLES = 3.0
PRECISE = 0.05
LOCAL_LOSS, SIGNIFICANT = 0.12, 2.5  # beyond what the other storeys lost; in deviations


class Measured(NamedTuple):
    """For each storey of a run."""

    stiffness: Floats
    std: Floats  # relative; infinite where the sensors do not determine it
    misfit: float = 0.0

    @property
    def precise(self) -> bool:
        return bool(np.median(self.std) < PRECISE)


def _fit(run: Run, samples: Floats, rate_hz: float, start: Shear) -> Measured | None:
    spectra = spectra_of(samples, rate_hz, len(start.mass), BINS)
    if spectra is None or len(samples) / rate_hz * start.masses().frequencies_hz()[0] < FEWEST_CYCLES:
        return None
    best = refine(run, spectra, [start], run.segments)
    misfit = best.residual.misfit()
    known = (best.data_std[0] <= VAGUEST_STIFFNESS) & (misfit <= POOR_MISFIT)
    return Measured(best.shear.stiffness, np.where(known, relative_std(best)[0], np.inf), misfit)


def _row_at(samples: Floats, share: float) -> int:
    energy = np.cumsum(samples[:, 0] ** 2)
    return int(np.searchsorted(energy, share * energy[-1]))


def before_the_strong_motion(run: Run, samples: Floats, rate_hz: float) -> Measured | None:
    return _fit(run, samples[: _row_at(samples, FIRST_WAVES)], rate_hz, run.guess)


def after_the_strong_motion(run: Run, samples: Floats, rate_hz: float, start: Shear) -> Measured | None:
    """A coda too weak to tell takes in more of the shaking, which can only understate a loss."""
    fits = []
    for share in CODAS:
        if fit := _fit(run, samples[_row_at(samples, share) :], rate_hz, start):
            fits.append(fit)
            if fit.precise:
                break
    return min(fits, key=lambda fit: float(np.median(fit.std)), default=None)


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
