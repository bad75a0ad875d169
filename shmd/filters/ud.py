"""The linear Kalman filter with P = U D Uᵀ, which rounding cannot make indefinite.

Bierman's measurement update, and Thornton's time update by weighted Gram-Schmidt.
"""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import step


class Ud(NamedTuple):
    mean: Floats
    upper: Floats  # U, with ones on its diagonal
    diagonal: Floats
    rows: Floats  # working space: [Φ U, G]
    weights: Floats
    gain: Floats

    def covariance(self) -> Floats:
        return np.asarray(self.upper * self.diagonal @ self.upper.T)


def new_ud(variances: Floats, inputs: int) -> Ud:
    n = len(variances)
    return Ud(
        np.zeros(n), np.eye(n), np.array(variances, float), np.zeros((n, n + inputs)), np.zeros(n + inputs), np.zeros(n)
    )


@step
def predict(ud: Ud, transition: Floats, spread: Floats, process: Floats) -> None:
    """x ← Φ x; U D Uᵀ ← Φ U D Uᵀ Φᵀ + G Q Gᵀ, for G = `spread` and a diagonal Q."""
    n, width, U, W = len(ud.mean), len(ud.weights), ud.upper, ud.rows
    for i in range(n):
        ud.gain[i], ud.weights[i] = 0.0, ud.diagonal[i]
        for j in range(n):
            ud.gain[i] += transition[i, j] * ud.mean[j]
            W[i, j] = 0.0
            for k in range(j + 1):
                W[i, j] += transition[i, k] * U[k, j]
        for j in range(n, width):
            W[i, j], ud.weights[j] = spread[i, j - n], process[j - n]
    for j in range(n - 1, -1, -1):
        ud.mean[j], ud.diagonal[j] = ud.gain[j], _weighted(W[j], W[j], ud.weights)
        for i in range(j):
            U[i, j] = _weighted(W[i], W[j], ud.weights) / ud.diagonal[j] if ud.diagonal[j] > 0 else 0.0
            for k in range(width):
                W[i, k] -= U[i, j] * W[j, k]


@step
def _weighted(a: Floats, b: Floats, weights: Floats) -> float:
    total = 0.0
    for k in range(len(weights)):
        total += a[k] * b[k] * weights[k]
    return total


@step
def update(ud: Ud, sensitivity: Floats, observation: float, variance: float) -> None:
    """Take in one value y = h·x + noise of this variance."""
    U, D, gain, error = ud.upper, ud.diagonal, ud.gain, observation
    for j in range(len(D)):
        error -= sensitivity[j] * ud.mean[j]
        f = sensitivity[j]
        for i in range(j):
            f += U[i, j] * sensitivity[i]
        before, gain[j] = variance, D[j] * f
        variance += f * gain[j]
        D[j] *= before / variance
        for i in range(j):
            U[i, j], gain[i] = U[i, j] - gain[i] * f / before, gain[i] + U[i, j] * gain[j]
    for j in range(len(D)):
        ud.mean[j] += gain[j] * error / variance
