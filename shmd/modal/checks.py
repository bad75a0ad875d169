"""Measures a stable pole against the record: whether it is a mode, and how well it is known."""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Complexes, Floats
from shmd.modal.lines import strongest_line, without
from shmd.modal.picking import Stable
from shmd.modal.subspace import Subspace

ERROR_BLOCKS = 32  # independent parts of the record, which give a deviation within 13 %
DECAY_DEVIATIONS = 2.0  # a pole whose decay stands this far above zero is no steady line
FAIR_CORRELATION = 0.9  # of `Subspace.chance`, which is about what the best pole fitted to noise reaches
CLEAR_CORRELATION = 1.1  # likewise, for a pole whose decay is in doubt, as it is for most poles of noise
STRONG_CORRELATION = 1.5  # likewise: a fainter line is so deep in noise that it can seem to decay


class Coordinate(NamedTuple):
    """A pole's motion, as the samples after each instant show it and as those before predict it."""

    future: Complexes
    past: Complexes


def coordinate(pole: Stable, subspace: Subspace) -> Coordinate:
    def combined(variates: Floats, weights: Complexes) -> Complexes:
        states = variates[:, : len(weights)]
        return np.asarray(states @ weights.real + 1j * (states @ weights.imag))

    future, past = combined(subspace.future, pole.of_future), combined(subspace.past, pole.of_past)
    return Coordinate(future, past.conj())


def deviation(pole: Stable, motion: Coordinate) -> float:
    """Of the pole's frequency, in radians per sample. To first order its error is the mean of the terms below."""
    terms = (motion.future[1:] * np.exp(-pole.value) - motion.future[:-1]) * motion.past[:-1].conj()
    sums = np.add.reduceat(terms, np.linspace(0, len(terms), ERROR_BLOCKS, endpoint=False).astype(int))
    measured = ERROR_BLOCKS * float(np.var(sums, ddof=1)) / 2 / len(terms) ** 2
    least = -pole.value.real / len(terms)  # the Cramér-Rao variance for a lone mode without noise
    return math.sqrt(max(measured, least) + pole.scatter**2)


def resonates(pole: Stable, motion: Coordinate, weight: Floats, subspace: Subspace) -> bool:
    """Whether the past predicts the future better than it does for noise, and by more than a steady sinusoid."""
    lags = subspace.lags
    fading = -math.log(weight[lags:] @ weight[:-lags] / (weight @ weight)) / lags  # gaps make a line seem to decay
    decays = -pole.value.real - fading > DECAY_DEVIATIONS * deviation(pole, motion)
    if decays and _own_correlation(pole, motion, subspace) > STRONG_CORRELATION:
        return True
    # A line is as strong as the weight over the samples that make up each coordinate.
    turning, envelope = strongest_line(motion.future), np.convolve(weight, np.ones(lags), "valid")
    rest = Coordinate(
        without(motion.future, turning * envelope[lags:]), without(motion.past, turning * envelope[:-lags])
    )
    return _own_correlation(pole, rest, subspace) > (FAIR_CORRELATION if decays else CLEAR_CORRELATION)


def _own_correlation(pole: Stable, motion: Coordinate, subspace: Subspace) -> float:
    """Over that of chance. What the other poles explain is taken out, or a strong neighbour would mask a weak mode."""
    order, both = len(pole.of_past), np.c_[motion.future, motion.past]
    others = np.linalg.svd(np.c_[pole.of_future.real, pole.of_future.imag])[0][:, 2:]
    shared = others.T @ (subspace.past[:, :order].T @ both.view(float)).view(complex)
    among = others.T @ subspace.past_products[:order, :order] @ others
    rest = abs(both.conj().T @ both - shared.conj().T @ np.linalg.solve(among, shared))
    return float(rest[0, 1] / np.sqrt(rest[0, 0] * rest[1, 1])) / subspace.chance
