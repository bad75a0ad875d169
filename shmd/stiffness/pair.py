"""Toki et al.'s preparation: displacements from accelerations, and a spring and dashpot from one input and output."""

from typing import NamedTuple

import numpy as np
from scipy import integrate, interpolate

from shmd.arrays import Floats
from shmd.compiled import kernel
from shmd.filters import ekf
from shmd.filters.belief import Belief, Noise, new_belief
from shmd.models.oscillator import DAMPING, DISPLACEMENT, FREQUENCY, BaseStep, Oscillator

KNOT_EVERY_S = 2.0  # the paper's; a slow structure gets a longer one, so that its own motion stays
KNOT_CYCLES = 4.0
NOISE_SHARE, PASSES = 0.1, 4


def without_baseline(values: Floats, rate_hz: float, lowest_hz: float) -> Floats:
    """Less a cubic spline, along the first axis. The paper's goes through means, which lets some motion leak in."""
    rows = np.arange(len(values), dtype=float)
    edges = np.linspace(0, rows[-1], max(1, int(len(values) / rate_hz / stretch_s(lowest_hz))) + 1)
    spline = interpolate.make_lsq_spline(rows, values, np.pad(edges, 3, mode="edge"))
    return np.asarray(values - spline(rows))


def stretch_s(lowest_hz: float) -> float:
    return max(KNOT_EVERY_S, KNOT_CYCLES / lowest_hz)


def integral(values: Floats, rate_hz: float) -> Floats:
    """The trapezoidal rule with its end correction, which is accurate up to a fifth of the rate."""
    total = integrate.cumulative_trapezoid(values, dx=1 / rate_hz, axis=0, initial=0)
    return np.asarray(total - np.gradient(values, axis=0) / (12 * rate_hz))


def displacement(acceleration: Floats, rate_hz: float, lowest_hz: float) -> Floats:
    velocity = integral(acceleration - acceleration.mean(axis=0), rate_hz)
    return without_baseline(integral(velocity, rate_hz), rate_hz, lowest_hz)


class _SeenDisplacement(NamedTuple):
    """The tracker's oscillator, observed by its displacement."""

    oscillator: Oscillator

    def sizes(self) -> tuple[int, int, int]:
        return 4, 2, 1

    def advance(self, state: Floats, drive: BaseStep, moved: Floats) -> None:
        self.oscillator.advance(state, drive, moved)

    def linearise_advance(self, state: Floats, drive: BaseStep, moved: Floats, jacobian: Floats) -> None:
        self.oscillator.linearise_advance(state, drive, moved, jacobian)

    def observe(self, state: Floats, drive: BaseStep, expected: Floats) -> None:
        expected[0] = state[DISPLACEMENT]

    def linearise_observe(self, state: Floats, drive: BaseStep, expected: Floats, jacobian: Floats) -> None:
        expected[0], jacobian[0, DISPLACEMENT] = state[DISPLACEMENT], 1.0


def fit_pair(support: Floats, mass: Floats, rate_hz: float, first_hz: float) -> tuple[float, float]:
    """Spring and dashpot per unit of mass. Each pass over the record starts from the last one's values."""
    moved = displacement(mass - support, rate_hz, first_hz)
    model, spread = _SeenDisplacement(Oscillator(1 / rate_hz)), float(moved.std())
    hz, damping, drive = first_hz, 0.05, without_baseline(support, rate_hz, first_hz)
    for _ in range(PASSES):
        variances = np.array([spread, spread * 2 * np.pi * hz, 0.3 * hz, 0.05]) ** 2
        belief = new_belief(np.array([0, 0, hz, damping]), variances)
        noise = Noise(np.zeros(4), np.array([(NOISE_SHARE * spread) ** 2]))
        noise.process[1] = (NOISE_SHARE * drive.std() / rate_hz) ** 2
        _filter(ekf.new_ekf(model), model, belief, noise, drive, moved)
        hz, damping = abs(belief.mean[FREQUENCY]), belief.mean[DAMPING] * np.sign(belief.mean[FREQUENCY])
    return float((2 * np.pi * hz) ** 2), float(4 * np.pi * hz * damping)


@kernel
def _filter(work: ekf.Ekf, model: _SeenDisplacement, belief: Belief, noise: Noise, base: Floats, moved: Floats) -> None:
    for row in range(1, len(base)):
        drive = BaseStep(base[row - 1], base[row])
        ekf.predict(work, model, belief, drive, noise)
        ekf.update(work, model, belief, drive, noise, moved[row : row + 1])
