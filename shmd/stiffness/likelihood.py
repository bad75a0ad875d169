"""How well a run of storeys explains a record's spectra, when every channel is noisy and the input unknown.

At each frequency the true motion is some input through the model, plus the free motion that the record's two ends
leave. Both are projected out, and what remains of the noise-scaled spectra is the residual.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from shmd.arrays import Complexes, Floats, Ints
from shmd.models.masses import Shear
from shmd.stiffness.runs import Run

END_TERMS = 3  # per mass: the jumps in its displacement, velocity and acceleration from the last sample to the first
NOISE_ALLOWANCE = 2.0  # times the typical power, since noise is seldom quite white


@dataclass(frozen=True)
class Spectra:
    hz: Floats
    values: Complexes  # (sensor, frequency)
    noise: Floats  # deviation of each sensor's
    colour: Floats  # a factor on them all, by frequency
    weight: Floats  # the share of each frequency's information that is signal

    def at(self, picked: Ints) -> "Spectra":
        return Spectra(self.hz[picked], self.values[:, picked], self.noise, self.colour[picked], self.weight[picked])


class Slopes(NamedTuple):
    """∂ residual / ∂ log k, then ∂ log c, each (parameter, sensor, frequency)."""

    measured: Complexes
    of_noise: list[Complexes]  # what unit noise in each input would add to them


class Residual:
    def __init__(self, run: Run, shear: Shear, spectra: Spectra, with_ends: bool = True) -> None:
        self.run, self.shear, self.s, self.with_ends = run, shear, 2j * np.pi * spectra.hz, with_ends
        self.masses = shear.masses(run.closed)
        self.transfer = np.zeros((1 + run.closed, len(run.floors), len(self.s)), complex)
        self.transfer[:, run.inner] = self.masses.transfer(spectra.hz)[run.floors[run.inner] - 1].transpose(1, 0, 2)
        self.transfer[0, 0] = 1.0
        if run.closed:
            self.transfer[1, -1] = 1.0
        self._compare(spectra)

    @cached_property
    def receptance(self) -> Complexes:
        """By reciprocity, one solution per sensor gives its response to a force on any mass."""
        count, inner = len(self.masses.mass), self.run.inner
        found = np.zeros((count, len(self.run.floors), len(self.s)), complex)
        found[:, inner] = self.masses.respond(self.s, np.eye(count, dtype=complex)[:, self.run.floors[inner] - 1, None])
        return found

    def reweighed(self, spectra: Spectra) -> Self:
        """For the same frequencies under other noise, without solving the model again."""
        other = copy(self)
        other._compare(spectra)
        return other

    def _compare(self, spectra: Spectra) -> None:
        self.spectra, self.scale = spectra, 1 / (spectra.noise[:, None] * spectra.colour)
        self._orthonormalise()
        self.errors = np.ascontiguousarray(self.project(spectra.values * self.scale))
        self.end_forces = np.zeros((len(self.masses.mass), len(self.s)), complex)
        if self.with_ends:
            self._remove_ends()
        self.cost = float(spectra.weight @ power(self.errors).sum(axis=0))

    def _orthonormalise(self) -> None:
        """`basis` spans what some input could explain; `inputs` holds the boundary motions that give each vector."""
        self.basis = self.transfer * self.scale
        self.inputs = np.eye(len(self.basis), dtype=complex)[..., None] * np.ones(len(self.s))
        for i, vector in enumerate(self.basis):
            for j in range(i):
                overlap = (self.basis[j].conj() * vector).sum(axis=0)
                vector -= overlap * self.basis[j]
                self.inputs[i] -= overlap * self.inputs[j]
            shrink = power(vector).sum(axis=0) ** -0.5
            vector *= shrink
            self.inputs[i] *= shrink

    def project(self, vectors: Complexes) -> Complexes:
        for direction in self.basis:
            vectors = vectors - direction * (direction.conj() * vectors).sum(axis=-2, keepdims=True)
        return vectors

    def _remove_ends(self) -> None:
        terms, root = (self.s / abs(self.s[-1])) ** np.arange(END_TERMS)[:, None], np.sqrt(self.spectra.weight)
        self.reach = self.project(self.receptance * self.scale)
        self.ends = _real((self.reach[:, None] * (terms * root)[:, None]).reshape(-1, *self.errors.shape))
        self.gram = self.ends @ self.ends.T
        # Distant masses are hard to tell apart, hence the ridge.
        self.gram += np.diag(1e-10 * np.diag(self.gram) + 1e-300)
        self.end_forces = self._take_off_ends(self.errors[None]).reshape(-1, END_TERMS) @ terms

    def _take_off_ends(self, vectors: Complexes) -> Floats:
        """In place, by weighted least squares in real numbers. Returns how much of each term that took."""
        flat, root = _real(vectors), np.tile(np.sqrt(self.spectra.weight).repeat(2), len(self.errors))
        flat *= root
        amounts = np.linalg.solve(self.gram, self.ends @ flat.T).T
        flat -= amounts @ self.ends
        flat *= 1 / root
        return np.asarray(amounts)

    def boundary_motion(self) -> Complexes:
        forced = self.spectra.values - np.einsum("mjf,mf->jf", self.receptance, self.end_forces)
        amounts = np.einsum("ijf,jf->if", self.basis.conj(), forced * self.scale)
        return np.asarray(np.einsum("if,ipf->pf", amounts, self.inputs))

    def slopes(self, with_noise: bool = True) -> Slopes:
        """A stiffer storey acts as a pair of forces on its two floors, in proportion to its drift."""
        boundaries = np.concatenate([self.boundary_motion()[None], self.inputs[: None if with_noise else 0]])
        forces = np.einsum("mpf,ipf->mif", self.masses.support_forces(self.s), boundaries)
        forces[:, 0] += self.end_forces
        floors = [boundaries[None, :, 0], self.masses.respond(self.s, forces), boundaries[:, 1:].transpose(1, 0, 2)]
        drifts = np.diff(np.concatenate(floors), axis=0)
        still = np.zeros((1, *self.errors.shape), complex)
        pairs = np.diff(np.concatenate([still, self.reach, still[: int(self.run.closed)]]), axis=0)
        links = np.array(np.broadcast_arrays(self.shear.stiffness[:, None], self.shear.damping[:, None] * self.s))
        measured, *of_noise = (
            np.ascontiguousarray(pairs * (links * drift)[:, :, None]).reshape(-1, *self.errors.shape)
            for drift in drifts.transpose(1, 0, 2)
        )
        self._take_off_ends(measured)
        return Slopes(measured, of_noise)

    def freedom(self) -> Floats:
        """The share of each sensor's noise that stays in the residual, (sensor, frequency)."""
        return np.asarray(np.maximum(1 - power(self.basis).sum(axis=0), 1e-12))

    def misfit(self, beyond_noise: bool = True) -> float:
        """The rms error of the inner floors' motion, as predicted from the boundaries, beyond what noise explains.

        It is a share of their motion relative to the boundaries. Noise is what the typical frequency shows.
        """
        values, inner = self.spectra.values, self.run.inner
        boundaries = [0, -1][: len(self.transfer)]
        errors = self.errors / self.scale
        errors = errors - np.einsum("pjf,pf->jf", self.transfer, errors[boundaries])
        gains = self.spectra.noise[:, None] ** 2 + np.tensordot(
            self.spectra.noise[boundaries] ** 2, power(self.transfer), 1
        )
        level = np.median(power(errors[inner]) / gains[inner], axis=1, keepdims=True) / np.log(2)
        excess = (power(errors[inner]) - beyond_noise * NOISE_ALLOWANCE * level * gains[inner]).sum()
        return float(np.sqrt(max(excess, 0.0) / power(values[inner] - values[boundaries].mean(axis=0)).sum()))


def power(values: Complexes) -> Floats:
    return np.asarray(values.real**2 + values.imag**2)


def products(left: Complexes, right: Complexes, weight: Floats) -> Floats:
    """Re Σ weight · left* · right over sensors and frequencies, for every pair of rows."""
    return np.asarray(_real(left) @ _real(right * weight).T)


def _real(vectors: Complexes) -> Floats:
    return np.ascontiguousarray(vectors).view(float).reshape(len(vectors), -1)
