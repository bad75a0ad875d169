"""A run of storeys for the Kalman filters, stepped by Newmark's method, with its springs and dashpots unknown.

    mⱼ aⱼ = Vⱼ₊₁ − Vⱼ,        Vⱼ = kⱼ dⱼ + cⱼ ḋⱼ,        d̈ⱼ = aⱼ − aⱼ₋₁

aⱼ is the absolute acceleration of floor j, and dⱼ the drift of the storey under it. The lowest floor is a boundary,
and so is the highest of a closed run. The papers keep absolute displacements; drifts give the same equations without
the motion of the whole, which no accelerometer sees and whose variance would swamp the rest.

The state is a, ḋ and d; the factors on stiffness and on damping; and w, the boundaries' next change of acceleration.
A step back in time is the same step with a negative interval.
"""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats, Ints
from shmd.compiled import step
from shmd.models.masses import Shear

STIFFER = 4.0  # than the model, up to which a step stays stable


class StoreyStep(NamedTuple):
    interval_s: float


class Storeys(NamedTuple):
    mass: Floats
    stiffness: Floats
    damping: Floats
    groups: Ints  # for each storey, which factors it shares
    group_count: int
    closed: bool
    observed: Ints  # floors, from 0 at the lower boundary
    logarithmic: bool  # the state holds the factors' logarithms
    beta: float
    work: Floats  # rows of k, c, the shear if the accelerations became 0, its growth with them, and the pivots
    tangent: Floats

    def sizes(self) -> tuple[int, int, int]:
        moving = 3 * len(self.mass) + 1
        return moving + 2 * self.group_count + 1 + self.closed, moving, len(self.observed)

    def advance(self, state: Floats, drive: StoreyStep, moved: Floats) -> None:
        _prepare(self, state, drive.interval_s)
        _move(self, state, drive.interval_s, moved, 0.0)

    def linearise_advance(self, state: Floats, drive: StoreyStep, moved: Floats, jacobian: Floats) -> None:
        """The step is linear in the motion, and a change of k or c acts as an extra shear in its storeys."""
        h, count, unit = drive.interval_s, len(self.mass), self.tangent
        self.advance(state, drive, moved)
        for column in range(len(state)):
            factor = column - (3 * count + 1)
            is_factor = 0 <= factor < 2 * self.group_count
            for storey in range(count if is_factor else 0):
                kind = factor // self.group_count
                value = self.damping[storey] if kind else self.stiffness[storey]
                slope = self.work[kind, storey] if self.logarithmic else value
                stretch = moved[(1 if kind else 2) * count + 1 + storey]
                self.work[EXTRA, storey] = slope * stretch * (self.groups[storey] == factor % self.group_count)
            unit[column] = 0.0 if is_factor else 1.0
            _move(self, unit, h, jacobian[:, column], 1.0 * is_factor)
            unit[column] = 0.0

    def observe(self, state: Floats, drive: StoreyStep, expected: Floats) -> None:
        for row in range(len(self.observed)):
            expected[row] = state[self.observed[row]]

    def linearise_observe(self, state: Floats, drive: StoreyStep, expected: Floats, jacobian: Floats) -> None:
        self.observe(state, drive, expected)
        for row in range(len(self.observed)):
            jacobian[row, self.observed[row]] = 1.0


SPRING, DASHPOT, SHEAR, GROWTH, PIVOT, EXTRA = range(6)


def new_storeys(
    shear: Shear, closed: bool, observed: Ints, interval_s: float, groups: Ints | None = None, logarithmic: bool = False
) -> Storeys:
    """β = 1/12 has the least error in period. It rises towards 1/4 where the highest mode needs that to be stable."""
    groups = np.arange(len(shear.mass)) if groups is None else groups
    angle = 2 * math.pi * shear.masses(closed).frequencies_hz()[-1] * interval_s
    beta, count = max(1 / 12, 1 / 4 - 1 / (STIFFER * angle**2)), int(groups.max()) + 1
    values = (np.array(values, float) for values in (shear.mass, shear.stiffness, shear.damping))
    space = np.zeros((6, len(groups) + 1)), np.zeros(3 * len(groups) + 2 * count + 3)
    mass, stiffness, damping = values
    return Storeys(
        mass, stiffness, damping, np.array(groups), count, closed, np.array(observed), logarithmic, float(beta), *space
    )


@step
def _prepare(model: Storeys, state: Floats, h: float) -> None:
    """Factorise M + C h / 2 + β K h², which is tridiagonal."""
    count, work = len(model.mass), model.work
    for storey in range(count):
        at = 3 * count + 1 + model.groups[storey]
        spring, dashpot = state[at], state[at + model.group_count]
        if model.logarithmic:
            spring, dashpot = math.exp(spring), math.exp(dashpot)
        work[SPRING, storey], work[DASHPOT, storey] = spring * model.stiffness[storey], dashpot * model.damping[storey]
        work[GROWTH, storey] = h * (work[DASHPOT, storey] / 2 + model.beta * h * work[SPRING, storey])
    for storey in range(count - model.closed):
        pivot = model.mass[storey] + work[GROWTH, storey] + work[GROWTH, storey + 1]
        work[PIVOT, storey] = 1 / (pivot - (work[GROWTH, storey] ** 2 * work[PIVOT, storey - 1] if storey else 0.0))


@step
def _move(model: Storeys, state: Floats, h: float, moved: Floats, extra: float) -> None:
    count, work = len(model.mass), model.work
    rates, drifts, changes, inner = (
        count + 1,
        2 * count + 1,
        3 * count + 1 + 2 * model.group_count,
        count - model.closed,
    )
    for storey in range(count):
        relative = state[storey + 1] - state[storey]
        rate = moved[rates + storey] = state[rates + storey] + h / 2 * relative
        drift = state[drifts + storey] + h * (state[rates + storey] + (0.5 - model.beta) * h * relative)
        moved[drifts + storey] = drift
        work[SHEAR, storey] = work[SPRING, storey] * drift + work[DASHPOT, storey] * rate + extra * work[EXTRA, storey]
    moved[0] = state[0] + state[changes]
    for storey in range(inner):
        load = work[SHEAR, storey + 1] - work[SHEAR, storey] + work[GROWTH, storey] * moved[storey]
        moved[storey + 1] = load * work[PIVOT, storey]
    if model.closed:
        moved[count] = state[count] + state[changes + 1]
    for floor in range(count - 1, 0, -1):
        moved[floor] += work[GROWTH, floor] * work[PIVOT, floor - 1] * moved[floor + 1]
    for storey in range(count):
        relative = moved[storey + 1] - moved[storey]
        moved[rates + storey] += h / 2 * relative
        moved[drifts + storey] += model.beta * h * h * relative
