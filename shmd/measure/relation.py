"""The gain and delay of one sensor against a lower one, from a fit of the model in `response`.

Each frequency counts by how well it fits, so a building that yields is compared below its resonance, where its floors
still move together.
"""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Complexes, Floats
from shmd.measure import response
from shmd.measure.conditions import Channel
from shmd.measure.quantiles import median
from shmd.measure.response import FIRST_DAMPING
from shmd.measure.spectra import duration_share, evening, smoothed, tapered

BAND = (0.06, 1.5)  # in first frequencies
ABOVE_NOISE = 20.0  # in power; noise in the lower sensor would pass for a low gain
FEWEST_BINS = 4.0  # independent ones
GAIN_FLOOR, DELAY_FLOOR_CYCLES = 0.015, 0.005  # likewise
# Unrelated motion lowers the gain by about the misfit's square, and yielding lags by a share of the misfit.
MISFIT_GAIN, MISFIT_DELAY_CYCLES = 0.5, 0.1
EVENING_CYCLES = 6.0  # so that the gain does not follow the sway
RIGID, RIGID_MISFIT = 0.7, 0.3  # in first frequencies, and relative: where the floors move nearly together
DIRECT, PARTICIPATION = (0.85, 2.0), (-0.2, 2.2)  # of their ratio there and of p, each over the gain
COHERENT = 0.9  # correlation in an octave, which unrelated noise hardly reaches
LONGEST_DELAY_S, TRIED_DELAYS = 60.0, 3
GOOD_MISFIT = 0.1  # at which no other delay is looked for
DECISIVE = 0.5  # the fall in mean log variance by which a distant delay must beat none


class Relation(NamedTuple):
    gain: float
    gain_std: float  # relative
    delay_s: float
    delay_std_s: float
    misfit: float  # rms, relative, typical of the band
    cost: float
    rigid_bins: float  # independent ones that fit well below the resonance, where the gain shows directly


class _Bins(NamedTuple):
    hz: Floats
    lower: Complexes
    upper: Complexes
    power: Floats  # of the upper, smoothed
    reach: float  # bins that are one independent bin


def relate(lower: Channel, upper: Channel, rate_hz: float, first_hz: float) -> Relation | None:
    """Between two modes the top moves against the base. A reversed sensor does so at the slowest motion too."""
    relation = _relate(lower, upper, rate_hz, first_hz)
    if relation and relation.gain < 0 and _slowest_agree(lower, upper, rate_hz, relation.delay_s, first_hz):
        return None
    return relation


def _slowest_agree(lower: Channel, upper: Channel, rate_hz: float, delay_s: float, first_hz: float) -> bool:
    both = lower.good & upper.good
    below, above = np.fft.rfft(tapered(np.array([lower.values, upper.values]) * both, len(both) // 8))
    hz, reach = np.fft.rfftfreq(len(both), 1 / rate_hz), 1 / duration_share(lower.values * both)
    cross = (above * np.conj(below) * np.exp(2j * np.pi * hz * delay_s)).real
    for high_hz in RIGID * first_hz / 2.0 ** np.arange(6)[::-1]:
        octave = (hz > high_hz / 2) & (hz <= high_hz)
        size = np.linalg.norm(below[octave]) * np.linalg.norm(above[octave])
        if octave.sum() >= 2 * reach and abs(cross[octave].sum()) > COHERENT * size:
            return bool(cross[octave].sum() > 0)
    return False


def _relate(lower: Channel, upper: Channel, rate_hz: float, first_hz: float) -> Relation | None:
    both = lower.good & upper.good
    below, above = lower.values * both, upper.values * both
    if (bins := _bins(below, above, np.ones(len(both)), lower.noise, rate_hz, first_hz)) is None:
        return None
    best = _fit(bins, first_hz, 0.0)
    if best and best.misfit <= GOOD_MISFIT:
        return best
    cost = best.cost - DECISIVE if best else np.inf
    for delay_s in _likely_delays(bins, len(both), rate_hz, first_hz):
        if (found := _fit(bins, first_hz, delay_s)) and found.cost < cost:
            best, cost = found, found.cost
    if best is None or best.misfit <= GOOD_MISFIT:
        return best
    # Yielding lags as a late clock does, but only in the strong motion.
    shift = round(best.delay_s * rate_hz) if abs(best.delay_s) * first_hz > 0.5 else 0
    above = np.roll(above, -shift)
    gain = evening(above, round(EVENING_CYCLES * rate_hz / first_hz), ABOVE_NOISE * max(lower.noise, upper.noise))
    bins = _bins(below, above, gain, lower.noise, rate_hz, first_hz)
    evened = bins and _fit(bins, first_hz, best.delay_s - shift / rate_hz)
    if evened and evened.delay_std_s < best.delay_std_s:
        return evened._replace(delay_s=evened.delay_s + shift / rate_hz)
    return best


def _bins(lower: Floats, upper: Floats, gain: Floats, noise: float, rate_hz: float, first_hz: float) -> _Bins | None:
    edge = min(round(2 * rate_hz / first_hz), len(gain) // 8)
    hz, reach = np.fft.rfftfreq(len(gain), 1 / rate_hz), 1 / duration_share(lower * gain)
    hz = hz[: hz.searchsorted(BAND[1] * first_hz) + round(reach) + 2]  # all that the smoothing reaches
    below, above = np.fft.rfft(tapered(np.array([lower, upper]) * gain, edge))[:, : len(hz)]
    used = (hz > max(BAND[0] * first_hz, 3 * hz[1])) & (hz < BAND[1] * first_hz)
    used &= smoothed(abs(below) ** 2, reach, 0) > ABOVE_NOISE * (gain @ gain) * noise**2
    if used.sum() < max(FEWEST_BINS * reach, 12) or not above[used].all():
        return None
    return _Bins(hz[used], below[used], above[used], smoothed(abs(above[used]) ** 2, reach, 0), reach)


def _likely_delays(bins: _Bins, count: int, rate_hz: float, first_hz: float) -> list[float]:
    """Peaks of the whitened correlation with what a typical floor would have done."""
    r = bins.hz / first_hz
    cross = bins.upper * np.conj(bins.lower * (1 + r**2 / (1 - r**2 + 2j * FIRST_DAMPING * r)))
    spectrum = np.zeros(count // 2 + 1, complex)
    spectrum[np.rint(bins.hz * count / rate_hz).astype(int)] = cross / smoothed(abs(cross), 2 * bins.reach, 0)
    correlation, lags = abs(np.fft.irfft(spectrum, count)), np.fft.fftfreq(count, rate_hz / count)
    around = np.concatenate([correlation[-1:], correlation, correlation[:1]])
    peaks = (correlation > around[:-2]) & (correlation >= around[2:]) & (abs(lags) < LONGEST_DELAY_S)
    return [float(lag) for lag in lags[peaks][np.argsort(-correlation[peaks])[:TRIED_DELAYS]]]


def _fit(bins: _Bins, first_hz: float, delay_s: float) -> Relation | None:
    found = response.fit(bins.hz, bins.lower, bins.upper, bins.power, bins.reach, first_hz, delay_s)
    if found is None:
        return None
    shares = found.variance / bins.power
    misfit, rigid = math.sqrt(median(shares)), (bins.hz < RIGID * found.first_hz) & (shares < RIGID_MISFIT**2)
    # Taken for the first, a higher mode can fit well with a gain that the slow motion does not show.
    direct = median((bins.upper[rigid] / found.drive[rigid]).real) / found.gain if rigid.any() else 0.0
    plausible = DIRECT[0] < direct < DIRECT[1] and PARTICIPATION[0] < found.participation < PARTICIPATION[1]
    return Relation(
        found.gain,
        math.hypot(found.gain_std, GAIN_FLOOR, MISFIT_GAIN * misfit**2),
        found.delay_s,
        math.hypot(found.delay_std_s, DELAY_FLOOR_CYCLES / first_hz, MISFIT_DELAY_CYCLES * misfit / first_hz),
        misfit,
        float(np.log(shares).sum() / len(shares)),
        float(plausible * np.count_nonzero(rigid) / bins.reach),
    )
