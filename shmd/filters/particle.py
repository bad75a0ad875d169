"""The parts of a particle filter that no model changes. Particles are the rows of an array."""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import kernel

FEWEST_EFFECTIVE = 0.5  # of the particles, under which they are drawn anew
SHRINKAGE = 0.97  # Liu and West's: the jitter is made up for by moving each particle towards the mean


class Cloud(NamedTuple):
    particles: Floats
    log_weights: Floats
    mean: Floats


def new_cloud(particles: Floats) -> Cloud:
    return Cloud(np.array(particles, float, order="C"), np.zeros(len(particles)), particles.mean(axis=0))


@kernel
def reweigh(cloud: Cloud, rng: np.random.Generator) -> None:
    """Find the mean. If few particles carry the weight, draw them anew and part the copies."""
    weights = np.exp(cloud.log_weights - cloud.log_weights.max())
    weights /= weights.sum()
    count, size = cloud.particles.shape
    cloud.mean[:] = weights @ cloud.particles
    if FEWEST_EFFECTIVE * count * np.sum(weights**2) < 1:
        return
    apart = cloud.particles - cloud.mean
    covariance = (apart.T * weights) @ apart
    root = np.linalg.cholesky(covariance + np.diag(1e-6 * np.diag(covariance) + 1e-30))
    jitter = rng.standard_normal((count, size)) @ root.T * math.sqrt(1 - SHRINKAGE**2)
    parents = np.minimum(np.searchsorted(np.cumsum(weights), (np.arange(count) + rng.random()) / count), count - 1)
    cloud.particles[:] = cloud.mean + SHRINKAGE * apart[parents] + jitter
    cloud.log_weights[:] = 0.0
