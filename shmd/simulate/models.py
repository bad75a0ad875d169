"""Buildings as matrices, with the places of their sensors. Floors have unit mass; storeys count from the ground."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from shmd.arrays import Floats
from shmd.simulate.dynamics import Structure
from shmd.simulate.hysteresis import Law
from shmd.simulate.layout import Isolation, Layout, Place, Rocking, Torsion

PLACES = ("base", "first", "middle", "roof")
BASE_MASS = 1.5  # in floors: a foundation, or the slab on the bearings, is heavier than one
VERTICAL = -1  # the ground's last component, which moves the whole building as one


class Pickup(NamedTuple):
    row: Floats  # takes the coordinates to a sensor's displacement relative to the ground
    direction: int  # which component of the ground's motion it also feels


class Side(NamedTuple):
    """One horizontal axis. Rows take the coordinates to drift ratios."""

    layout: Layout
    storeys: Floats  # on the line of the sensors
    edges: Floats | None = None


@dataclass(frozen=True)
class Model:
    structure: Structure
    sides: tuple[Side, ...]
    pickups: dict[str, Pickup] = field(repr=False)
    travel: Floats | None = None  # takes the coordinates to the displacement across the bearings


@dataclass(frozen=True)
class Stack:
    """Floors on a fixed base, in one plane."""

    heights_m: Floats  # of each storey
    stiffness: Floats  # (floor, floor)
    storey_stiffness: Floats | None = None  # against drift ratio, where the storeys deform in shear alone

    @classmethod
    def shearing(cls, heights_m: Floats, shares: Floats, frequency_hz: float) -> "Stack":
        """Storeys whose force per metre is in proportion to `shares`."""
        rows, storeys = drift_rows(heights_m), shares * heights_m**2
        matrix = rows.T @ (storeys[:, None] * rows)
        scale = _tuning(matrix, frequency_hz)
        return cls(heights_m, scale * matrix, scale * storeys)

    @classmethod
    def bending(cls, heights_m: Floats, shear_share: float, frequency_hz: float) -> "Stack":
        """Timoshenko's uniform cantilever. Under a load at the roof, `shear_share` of the roof's sway is shear."""
        x = np.cumsum(heights_m) / heights_m.sum()
        low, high = np.minimum.outer(x, x), np.maximum.outer(x, x)
        matrix = np.linalg.inv((1 - shear_share) * low**2 * (3 * high - low) / 2 + shear_share * low)
        return cls(heights_m, _tuning(matrix, frequency_hz) * matrix)

    @property
    def levels_m(self) -> Floats:
        """Of the floors, without the base."""
        return np.cumsum(self.heights_m)

    @property
    def frequency_hz(self) -> float:
        return math.sqrt(np.linalg.eigvalsh(self.stiffness)[0]) / math.tau


def drift_rows(heights_m: Floats) -> Floats:
    """From the floors' displacements to the storeys' drift ratios."""
    return (np.eye(len(heights_m)) - np.eye(len(heights_m), k=-1)) / heights_m[:, None]


def fixed(
    stack: Stack, damping: float, law: Law | None = None, yielding: int | None = None, most_modes: int | None = None
) -> Model:
    """On rigid ground. The law holds for the lowest `yielding` storeys, or for all."""
    count, rows, links = len(stack.heights_m), drift_rows(stack.heights_m), None
    if law:
        assert stack.storey_stiffness is not None, "only storeys that deform in shear can yield"
        links = law.links(rows[:yielding], stack.storey_stiffness[:yielding])
    structure = Structure(np.eye(count), stack.stiffness, np.ones((count, 1)), damping, links, most_modes)
    places, pickups = _sensors("X", stack, np.eye(count + 1, count, k=-1))
    return Model(structure, (Side(Layout("X", stack.frequency_hz, places), rows),), pickups)


def hinged(stack: Stack, damping: float, law: Law, hinge_hz: float) -> Model:
    """A wall that turns on a hinge at its foot, as it would at `hinge_hz` if it were rigid.

    The coordinates are the hinge's angle and the floors' own sway. The angle is damage, so it counts as drift.
    """
    floors = np.column_stack([stack.levels_m, np.eye(len(stack.heights_m))])
    # The wall's own rotary inertia, as of floors one storey long, keeps the mass matrix regular.
    mass = floors.T @ floors
    mass[0, 0] += np.sum(stack.heights_m**2)
    hinge = mass[0, 0] * (math.tau * hinge_hz) ** 2
    influence = np.linalg.solve(mass, floors.sum(axis=0))[:, None]
    links = law.links(np.eye(1, len(mass)), np.array([hinge]))
    structure = Structure(mass, linalg.block_diag(hinge, stack.stiffness), influence, damping, links)
    places, pickups = _sensors("X", stack, np.vstack([np.zeros(len(mass)), floors]))
    layout = Layout("X", float(structure.frequencies_hz()[0]), places)
    return Model(structure, (Side(layout, drift_rows(stack.heights_m) @ floors),), pickups)


def on_soil(stack: Stack, damping: float, width_m: float, sway_hz: float, rocking_hz: float) -> Model:
    """On springs, on which it would sway and rock at these frequencies if it were rigid.

    The coordinates are the foundation's sway and angle, and the floors' own sway. Only the last is drift.
    """
    count = len(stack.heights_m)
    floors = np.column_stack([np.ones(count + 1), np.r_[0, stack.levels_m], np.eye(count + 1, count, k=-1)])
    masses, unit = np.r_[BASE_MASS, np.ones(count)], np.eye(count + 2)
    mass = floors.T @ (masses[:, None] * floors)
    mass[1, 1] += masses.sum() * width_m**2 / 12
    soil = np.diag(mass)[:2] * (math.tau * np.array([sway_hz, rocking_hz])) ** 2
    structure = Structure(mass, linalg.block_diag(np.diag(soil), stack.stiffness), unit[:, :1], damping)
    places, pickups = _sensors("X", stack, floors)
    rocking = Rocking("V-rising", "V-falling", width_m)
    pickups[rocking.rising] = Pickup(unit[1] * width_m / 2, VERTICAL)
    pickups[rocking.falling] = Pickup(-unit[1] * width_m / 2, VERTICAL)
    layout = Layout("X", float(structure.frequencies_hz()[0]), places, rocking=rocking)
    return Model(structure, (Side(layout, drift_rows(stack.heights_m) @ unit[2:]),), pickups)


def on_bearings(stack: Stack, damping: float, law: Law, sliding_hz: float, isolation: Isolation) -> Model:
    """On lead-rubber bearings, whose rubber alone would give `sliding_hz` to a rigid building.

    The coordinates are the bearings' travel and the floors' own sway.
    """
    count = len(stack.heights_m)
    floors, unit = np.column_stack([np.ones(count + 1), np.eye(count + 1, count, k=-1)]), np.eye(count + 1)
    mass = floors.T @ (np.r_[BASE_MASS, np.ones(count)][:, None] * floors)
    rubber = mass[0, 0] * (math.tau * sliding_hz) ** 2
    # The lead stays out of K: viscous damping tuned to its stiffness would brake the sliding far too much.
    lead = law.links(unit[:1], np.array([rubber / law.hardening]))._replace(counted=np.zeros(1))
    structure = Structure(mass, linalg.block_diag(rubber, stack.stiffness), unit[:, :1], damping, lead)
    places, pickups = _sensors("X", stack, floors, base_m=isolation.height_m)
    below = Place("X-ground", 0.0)
    layout = Layout("X", stack.frequency_hz, places, below, isolation)
    side = Side(layout, drift_rows(stack.heights_m) @ unit[1:])
    return Model(structure, (side,), {below.channel: Pickup(np.zeros(count + 1), 0), **pickups}, unit[0])


class Plan(NamedTuple):
    """A rectangular floor. Pairs are for the axes X and Y, and lengths are across the axis, from the centre."""

    widths_m: tuple[float, float]
    sensors_m: tuple[float, float]
    eccentricities: tuple[float, float]  # of stiffness, as shares of the radius of gyration
    y_ratio: float  # of the frequency along Y to that along X, if nothing coupled them
    twist_ratio: float  # likewise, of twisting


def twisting(stack: Stack, damping: float, law: Law, plan: Plan) -> Model:
    """Rigid floors on two unequal frames each way. The coordinates are all floors' x, then y, then twist."""
    assert stack.storey_stiffness is not None, "the frames deform in shear"
    count, drifts = len(stack.heights_m), drift_rows(stack.heights_m)
    radius_m, shares = math.hypot(*plan.widths_m) / math.sqrt(12), (1.0, plan.y_ratio**2)
    arm_m = plan.twist_ratio * radius_m / math.sqrt(sum(shares))

    def line(axis: int, across_m: float) -> Floats:
        return np.kron([1 - axis, axis, (2 * axis - 1) * across_m], np.eye(count))

    frames = [(axis, sign) for axis in (0, 1) for sign in (-1, 1)]
    rows = np.vstack([drifts @ line(axis, sign * arm_m) for axis, sign in frames])
    weights = [shares[axis] * (1 + sign * plan.eccentricities[axis] * radius_m / arm_m) / 2 for axis, sign in frames]
    storeys = np.kron(weights, stack.storey_stiffness)
    mass, influence = np.kron(np.diag([1, 1, radius_m**2]), np.eye(count)), np.kron(np.eye(3, 2), np.ones((count, 1)))
    structure = Structure(mass, rows.T @ (storeys[:, None] * rows), influence, damping, law.links(rows, storeys))
    omega, shapes = structure.modes

    sides: list[Side] = []
    pickups: dict[str, Pickup] = {}
    for axis, name in enumerate("XY"):
        at_m, half_m = plan.sensors_m[axis], plan.widths_m[axis] / 2
        places, found = _sensors(name, stack, np.vstack([np.zeros(3 * count), line(axis, at_m)]), axis)
        strongest = np.abs(shapes.T @ mass @ influence[:, axis]).argmax()
        layout = Layout(name, float(omega[strongest] / math.tau), places)
        if axis == 0:
            far_m = -math.copysign(half_m, at_m)
            torsion = Torsion("X-twin", far_m - at_m, (-half_m - at_m, half_m - at_m))
            layout, found[torsion.channel] = replace(layout, torsion=torsion), Pickup(line(axis, far_m)[-1], axis)
        edges = np.vstack([drifts @ line(axis, edge_m) for edge_m in (-half_m, half_m)])
        sides.append(Side(layout, drifts @ line(axis, at_m), edges))
        pickups |= found
    return Model(structure, tuple(sides), pickups)


def _tuning(stiffness: Floats, frequency_hz: float) -> float:
    return float((math.tau * frequency_hz) ** 2 / np.linalg.eigvalsh(stiffness)[0])


def _sensors(
    axis: str, stack: Stack, floors: Floats, direction: int = 0, base_m: float = 0.0
) -> tuple[tuple[Place, ...], dict[str, Pickup]]:
    """`floors` has a row for each floor's displacement, from the base. It takes three storeys to part the four."""
    count, levels_m = len(stack.heights_m), base_m + np.r_[0, stack.levels_m]
    chosen = {f"{axis}-{name}": floor for name, floor in zip(PLACES, (0, 1, max(2, count // 2), count), strict=True)}
    places = tuple(Place(channel, float(levels_m[floor])) for channel, floor in chosen.items())
    return places, {channel: Pickup(floors[floor], direction) for channel, floor in chosen.items()}
