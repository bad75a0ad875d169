"""One mode of a building that has others, in a form that stays accurate up to a fifth of the sample rate.

    ȧ = ω b,    ḃ = −ω (a + 2ζ b + β u),        y = −(a + 2ζ b) + (1 − β) u + γ r

u is the base's acceleration, y the top's, and β the mode's participation there. γ r stands for the other modes,
with r a signal derived from u. The states a = βω²x and b = βωẋ are accelerations, which leaves y almost
linear in the state, and the filters far less sensitive to a poor first guess than with x and ẋ.

The trapezoidal rule steps it, with g = tan(ω Δt / 2) in place of ω Δt / 2 so that the resonance is exact.
"""

import math
from typing import NamedTuple

from shmd.arrays import Floats
from shmd.compiled import step

SPRING, SWING, LOG_TUNING, DAMPING, PARTICIPATION, RESIDUAL = range(6)


class ModeDrive(NamedTuple):
    before: float
    now: float
    residual: float


class Mode(NamedTuple):
    rate_hz: float

    def sizes(self) -> tuple[int, int, int]:
        return 6, 2, 1

    def advance(self, state: Floats, drive: ModeDrive, moved: Floats) -> None:
        g, a, b = math.exp(state[LOG_TUNING]), state[SPRING], state[SWING]
        load = state[PARTICIPATION] * (drive.before + drive.now)
        both = (2 * b - g * (2 * a + load)) / (1 + g * (2 * state[DAMPING] + g))
        moved[SPRING], moved[SWING] = a + g * both, both - b

    def linearise_advance(self, state: Floats, drive: ModeDrive, moved: Floats, jacobian: Floats) -> None:
        g, a, b, k = math.exp(state[LOG_TUNING]), state[SPRING], state[SWING], 2 * state[DAMPING]
        base = drive.before + drive.now
        scale, force = 1 / (1 + g * (k + g)), 2 * a + state[PARTICIPATION] * base
        both = (2 * b - g * force) * scale  # b before the step plus b after it
        moved[SPRING], moved[SWING] = a + g * both, both - b
        jacobian[SWING, SPRING] = -2 * g * scale
        jacobian[SWING, SWING] = 2 * scale
        jacobian[SWING, LOG_TUNING] = -g * scale * (force + both * (k + 2 * g))
        jacobian[SWING, DAMPING] = -2 * g * scale * both
        jacobian[SWING, PARTICIPATION] = -g * scale * base
        jacobian[SWING, RESIDUAL] = 0.0
        for column in range(6):
            jacobian[SPRING, column] = g * jacobian[SWING, column]
        jacobian[SWING, SWING] -= 1
        jacobian[SPRING, SPRING] += 1
        jacobian[SPRING, LOG_TUNING] += g * both

    def observe(self, state: Floats, drive: ModeDrive, expected: Floats) -> None:
        others = (1 - state[PARTICIPATION]) * drive.now + state[RESIDUAL] * drive.residual
        expected[0] = others - state[SPRING] - 2 * state[DAMPING] * state[SWING]

    def linearise_observe(self, state: Floats, drive: ModeDrive, expected: Floats, jacobian: Floats) -> None:
        self.observe(state, drive, expected)
        jacobian[0, SPRING] = -1.0
        jacobian[0, SWING] = -2 * state[DAMPING]
        jacobian[0, LOG_TUNING] = 0.0
        jacobian[0, DAMPING] = -2 * state[SWING]
        jacobian[0, PARTICIPATION] = -drive.now
        jacobian[0, RESIDUAL] = drive.residual


@step
def log_tuning(frequency_hz: float, rate_hz: float) -> float:
    return math.log(math.tan(math.pi * frequency_hz / rate_hz))


@step
def frequency_and_warp(log_g: float, rate_hz: float) -> tuple[float, float]:
    """The frequency in Hz, and the factor ωΔt / sin ωΔt by which the rule stretches frequency near it.

    The state's damping, and deviations of its log tuning, are too large by that factor.
    """
    g = math.exp(log_g)
    half_angle = math.atan(g)
    return half_angle * rate_hz / math.pi, half_angle * (1 + g * g) / g
