"""The shear between two sensors against their drift: the stiffness, and the part of the drift that was not elastic.

The shear is the inertia of all above the span's middle, with the mass spread evenly over the height and the
accelerations interpolated between the sensors.
"""

import numpy as np

from shmd.arrays import Floats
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
        self.spectra = self.band.spectrum(np.array([channel.values for channel in channels]))
        self.noise = max(channel.noise for channel in channels) * np.sqrt(3 * first_hz / rate_hz)

    def shear(self, lower: int) -> Floats:
        return np.asarray(shear_weights(self.heights_m, lower) @ [channel.values for channel in self.channels])

    def _terms(self, lower: int, passed: np.ndarray, less: Floats | None = None) -> Floats:
        """Drift, its rate, shear and the lowest sensor's acceleration with its second derivative."""
        s, spectra = 2j * np.pi * self.band.hz, self.spectra
        relative = spectra[lower + 1] - spectra[lower] - (0 if less is None else self.band.spectrum(less))
        shear, base = -shear_weights(self.heights_m, lower) @ spectra, spectra[0]
        return self.band.series(passed * np.array([relative / s**2, relative / s, shear, base, s**2 * base]))

    def stiffness(self, lower: int, hz: float, start_s: float, end_s: float) -> float | None:
        """In 1/s², over a time in which the first mode was near `hz`."""
        rows = slice(round(start_s * self.band.rate_hz), round(end_s * self.band.rate_hz))
        for low, high in (BAND, NARROW_BAND):
            drift, rate, shear, _, _ = self._terms(lower, self.band.causal(low * hz, high * hz))[:, rows]
            if len(drift) * hz < FEWEST_CYCLES * self.band.rate_hz or shear.std() <= ABOVE_NOISE * self.noise:
                return None
            terms = np.column_stack([drift, rate])
            found = np.linalg.lstsq(terms, shear, rcond=None)[0]
            if found[0] > 0 and np.sum((shear - terms @ found) ** 2) <= (1 - LEAST_R2) * (shear @ shear):
                return float(found[0])
        return None

    def loop(self, lower: int, corner_hz: float, less: Floats | None) -> tuple[Floats, Floats]:
        """Drift in m and shear in m/s², in the band in which `slip_m` compares them."""
        drift, _, shear, _, _ = self._terms(lower, self.band.zero_phase(corner_hz, BAND[1] * self.first_hz), less)
        return drift, shear

    def slip_m(self, lower: int, corner_hz: float, less: Floats | None) -> float:
        """The swing of the drift that no constant stiffness explains."""
        drift, _, shear, base, bent = self._terms(lower, self.band.zero_phase(corner_hz, BAND[1] * self.first_hz), less)
        terms = np.column_stack([shear, np.gradient(shear), base, bent])
        terms /= np.linalg.norm(terms, axis=0) + 1e-300
        left = drift - terms @ np.linalg.lstsq(terms, drift, rcond=None)[0]
        return float(abs(left).max())
