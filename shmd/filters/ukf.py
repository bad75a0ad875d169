"""The unscented Kalman filter, on Julier's 2n + 1 sigma points."""

import math
from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import step
from shmd.filters.belief import Belief, Noise, cholesky
from shmd.filters.model import Model


class Ukf(NamedTuple):
    kappa: float  # spread of the points; below zero the centre's weight is negative, and P can lose definiteness
    redraw: bool  # draw new points for the update, so that it sees the process noise and the forgetting
    points: Floats
    lower: Floats
    moved: Floats
    outputs: Floats
    joint: Floats  # covariance of the state and the observation together
    shift: Floats


def new_ukf(model: Model, kappa: float = 0.0, redraw: bool = True) -> Ukf:
    n, moving, observed = model.sizes()
    joint = n + observed
    shapes = ((2 * n + 1, n), (n, n), moving, (2 * n + 1, observed), (joint, joint), joint)
    return Ukf(float(kappa), redraw, *(np.zeros(shape) for shape in shapes))


@step
def predict(work: Ukf, model: Model, belief: Belief, drive: Any, noise: Noise) -> bool:
    """Χᵢ ← f(Χᵢ); x = Σ wᵢ Χᵢ; P = Σ wᵢ (Χᵢ − x)(Χᵢ − x)ᵀ + Q. False, and no change, if P is indefinite."""
    n, moving, _ = model.sizes()
    x, P, points = belief.mean, belief.covariance, work.points
    if not _draw(work, belief, n):
        return False
    for p in range(2 * n + 1):
        model.advance(points[p], drive, work.moved)
        for i in range(moving):
            points[p, i] = work.moved[i]
    # The points reproduce the parameters' own mean and covariance exactly, so those stay as they are.
    for i in range(moving):
        x[i] = _mean(work, points[:, i], n)
    for i in range(moving):
        for j in range(i, n):
            P[i, j] = P[j, i] = _covariance(work, points[:, i], x[i], points[:, j], x[j], n)
    for i in range(n):
        P[i, i] += noise.process[i]
    return True


@step
def update(work: Ukf, model: Model, belief: Belief, drive: Any, noise: Noise, observation: Floats) -> bool:
    """K = P_xy P_yy⁻¹; x ← x + K (y − ŷ); P ← P − K P_yy Kᵀ. False, and no change, if P is indefinite."""
    n, _, observed = model.sizes()
    x, P, points, outputs, joint = belief.mean, belief.covariance, work.points, work.outputs, work.joint
    if work.redraw and not _draw(work, belief, n):
        return False
    for p in range(2 * n + 1):
        model.observe(points[p], drive, outputs[p])
    for row in range(observed):
        expected = _mean(work, outputs[:, row], n)
        belief.innovation[row] = observation[row] - expected
        for i in range(n):
            joint[n + row, i] = _covariance(work, outputs[:, row], expected, points[:, i], x[i], n)
        for other in range(row + 1):
            centre = observation[other] - belief.innovation[other]
            joint[n + row, n + other] = _covariance(work, outputs[:, row], expected, outputs[:, other], centre, n)
        joint[n + row, n + row] += noise.measurement[row]
    for i in range(n):
        for j in range(i + 1):
            joint[i, j] = P[i, j]
    if not _condition(work, belief.innovation, n, observed):
        return False
    for i in range(n):
        x[i] += work.shift[i]
        for j in range(i + 1):
            P[i, j] = P[j, i] = joint[i, j]
    return True


@step
def _condition(work: Ukf, innovation: Floats, n: int, observed: int) -> bool:
    """Condition the joint Gaussian's lower triangle on each observed value in turn, from the last."""
    joint, shift = work.joint, work.shift
    for i in range(n + observed):
        shift[i] = 0.0
    for known in range(n + observed - 1, n - 1, -1):
        if not joint[known, known] > 0.0:
            return False
        error = innovation[known - n] - shift[known]
        for i in range(known):
            gain = joint[known, i] / joint[known, known]
            shift[i] += gain * error
            for j in range(i + 1):
                joint[i, j] -= gain * joint[known, j]
    return True


@step
def _draw(work: Ukf, belief: Belief, n: int) -> bool:
    if not cholesky(belief.covariance, work.lower, n):
        return False
    spread = math.sqrt(n + work.kappa)
    for i in range(n):
        work.points[0, i] = belief.mean[i]
        for j in range(n):
            work.points[1 + j, i] = belief.mean[i] + spread * work.lower[i, j]
            work.points[1 + n + j, i] = belief.mean[i] - spread * work.lower[i, j]
    return True


@step
def _mean(work: Ukf, values: Floats, n: int) -> float:
    total = 2.0 * work.kappa * values[0]
    for p in range(1, 2 * n + 1):
        total += values[p]
    return float(total * (0.5 / (n + work.kappa)))


@step
def _covariance(work: Ukf, a: Floats, mean_a: float, b: Floats, mean_b: float, n: int) -> float:
    total = 2.0 * work.kappa * (a[0] - mean_a) * (b[0] - mean_b)
    for p in range(1, 2 * n + 1):
        total += (a[p] - mean_a) * (b[p] - mean_b)
    return float(total * (0.5 / (n + work.kappa)))
