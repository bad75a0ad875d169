"""Linear structures in the frequency domain: a row of masses, tied to each other and to moving supports.

    M ü + C u̇ + K u = D ż + S z

u and z are the absolute motions of the masses and the supports. A building has one support, under its first mass.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from shmd.arrays import Complexes, Floats

TAPER = 0.5  # a starting model's top storey, as a share of its lowest


@dataclass(frozen=True)
class Masses:
    mass: Floats
    link_stiffness: Floats  # between neighbours
    link_damping: Floats
    support_stiffness: Floats  # S, (mass, support)
    support_damping: Floats  # D

    def matrices(self) -> tuple[Floats, Floats]:
        """K and C."""
        stretch = np.diff(np.eye(len(self.mass)), axis=0)
        return (
            stretch.T * self.link_stiffness @ stretch + np.diag(self.support_stiffness.sum(axis=1)),
            stretch.T * self.link_damping @ stretch + np.diag(self.support_damping.sum(axis=1)),
        )

    def frequencies_hz(self) -> Floats:
        squares = np.linalg.eigvalsh(self.matrices()[0] / np.sqrt(np.outer(self.mass, self.mass)))
        return np.asarray(np.sqrt(abs(squares)) / (2 * np.pi))

    def stiffened(self, factor: float) -> Self:
        return replace(
            self, link_stiffness=factor * self.link_stiffness, support_stiffness=factor * self.support_stiffness
        )

    def support_forces(self, s: Complexes) -> Complexes:
        """D s + S, (mass, support, frequency), at s = iω."""
        return np.asarray(self.support_stiffness[..., None] + self.support_damping[..., None] * s)

    def respond(self, s: Complexes, forces: Complexes) -> Complexes:
        """(M s² + C s + K)⁻¹ forces, for (mass, case, frequency), by elimination down the row and back."""
        links = self.link_stiffness[:, None] + self.link_damping[:, None] * s
        pivots = self.mass[:, None] * s**2 + self.support_forces(s).sum(axis=1)
        pivots[1:] += links
        pivots[:-1] += links
        motion = np.array(np.broadcast_to(forces, (*forces.shape[:2], len(s))), complex, order="C")
        for i, link in enumerate(links):
            pivots[i] = 1 / pivots[i]
            motion[i] *= pivots[i]
            motion[i + 1] += link * motion[i]
            pivots[i] *= link  # from here on, the share of the next mass's motion that this one takes
            pivots[i + 1] -= pivots[i] * link
        motion[-1] *= 1 / pivots[-1]
        for i in reversed(range(len(links))):
            motion[i] += pivots[i] * motion[i + 1]
        return motion

    def transfer(self, hz: Floats) -> Complexes:
        """From each support's acceleration to each mass's, (mass, support, frequency)."""
        s = 2j * np.pi * hz
        return self.respond(s, self.support_forces(s))


@dataclass(frozen=True)
class Shear:
    """Storeys from the lowest. Each has a spring, a dashpot, and the mass of the floor above it."""

    mass: Floats
    stiffness: Floats
    damping: Floats

    @classmethod
    def starting(cls, mass: Floats, frequency_hz: float, damping_ratio: float) -> "Shear":
        """Stiffness that tapers with height, as in most designs, and gives this first mode."""
        shape = np.linspace(1.0, TAPER, len(mass))
        stiffness = shape * (frequency_hz / cls(mass, shape, shape).masses().frequencies_hz()[0]) ** 2
        return cls(mass, stiffness, stiffness).damped(damping_ratio)

    def damped(self, ratio: float) -> "Shear":
        """With dashpots in proportion to the springs, which give the first mode this damping."""
        return replace(self, damping=self.stiffness * ratio / (np.pi * self.masses().frequencies_hz()[0]))

    def scaled(self, stiffness: Floats | float, damping: Floats | float = 1.0) -> "Shear":
        return Shear(self.mass, self.stiffness * stiffness, self.damping * damping)

    def between(self, lowest_floor: int, highest_floor: int) -> "Shear":
        return Shear(*(values[lowest_floor:highest_floor] for values in (self.mass, self.stiffness, self.damping)))

    def masses(self, closed: bool = False) -> Masses:
        """If `closed`, the highest floor is a second support, whose motion stands for all that is above it."""
        count = len(self.mass) - closed
        supports = np.zeros((2, count, 1 + closed))
        supports[:, 0, 0] = self.stiffness[0], self.damping[0]
        if closed:
            supports[:, -1, 1] = self.stiffness[-1], self.damping[-1]
        return Masses(self.mass[:count], self.stiffness[1:count], self.damping[1:count], supports[0], supports[1])
