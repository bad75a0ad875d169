"""Toki et al.'s Kalman deconvolution: the filter runs without the input, and its corrections are the input's effect.

    ẍ + M⁻¹C ẋ + M⁻¹K x = f

For absolute displacements f = M⁻¹(D ż + S z). For those relative to the quasi-static R z, with R = K⁻¹S, it is
−R z̈ + M⁻¹(D − C R) ż.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from shmd.arrays import Floats
from shmd.compiled import kernel
from shmd.filters import ud
from shmd.models.masses import Masses
from shmd.signals.integration import padded_length

PROCESS, MEASUREMENT, FIRST_VARIANCE = 1e3, 1e-5, 100.0  # the paper's q, r and p; q / r sets the highest frequency
LOWEST_HZ = 0.05
# The force that a moving support exerts is far larger than an inertial one, and is differentiated twice.
ABSOLUTE_PROCESS, ABSOLUTE_BAND = 1e5, 0.12  # q, and the highest frequency as a share of the rate


class Bilinear(NamedTuple):
    yield_m: float = np.inf
    post_yield: float = 1.0


class Discrete(NamedTuple):
    """For the elastic range, then the plastic."""

    transition: Floats
    spread: Floats
    unspread: Floats  # from a correction of the state to the force that makes it
    process: float
    spring: float  # per unit of mass, of a single storey


ELASTIC = Bilinear()


def deconvolve(
    structure: Masses, observed: list[int], moved: Floats, rate_hz: float, relative: bool, law: Bilinear = ELASTIC
) -> Floats:
    """Each support's acceleration, from the displacements `moved` of the `observed` masses."""
    stiffness, damping = structure.matrices()
    (count, supports), mass = structure.support_stiffness.shape, structure.mass[:, None]
    static = np.linalg.solve(stiffness, structure.support_stiffness)
    forced = np.eye(count) if supports == count else static if relative else np.sign(structure.support_stiffness)
    regimes = [
        _discrete(share * stiffness / mass, damping / mass, forced, 1 / rate_hz) for share in (1, law.post_yield)
    ]
    transition, spread = (np.array(part) for part in zip(*regimes, strict=True))
    process = PROCESS if relative else ABSOLUTE_PROCESS
    system = Discrete(transition, spread, np.linalg.pinv(spread), process, float(stiffness[0, 0] / mass[0, 0]))
    state, sensors = ud.new_ud(np.full(2 * count, FIRST_VARIANCE), supports), np.eye(2 * count)[observed]
    forces = _filter(state, system, Bilinear(*map(float, law)), sensors, np.ascontiguousarray(moved)) @ forced.T
    # A ramp back to zero, since a jump at either end would be differentiated twice.
    length, edge = padded_length(len(forces)), np.minimum(np.arange(len(forces)), np.arange(len(forces))[::-1])
    taper = 1.0 if relative else np.sin(np.pi / 2 * np.minimum(edge / (0.5 * rate_hz), 1))[:, None] ** 2
    s = 2j * np.pi * np.maximum(np.fft.rfftfreq(length, 1 / rate_hz), LOWEST_HZ)[:, None, None]
    if relative:
        forcing = (structure.support_damping - damping @ static) / mass / s - static
    else:
        forcing = (structure.support_damping * s + structure.support_stiffness) / mass / s**2
        forcing *= 1 + (abs(s) / (2 * np.pi * ABSOLUTE_BAND * rate_hz)) ** 8
    spectra = np.linalg.pinv(forcing) @ np.fft.rfft(forces * taper, length, axis=0)[..., None]
    return np.fft.irfft(spectra[..., 0], length, axis=0)[: len(forces)]


def _discrete(stiffness: Floats, damping: Floats, forced: Floats, interval_s: float) -> tuple[Floats, Floats]:
    """Φ and G exactly. The paper's series of three terms is unstable for a stiff structure."""
    count, inputs = forced.shape
    rates = np.zeros((2 * count + inputs, 2 * count + inputs))
    rates[:count, count : 2 * count] = np.eye(count)
    rates[count : 2 * count] = np.hstack([-stiffness, -damping, forced])
    stepped = linalg.expm(rates * interval_s)[: 2 * count]
    return stepped[:, : 2 * count], stepped[:, 2 * count :]


@kernel
def _filter(state: ud.Ud, system: Discrete, law: Bilinear, sensors: Floats, moved: Floats) -> Floats:
    forces = np.zeros((len(moved), system.spread.shape[2]))
    process, slip, regime = np.full(forces.shape[1], system.process), 0.0, 0
    for row in range(len(moved)):
        # The bilinear spring's force is α x + β, and β acts as a known load.
        offset = np.sign(state.mean[0] - slip) * law.yield_m if regime else -slip
        ud.predict(state, system.transition[regime], system.spread[regime], process)
        state.mean[:] -= system.spread[regime, :, 0] * system.spring * (1 - law.post_yield) * offset
        predicted = state.mean.copy()
        for sensor in range(len(sensors)):
            ud.update(state, sensors[sensor], moved[row, sensor], MEASUREMENT)
        # The first corrections only find the state. A displacement shows a force one sample late.
        if row > 2:
            forces[row - 1] = system.unspread[regime] @ (state.mean - predicted)
        slipped = min(max(slip, state.mean[0] - law.yield_m), state.mean[0] + law.yield_m)
        regime, slip = int(slipped != slip and (slipped - slip) * state.mean[1] > 0), slipped
    return forces
