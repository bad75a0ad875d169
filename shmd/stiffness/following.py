"""Storey stiffness during the shaking: Sawada et al.'s filter, made fit for a building that changes.

Storeys between two sensors share their factors, which are logarithms and may wander. The same band-pass on every
channel keeps the lowest modes, where a shear model holds, and lets the filter skip samples.
"""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import Scalars, kernel
from shmd.filters import ekf
from shmd.filters.belief import Noise, cap_variance, new_belief
from shmd.models.masses import Shear
from shmd.models.shear_run import new_storeys
from shmd.signals.sections import BUTTERWORTH_2, BUTTERWORTH_4, corner, high_pass, low_pass
from shmd.stiffness.filtering import Filter, assimilate
from shmd.stiffness.runs import Run

LOWEST, HIGHEST = 0.3, 4.5  # the band, in first frequencies
STEPS_PER_CYCLE = 6.5  # at its top
MEMORY_CYCLES = 2.0  # of the signals' levels
NOISE_SHARE = 0.06  # of each signal, for the sensor's noise and the model's error together
TOGETHER_STD, APART_STD, DAMPING_STD = 0.4, 0.2, 0.5  # at the start, of the logarithms
WANDER_STD = 0.02  # of log stiffness, per cycle of shaking
WILDEST = math.log(30.0)  # a factor beyond this means that the filter has lost the building
LARGEST_MISFIT = 0.5  # rms innovation over rms signal


class Pace(Scalars):
    low: float
    high: float
    stride: int
    interval_s: float
    weight: float  # of one step in the levels
    wander: float
    floor: float  # the variance under which a signal counts as noise
    heard: int
    lost: bool


class Work(NamedTuple):
    pace: Pace
    band: Floats  # (sensor, section, 2)
    values: Floats
    levels: Floats  # mean squares of the signals, of their changes and of the innovations, (3, sensor)
    boundaries: Floats


class Follower:
    def __init__(self, run: Run, rate_hz: float, floor_m_s2: float) -> None:
        hz, pace, sensors = run.guess.masses().frequencies_hz()[0], Pace.new(), len(run.floors)
        pace.low, pace.high = corner(LOWEST * hz, rate_hz), corner(min(HIGHEST * hz, rate_hz / 4), rate_hz)
        pace.stride = max(1, int(rate_hz / (STEPS_PER_CYCLE * HIGHEST * hz)))
        pace.interval_s, pace.floor = pace.stride / rate_hz, floor_m_s2**2
        pace.weight, pace.wander = min(pace.interval_s * hz / MEMORY_CYCLES, 1), WANDER_STD**2 * pace.interval_s * hz
        model = new_storeys(run.guess, run.closed, run.floors, pace.interval_s, run.segments, logarithmic=True)
        (size, first, _), count = model.sizes(), model.group_count
        belief = new_belief(np.zeros(size), np.zeros(size), sensors)
        together = np.kron(np.diag([TOGETHER_STD, DAMPING_STD]) ** 2, np.ones((count, count)))
        self.run, self.factors = run, slice(first, first + 2 * count)
        belief.covariance[self.factors, self.factors] = together + APART_STD**2 * np.eye(2 * count)
        self.filter = Filter(model, ekf.new_ekf(model), belief, Noise(np.zeros(size), np.zeros(sensors)), True)
        self.work = Work(pace, np.zeros((sensors, 3, 2)), np.zeros(sensors), np.zeros((3, sensors)), np.zeros(2))

    def push(self, centred: Floats) -> None:
        """Samples of the run's sensors, without their offsets."""
        _follow(self.filter, self.work, np.ascontiguousarray(centred))

    @property
    def lost(self) -> bool:
        return bool(self.work.pace.lost)

    def shear(self) -> Shear:
        stiffness, damping = np.exp(self.filter.belief.mean[self.factors]).reshape(2, -1)[:, self.run.segments]
        return self.run.guess.scaled(stiffness, damping)

    def deviations(self) -> Floats:
        """Of each storey's log stiffness; infinite while the filter does not explain the signals."""
        signal, _, innovation = self.work.levels[:, self.run.inner].sum(axis=1)
        misfit = math.sqrt(innovation / (signal + self.work.pace.floor))
        std = np.sqrt(abs(np.diag(self.filter.belief.covariance)[self.factors]))[self.run.segments]
        return np.asarray(std * (math.inf if self.lost or misfit > LARGEST_MISFIT else max(1, misfit / NOISE_SHARE)))


@kernel
def _follow(state: Filter, work: Work, centred: Floats) -> None:
    pace, (signal, change, innovation) = work.pace, (work.levels[0], work.levels[1], work.levels[2])
    first, groups, x = state.model.sizes()[1], state.model.group_count, state.belief.mean
    for row in range(len(centred)):
        due, pace.heard = pace.heard % pace.stride == 0 and not pace.lost, pace.heard + 1
        for sensor in range(centred.shape[1]):
            value = high_pass(work.band[sensor], centred[row, sensor], pace.low, BUTTERWORTH_2)
            value = low_pass(work.band[sensor, 1:], value, pace.high, BUTTERWORTH_4)[0]
            if due:
                signal[sensor] += pace.weight * (value**2 - signal[sensor])
                change[sensor] += pace.weight * ((value - work.values[sensor]) ** 2 - change[sensor])
                state.noise.measurement[sensor] = NOISE_SHARE**2 * signal[sensor] + pace.floor
                work.values[sensor] = value
        if not due:
            continue
        work.boundaries[0], work.boundaries[1] = change[0] + pace.floor, change[-1] + pace.floor
        for group in range(groups):
            state.noise.process[first + group] = pace.wander
            cap_variance(state.belief, first + group, TOGETHER_STD**2 + APART_STD**2)
        pace.lost = not assimilate(state, work.values, work.boundaries, pace.interval_s)
        for sensor in range(centred.shape[1]):
            innovation[sensor] += pace.weight * (state.belief.innovation[sensor] ** 2 - innovation[sensor])
        for group in range(groups):
            pace.lost = pace.lost or not abs(x[first + group]) < WILDEST
            x[first + groups + group] = min(max(x[first + groups + group], -WILDEST), WILDEST)
