"""NumPy's own take ten times as long on the short arrays of which a verdict has hundreds."""

import math

import numpy as np

from shmd.arrays import Floats


def quantile(values: Floats, share: float) -> float:
    """Interpolated linearly. NaN if there is no value, or if one is NaN."""
    ordered = np.sort(values)
    if not len(ordered) or math.isnan(ordered[-1]):
        return math.nan
    place = share * (len(ordered) - 1)
    below, above = float(ordered[math.floor(place)]), float(ordered[math.ceil(place)])
    return below if below == above else below + (above - below) * (place % 1)


def median(values: Floats) -> float:
    return quantile(values, 0.5)
