"""The two simulations of Takahashi, Mitsuji and Motosaka. Their ground record is not public, so ours is synthetic."""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.simulate.building import Building
from shmd.simulate.ground import earthquake

RATE_HZ = 100.0
# Share of the roof's motion, frequency and damping. The paper states no masses, so the shares are typical ones.
THREE_MODES = ((1.25, 1.82, 0.0499), (-0.33, 6.40, 0.114), (0.08, 10.96, 0.107))


class Case(NamedTuple):
    acceleration: Floats  # (sample, [base, top])
    frequency_hz: Floats
    damping: Floats


def logistic_noise(count: int) -> Floats:
    """The paper's noise, in m/s²."""
    w = [0.12345]
    while len(w) < count:
        w.append(1 - 4 * (w[-1] - 0.5) ** 2)
    return np.asarray(0.001 * (np.array(w) - 0.5))


def _ground(seed: int) -> Floats:
    return earthquake(np.random.default_rng(seed), RATE_HZ, 1.0, strong_s=25.0)[:6000]


def three_masses(seed: int = 0) -> Case:
    ground = _ground(seed)
    top = sum(
        share * Building.tapered(1, hz, z).shake(ground, RATE_HZ).acceleration[:, 1] for share, hz, z in THREE_MODES
    )
    truth = np.ones(len(ground))
    return Case(np.column_stack([ground, top + logistic_noise(len(ground))]), 1.82 * truth, 0.0499 * truth)


def stepping_mass(seed: int = 0) -> Case:
    ground = _ground(seed)
    hz, damping = (
        np.where(np.arange(len(ground)) < 20 * RATE_HZ, 5.0, 4.0),
        np.linspace(0.05, 0.10, len(ground)),
    )
    ratio = hz[:, None] / 5.0
    response = Building.tapered(1, 5.0, 0.10).shake(ground, RATE_HZ, ratio**2, dashpots=ratio * damping[:, None] / 0.10)
    return Case(np.column_stack([ground, response.acceleration[:, 1] + logistic_noise(len(ground))]), hz, damping)
