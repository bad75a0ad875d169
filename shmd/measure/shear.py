"""The shear between two sensors against their drift: the stiffness, and the part of the drift that was not elastic.

The shear is the inertia of all above the span's middle, with the mass spread evenly over the height and the
accelerations interpolated between the sensors.
"""

from collections.abc import Iterable
from functools import cache

import numpy as np

from shmd.arrays import Complexes, Floats
from shmd.measure.conditions import Channel
from shmd.measure.spectra import Band

BAND = (0.25, 1.5)  # in first frequencies
NARROW_BAND = (0.6, 1.2)  # for weak shaking, in which slow noise and the higher modes weigh more
LEAST_R2 = 0.9  # of the shear's variance; with less, no one stiffness held
FEWEST_CYCLES = 3.0  # fewer fit any stiffness
ABOVE_NOISE = 4.0  # in rms; noise would flatten the slope


def shear_weights(heights_m: list[float], lower: int) -> Floats:
    """Of each sensor's acceleration, for the span above sensor `lower`, per unit of the whole mass."""
    heights, weights = np.array(heights_m), np.zeros(len(heights_m))
    spans = np.diff(heights)
    weights[lower : lower + 2] = spans[lower] * np.array([1, 3]) / 8
    weights[lower + 1 : -1] += spans[lower + 1 :] / 2
    weights[lower + 2 :] += spans[lower + 1 :] / 2
    return np.asarray(weights / spans.sum())


class Shears:
    def __init__(self, channels: list[Channel], heights_m: list[float], rate_hz: float, first_hz: float) -> None:
        self.channels, self.heights_m, self.first_hz = channels, heights_m, first_hz
        self.band = Band(len(channels[0].values), rate_hz, first_hz)
        self.omega = 2 * np.pi * self.band.hz
        self.spectra = np.array([self.band.spectrum(channel.values).copy() for channel in channels])
        self.noise = max(channel.noise for channel in channels) * np.sqrt(3 * first_hz / rate_hz)

    def shear(self, lower: int) -> Floats:
        weighted = zip(shear_weights(self.heights_m, lower)[lower:], self.channels[lower:], strict=True)
        return np.asarray(sum(weight * channel.values for weight, channel in weighted))

    def _spectra(self, lower: int, less: Floats | None = None) -> tuple[Complexes, Complexes]:
        """Of the drift and the shear."""
        relative = self.spectra[lower + 1] - self.spectra[lower] - (0 if less is None else self.band.spectrum(less))
        return relative * (-1 / self.omega**2), -shear_weights(self.heights_m, lower) @ self.spectra

    def stiffness(self, lower: int, hz: float, starts_s: Iterable[float], end_s: float) -> float | None:
        """In 1/s², over a time in which the first mode was near `hz`, from the first of the starts that gives one."""
        band, (moved, force) = self.band, self._spectra(lower)
        spectra = np.array([moved, 1j * self.omega * moved, force])
        filtered = cache(lambda low, high: band.series(band.causal(low * hz, high * hz) * spectra))
        for start_s in starts_s:
            for edges in (BAND, NARROW_BAND):
                series = filtered(*edges)[:, round(start_s * band.rate_hz) : round(end_s * band.rate_hz)]
                terms, shear = series[:2].T, series[2]
                if len(shear) * hz < FEWEST_CYCLES * band.rate_hz or shear.std() <= ABOVE_NOISE * self.noise:
                    break
                found = np.linalg.lstsq(terms, shear, rcond=None)[0]
                if found[0] > 0 and np.sum((shear - terms @ found) ** 2) <= (1 - LEAST_R2) * (shear @ shear):
                    return float(found[0])
        return None

    def loop(self, lower: int, corner_hz: float, less: Floats | None) -> tuple[Floats, Floats]:
        """Drift in m and shear in m/s², in the band in which `slip_m` compares them."""
        drift, shear = self._passed(corner_hz, *self._spectra(lower, less))
        return drift, shear

    def _passed(self, corner_hz: float, *spectra: Complexes) -> Floats:
        return self.band.series(self.band.zero_phase(corner_hz, BAND[1] * self.first_hz) * np.array(spectra))

    def slip_m(self, lower: int, corner_hz: float, less: Floats | None) -> float:
        """The swing of the drift that no constant stiffness explains."""
        lowest = self.spectra[0]
        drift, shear, base, bent = self._passed(corner_hz, *self._spectra(lower, less), lowest, self.omega**2 * lowest)
        terms = np.column_stack([shear, np.gradient(shear), base, bent])
        terms /= np.linalg.norm(terms, axis=0) + 1e-300
        left = drift - terms @ np.linalg.lstsq(terms, drift, rcond=None)[0]
        return float(abs(left).max())
