"""The extended Kalman filter."""

from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import dot, step
from shmd.filters.belief import Belief, Noise
from shmd.filters.model import Model


class Ekf(NamedTuple):
    """Working space, so that a step allocates nothing."""

    moved: Floats
    transition: Floats
    product: Floats
    expected: Floats
    sensitivity: Floats
    cross: Floats
    correction: Floats


def new_ekf(model: Model) -> Ekf:
    n, moving, observed = model.sizes()
    shapes = (moving, (moving, n), (moving, n), observed, (observed, n), n, n)
    return Ekf(*(np.zeros(shape) for shape in shapes))


@step
def predict(work: Ekf, model: Model, belief: Belief, drive: Any, noise: Noise) -> bool:
    """x ← f(x); P ← F P Fᵀ + Q. The parameters' rows of F are the identity's, and are skipped."""
    n, moving, _ = model.sizes()
    x, P, F, FP = belief.mean, belief.covariance, work.transition, work.product
    model.linearise_advance(x, drive, work.moved, F)
    for i in range(moving):
        x[i] = work.moved[i]
        for j in range(n):
            FP[i, j] = F[i, 0] * P[0, j]
        for k in range(1, n):
            slope = F[i, k]
            for j in range(n):
                FP[i, j] += slope * P[k, j]
    for i in range(moving):
        for j in range(i + 1):
            P[i, j] = P[j, i] = dot(FP[i], F[j], n)
        for j in range(moving, n):
            P[i, j] = P[j, i] = FP[i, j]
    for i in range(n):
        P[i, i] += noise.process[i]
    return True


@step
def update(work: Ekf, model: Model, belief: Belief, drive: Any, noise: Noise, observation: Floats) -> bool:
    """K = P Hᵀ / (H P Hᵀ + R); x ← x + K (y − h(x)); P ← P − K H P. False if P has broken down.

    R is diagonal, so the observed values are taken in turn about one linearisation, with no matrix inverse.
    """
    n, _, observed = model.sizes()
    x, P, H, PH, dx = belief.mean, belief.covariance, work.sensitivity, work.cross, work.correction
    model.linearise_observe(x, drive, work.expected, H)
    for i in range(n):
        dx[i] = 0.0
    for row in range(observed):
        belief.innovation[row] = error = observation[row] - work.expected[row]
        variance = noise.measurement[row]
        for i in range(n):
            total = PH[i] = dot(P[i], H[row], n)
            variance += H[row, i] * total
            error -= H[row, i] * dx[i]
        if not variance > 0.0:
            return False
        weight = 1.0 / variance
        for i in range(n):
            gain = PH[i] * weight
            dx[i] += gain * error
            for j in range(n):
                P[i, j] -= gain * PH[j]
    # Whole rows are quicker than a triangle, but round the two halves apart.
    for i in range(n):
        x[i] += dx[i]
        for j in range(i):
            P[j, i] = P[i, j]
    return True
