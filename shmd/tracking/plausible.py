"""Tells a first mode from a higher one that passes for it."""

import math

from shmd.config import Axis

# A first mode is a quarter of a shear wave over the height. Such waves climb frames at 100 to 250 m/s,
# and the stiffest buildings with walls at about half of this.
FASTEST_WAVE_M_S = 800.0
HEADROOM = 1.6  # a peak this far above a frequency seen in shaking, or configured, is another mode


def highest_first_mode_hz(axis: Axis) -> float:
    """Infinite if the height is not known. A configured frequency is always allowed, with room above it."""
    ground_m = max(axis.sensors[0].height_m, 0.0) if axis.has_base else 0.0
    height_m = axis.sensors[-1].height_m - ground_m
    if not axis.heights_known or height_m <= 0:
        return math.inf
    return max(FASTEST_WAVE_M_S / (4 * height_m), HEADROOM * (axis.frequency_hz or 0.0))
