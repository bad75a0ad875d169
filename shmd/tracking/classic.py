"""The filter of Takahashi, Mitsuji and Motosaka, with their settings. For comparison; alarms never rest on it.

The paper gives no units or noise variances. These are gal, a measurement variance of 1, and no process noise.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.compiled import Scalars, kernel, step
from shmd.filters.belief import Belief, Noise, forget, new_belief
from shmd.filters.ekf import new_ekf
from shmd.filters.kalman import Kalman, predict, update
from shmd.filters.ukf import new_ukf
from shmd.models.oscillator import DAMPING, FREQUENCY, BaseStep, Oscillator
from shmd.tracking.reading import TRACKING, UNAVAILABLE, Reading

FIRST_STATE = (0.0, 0.0, 5.0, 0.10)
FIRST_VARIANCE = {"ekf": 100.0, "ukf": 1.0}
FORGETTING = 0.975
KAPPA = 3 - len(FIRST_STATE)
RESCUE_VARIANCE = 0.1
GAL = 100.0


class Carried(Scalars):
    base_before: float
    failures: int


class Paper(NamedTuple):
    model: Oscillator
    belief: Belief
    noise: Noise
    forgetting: float
    first_variance: float
    observation: Floats
    carried: Carried


class ClassicTracker:
    def __init__(self, rate_hz: float, filter_name: str = "ekf", forgetting: float | None = None) -> None:
        model, variance = Oscillator(1 / rate_hz), FIRST_VARIANCE[filter_name]
        belief, noise = (
            new_belief(np.array(FIRST_STATE), np.full(4, variance)),
            Noise(np.zeros(4), np.ones(1)),
        )
        self.paper = Paper(model, belief, noise, forgetting or FORGETTING, variance, np.zeros(1), Carried.new())
        self.work = new_ekf(model) if filter_name == "ekf" else new_ukf(model, KAPPA, redraw=False)

    def track(self, pair: Floats, usable: Bools) -> Any:
        """A reading for each row of (base, top) acceleration in m/s²."""
        readings = Reading.table(len(pair))
        _run(self.paper, self.work, np.ascontiguousarray(pair), np.ascontiguousarray(usable), readings)
        return readings


@kernel
def _run(paper: Paper, work: Kalman, pair: Floats, usable: Bools, readings: Any) -> None:
    x, P = paper.belief.mean, paper.belief.covariance
    for row in range(len(pair)):
        reading = readings[row]
        if usable[row, 0] and usable[row, 1]:
            _step(paper, work, GAL * pair[row, 0], GAL * pair[row, 1])
            reading.frequency_hz, reading.damping, reading.state = x[FREQUENCY], x[DAMPING], TRACKING
            reading.frequency_std_hz = math.sqrt(P[FREQUENCY, FREQUENCY])
            reading.damping_std = math.sqrt(P[DAMPING, DAMPING])
        else:
            reading.state = UNAVAILABLE
        reading.failures = paper.carried.failures


@step
def _step(paper: Paper, work: Kalman, base: float, top: float) -> None:
    belief, drive = paper.belief, BaseStep(paper.carried.base_before, base)
    paper.carried.base_before, paper.observation[0] = base, top
    if not predict(work, paper.model, belief, drive, paper.noise):
        _set_covariance(belief, RESCUE_VARIANCE)
        predict(work, paper.model, belief, drive, paper.noise)
    forget(belief, FREQUENCY, paper.forgetting)
    if not update(work, paper.model, belief, drive, paper.noise, paper.observation):
        _set_covariance(belief, RESCUE_VARIANCE)
    # The paper has no rule for an overflow, which a long calm brings about.
    if not math.isfinite(belief.mean[0] + belief.mean[FREQUENCY] + belief.covariance[FREQUENCY, FREQUENCY]):
        paper.carried.failures += 1
        for i in range(len(FIRST_STATE)):
            belief.mean[i] = FIRST_STATE[i]
        _set_covariance(belief, paper.first_variance)


@step
def _set_covariance(belief: Belief, variance: float) -> None:
    for i in range(len(belief.mean)):
        for j in range(len(belief.mean)):
            belief.covariance[i, j] = variance if i == j else 0.0
