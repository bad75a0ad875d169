"""Covariance-driven stochastic subspace identification, weighted by canonical variates."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shmd.arrays import Complexes, Floats

ROWS = 144  # of the Hankel matrix, whose decomposition takes a few milliseconds at this size
MOST_LAGS = 72  # about eight cycles of a first mode, in which a damping of 2 % forgets most of the past
SAMPLES_PER_ROW = 20  # with fewer, chance correlations pass one half and hide the modes
COUNTING_RIDGE = 1e-8  # of the mean power, so that channels which copy each other, or have no noise, can be whitened
FITTING_RIDGE = 0.03  # likewise: full whitening spends the states on faint detail, and blurs close modes
CHANCE = 2.3  # times √(rows / samples): white noise's largest canonical correlation is near 2 times
MOST_STATES = 36  # room for a dozen modes or lines, and for the colour of the noise
WINDOWS_AT_ONCE = 256  # they overlap, so a copy of them all would be a hundred times the series
SPARE_STATES = range(2, 16, 2)  # beyond the significant ones: these are the model orders that are compared


class Poles(NamedTuple):
    """One model's poles of positive frequency."""

    values: Complexes  # the logarithm of each eigenvalue, per sample
    outputs: Complexes  # (component, pole)
    of_future: Complexes  # (state, pole): turns `Subspace.future` into the modal coordinate
    of_past: Complexes  # likewise for `past`, scaled so that the two coordinates have a mean product of 1


class Subspace(NamedTuple):
    future: Floats  # (sample, state): canonical variates of the samples from `lags` + t on
    past: Floats  # likewise, of the samples before it
    past_products: Floats  # (state, state): summed over the samples
    lags: int
    chance: float  # the correlation that noise does not reach
    models: list[Poles]  # by rising order; none if the future does not depend on the past


def identify(series: Floats) -> Subspace:
    count, width = series.shape
    lags = max(2, min(MOST_LAGS, min(ROWS, count // SAMPLES_PER_ROW) // width))
    padded = np.pad(series, ((0, 2 * lags), (0, 0)))
    covariances = np.array([padded[k : k + count].T @ series for k in range(2 * lags + 1)]) / count
    both_ways = np.concatenate([covariances, covariances[:0:-1].transpose(0, 2, 1)])

    def blocks(delay: int) -> Floats:
        """The covariance of `lags` successive samples with those `delay` earlier."""
        index = delay + np.arange(lags)[:, None] - np.arange(lags)
        return np.asarray(both_ways[index].transpose(0, 2, 1, 3).reshape(lags * width, -1))

    def whitening(ridge: float) -> Floats:
        power = np.trace(covariances[0]) / width
        return np.linalg.inv(np.linalg.cholesky(blocks(0) + ridge * power * np.eye(lags * width)))

    whiten, chance = whitening(COUNTING_RIDGE), CHANCE * float(np.sqrt(lags * width / count))
    whitened = whiten @ blocks(lags) @ whiten.T
    significant = min(int((np.linalg.eigvalsh(whitened @ whitened.T) > chance**2).sum()), MOST_STATES)
    orders = [significant + spare for spare in SPARE_STATES if significant and significant + spare <= lags * width]
    whiten, kept = whitening(FITTING_RIDGE), max(orders, default=1)
    left, correlations, right = np.linalg.svd(whiten @ blocks(lags) @ whiten.T)
    roots = np.sqrt(correlations[:kept])
    of_future, of_past = whiten.T @ left[:, :kept] / roots, whiten.T @ right[:kept].T / roots
    transition, output = of_future.T @ blocks(lags + 1) @ of_past, blocks(lags)[:width] @ of_past
    models = [_poles(transition[:order, :order], output[:, :order]) for order in orders]
    windows = sliding_window_view(series.ravel(), lags * width)[::width]
    future, past = _variates(windows[lags:], of_future), _variates(windows[:-lags], of_past)
    return Subspace(future, past, past.T @ past, lags, chance, models)


def _variates(windows: Floats, weights: Floats) -> Floats:
    starts = range(0, len(windows), WINDOWS_AT_ONCE)
    return np.concatenate([windows[start : start + WINDOWS_AT_ONCE].copy() @ weights for start in starts])


def _poles(transition: Floats, output: Floats) -> Poles:
    values, vectors = np.linalg.eig(transition)
    upper = values.imag > 0
    inverse = np.linalg.inv(vectors)
    return Poles(np.log(values[upper]), output @ vectors[:, upper], inverse[upper].T, vectors[:, upper])
