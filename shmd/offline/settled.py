"""Finds the stretch after the strong motion, for a building that did not keep one stiffness through its record."""

from collections.abc import Callable

import numpy as np

from shmd.arrays import Floats
from shmd.offline.excerpt import Excerpt
from shmd.stiffness.fitting import CLOSE_MISFIT
from shmd.stiffness.methods import Outcome, TooLittleMotionError

STARTS = (0.9, 0.99, 0.999)  # shares of the lowest sensor's energy: the later, the steadier, and the less signal
END = 0.99  # of the highest sensor's energy from there on; in the calm beyond, wind drives the building, not its base
STEADY_MISFIT = 0.03  # a building that changed leaves more than this beyond the noise
FEWEST_CYCLES = 10.0  # of the first mode; a model fits fewer by chance
CLEARLY_LESS = 2 / 3  # of the misfit; a shorter stretch always fits a little better


def settled(
    whole: Excerpt, channels: list[str], first: Outcome, fit: Callable[[Excerpt], Outcome]
) -> tuple[Excerpt, Outcome]:
    """The whole and its outcome, unless the model explains the end of the shaking clearly better."""
    used, best = whole, first
    for share in STARTS:
        so_far = best.resolved
        if so_far is None or (so_far.fit.close and so_far.fit.misfit <= STEADY_MISFIT):
            break
        start = _row_at(whole.columns[channels[0]], share)
        later = whole.rows(start, start + 1 + _row_at(whole.columns[channels[-1]][start:], END))
        try:
            found = fit(later)
        except TooLittleMotionError:
            break
        if _is_better(found, best, later.end_s - later.start_s):
            used, best = later, found
        elif so_far.suits:
            break
    return used, best


def _row_at(values: Floats, share: float) -> int:
    energy = np.cumsum(values**2)
    return int(np.searchsorted(energy, share * energy[-1]))


def _is_better(later: Outcome, earlier: Outcome, later_s: float) -> bool:
    """Noise counts as misfit here, or a stretch with nothing but noise would win."""
    if not (later.resolved and earlier.resolved and later.counts[1]) or later.counts < earlier.counts:
        return False
    new, old = later.resolved.fit, earlier.resolved.fit
    enough = max(CLEARLY_LESS * old.misfit_with_noise, CLOSE_MISFIT if new.close and not old.close else 0.0)
    return new.misfit_with_noise <= enough and later_s * new.frequency_hz >= FEWEST_CYCLES
