"""The supports' motion from absolute accelerations: a fixed-lag smoother, worked in the frequency domain.

Each frame of samples gives the most probable input for its middle. The input's spectrum and the sensors' noise are
estimated from the frame itself, so nothing needs tuning, and frequencies that the sensors do hold are kept.
Where a building has a sensor to spare, the model's frequency is fitted to each frame, and what the model still
leaves unexplained widens the band.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Complexes, Floats
from shmd.ground.frequency_fit import Fitted, FrequencyFit, band_edges, tilted
from shmd.models.masses import Masses
from shmd.signals.prediction import continuation
from shmd.stiffness.likelihood import power

FRAME_S, FRAME_CYCLES = 20.0, 25.0  # the longer of these; the lag is a whole frame
HIGHEST_HZ, HIGHEST_MODES, HIGHEST_SHARE = 25.0, 3.0, 0.45  # the higher of the first two, within a share of the rate
BAND_BINS, BAND_SHARE = 6, 0.15  # the input's power is estimated over the wider of these, to steady it
NOISE_BANDS, NOISE_MARGIN = 5, 1.5  # the quietest of so many bands shows the noise, a little too low
WELL_SEEN = 0.1  # squared gain of a band in which the structure passes the input on
STRONGEST = 2.0  # times that in the nearest such bands below, that the input may be in any other
SIGNIFICANT = 1.5  # times the noise, under which a band is taken to hold nothing
CLEAR = 4.0  # times the noise, which chance does not reach in a band
NOISE_SPREAD = 4.0  # of the sensors' deviations from one another
MOST_TERMS = 100  # of the prediction that continues the record's ends
SMEAR_S = 0.1  # over which the highest frequencies blur an instant
TRUSTED_ERROR = 0.3  # of the input's rms in a band, up to which its shape is still plain
# Every sensor shares the model's error on the way up to the lowest one, and that part leaves no misfit. If the
# sensors' errors have a correlation of 0.6, the error in the input is twice the misfit.
MISFIT_MARGIN = 2.0
# With no sensor to spare the misfit is unknown. At the first mode it is taken as this many times the doubt in
# stiffness, so that the usual doubt gives 30 %, as on a real building, and no doubt gives none.
UNCHECKED_MISFIT = 6.0
LOCAL_S, LOCAL_CYCLES = 1.0, 2.0  # the longer of these is the window over which the band follows the shaking


class Smoothed(NamedTuple):
    """Each (sample, support); NaN where no sensor was sound."""

    acceleration: Floats
    std: Floats


class _View(NamedTuple):
    """What some sensors see of the input, by frequency: transfer · root = left · gains · right."""

    left: Complexes
    gains: Floats
    to_input: Complexes
    rigid: float  # the squared gain if the structure moved with its supports


class Smoother:
    def __init__(
        self,
        structure: Masses,
        observed: list[int],
        rate_hz: float,
        doubt: float = 0.0,
        coherence: float = 0.0,
        relative: bool = False,
    ) -> None:
        """`doubt` is the relative deviation of the stiffness. `relative` samples lack the one support's motion."""
        self.relative = relative
        first_hz, supports = structure.frequencies_hz()[0], structure.support_stiffness.shape[1]
        self.hop = max(8, round(rate_hz * min(max(FRAME_S, FRAME_CYCLES / first_hz), 600) / 4))
        hz = np.fft.rfftfreq(4 * self.hop, 1 / rate_hz)
        self.hz = hz[hz <= min(max(HIGHEST_HZ, HIGHEST_MODES * first_hz), HIGHEST_SHARE * rate_hz)]
        self.structure, self.observed, self.doubt, self.first_hz = structure, observed, doubt, first_hz
        self.model, self.transfer = structure, self._transfer(structure, 1.0)  # as fitted to the latest frame
        # Each of several supports takes up a sensor, which leaves none to fit with.
        self.frequency = (
            FrequencyFit(structure, observed, self.hz, doubt / 2)
            if supports == 1 < len(observed) and not relative
            else None
        )
        self.strongest = 0.0
        self.frequency_ratio: float | None = None  # to the model's, in the strongest frame that could be fitted
        window = np.hanning(2 * min(round(rate_hz * max(LOCAL_S, LOCAL_CYCLES / first_hz) / 2), self.hop) + 3)
        self.window = np.fft.rfft(np.roll(np.pad(window, (0, 4 * self.hop - len(window))), -(len(window) // 2)))
        self.window /= window.sum()
        self.root = np.linalg.cholesky(coherence ** abs(np.subtract.outer(*[np.arange(supports)] * 2)))
        self.edges, self.widths = band_edges(len(self.hz), BAND_BINS, BAND_SHARE)
        rise = np.sin(np.pi / 2 * (np.arange(self.hop) + 0.5) / self.hop)[:, None] ** 2
        self.taper, self.fade = np.vstack([rise, np.ones((2 * self.hop, 1)), rise[::-1]]), np.vstack([rise, rise[::-1]])
        self.order, self.weights = min(round(rate_hz / first_hz) + 8, MOST_TERMS), np.ones(len(observed))
        self.waiting: Floats = np.empty((0, len(observed)))
        self.carried: Floats | None = None
        self.owed, self.begun = 0, False
        travel_s = (min(observed) + 1) / len(structure.mass) / (4 * first_hz)
        self.blind = max(1, round((travel_s + SMEAR_S) * rate_hz))
        self.totals = np.zeros((2, len(self.edges), supports))  # of the input's power and its error's, by band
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

    def _transfer(self, structure: Masses, ratio: float) -> Complexes:
        return structure.transfer(self.hz / ratio)[self.observed].transpose(2, 0, 1) - self.relative

    def _fit_frequency(self, spectra: Complexes, sound: Bools) -> Fitted | None:
        if self.frequency is None:
            return None
        weights, strength = self.weights[sound], float(power(spectra).mean())
        fitted = self.frequency.fit(spectra * weights, sound, weights)
        self.model = tilted(self.structure, fitted.tilt) if fitted else self.structure
        self.transfer = self._transfer(self.model, fitted.ratio if fitted else 1.0)
        if fitted and strength > self.strongest:
            self.strongest, self.frequency_ratio = strength, fitted.ratio
        return fitted

    def _doubts(self, fitted: Fitted | None, sound: Bools) -> list[Complexes]:
        """The transfer of the model when it is off by one deviation, in each way that it may be."""
        if fitted is None:
            return [self._transfer(self.structure.stiffened(1 + self.doubt), 1.0)]
        # The fit sees little of the storeys under the lowest sensor, which need not have changed with the rest.
        factor, links = np.exp(np.hypot(self.doubt, 2 * np.log(fitted.ratio))), self.model.link_stiffness.copy()
        links[: np.array(self.observed)[sound].min()] *= factor
        unseen = replace(self.model, link_stiffness=links, support_stiffness=factor * self.model.support_stiffness)
        # A wrong shape can also pass for a small shift, so a shift within the stated doubt is itself in doubt.
        std = np.hypot(fitted.std, min(abs(np.log(fitted.ratio)), self.doubt / 2))
        return [self._transfer(self.model, fitted.ratio * np.exp(std)), self._transfer(unseen, fitted.ratio)]

    def _local_power(self, spectra: Complexes) -> Floats:
        """Of each column's signal, around each instant of the frame."""
        squares = np.fft.irfft(spectra, 4 * self.hop, axis=0) ** 2
        return np.maximum(np.fft.irfft(np.fft.rfft(squares, axis=0) * self.window[:, None], axis=0), 0)

    def _noise_variance(self, spectra: Complexes, errors: Floats) -> Floats:
        """From the error's power by frequency. Where it is input that was missed, it comes with the shaking."""
        usual = np.repeat(self._by_band(power(spectra)) / self.widths, self.widths)[:, None] + 1e-300
        local = [self._local_power(spectra * np.sqrt(error[:, None] / usual)).sum(axis=1) for error in errors.T]
        steady = 2 * errors.sum(axis=0) / (4 * self.hop * np.sum(self.taper**2))
        return np.asarray(np.maximum(np.transpose(local), steady))

    def _misfit_variance(self, found: Complexes, misfit: Complexes, spare: int) -> Floats:
        """A model that errs where spare sensors can check it also errs where they cannot."""
        if spare:
            return np.asarray(MISFIT_MARGIN**2 * self._local_power(misfit).sum(axis=1, keepdims=True) / spare)
        # An error in the waves' travel time is an error of phase that grows with frequency.
        share = np.minimum(UNCHECKED_MISFIT * self.doubt * self.hz / self.first_hz, 1)
        return self._local_power(share[:, None] * found)

    def _view(self, sound: Bools) -> _View:
        weights = self.weights[sound, None]
        left, gains, right = np.linalg.svd(weights * self.transfer[:, sound] @ self.root, full_matrices=False)
        rigid = float(np.sum(weights**2) if self.relative else gains[0, 0] ** 2)
        return _View(left.conj().mT, np.maximum(gains, 1e-30), self.root @ right.conj().mT, rigid)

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
        fitted = self._fit_frequency(spectra, sound)
        for _ in range(2 * (sound.sum() > len(self.root) + 1)):
            self._weigh_sensors(spectra, sound)
        view, spectra = self._view(sound), spectra * self.weights[sound]
        seen = np.einsum("fij,fj->fi", view.left, spectra)
        residual = spectra - np.einsum("fij,fi->fj", view.left.conj(), seen)
        unexplained = power(residual).sum(axis=1)
        prior, kept, beyond_noise = self._estimate_spectra(view, seen, unexplained, int(sound.sum()))
        inverse = view.to_input * (kept / view.gains)[:, None] @ view.left
        found = np.einsum("fpj,fj->fp", inverse, spectra)
        errors = prior[:, None] * np.maximum(1 - np.einsum("fpi,fi->fp", power(view.to_input), kept), 0)
        self.totals += np.add.reduceat([power(found), errors], self.edges, axis=1)
        self.residual += unexplained.sum(), power(spectra).sum()
        misfit = residual * np.sqrt(beyond_noise)[:, None] * (kept / view.gains)[:, :1]
        variance = self._noise_variance(spectra, errors)
        variance += self._misfit_variance(found, misfit, spectra.shape[1] - seen.shape[1])
        for other in self._doubts(fitted, sound):
            change = self.weights[sound, None] * (other - self.transfer)[:, sound]
            variance += self._local_power((inverse @ change @ found[..., None])[..., 0])
        return np.array([np.fft.irfft(found, len(samples), axis=0), variance])[:, self.hop : 3 * self.hop]

    def _estimate_spectra(
        self, view: _View, seen: Complexes, unexplained: Floats, sensors: int
    ) -> tuple[Floats, Floats, Floats]:
        """By frequency: the input's power, the share of each seen part that is signal, and the share of what is
        unexplained that the sensors' noise does not account for. MacKay's updates."""
        spare, parts, gains = sensors - seen.shape[1], seen.shape[1] * self.widths, view.gains**2
        bound = unexplained / spare if spare else power(seen).min(axis=1) * seen.shape[1]
        white = NOISE_MARGIN * min(part.mean() for part in np.array_split(bound, NOISE_BANDS)) + 1e-60
        noise = np.maximum(white, self._by_band(unexplained) / (max(spare, 1) * self.widths))
        beyond_noise = 1 - white / noise
        prior = self._by_band(power(seen)) / self._by_band(gains)
        well_seen = self._by_band(np.minimum(gains[:, 0] / view.rigid, 1)) > WELL_SEEN * self.widths
        below = [prior[: band + 1][well_seen[: band + 1]][-2:].max(initial=0) for band in range(len(prior))]
        cap = np.where(well_seen, np.inf, STRONGEST * np.array(below))
        level = self._by_band(power(seen)) / (noise * parts)
        # Relative motion fades towards the lowest frequencies. There the input is taken to be no stronger than in the
        # lowest band that shows it clearly.
        faded, clear = well_seen.cumsum() == 0, level > CLEAR
        cap[faded] = np.where(clear, np.inf, prior[clear][:1].sum())[faded]
        significant = faded | (level > SIGNIFICANT)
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
        # Below it, what was taken for nothing may be as much as the noise hides; anywhere, as much as the misfit does.
        hidden = np.minimum(noise * parts / self._by_band(gains), cap) * np.where(
            faded | (prior + tail == 0), 1, beyond_noise**2
        )
        plausible = np.max([prior, tail, hidden], axis=0)
        return np.repeat(plausible, self.widths), kept, np.repeat(beyond_noise, self.widths)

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
