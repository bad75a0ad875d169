"""The motion of any structure with links that crack and slip, integrated in its elastic modes. SI units.

    M ü + C u̇ + s(t) K u + Bᵀ e(B u) = −M R a + wind

B takes the coordinates u to the links' deformations, and e is each link's force less the part that K holds.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, signal

from shmd.arrays import Floats
from shmd.compiled import kernel, step

STEPS_PER_FIRST_PERIOD = 100  # central differences then shorten that period by under 0.02 %
STEPS_PER_SHORTEST_PERIOD = 12  # they are stable from π steps; this keeps the period within about 1 %
MOST_DAMPING = 0.2  # of critical, so that high modes are not locked by a rule meant for low ones
UPSAMPLING_WINDOW = ("kaiser", 10.0)  # leaves images 100 dB down, which no high mode can make visible


class Links(NamedTuple):
    """Each is a bundle of springs with sliders (Iwan's model) that also cracks.

    A spring's force is k g (d − slip), and it slips at its strength. g is the share of the stiffness that is left:
    (crack / largest |d| so far) ** exponent, once that has passed `crack`.
    """

    rows: Floats  # (link, coordinate): B
    stiffness: Floats  # (link, spring)
    strength: Floats  # (link, spring)
    crack: Floats  # (link,)
    exponent: Floats  # (link,)
    counted: Floats  # (link,): how much of the link's stiffness K holds, and so how much of it is damped


class Motion(NamedTuple):
    displacement: Floats  # (sample, mode), relative to the ground
    acceleration: Floats  # likewise
    retained: Floats  # g of each link at the end


@dataclass(frozen=True)
class Structure:
    mass: Floats
    stiffness: Floats
    influence: Floats  # (coordinate, direction of the ground's motion): R
    damping: float  # of the first mode; it grows with the square root of a mode's frequency
    links: Links | None = None
    most_modes: int | None = None  # only a structure without links may leave some out

    @cached_property
    def modes(self) -> tuple[Floats, Floats]:
        """Of K: frequencies in rad/s, lowest first, and shapes of unit modal mass, (coordinate, mode)."""
        squares, shapes = linalg.eigh(self.stiffness, self.mass)
        return np.sqrt(squares[: self.most_modes]), shapes[:, : self.most_modes]

    @property
    def dampings(self) -> Floats:
        return np.asarray(np.minimum(self.damping * np.sqrt(self.modes[0] / self.modes[0][0]), MOST_DAMPING))

    def frequencies_hz(self, retained: Floats | float = 1.0) -> Floats:
        """In small vibration, when no slider slips and the links have this share of their stiffness left."""
        stiffness = self.stiffness
        if links := self.links:
            change = retained * links.stiffness.sum(axis=1) - links.counted
            stiffness = stiffness + links.rows.T @ (change[:, None] * links.rows)
        return np.asarray(np.sqrt(linalg.eigvalsh(stiffness, self.mass)[: self.most_modes]) / math.tau)

    def shake(
        self, ground: Floats, rate_hz: float, softness: Floats | None = None, gusts: Floats | None = None
    ) -> Motion:
        """From rest. `ground` is (sample, direction), and `softness` is s at each sample.

        `gusts` are modal forces, (sample, gust). The modes take them in turn, so that neighbours move independently.
        """
        omega, shapes = self.modes
        loads, patterns = ground, -shapes.T @ self.mass @ self.influence
        if gusts is not None:
            turns = np.eye(gusts.shape[1])[np.arange(len(omega)) % gusts.shape[1]]
            loads, patterns = np.hstack([loads, gusts]), np.hstack([patterns, turns])
        hz = self.frequencies_hz()
        substeps = math.ceil(max(STEPS_PER_FIRST_PERIOD * hz[0], STEPS_PER_SHORTEST_PERIOD * hz[-1]) / rate_hz)
        links = self.links or Links(np.zeros((0, len(shapes))), *np.zeros((2, 0, 0)), *np.zeros((3, 0)))
        return Motion(
            *_integrate(
                omega,
                self.dampings,
                Links(*map(np.ascontiguousarray, links._replace(rows=links.rows @ shapes))),
                np.ascontiguousarray(patterns),
                np.ascontiguousarray(signal.resample_poly(loads, substeps, 1, window=UPSAMPLING_WINDOW)),
                np.ones(len(ground)) if softness is None else softness,
                1 / (rate_hz * substeps),
            )
        )


@step
def link_force(links: Links, link: int, deformation: float, slips: Floats, largest: Floats, retained: Floats) -> float:
    """Moves one link to this deformation. The last three arguments are the links' history, changed in place."""
    if abs(deformation) > max(largest[link], links.crack[link]):
        largest[link] = abs(deformation)
        retained[link] = (links.crack[link] / largest[link]) ** links.exponent[link]
    force = 0.0
    for spring in range(slips.shape[1]):
        stiffness, strength = retained[link] * links.stiffness[link, spring], links.strength[link, spring]
        trial = stiffness * (deformation - slips[link, spring])
        if abs(trial) > strength:
            trial = math.copysign(strength, trial)
            slips[link, spring] = deformation - trial / stiffness
        force += trial
    return force


@kernel
def _integrate(
    omega: Floats, damping: Floats, links: Links, patterns: Floats, loads: Floats, softness: Floats, step_s: float
) -> tuple[Floats, Floats, Floats]:
    """Central differences, with the velocity half a step behind. `links.rows` act on the modes here."""
    samples, modes, count, rows = len(softness), len(omega), len(links.rows), links.rows
    substeps = len(loads) // samples
    displacements, accelerations = np.zeros((samples, modes)), np.zeros((samples, modes))
    q, velocity, force = np.zeros(modes), np.zeros(modes), np.zeros(modes)
    slips, largest, retained = np.zeros(links.stiffness.shape), np.zeros(count), np.ones(count)
    for tick in range(samples * substeps):
        sample = tick // substeps
        for mode in range(modes):
            force[mode] = -softness[sample] * omega[mode] ** 2 * q[mode]
            for load in range(loads.shape[1]):
                force[mode] += patterns[mode, load] * loads[tick, load]
        for link in range(count):
            deformation = 0.0
            for mode in range(modes):
                deformation += rows[link, mode] * q[mode]
            excess = link_force(links, link, deformation, slips, largest, retained) - links.counted[link] * deformation
            for mode in range(modes):
                force[mode] -= rows[link, mode] * excess
        for mode in range(modes):
            decay = damping[mode] * omega[mode]
            acceleration = (force[mode] - 2 * decay * velocity[mode]) / (1 + decay * step_s)
            if tick == sample * substeps:
                displacements[sample, mode], accelerations[sample, mode] = q[mode], acceleration
            velocity[mode] += step_s * acceleration
            q[mode] += step_s * velocity[mode]
    return displacements, accelerations, retained
