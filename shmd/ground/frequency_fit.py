"""The factor on a building's frequencies that best explains a frame of samples, whatever the ground did.

The sensors' motion must have the proportions that the model gives at each frequency, and the ground that it implies
should have no notch at the model's resonance. The second clue alone is too weak, since real earthquakes have peaks
of their own, so the fit takes two sensors.

The proportions also change when stiffness is spread differently over the height. That would pass for a change of
frequency, so a tilt of the stiffness is fitted along with it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Complexes, Floats
from shmd.models.masses import Masses
from shmd.stiffness.likelihood import power

LOWEST_RATIO, HIGHEST_RATIO = 0.35, 1.7  # from a wrecked building to a poor first guess
FITTED_BAND = 0.15, 2.5  # times the first frequency: a real building's higher modes do not follow the model
STEP, COARSE_STEPS = 1e-3, 15  # of the logarithm of frequency; the search takes coarse steps, then single ones
BAND_BINS, BAND_SHARE = 12, 0.4  # the ground's spectrum is taken as level over the wider of these
# The logarithm of the factor on the top storey's stiffness over the lowest's. Each is as likely as any other, so
# their crowding around 0 says that most models are about right.
TILTS = np.array([-1.4, -0.9, -0.55, -0.3, -0.12, 0, 0.12, 0.3, 0.55, 0.9, 1.4])


class Fitted(NamedTuple):
    ratio: float  # of the frequencies to the model's
    std: float  # of its logarithm
    tilt: float


def tilted(structure: Masses, tilt: float) -> Masses:
    """A building whose storeys are stiffened in proportion to their height, with its first mode unchanged."""
    factors = np.exp(tilt * np.linspace(0, 1, len(structure.mass)))[1:]
    leaning = replace(
        structure, link_stiffness=factors * structure.link_stiffness, link_damping=factors * structure.link_damping
    )
    scale = (leaning.frequencies_hz()[0] / structure.frequencies_hz()[0]) ** 2
    return replace(leaning, mass=scale * structure.mass)


def band_edges(bins: int, fewest: int, share: float, first: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the widths of bands that widen with frequency. Bins count from bin `first` of the spectrum."""
    edges = [0]
    while (edge := edges[-1] + max(fewest, round(share * (first + edges[-1])))) <= bins - fewest:
        edges.append(edge)
    return np.array(edges), np.diff([*edges, bins])


class FrequencyFit:
    def __init__(self, structure: Masses, observed: list[int], hz: Floats, doubt: float) -> None:
        """`doubt` is the relative deviation of the model's frequency."""
        first_hz, self.doubt = structure.frequencies_hz()[0], doubt
        self.bins = np.flatnonzero((hz > FITTED_BAND[0] * first_hz) & (hz < FITTED_BAND[1] * first_hz))
        self.shifts = np.arange(round(np.log(LOWEST_RATIO) / STEP), round(np.log(HIGHEST_RATIO) / STEP))
        if not self.possible:
            return
        self.edges, self.widths = band_edges(len(self.bins), BAND_BINS, BAND_SHARE, self.bins[0])
        # On a logarithmic axis, a change of frequency is a shift along one table.
        steps = np.round(np.log(hz[self.bins]) / STEP).astype(int)
        table = np.arange(steps[0] - self.shifts[-1], steps[-1] - self.shifts[0] + 1)
        self.rows = steps - table[0]
        self.transfers = [tilted(structure, tilt).transfer(np.exp(STEP * table))[observed, 0].T for tilt in TILTS]

    @property
    def possible(self) -> bool:
        return self.doubt > 0 and len(self.bins) >= BAND_BINS

    def fit(self, spectra: Complexes, sound: Bools, weights: Floats) -> Fitted | None:
        """The posterior's mean and deviation. `spectra` are those of the `sound` sensors, times their `weights`."""
        if not self.possible or sound.sum() < 2:
            return None
        searches = [self._search(spectra[self.bins], transfer[:, sound] * weights) for transfer in self.transfers]
        logs, costs = np.hstack(searches)
        tilts, chances = np.repeat(TILTS, [search.shape[1] for search in searches]), np.exp(costs.min() - costs)
        mean = np.average(logs, weights=chances)
        std = np.sqrt(np.average((logs - mean) ** 2, weights=chances))
        return Fitted(float(np.exp(mean)), float(std), float(np.average(tilts, weights=chances)))

    def _search(self, spectra: Complexes, transfer: Complexes) -> Floats:
        """Logarithms of the ratio, over minus the log of the chance that each stands for."""
        coarse = self.shifts[self.shifts % COARSE_STEPS == 0]
        costs = self._costs(spectra, transfer, coarse)
        fine = self.shifts[abs(self.shifts - coarse[costs.argmin()]) < COARSE_STEPS]
        shifts, order = np.unique(np.append(coarse, fine), return_index=True)
        costs = np.append(costs, self._costs(spectra, transfer, fine))[order]
        return np.array([STEP * shifts, costs - np.log(np.gradient(shifts))])

    def _costs(self, spectra: Complexes, transfer: Complexes, shifts: np.ndarray) -> Floats:
        """Minus the log posterior, with each band's ground and noise at their most likely power."""
        rows, spare = self.rows - shifts[:, None], spectra.shape[1] - 1
        gains = power(transfer).sum(axis=1)[rows]
        seen = power(np.einsum("rfj,fj->rf", transfer[rows], spectra.conj())) / gains
        total = power(spectra).sum(axis=1)
        noise = np.maximum(self._mean(total - seen) / spare, 1e-12 * total.mean() + 1e-300)
        ground = np.maximum(self._mean(seen / gains) - noise * self._mean(1 / gains), 0)
        expected = np.repeat(ground, self.widths, axis=1) * gains + np.repeat(noise, self.widths, axis=1)
        # A model's error is much the same throughout a band, so each band counts once, however many bins it has.
        by_band = spare * np.log(noise) + self._mean(np.log(expected) + seen / expected)
        # Cauchy's prior, whose tails let clear evidence move the frequency far beyond the stated doubt.
        return np.asarray(by_band.sum(axis=1) + np.log1p((STEP * shifts / self.doubt) ** 2))

    def _mean(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, self.edges, axis=1) / self.widths)
