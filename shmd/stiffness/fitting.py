"""Fits a run of storeys in the widest band that a shear model explains.

Real buildings bend, twist and rock, which their higher modes show. Fitted anyway, those pull the first mode off.
"""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats, Ints
from shmd.models.masses import Shear
from shmd.stiffness.refine import FEWEST_BINS, HIGHEST_HZ, MOST_BINS, Refined, refine, spectra_of
from shmd.stiffness.runs import Run

CLOSE_MISFIT, POOR_MISFIT = 0.1, 0.4
WHITE_SPREAD = 3.0  # errors whose level varies more than this with frequency are the model's, not the sensors'
NARROW_BAND = 2.0  # first frequencies
SAME_FREQUENCY = 0.1
SPARSE_DOUBT = 2.0  # between two boundaries, floors without sensors leave a likelihood that is far from Gaussian
MISFIT_DOUBT = 1 / 3  # a model that misses a share of the motion can be wrong by about this much of that share


class Fit(NamedTuple):
    best: Refined
    misfit: float
    highest_hz: float
    close: bool = False  # it explains the whole band, higher modes and all

    @property
    def misfit_with_noise(self) -> float:
        return self.best.residual.misfit(beyond_noise=False)

    @property
    def std(self) -> Floats:
        """Relative, of stiffness and damping, (2, storey)."""
        run = self.best.residual.run
        sparse = run.closed and len(run.floors) <= len(run.guess.mass)
        return np.asarray(np.hypot(self.best.std * (SPARSE_DOUBT if sparse else 1.0), MISFIT_DOUBT * self.misfit))

    @property
    def frequency_hz(self) -> float:
        return float(self.best.residual.masses.frequencies_hz()[0])

    def is_borne_out(self, tracked_hz: float | None) -> bool:
        """A fit that is not close counts only if it has the frequency that the tracker found by itself."""
        if tracked_hz is None:
            return self.misfit <= CLOSE_MISFIT
        return abs(self.frequency_hz / tracked_hz - 1) <= SAME_FREQUENCY and self.misfit <= POOR_MISFIT


def fit(
    run: Run,
    samples: Floats,
    rate_hz: float,
    start: Shear,
    groups: Ints | None = None,
    bins: int = MOST_BINS,
    tracked_hz: float | None = None,
) -> Fit | None:
    """None if the samples are too few, or a channel holds nothing. `tracked_hz` is the first mode, if it is known."""
    if (spectra := spectra_of(samples, rate_hz, len(start.mass), bins)) is None:
        return None
    best = refine(run, spectra, [start], groups)
    found, colour = Fit(best, best.residual.misfit(), float(spectra.hz[-1])), best.residual.spectra.colour
    only_noise = found.misfit <= CLOSE_MISFIT and np.quantile(colour, 0.95) < WHITE_SPREAD * np.median(colour)
    close = only_noise or found.misfit_with_noise <= CLOSE_MISFIT
    if close and found.is_borne_out(tracked_hz):
        return found._replace(close=True)
    for _ in range(2):
        # A short record has few frequencies, and keeps enough of them.
        top_hz = max(NARROW_BAND * (tracked_hz or found.frequency_hz), (FEWEST_BINS + 2) * rate_hz / len(samples))
        spectra = spectra_of(samples, rate_hz, len(start.mass), bins, min(top_hz, HIGHEST_HZ))
        if spectra is None or top_hz > 0.8 * found.highest_hz:
            break
        best = refine(run, spectra, [found.best.shear], groups)
        found = Fit(best, best.residual.misfit(beyond_noise=False), float(spectra.hz[-1]))
    return found
