"""The first mode's frequency through an event, from short windows.

In a band around it, the top's acceleration is −ω² x − 2ζω ẋ + (1 − Γ) a, with x its displacement against the base,
a the base's acceleration and Γ the participation. That holds whatever the state at the window's start.
"""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.config import Axis, Tracker
from shmd.measure.conditions import Channel
from shmd.measure.loops import fill_products, invert
from shmd.measure.quantiles import median
from shmd.measure.spectra import Band
from shmd.tracking.reading import TRACKING
from shmd.tracking.tracker import AxisTracker

CENTRES = (0.5, 0.7, 1.0, 1.4, 2.0, 2.8)  # of the bands tried, in rough frequencies
BAND, REACH = (0.4, 1.5), 1.3  # in centres; an estimate counts within this ratio of its band's centre
WINDOW_CYCLES, HOP_CYCLES, RINGING_CYCLES = 6.0, 0.5, 3.0
FIRST_WINDOW = 0.6  # of a whole one, at the start of a record that has little before its strong motion
BASE_TERMS, BASE_TERM_STDS = (-0.3, 0.0), (0.4, 0.2)  # 1 − Γ, and what the higher modes add
FREEDOM = 2 * (BAND[1] - BAND[0]) * WINDOW_CYCLES - 4  # a window's independent values, less the four that are fitted
FIRMNESS = np.array([1e-9, 1e-9, *(0.1**2 / FREEDOM / np.square(BASE_TERM_STDS))])  # of the priors, at a 10 % misfit
PARTICIPATIONS = (0.3, 2.4)
WORST_MISFIT, WORST_STD, LEAST_MISFIT = 0.35, 0.06, 0.02  # relative
TRACKED_S = 20.0  # before the strong motion, which is ample for the filter to settle
TRACKED_CYCLES = 0.2  # of precise estimates; the tracker has confirmed its mode before it gives any
ABOVE_NOISE = 8.0  # in rms
STEADY = 0.13  # deviation of the amplitude's logarithm: wind makes a mode swell and fade by more, and a machine by less
ABOVE_HUM = 2.0  # in rms
QUIET_BASE = 0.1  # of its largest rms: under a base that shakes more, steady motion is the building's response


class Windows(NamedTuple):
    """Those that gave a frequency, in order."""

    end_s: Floats
    hz: Floats
    std: Floats  # relative
    damping: Floats
    amplitude: Floats  # rms at the top

    def where(self, chosen: Bools) -> "Windows":
        return Windows(*(column[chosen] for column in self))


def follow(base: Channel, top: Channel, rate_hz: float, rough_hz: float, onset: int) -> Windows:
    good = base.good & top.good
    band = Band(len(good), rate_hz, rough_hz)
    below, above = band.spectra([base.values * good, top.values * good])
    s = 1j * band.hz
    moved = (above - below) * (-1 / band.hz**2)
    spectra = np.array([-moved, -s * moved, below, s * s * below, above])
    ends = np.arange(band.count, 0, -max(1, round(HOP_CYCLES * band.rate_hz / rough_hz)))[::-1].copy()
    lost = np.concatenate([[0], np.cumsum(~good[:: band.stride])])
    best, distance = np.full((4, len(ends)), np.nan), np.full(len(ends), np.inf)
    for centre_hz in (share * rough_hz for share in CENTRES if share * rough_hz < 0.4 * rate_hz):
        terms = band.series(band.causal(BAND[0] * centre_hz, BAND[1] * centre_hz) * spectra)
        terms *= centre_hz ** np.array([[2.0], [1], [0], [-2], [0]])  # which counts frequencies in centres
        rows = round(WINDOW_CYCLES * band.rate_hz / centre_hz)
        starts, grams = np.maximum(ends - rows, 0), np.empty((len(ends), len(terms), len(terms)))
        fill_products(terms, starts, ends, np.empty(band.count + 1), grams)
        hz, std, damping, amplitude = _solve(grams / rows)
        noise = math.hypot(base.noise, top.noise) * math.sqrt(2 * (BAND[1] - BAND[0]) * centre_hz / rate_hz)
        unbroken = lost[ends] == lost[np.maximum(starts - round(RINGING_CYCLES * band.rate_hz / centre_hz), 0)]
        audible = amplitude > max(ABOVE_NOISE * noise, 1e-5 * abs(terms[4]).max())
        base_power = grams[:, 2, 2]
        before = unbroken & (ends >= rows) & (ends * band.stride <= onset)
        audible &= amplitude > ABOVE_HUM * _hum(amplitude[before & (base_power < QUIET_BASE**2 * base_power.max())])
        # Other bands see the mode through their flanks, and the higher modes with it.
        off = abs(np.log(hz))
        valid = unbroken & (ends >= FIRST_WINDOW * rows) & audible & (off < math.log(REACH))
        apart = np.where(valid, off + 4 * std, np.inf)
        best = np.where(apart < distance, [hz * centre_hz, std, damping, amplitude], best)
        distance = np.minimum(apart, distance)
    return Windows(ends / band.rate_hz, *best).where(np.isfinite(distance))


def _hum(before: Floats) -> float:
    """The rms of a machine in this band, or 0. At the top, its steady line fits as well as a swaying building does."""
    return median(before) if len(before) > 1 and np.std(np.log(before)) < STEADY else 0.0


def tracked_early(axis: Axis, base: Channel, top: Channel, rate_hz: float, until_s: float) -> float | None:
    """The Kalman filter needs fewer cycles than a window does, and so serves where the strong motion came soon."""
    rows = slice(max(0, round((until_s - TRACKED_S) * rate_hz)), round(until_s * rate_hz))
    pair, usable = (
        np.column_stack([_unlevelled(base), _unlevelled(top)])[rows],
        np.column_stack([base.good, top.good])[rows],
    )
    # Centred on the past alone, as in the live watch, so that nothing later in the record can change the answer.
    pair = (pair - np.cumsum(pair, axis=0) / np.maximum(np.cumsum(usable, axis=0), 1)) * usable
    readings = AxisTracker(axis.model_copy(update={"tracker": Tracker()}), rate_hz).track(pair, usable)[0]
    hz, std = readings["frequency_hz"], readings["frequency_std_hz"]
    found = hz[(readings["state"] == TRACKING) & (std < WORST_STD * hz)]
    return median(found) if len(found) and len(found) / rate_hz * found[0] >= TRACKED_CYCLES else None


def _unlevelled(channel: Channel) -> Floats:
    """No sensor tilts before the strong motion, so a step that was taken out there is an error of the levelling."""
    after = np.arange(len(channel.values)) >= channel.breaks[-1] if channel.step else 0.0
    return np.asarray(channel.values + channel.step * after * channel.good)


def _solve(grams: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Frequency over the band's centre (NaN where the fit is poor), its deviation, damping and amplitude."""
    power = np.maximum(grams[:, 4, 4], 1e-9 * np.einsum("wii->w", grams) + 1e-100)
    grams = grams / power[:, None, None]
    inverse, pull = grams[:, :4, :4] + np.diag(FIRMNESS), grams[:, :4, 4]
    invert(inverse)
    found = np.einsum("wij,wj->wi", inverse, pull + FIRMNESS * [0, 0, *BASE_TERMS])
    misfit = 1 + np.einsum("wi,wi->w", found, np.einsum("wij,wj->wi", grams[:, :4, :4], found) - 2 * pull)
    misfit, square = np.maximum(misfit, LEAST_MISFIT**2), np.maximum(found[:, 0], 1e-9)
    std = np.sqrt(misfit / FREEDOM * abs(inverse[:, 0, 0])) / square / 2
    # Noise in the displacement flattens the slope. This is the mean of the fits in both directions.
    square = square / np.sqrt(1 - np.minimum(misfit, 0.5))
    sound = (misfit < WORST_MISFIT**2) & (std < WORST_STD)
    sound &= (1 - found[:, 2] > PARTICIPATIONS[0]) & (1 - found[:, 2] < PARTICIPATIONS[1])
    return np.where(sound, np.sqrt(square), np.nan), std, found[:, 1] / 2 / np.sqrt(square), np.sqrt(power)
