"""Synthetic ground motion: noise shaped like an earthquake in frequency and in time."""

import numpy as np

from shmd.arrays import Floats

SOIL_DAMPING = 0.6
P_WAVE_SHARE = 0.08


def earthquake(
    rng: np.random.Generator,
    rate_hz: float,
    peak: float,
    strong_s: float = 10.0,
    soil_hz: float = 2.5,
    lead_s: float = 4.0,
) -> Floats:
    """Acceleration in m/s²: weak first waves for `lead_s`, strong motion for `strong_s`, and a coda.

    The spectrum is Kanai and Tajimi's, with Clough and Penzien's cut at a tenth of the soil's frequency.
    """
    t = np.arange(round((lead_s + 5.5 * strong_s) * rate_hz)) / rate_hz
    phase = (t - lead_s) / strong_s
    envelope = np.clip(phase / 0.25, 0, 1) ** 2 * np.exp(-1.3 * np.clip(phase - 1, 0, None))
    envelope += P_WAVE_SHARE * np.clip(4 * t / lead_s, 0, 1) * np.exp(-np.clip(phase, 0, None))
    envelope *= np.clip(2 * (t[-1] - t) / strong_s, 0, 1)
    frequency = np.fft.rfftfreq(2 * len(t), 1 / rate_hz)
    s, cut = 1j * frequency / soil_hz, 10j * frequency / soil_hz
    soil = (1 + 2 * SOIL_DAMPING * s) / (1 + 2 * SOIL_DAMPING * s + s * s)
    soil /= np.sqrt(1 + (frequency / min(20.0, 0.3 * rate_hz)) ** 16)
    shaped = np.fft.irfft(np.fft.rfft(rng.standard_normal(2 * len(t))) * soil)[: len(t)] * envelope
    spectrum = np.fft.rfft(shaped, 2 * len(t)) * cut * cut / (1 + 2 * SOIL_DAMPING * cut + cut * cut)
    ground = np.fft.irfft(spectrum)[: len(t)] * np.clip((t[-1] - t) / strong_s, 0, 1)
    return np.asarray(ground * peak / np.abs(ground).max())
