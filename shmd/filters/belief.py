"""The Gaussian estimate that the Kalman filters refine, and what can be done to it without a model."""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import step


class Belief(NamedTuple):
    mean: Floats
    covariance: Floats
    innovation: Floats  # the last observation minus its prediction


class Noise(NamedTuple):
    """Variances per step: one for each state, and one for each observed value."""

    process: Floats
    measurement: Floats


def new_belief(mean: Floats, variances: Floats, observed: int = 1) -> Belief:
    return Belief(np.array(mean, float), np.diag(np.array(variances, float)), np.zeros(observed))


@step
def forget(belief: Belief, first_parameter: int, factor: float) -> None:
    """P_θθ ← P_θθ / λ: old data count for less, so that the parameters can follow a change."""
    growth = 1.0 / factor
    for i in range(first_parameter, len(belief.mean)):
        for j in range(first_parameter, len(belief.mean)):
            belief.covariance[i, j] *= growth


@step
def cap_variance(belief: Belief, index: int, largest: float) -> None:
    """Shrink one row and column together, which keeps the correlations and so the definiteness."""
    if belief.covariance[index, index] > largest:
        shrink = math.sqrt(largest / belief.covariance[index, index])
        for other in range(len(belief.mean)):
            belief.covariance[index, other] *= shrink
            belief.covariance[other, index] *= shrink


@step
def cholesky(matrix: Floats, lower: Floats, size: int) -> bool:
    """Write L with L Lᵀ = matrix. False if the matrix is not positive definite, or not finite."""
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            if i > j:
                lower[i, j] = rest / lower[j, j]
                lower[j, i] = 0.0
            elif 0.0 < rest < math.inf:
                lower[i, i] = math.sqrt(rest)
            else:
                return False
    return True
