"""A shear building that can soften, yield and degrade. Storeys count from the ground up; SI units."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, signal

from shmd.arrays import Floats
from shmd.compiled import kernel

STEPS_PER_SHORTEST_PERIOD = 40
POST_YIELD_STIFFNESS = 0.15


class Response(NamedTuple):
    acceleration: Floats  # absolute, (sample, floor), with the ground as floor 0
    displacement: Floats  # relative to the ground, likewise
    stiffness: Floats  # of each storey when it unloads, (sample, storey)


@dataclass(frozen=True)
class Building:
    """Floors of unit mass. Damping is proportional to the healthy stiffness."""

    stiffness: Floats
    damping: float
    storey_height_m: float = 3.5
    yield_drift: float = math.inf  # beyond it a storey yields, and its stiffness degrades for good

    @classmethod
    def tapered(cls, storeys: int, frequency_hz: float, damping: float, **options: float) -> "Building":
        shape = np.linspace(1.0, 0.55, storeys)
        return cls(shape * (frequency_hz / frequencies_hz(shape)[0]) ** 2, damping, **options)

    def damage_for(self, storeys: slice, loss: float) -> Floats:
        """Stiffness factors which, on `storeys` alone, lower the first frequency by the share `loss`."""
        factors, target = np.ones(len(self.stiffness)), (1 - loss) * frequencies_hz(self.stiffness)[0]

        def excess(factor: float) -> float:
            factors[storeys] = factor
            return float(frequencies_hz(self.stiffness * factors)[0] - target)

        if loss:
            factors[storeys] = optimize.brentq(excess, 1e-3, 1.0)
        return factors

    def modes(self, stiffness: Floats) -> tuple[Floats, Floats]:
        """Frequencies and the first mode's damping, for each row of storey stiffnesses."""
        distinct, rows = np.unique(stiffness, axis=0, return_inverse=True)
        drift = np.eye(len(self.stiffness)) - np.eye(len(self.stiffness), k=-1)
        squares, shapes = np.linalg.eigh(drift.T @ (distinct[..., None] * drift))
        dashpots = self.stiffness * self.damping / (math.pi * frequencies_hz(self.stiffness)[0])
        damping = (shapes[..., 0] @ drift.T) ** 2 @ dashpots / (2 * np.sqrt(squares[:, 0]))
        return np.sqrt(squares[rows]) / (2 * np.pi), damping[rows]

    def shake(
        self,
        ground: Floats,
        rate_hz: float,
        factors: Floats | float = 1.0,
        wind: Floats | None = None,
        dashpots: Floats | float = 1.0,
    ) -> Response:
        """`factors` scale the stiffness and `dashpots` the damping, by sample and storey.

        `wind` is a force on every floor.
        """
        modes = frequencies_hz(self.stiffness)
        # The explicit rule's step is limited by the highest mode's damping as well as by its period.
        fastest_hz = modes[-1] * max(1.0, self.damping * modes[-1] / modes[0])
        substeps = max(math.ceil(STEPS_PER_SHORTEST_PERIOD * fastest_hz / rate_hz), 2)
        loads = np.column_stack([ground, np.zeros(len(ground)) if wind is None else wind])
        stiffness = np.array(np.broadcast_to(self.stiffness * factors, (len(ground), len(modes))), order="C")
        acceleration, displacement = _integrate(
            stiffness,
            np.broadcast_to(self.stiffness * self.damping / (math.pi * modes[0]) * dashpots, stiffness.shape),
            self.yield_drift * self.storey_height_m,
            np.ascontiguousarray(signal.resample_poly(loads, substeps, 1, window=("kaiser", 10.0))),
            1 / (rate_hz * substeps),
        )
        acceleration[:, 0] = ground
        return Response(acceleration, displacement, stiffness)


def frequencies_hz(stiffness: Floats) -> Floats:
    """Natural frequencies, lowest first, for storey stiffnesses along the last axis."""
    drift = np.eye(stiffness.shape[-1]) - np.eye(stiffness.shape[-1], k=-1)
    return np.asarray(np.sqrt(np.linalg.eigvalsh(drift.T @ (stiffness[..., None] * drift))) / (2 * np.pi))


@kernel
def _integrate(
    stiffness: Floats, dashpots: Floats, yield_m: float, loads: Floats, step_s: float
) -> tuple[Floats, Floats]:
    """Central differences. A storey is bilinear, with Takeda's unloading stiffness k / √ductility.

    `stiffness` is overwritten with the degraded values.
    """
    samples, storeys = stiffness.shape
    substeps = len(loads) // samples
    acceleration, displacement = np.zeros((samples, storeys + 1)), np.zeros((samples, storeys + 1))
    x, v, a = np.zeros(storeys + 1), np.zeros(storeys + 1), np.zeros(storeys + 1)
    slip, ductility, shear = np.zeros(storeys), np.ones(storeys), np.zeros(storeys + 1)
    for tick in range(samples * substeps):
        sample, ground, wind = tick // substeps, loads[tick, 0], loads[tick, 1]
        for i in range(storeys):
            drift = x[i + 1] - x[i]
            rate = v[i + 1] - v[i] + 0.5 * step_s * (a[i + 1] - a[i])  # v is half a step behind x
            ductility[i] = max(ductility[i], abs(drift) / yield_m)
            softening = 1 / math.sqrt(ductility[i])
            slip[i] = min(max(slip[i], drift - yield_m / softening), drift + yield_m / softening)
            elastic = drift - (1 - POST_YIELD_STIFFNESS) * slip[i]
            shear[i] = stiffness[sample, i] * softening * elastic + dashpots[sample, i] * rate
            if tick % substeps == substeps - 1:
                stiffness[sample, i] *= softening
        for floor in range(1, storeys + 1):
            a[floor] = shear[floor] - shear[floor - 1] + wind - ground
            if tick % substeps == 0:
                acceleration[sample, floor], displacement[sample, floor] = a[floor] + ground, x[floor]
            v[floor] += step_s * a[floor]
            x[floor] += step_s * v[floor]
    return acceleration, displacement
