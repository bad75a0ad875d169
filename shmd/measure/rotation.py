"""The foundation's rocking and the top floor's twist, each from two parallel sensors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.config.movement import Rocking, Torsion
from shmd.evidence import Fault
from shmd.measure.conditions import Channel
from shmd.measure.displacement import Integrator

SIGNS = ((1, 1), (-1, -1), (-1, 1), (1, -1))  # of the two verticals: as configured, swapped, or one reversed
WRONG_WAY = 1.15  # rocking takes from the drift; other signs that take this much more are the true ones
# What is allowed for where the sensors that should have measured them have failed.
MOST_ROCKING = 0.8  # of the top's sway, as for a stiff block on soft soil
MOST_TWIST = 4.0  # of the drift at an edge over that at the axis's own sensors, which may be near the pivot


class Rocked(NamedTuple):
    acceleration: Floats  # angular
    peak_rad: float


class Twisted(NamedTuple):
    peak_rad: float
    edge_m: float  # the larger displacement of the two edges
    factor: float  # that, over the displacement at the axis's own sensors


def rocking(
    settings: Rocking, pair: list[Channel], ends: list[Channel], height_m: float, integrator: Integrator
) -> Rocked | None:
    rising, falling = pair
    if not (rising.whole and falling.whole):
        return None
    good = (rising.good & falling.good) / settings.distance_m

    def angular(signs: tuple[int, int]) -> Floats:
        return (signs[0] * rising.values - signs[1] * falling.values) * good

    strained = {signs: integrator.between(ends[0], ends[1], height_m, height_m * angular(signs)) for signs in SIGNS}
    signs = min(strained, key=lambda signs: strained[signs].peak_m)
    if strained[1, 1].peak_m <= WRONG_WAY * strained[signs].peak_m + strained[signs].doubt_m:
        signs = (1, 1)
    acceleration = angular(signs)
    if wrong := [channel for channel, sign in zip(pair, signs, strict=True) if sign < 0]:
        rising.faults.append(Fault(code="sensor.reversed", channels=[channel.name for channel in wrong], value=-1.0))
    for channel in wrong:
        channel.values = -channel.values
    return Rocked(acceleration, integrator.between(falling, rising, settings.distance_m).peak_m / settings.distance_m)


def twist(
    settings: Torsion,
    other: Channel,
    ends: list[Channel],
    height_m: float,
    integrator: Integrator,
    less: Floats | float,
) -> Twisted | None:
    """The floor is taken as rigid, and the base as not twisting."""
    base, top = ends
    if not other.whole:
        return None
    turned = (other.values - top.values) / settings.offset_m
    own_m = integrator.between(base, top, height_m, less).peak_m
    edge_m = max(
        integrator.between(base, replace(top, values=top.values + turned * edge), height_m, less, other.good).peak_m
        for edge in settings.edges_m or (0.0, settings.offset_m)
    )
    peak_rad = integrator.between(top, other, height_m).peak_m / abs(settings.offset_m)
    return Twisted(peak_rad, edge_m, float(np.maximum(edge_m / (own_m or np.inf), 1.0)))
