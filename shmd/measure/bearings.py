"""The travel across an axis's bearings, and whether the sensors on their two sides can be believed."""

from dataclasses import replace

import numpy as np

from shmd.evidence import Bounds
from shmd.measure.conditions import Channel
from shmd.measure.corrections import correct_pit
from shmd.measure.displacement import Integrator, Moved
from shmd.measure.drift import in_proportion
from shmd.measure.energy import PASSIVE, passivity
from shmd.measure.first_mode import first_mode_hz

SLIDING_HZ = 0.2  # bearings that have yielded swing no slower
UNSEEN_GROUND = 2.0  # of the travel over the floor's own displacement, which is its force over the bearings' stiffness


def travel(pit: Channel, above: list[Channel], rate_hz: float, integrator: Integrator) -> tuple[Bounds, Moved | None]:
    """Corrects the pit's record. Also gives the motion, if the two sides then agree; if not, only `high` holds."""
    floor, share = above[0], passivity(pit, above, rate_hz)
    swing_hz = first_mode_hz(pit, floor, rate_hz, None, None)
    correct_pit(pit, floor, rate_hz, swing_hz, reversed_=share < -PASSIVE)
    moved = integrator.between(pit, floor, 0.0)
    if passivity(pit, above, rate_hz) > PASSIVE and in_proportion(pit, floor):
        tried = [moved]
        if pit.breaks or floor.breaks:
            # Bearings swing so slowly that the fit at a break in the record can take half of a swing with it.
            tried.append(integrator.between(replace(pit, breaks=[]), replace(floor, breaks=[]), 0.0))
        low_m, high_m = min(m.peak_m - m.doubt_m for m in tried), max(m.peak_m + m.doubt_m for m in tried)
        least = min(tried, key=lambda m: m.peak_m)
        return Bounds(low=max(low_m, 0.0), likely=least.peak_m, high=high_m), least
    still = replace(pit, values=np.zeros(len(pit.values)))
    apart = [integrator.between(still, channel, 0.0) for channel in (pit, floor)]
    return Bounds(low=0.0, likely=moved.peak_m, high=sum(own.peak_m + own.doubt_m for own in apart)), None


def from_above(floor: Channel, integrator: Integrator) -> Bounds:
    """With no sensor under the bearings, only an upper bound."""
    moved = integrator.between(replace(floor, values=np.zeros(len(floor.values))), floor, 0.0)
    return Bounds(low=0.0, likely=0.0, high=UNSEEN_GROUND * moved.peak_m + moved.doubt_m)
