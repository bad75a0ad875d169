"""Whether a channel shows the same sway as another, but at another time or at another rate."""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Complexes, Floats
from shmd.wiring.spectra import Spectra, transform

LONGEST_DELAY_S = 60.0
SAME_MOTION = 0.7  # coherence; the best of many unrelated trials stays far under it
# Between the rates that recorders offer: 50, 80, 100, 125, 128, 200, 250 and 256 Hz.
RATE_RATIOS = (1.024, 1.25, 1.28, 2.0, 2.5)
WORST_CLOCK = 0.03  # of the rate, as of a sensor board with no crystal
TRIED_CLOCKS = 3


class Mistiming(NamedTuple):
    delay_s: float
    speed: float  # its true rate over that which it claims


def delay_s(spectra: Spectra, lead: str, bins: Complexes, hz: float) -> tuple[float, float]:
    """The delay that best fits the sway's envelope, and the coherence without it."""
    band = spectra.band(hz / 1.5, hz * 1.5)
    cross = np.zeros(spectra.rows, complex)
    cross[band] = bins[band] * spectra.bins[lead][band].conj()
    cross[band] /= np.sqrt(abs(cross[band])) + 1e-300  # a wider band gives a sharper peak
    lags = np.fft.fftfreq(spectra.rows, spectra.rate_hz / spectra.rows)
    lag = float(lags[np.argmax(abs(np.fft.ifft(cross)) * (abs(lags) < LONGEST_DELAY_S))])
    return lag, spectra.link(lead, bins * np.exp(2j * np.pi * spectra.hz * lag), spectra.around(hz)).coherence


def mistiming(spectra: Spectra, lead: str, channel: str, hz: float) -> Mistiming | None:
    values, rows = spectra.values[channel], np.arange(spectra.rows)
    speeds = [1.0, *_clock_speeds(spectra, lead, channel, hz), *RATE_RATIOS, *(1 / ratio for ratio in RATE_RATIOS)]
    for speed in speeds:
        lag, coherence = delay_s(spectra, lead, transform(np.interp(rows * speed, rows, values, right=0.0)), hz)
        # A fast recorder's samples cover only a part of the time.
        if coherence > SAME_MOTION / max(speed, 1.0):
            return Mistiming(lag, speed)
    return None


def _clock_speeds(spectra: Spectra, lead: str, channel: str, hz: float) -> list[float]:
    """A clock that is a little off stretches the spectrum, with all of its ripple."""

    def ripple(name: str, at_hz: Floats) -> Floats:
        power = np.interp(at_hz, spectra.hz, np.abs(spectra.bins[name]) ** 2)
        shape = np.log(power / np.interp(at_hz, spectra.grid, spectra.levels[name]) + 1e-300)
        return np.asarray(shape - shape.mean())

    at_hz = spectra.hz[spectra.around(hz)]
    step = max(spectra.hz[1] / hz / 4, WORST_CLOCK / 500)
    speeds, wanted = 1 + np.arange(-WORST_CLOCK, WORST_CLOCK, step), ripple(lead, at_hz)
    near = spectra.band(hz / 2, hz * 2)
    whole = ripple(channel, spectra.hz[near])
    fits = np.array([wanted @ np.interp(at_hz / speed, spectra.hz[near], whole) for speed in speeds])
    return [float(speed) for speed in speeds[np.argsort(-fits)[:TRIED_CLOCKS]]]
