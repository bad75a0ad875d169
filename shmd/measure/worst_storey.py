"""Bounds on the worst single storey between two sensors, from their mean drift and how much of it was elastic."""

from shmd.evidence import Bounds

MOST_STOREYS = 8  # a mechanism in a tall building spreads over at least an eighth of it
# The worst storey of an elastic building over its mean, less one: a frame's foot or a wall's top.
LIKELY_SPREAD, MOST_SPREAD = 0.33, 0.5
UNSEEN_SPREAD = 2.0  # HAZUS's, for a drift that is only implied by one acceleration
CRACKING_DRIFT = 1e-3  # of the mean: under it, what is not linear is soil and partitions
# The high-pass shows a slip as half of it before and half after.
LIKELY_SLIP, MOST_SLIP = 1.5, 2.0
LIKELY_OFFSET, MOST_OFFSET = 0.35, 0.5  # of the slip, which the mean drift holds already
USUAL_DOUBT = 0.15  # of the mean, which ordinary sensors give without raising the peak
USUAL_SLIP, USUAL_SOFTENING = 0.07, 0.1  # of the drift and of the flexibility, which sound buildings show too


def spread(storeys: int, share: float, excess: float = LIKELY_SPREAD) -> float:
    """Of the worst storey over the mean, in a span that has this share of the building's height."""
    return 1 + excess * share * (1 - 1 / storeys)


def has_yielded(mean: float, linear: bool) -> bool:
    return not linear and mean >= CRACKING_DRIFT


def bounds(mean: float, doubt: float, storeys: int, share: float, slip: float, softening: float) -> Bounds:
    """All that was not elastic is put into one storey: the slip, or the flexibility that the building gained."""
    count, slip = min(storeys, MOST_STOREYS), min(slip, mean)
    likely_spread, most_spread = spread(storeys, share), spread(storeys, share, MOST_SPREAD)
    unsure = max(doubt - USUAL_DOUBT * mean, 0.0)  # errors add to a peak far more often than they take from it
    unusual, gained = max(slip - USUAL_SLIP * mean - unsure, 0.0), max(softening - USUAL_SOFTENING, 0.0) * mean
    likely = likely_spread * max(mean - unusual - unsure, 0.0) + (LIKELY_SLIP * count - LIKELY_OFFSET) * unusual
    high = max(
        most_spread * (mean - slip) + (MOST_SLIP * count - MOST_OFFSET) * slip,
        most_spread * (mean - gained) + count * gained,
    )
    return Bounds(low=max(mean - doubt, 0.0), likely=likely, high=max(high, likely) + most_spread * doubt)
