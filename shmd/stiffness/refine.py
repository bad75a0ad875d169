"""The most likely storeys for a whole record, wherever the search starts, and how sure they are."""

from dataclasses import dataclass, replace

import numpy as np

from shmd.arrays import Floats, Ints
from shmd.models.masses import Shear
from shmd.stiffness.likelihood import Residual, Slopes, Spectra, power, products
from shmd.stiffness.runs import Run

LOWEST_HZ, HIGHEST_HZ, HIGHEST_SHARE = 0.1, 25.0, 0.4  # the band that agencies keep; a share of the sample rate
MOST_BINS, SEARCH_BINS, FEWEST_BINS = 2500, 300, 24
MOST_CELLS = 500_000  # storeys times sensors times frequencies, which bounds the memory
SCALES = 1.25 ** np.arange(-21, 22)  # of the first guess's stiffness: from a hundredth to a hundredfold
START_DAMPING = 0.04
SHUFFLED_STARTS, SHUFFLE = 5, 0.4  # where floors lack sensors, and several buildings may fit; in log stiffness
# The first guess says only how storeys compare, and that loosely: deviations of log stiffness and log damping.
SHAPE_STD, LEVEL_STD, VAGUE_STD = (1.0, 0.7), 10.0, 5.0
NOISE_SPREAD = 30.0  # that one sensor's noise may be below another's, relative to their signals
MODEL_ERROR = 0.003  # of the signal at each frequency: no model is closer
BAND_BINS, BAND_SHARE = 24, 0.15  # bands of at least this many frequencies, or this share of their centre
ROUNDS, STEPS, LONGEST_STEP = 3, 40, 0.7
RIVAL_COST = 4.0  # another minimum within this of the best is as likely


@dataclass(frozen=True)
class Refined:
    shear: Shear
    std: Floats  # of log stiffness and log damping, (2, storey)
    data_std: Floats  # likewise, without what the first guess says
    residual: Residual


def spectra_of(
    samples: Floats, rate_hz: float, storeys: int, most_bins: int, highest_hz: float = HIGHEST_HZ
) -> Spectra | None:
    """None if the record is too short, or a channel holds nothing."""
    hz, values = np.fft.rfftfreq(len(samples), 1 / rate_hz), np.fft.rfft(samples.T)
    lowest_hz = min(LOWEST_HZ, 6 * hz[min(1, len(hz) - 1)])
    kept = (hz > lowest_hz / 2) & (hz <= min(highest_hz, HIGHEST_SHARE * rate_hz))
    levels = np.sqrt(power(values[:, kept]).sum(axis=1) / max(kept.sum(), 1))
    if kept.sum() < FEWEST_BINS or not levels.all():
        return None
    ones = np.ones(kept.sum())
    most_bins = min(most_bins, max(MOST_CELLS // (storeys * len(levels)), SEARCH_BINS // 2))
    return _thinned(Spectra(hz[kept], values[:, kept], levels, ones, ones), most_bins)


def _thinned(spectra: Spectra, most: int) -> Spectra:
    """All of the low frequencies, where modes are narrow, and ever fewer of the high ones."""
    count = len(spectra.hz)
    if count <= most:
        return spectra
    places = np.linspace(0, 1, most)
    return spectra.at(np.unique(np.round((most - 1) * places + (count - most) * places**3).astype(int)))


def _smooth(values: Floats, hz: Floats) -> Floats:
    index, total = np.arange(len(values)), np.append(0, np.cumsum(values))
    first = np.minimum(np.searchsorted(hz, hz * (1 - BAND_SHARE)), np.maximum(index - BAND_BINS, 0))
    last = np.maximum(np.searchsorted(hz, hz * (1 + BAND_SHARE)), np.minimum(index + BAND_BINS + 1, len(values)))
    return np.asarray((total[last] - total[first]) / (last - first))


class _Problem:
    """Parameters are the logarithms of factors on the first guess, one pair for each group of storeys."""

    def __init__(self, run: Run, groups: Ints) -> None:
        self.run, self.count = run, int(groups.max()) + 1
        self.spread = np.kron(np.eye(2), np.eye(self.count)[groups])
        self.prior = np.linalg.inv(
            np.kron(np.diag(SHAPE_STD) ** 2, np.eye(self.count))
            + np.kron(np.eye(2), np.full((self.count, self.count), LEVEL_STD**2))
        )

    def parameters(self, shear: Shear) -> Floats:
        ratios = np.append(shear.stiffness / self.run.guess.stiffness, shear.damping / self.run.guess.damping)
        return np.asarray(np.log(ratios) @ self.spread / self.spread.sum(axis=0))

    def residual(self, theta: Floats, spectra: Spectra, with_ends: bool = True) -> Residual:
        stiffness, damping = np.exp(self.spread @ theta).reshape(2, -1)
        return Residual(self.run, self.run.guess.scaled(stiffness, damping), spectra, with_ends)

    def cost(self, theta: Floats, residual: Residual) -> float:
        return residual.cost + float(theta @ self.prior @ theta) / 2

    def information(self, slopes: Slopes, weight: Floats) -> tuple[Floats, Floats]:
        """All that the slopes seem to hold, and what is left once their own noise is taken off."""
        seeming, *noise = (
            2 * self.spread.T @ products(part, part, weight) @ self.spread
            for part in (slopes.measured, *slopes.of_noise)
        )
        values, vectors = np.linalg.eigh(seeming - sum(noise))
        return seeming, vectors * np.maximum(values, 0) @ vectors.T

    def descend(self, theta: Floats, residual: Residual, tolerance: float) -> tuple[Floats, Residual]:
        """Levenberg and Marquardt's method, from `theta` and its residual."""
        spectra, caution = residual.spectra, 1e-3
        for _ in range(STEPS):
            slopes, cost = residual.slopes(with_noise=False).measured, self.cost(theta, residual)
            curvature = 2 * self.spread.T @ products(slopes, slopes, spectra.weight) @ self.spread + self.prior
            pull = (
                2 * self.spread.T @ products(slopes, residual.errors[None], spectra.weight)[:, 0] + self.prior @ theta
            )
            while caution < 1e4:
                move = -np.linalg.solve(curvature + caution * np.diag(np.diag(curvature)), pull)
                if -pull @ move / 2 < tolerance:
                    return theta, residual
                moved = theta + move / max(1.0, abs(move).max() / LONGEST_STEP)
                if self.cost(moved, trial := self.residual(moved, spectra)) < cost:
                    theta, residual, caution = moved, trial, caution / 10
                    break
                caution = max(10 * caution, 1e-4)
            else:
                break
        return theta, residual

    def settle(self, theta: Floats, spectra: Spectra, rounds: int) -> tuple[Floats, Residual]:
        """Estimate the noise from the residual, and descend, in turn."""
        residual = self.residual(theta, spectra)
        for _ in range(rounds):
            theta, residual = self.descend(theta, _with_noise(residual), 0.01)
        return theta, residual


def _with_noise(residual: Residual) -> Residual:
    spectra = residual.spectra
    levels = np.sqrt(power(spectra.values).mean(axis=1))
    for _ in range(3):
        noise = spectra.noise * np.sqrt(power(residual.errors).sum(axis=1) / residual.freedom().sum(axis=1))
        spectra = replace(spectra, noise=np.maximum(noise, levels * max((noise / levels).max(), 1e-9) / NOISE_SPREAD))
        residual = residual.reweighed(spectra)
    excess = _smooth(power(residual.errors).sum(axis=0) / residual.freedom().sum(axis=0), spectra.hz)
    signal = _smooth(power(spectra.values / spectra.noise[:, None]).mean(axis=0), spectra.hz)
    spectra = replace(spectra, colour=np.sqrt(np.maximum(excess * spectra.colour**2, MODEL_ERROR**2 * signal)))
    slopes = residual.reweighed(spectra).slopes()
    seeming, *noise_parts = (power(part).sum(axis=(0, 1)) for part in (slopes.measured, *slopes.of_noise))
    share = 1 - _smooth(np.sum(noise_parts, axis=0), spectra.hz) / _smooth(seeming, spectra.hz)
    return residual.reweighed(replace(spectra, weight=np.clip(share, 0.01, 1)))


def refine(run: Run, spectra: Spectra, starts: list[Shear], groups: Ints | None = None, search: bool = True) -> Refined:
    """Without `search`, only from the `starts`."""
    problem = _Problem(run, np.arange(len(run.guess.mass)) if groups is None else groups)
    thetas, rivals = [problem.parameters(start) for start in starts], list[Floats]()
    if search:
        thetas, rivals = _search(problem, _thinned(spectra, SEARCH_BINS), thetas)
    theta, residual = problem.settle(thetas[0], spectra, ROUNDS)
    others = [problem.descend(other, problem.residual(other, residual.spectra), 0.1) for other in rivals]
    found = sorted([(theta, residual), *others], key=lambda pair: problem.cost(*pair))
    if problem.cost(*found[0]) < problem.cost(theta, residual) - RIVAL_COST:
        theta, residual = problem.settle(found[0][0], residual.spectra, 1)
    bound = problem.cost(*found[0]) + 2 * RIVAL_COST
    apart = np.max([abs(other - theta) for other, fit in found if problem.cost(other, fit) <= bound], axis=0)
    slopes = residual.slopes()
    std, data_std = (
        (problem.spread @ np.hypot(_deviations(problem, residual, slopes, prior), apart)).reshape(2, -1)
        for prior in (problem.prior, np.eye(len(theta)) / VAGUE_STD**2)
    )
    return Refined(residual.shear, std, data_std, residual)


def _search(problem: _Problem, spectra: Spectra, thetas: list[Floats]) -> tuple[list[Floats], list[Floats]]:
    """The best minimum on a few frequencies, and others that come near it."""
    run, rng = problem.run, np.random.default_rng(0)
    hz = run.guess.masses(run.closed).frequencies_hz()[0]
    damping = START_DAMPING / (np.pi * hz) / np.exp(np.log(run.guess.damping / run.guess.stiffness).mean())
    scanned = [problem.parameters(run.guess.scaled(scale, damping * np.sqrt(scale))) for scale in SCALES]
    # Evened out, so that the modes count and not only the strongest frequencies, where floors move as one.
    signal = _smooth(power(spectra.values / spectra.noise[:, None]).mean(axis=0), spectra.hz)
    spectra = replace(spectra, noise=0.1 * spectra.noise, colour=np.sqrt(signal + 0.1 * signal.mean()))
    best = min(scanned, key=lambda theta: problem.residual(theta, spectra, with_ends=False).cost)
    thetas = [best, *thetas]
    if len(run.floors) <= problem.count:
        thetas += list(
            best + np.pad(SHUFFLE * rng.standard_normal((SHUFFLED_STARTS, problem.count)), ((0, 0), (0, problem.count)))
        )
    found = [problem.descend(theta, problem.residual(theta, spectra), 0.1) for theta in thetas]
    found.sort(key=lambda pair: problem.cost(*pair))
    distinct = [found[0][0]]
    for theta, residual in found[1:]:
        near = problem.cost(theta, residual) < 1.5 * problem.cost(*found[0])
        if near and all(abs(theta - other)[: problem.count].max() > 0.1 for other in distinct):
            distinct.append(theta)
    return distinct[:1], distinct[1:3]


def _deviations(problem: _Problem, residual: Residual, slopes: Slopes, prior: Floats) -> Floats:
    """The larger of what independent noise would give, and what whole bands of frequency that err together do."""
    weight, hz = residual.spectra.weight, residual.spectra.hz
    inverse = np.linalg.inv(problem.information(slopes, weight)[1] + prior)
    scatter = problem.information(slopes, weight**2)[0]
    pulls = 2 * problem.spread.T @ np.einsum("pjf,jf->pf", slopes.measured.conj(), residual.errors).real * weight
    bands = np.unique(np.floor(np.log(hz) / BAND_SHARE), return_index=True)[1]
    together = np.add.reduceat(pulls, bands, axis=1)
    variances = [np.diag(inverse @ (part + prior) @ inverse) for part in (scatter, together @ together.T)]
    return np.asarray(np.sqrt(np.maximum(*variances)))
