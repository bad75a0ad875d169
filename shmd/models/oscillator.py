"""One mass on a spring and a dashpot, as Takahashi, Mitsuji and Motosaka discretise it.

    ẍ + 2ζω ẋ + ω² x = −u,        y = −ω² x − 2ζω ẋ

with u the base's acceleration, linear between samples, and y the absolute acceleration of the mass.
"""

import math
from typing import NamedTuple

from shmd.arrays import Floats
from shmd.compiled import step

DISPLACEMENT, VELOCITY, FREQUENCY, DAMPING = range(4)
TWO_PI = 2 * math.pi


class BaseStep(NamedTuple):
    """The base's acceleration at the two ends of a step."""

    before: float
    now: float


class Oscillator(NamedTuple):
    interval_s: float

    def sizes(self) -> tuple[int, int, int]:
        return 4, 2, 1

    def advance(self, state: Floats, drive: BaseStep, moved: Floats) -> None:
        omega = TWO_PI * state[FREQUENCY]
        k, c = omega * omega, 2 * state[DAMPING] * omega
        loads = _loads(drive)
        end, _, _ = _runge_kutta(state[DISPLACEMENT], state[VELOCITY], k, c, loads, self.interval_s)
        moved[DISPLACEMENT], moved[VELOCITY] = end

    def linearise_advance(self, state: Floats, drive: BaseStep, moved: Floats, jacobian: Floats) -> None:
        """Each derivative obeys the same equation under another load, so the same rule gives it exactly."""
        omega, damping, h = TWO_PI * state[FREQUENCY], state[DAMPING], self.interval_s
        k, c = omega * omega, 2 * damping * omega
        end, xs, vs = _runge_kutta(state[DISPLACEMENT], state[VELOCITY], k, c, _loads(drive), h)
        moved[DISPLACEMENT], moved[VELOCITY] = end
        unloaded = (0.0, 0.0, 0.0, 0.0)
        by_x, by_v = (
            _runge_kutta(1.0, 0.0, k, c, unloaded, h)[0],
            _runge_kutta(0.0, 1.0, k, c, unloaded, h)[0],
        )
        by_k, by_c = _runge_kutta(0.0, 0.0, k, c, xs, h)[0], _runge_kutta(0.0, 0.0, k, c, vs, h)[0]
        for row in range(2):
            jacobian[row, DISPLACEMENT] = by_x[row]
            jacobian[row, VELOCITY] = by_v[row]
            jacobian[row, FREQUENCY] = 2 * TWO_PI * (omega * by_k[row] + damping * by_c[row])
            jacobian[row, DAMPING] = 2 * omega * by_c[row]

    def observe(self, state: Floats, drive: BaseStep, expected: Floats) -> None:
        omega = TWO_PI * state[FREQUENCY]
        expected[0] = -omega * (omega * state[DISPLACEMENT] + 2 * state[DAMPING] * state[VELOCITY])

    def linearise_observe(self, state: Floats, drive: BaseStep, expected: Floats, jacobian: Floats) -> None:
        self.observe(state, drive, expected)
        omega, damping = TWO_PI * state[FREQUENCY], state[DAMPING]
        jacobian[0, DISPLACEMENT] = -omega * omega
        jacobian[0, VELOCITY] = -2 * damping * omega
        jacobian[0, FREQUENCY] = -2 * TWO_PI * (omega * state[DISPLACEMENT] + damping * state[VELOCITY])
        jacobian[0, DAMPING] = -2 * omega * state[VELOCITY]


Stages = tuple[float, float, float, float]


@step
def _loads(drive: BaseStep) -> Stages:
    middle = 0.5 * (drive.before + drive.now)
    return drive.before, middle, middle, drive.now


@step
def _runge_kutta(
    x: float, v: float, k: float, c: float, loads: Stages, h: float
) -> tuple[tuple[float, float], Stages, Stages]:
    """One fourth-order step of ẍ = −k x − c ẋ − load. Returns (x, ẋ) at its end, and each at the stages."""
    a1 = -k * x - c * v - loads[0]
    x2, v2 = x + 0.5 * h * v, v + 0.5 * h * a1
    a2 = -k * x2 - c * v2 - loads[1]
    x3, v3 = x + 0.5 * h * v2, v + 0.5 * h * a2
    a3 = -k * x3 - c * v3 - loads[2]
    x4, v4 = x + h * v3, v + h * a3
    a4 = -k * x4 - c * v4 - loads[3]
    end = x + h / 6 * (v + 2 * (v2 + v3) + v4), v + h / 6 * (a1 + 2 * (a2 + a3) + a4)
    return end, (x, x2, x3, x4), (v, v2, v3, v4)
