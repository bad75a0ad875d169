"""The Japan Meteorological Agency's instrumental seismic intensity, from a whole record."""

import math

import numpy as np

from shmd.arrays import Floats
from shmd.signals.integration import padded_length

HIGH_CUT = (1.0, 0.694, 0.241, 0.0557, 0.009664, 0.00134, 0.000155)  # in powers of (f / 10 Hz)²
EXCEEDED_S = 0.3
CLASSES = ((6.5, "7"), (6.0, "6+"), (5.5, "6-"), (5.0, "5+"), (4.5, "5-"))


def jma_intensity(components: Floats, rate_hz: float) -> float | None:
    """From (sample, 3) accelerations in m/s². None if the record is too short or holds no motion."""
    length, rank = padded_length(len(components)), max(1, round(EXCEEDED_S * rate_hz))
    hz = np.fft.rfftfreq(length, 1 / rate_hz)[1:]
    gain = np.sqrt((1 - np.exp(-((hz / 0.5) ** 3))) / hz / np.polynomial.polynomial.polyval((hz / 10) ** 2, HIGH_CUT))
    spectra = np.fft.rfft(100 * (components - components.mean(axis=0)).T, length) * np.append(0, gain)
    lengths = np.sort(np.linalg.norm(np.fft.irfft(spectra, length), axis=0))
    if len(components) < rank or not lengths[-rank] > 0:
        return None
    return math.trunc(round(100 * (2 * math.log10(lengths[-rank]) + 0.94)) / 10) / 10


def intensity_class(intensity: float) -> str:
    return next((name for least, name in CLASSES if intensity >= least), str(max(0, math.floor(intensity + 0.5))))
