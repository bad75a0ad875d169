"""The supports' motion from absolute accelerations: a fixed-lag smoother, worked in the frequency domain.

Each frame of samples gives the most probable input for its middle. The input's spectrum and the sensors' noise are
estimated from the frame itself, so nothing needs tuning, and frequencies that the sensors do hold are kept.
"""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Complexes, Floats
from shmd.models.masses import Masses
from shmd.signals.prediction import continuation
from shmd.stiffness.likelihood import power

FRAME_S, FRAME_CYCLES = 20.0, 25.0  # the longer of these; the lag is a whole frame
HIGHEST_HZ, HIGHEST_MODES, HIGHEST_SHARE = 25.0, 3.0, 0.45  # the higher of the first two, within a share of the rate
BAND_BINS, BAND_SHARE = 6, 0.15
NOISE_BANDS, NOISE_MARGIN = 5, 1.5  # the quietest of so many bands shows the noise, a little too low
WELL_SEEN = 0.1  # squared gain of a band in which the structure passes the input on
STRONGEST = 2.0  # times that in the nearest such bands below, that the input may be in any other
SIGNIFICANT = 1.5  # times the noise, under which a band is taken to hold nothing
NOISE_SPREAD = 4.0  # of the sensors' deviations from one another
MOST_TERMS = 100  # of the prediction that continues the record's ends
SMEAR_S = 0.1  # over which the highest frequencies blur an instant
TRUSTED_ERROR = 0.3


class Smoothed(NamedTuple):
    """Each (sample, support); NaN where no sensor was sound."""

    acceleration: Floats
    std: Floats


class _View(NamedTuple):
    """What some sensors see of the input, by frequency: transfer · root = left · gains · right."""

    left: Complexes
    gains: Floats
    to_input: Complexes
    doubt: Complexes  # the transfer's change if the model is too soft by its stated deviation


class Smoother:
    def __init__(
        self, structure: Masses, observed: list[int], rate_hz: float, doubt: float = 0.0, coherence: float = 0.0
    ) -> None:
        first_hz, supports = structure.frequencies_hz()[0], structure.support_stiffness.shape[1]
        self.hop = max(8, round(rate_hz * min(max(FRAME_S, FRAME_CYCLES / first_hz), 600) / 4))
        hz = np.fft.rfftfreq(4 * self.hop, 1 / rate_hz)
        self.hz = hz[hz <= min(max(HIGHEST_HZ, HIGHEST_MODES * first_hz), HIGHEST_SHARE * rate_hz)]
        self.transfer, self.stiffer = (
            model.transfer(self.hz)[observed].transpose(2, 0, 1)
            for model in (structure, structure.stiffened(1 + doubt))
        )
        self.root = np.linalg.cholesky(coherence ** abs(np.subtract.outer(*[np.arange(supports)] * 2)))
        edges = [0]
        while (edge := edges[-1] + max(BAND_BINS, round(BAND_SHARE * edges[-1]))) <= len(self.hz) - BAND_BINS:
            edges.append(edge)
        self.edges, self.widths = np.array(edges), np.diff([*edges, len(self.hz)])
        rise = np.sin(np.pi / 2 * (np.arange(self.hop) + 0.5) / self.hop)[:, None] ** 2
        self.taper, self.fade = np.vstack([rise, np.ones((2 * self.hop, 1)), rise[::-1]]), np.vstack([rise, rise[::-1]])
        self.order, self.weights = min(round(rate_hz / first_hz) + 8, MOST_TERMS), np.ones(len(observed))
        self.waiting: Floats = np.empty((0, len(observed)))
        self.carried: Floats | None = None
        self.owed, self.begun = 0, False
        travel_s = (min(observed) + 1) / len(structure.mass) / (4 * first_hz)
        self.blind = max(1, round((travel_s + SMEAR_S) * rate_hz))
        self.totals = np.zeros((2, len(edges), supports))  # of the input's power and its error's, by band
        self.residual = np.zeros(2)  # of the sensors' power: unexplained, and all

    def push(self, samples: Floats) -> Smoothed:
        """Rows without their offsets, NaN where unsound. The result lags by up to a frame."""
        self.waiting, self.owed = np.vstack([self.waiting, samples]), self.owed + len(samples)
        if self.carried is None and len(self.waiting) > 2 * self.hop:
            self._extend(2 * self.hop, 0)
        return self._drain()

    def flush(self) -> Smoothed:
        if self.owed:
            self._extend(2 * self.hop * (self.carried is None), 4 * self.hop)
        return self._drain()

    def _extend(self, before: int, after: int) -> None:
        if before:
            early = continuation(self.waiting[: 2 * self.hop][::-1], before, self.order)
            self.waiting = np.vstack([early[::-1], self.waiting])
        if after:
            self.waiting = np.vstack([self.waiting, continuation(self.waiting[-2 * self.hop :], after, self.order)])
        if self.carried is None:
            self.carried = np.empty((2, 0, len(self.root)))

    def _drain(self) -> Smoothed:
        pieces = [np.empty((2, 0, len(self.root)))]
        while self.carried is not None and len(self.waiting) >= 4 * self.hop:
            middle = self._frame(self.waiting[: 4 * self.hop]) * self.fade
            if self.carried.size:
                pieces.append(self.carried + middle[:, : self.hop])
            self.carried, self.waiting = middle[:, self.hop :], self.waiting[self.hop :]
        rows = np.concatenate(pieces, axis=1)[:, : self.owed]
        if rows.size and not self.begun:
            # The first instants rest on the response before the record, which is only a guess.
            self.begun, blind = True, min(self.blind, (rows.shape[1] - 1) // 2)
            rows[0, :blind] = rows[0, blind : 2 * blind + 1].mean(axis=0)
        self.owed -= rows.shape[1]
        return Smoothed(rows[0], np.sqrt(rows[1]))

    def _view(self, sound: Bools) -> _View:
        weights = self.weights[sound, None]
        left, gains, right = np.linalg.svd(weights * self.transfer[:, sound] @ self.root, full_matrices=False)
        doubt = weights * (self.stiffer - self.transfer)[:, sound]
        return _View(left.conj().mT, np.maximum(gains, 1e-30), self.root @ right.conj().mT, doubt)

    def _weigh_sensors(self, spectra: Complexes, sound: Bools) -> None:
        """Spare sensors show which are the noisy ones. Each frame improves on the last one's weights."""
        left, weighted = self._view(sound).left, spectra * self.weights[sound]
        errors = weighted - np.einsum("fij,fi->fj", left.conj(), np.einsum("fij,fj->fi", left, weighted))
        freedom = np.maximum(1 - power(left).sum(axis=1), 1e-3)
        weights = self.weights[sound] / np.sqrt(np.median(power(errors) / freedom, axis=0) + 1e-300)
        self.weights[sound] = np.maximum(weights / weights.max(), 1 / NOISE_SPREAD)

    def _by_band(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values.reshape(len(values), -1).sum(axis=1), self.edges))

    def _frame(self, samples: Floats) -> Floats:
        """The input and its variance over the frame's middle half."""
        sound = np.asarray(np.isfinite(samples).all(axis=0))
        if not sound.any():
            return np.full((2, 2 * self.hop, len(self.root)), np.nan)
        spectra = np.fft.rfft(samples[:, sound] * self.taper, axis=0)[: len(self.hz)]
        for _ in range(2 * (sound.sum() > len(self.root) + 1)):
            self._weigh_sensors(spectra, sound)
        view, spectra = self._view(sound), spectra * self.weights[sound]
        seen = np.einsum("fij,fj->fi", view.left, spectra)
        unexplained = np.maximum(power(spectra).sum(axis=1) - power(seen).sum(axis=1), 0)
        prior, kept = self._estimate_spectra(view, seen, unexplained, int(sound.sum()))
        inverse = view.to_input * (kept / view.gains)[:, None] @ view.left
        found = np.einsum("fpj,fj->fp", inverse, spectra)
        shifted = np.einsum("fpj,fj->fp", inverse, np.einsum("fjp,fp->fj", view.doubt, found))
        errors = prior[:, None] * np.maximum(1 - np.einsum("fpi,fi->fp", power(view.to_input), kept), 0)
        self.totals += np.add.reduceat([power(found), errors], self.edges, axis=1)
        self.residual += unexplained.sum(), power(spectra).sum()
        ground, doubt = np.fft.irfft([found, shifted], len(samples), axis=1)[:, self.hop : 3 * self.hop]
        variance = 2 * errors.sum(axis=0) / (len(samples) * np.sum(self.taper**2))
        return np.array([ground, 0 * ground + variance + np.mean(2 * self.fade * doubt**2, axis=0)])

    def _estimate_spectra(
        self, view: _View, seen: Complexes, unexplained: Floats, sensors: int
    ) -> tuple[Floats, Floats]:
        """The input's power by frequency, and the share of each seen part that is signal. MacKay's updates."""
        spare, parts, gains = sensors - seen.shape[1], seen.shape[1] * self.widths, view.gains**2
        bound = unexplained / spare if spare else power(seen).min(axis=1) * seen.shape[1]
        white = NOISE_MARGIN * min(part.mean() for part in np.array_split(bound, NOISE_BANDS)) + 1e-60
        noise = np.maximum(white, self._by_band(unexplained) / (max(spare, 1) * self.widths))
        prior = self._by_band(power(seen)) / self._by_band(gains)
        well_seen = self._by_band(np.minimum(gains[:, 0] / gains[0, 0], 1)) > WELL_SEEN * self.widths
        below = [prior[: band + 1][well_seen[: band + 1]][-2:].max(initial=0) for band in range(len(prior))]
        cap = np.where(well_seen, np.inf, STRONGEST * np.array(below))
        significant = self._by_band(power(seen)) > SIGNIFICANT * noise * parts
        # What even the strongest plausible input could not cause is the model's error.
        noise = np.maximum(noise, (self._by_band(power(seen)) - cap * self._by_band(gains)) / parts)
        prior = np.minimum(prior, cap) * significant
        for _ in range(12):
            signal = np.repeat(prior, self.widths)[:, None] * gains
            kept = signal / (signal + np.repeat(noise, self.widths)[:, None])
            prior = np.minimum(self._by_band(kept**2 * power(seen) / gains) / (self._by_band(kept) + 1e-300), cap)
        # Beyond the last band that shows through the noise the input is unknown, not absent: let it fall as 1 / f.
        last = np.flatnonzero(self._by_band(kept[:, 0]) > self.widths / 2).max(initial=0)
        tail = prior[last] * ((self.edges[last] + 1) / (self.edges + 1)) ** 2 * (np.arange(len(prior)) > last)
        # Below it, what was taken for nothing may be as much as the noise hides.
        hidden = np.minimum(noise * parts / self._by_band(gains), cap) * (prior == 0) * (tail == 0)
        return np.repeat(np.maximum(prior, tail) + hidden, self.widths), kept

    def trusted_hz(self) -> list[tuple[float, float] | None]:
        """For each support, the unbroken range around its strongest band where noise costs under 30 %, so far."""
        ranges: list[tuple[float, float] | None] = []
        limits = np.append(self.hz[self.edges], self.hz[-1]).clip(self.hz[2])
        for signal, error in self.totals.transpose(2, 0, 1):
            good = error < TRUSTED_ERROR**2 * signal
            runs = np.flatnonzero(np.diff(np.pad(good, 1).astype(int))).reshape(-1, 2)
            best = max(runs, key=lambda run: signal[run[0] : run[1]].sum(), default=None)
            ranges.append(None if best is None else (float(limits[best[0]]), float(limits[best[1]])))
        return ranges

    @property
    def misfit(self) -> float:
        """The share of the sensors' motion that no input explains. It is 0 with no more sensors than supports."""
        return float(np.sqrt(self.residual[0] / (self.residual[1] + 1e-300)))


def smooth_whole(smoother: Smoother, samples: Floats) -> Smoothed:
    return Smoothed(*(np.vstack(parts) for parts in zip(smoother.push(samples), smoother.flush(), strict=True)))
