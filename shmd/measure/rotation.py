"""The foundation's rocking and the top floor's twist, each from two parallel sensors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.config.movement import Rocking, Torsion
from shmd.evidence import Fault
from shmd.measure.conditions import Channel
from shmd.measure.displacement import Integrator

WRONG_WAY = 1.15  # rocking takes from the drift; if removing it adds this much, its sensors are swapped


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
    acceleration = (rising.values - falling.values) * (rising.good & falling.good) / settings.distance_m
    whole, strained = (integrator.between(ends[0], ends[1], height_m, share * acceleration) for share in (0, height_m))
    if strained.peak_m > WRONG_WAY * whole.peak_m + whole.doubt_m:
        rising.faults.append(Fault(code="sensor.reversed", channels=[rising.name, falling.name], value=-1.0))
        return None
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
