"""The gain and delay of one sensor against a lower one.

Up to 1.5 times the first frequency, upper = lower × e^(−iωτ) × (gain + p m₁ + q m₂), where m = r² / (1 − r² + 2iζr)
for the first mode and for a stand-in of the higher ones. Each frequency counts by how well it fits, so a building
that yields is compared below its resonance, where its floors still move together.
"""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Complexes, Floats
from shmd.measure.conditions import Channel
from shmd.measure.spectra import duration_share, evening, smoothed, tapered

BAND = (0.06, 1.5)  # in first frequencies
SECOND_MODE = 2.8  # in first frequencies, as in a shear building
ABOVE_NOISE = 20.0  # in power; noise in the lower sensor would pass for a low gain
FEWEST_BINS = 4.0  # independent ones
LEAST_MISFIT = 0.01  # relative; what such a model can claim of a real building
GAIN_FLOOR, DELAY_FLOOR_CYCLES = 0.015, 0.005  # likewise
# Unrelated motion lowers the gain by about the misfit's square, and yielding lags by a share of the misfit.
MISFIT_GAIN, MISFIT_DELAY_CYCLES = 0.5, 0.1
EVENING_CYCLES = 6.0  # so that the gain does not follow the sway
RIGID, RIGID_MISFIT = 0.7, 0.3  # in first frequencies, and relative: where the floors move nearly together
DIRECT, PARTICIPATION = (0.85, 2.0), (-0.2, 2.2)  # of their ratio there and of p, each over the gain
COHERENT = 0.9  # correlation in an octave, which unrelated noise hardly reaches
PRIOR_STD = (0.2, 1.0, 0.4)  # of log frequency, of log damping, and of q over the gain
FIRST_DAMPING = 0.06  # a start on the high side, whose broad peak finds the true one
STEPS = 12  # each moves the frequency by a tenth at most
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
    reach: float  # bins that are one independent bin


def relate(lower: Channel, upper: Channel, rate_hz: float, first_hz: float) -> Relation | None:
    """Between two modes the top moves against the base. A reversed sensor does so at the slowest motion too."""
    relation = _relate(lower, upper, rate_hz, first_hz)
    if relation and relation.gain < 0 and _slowest_agree(lower, upper, rate_hz, relation.delay_s, first_hz):
        return None
    return relation


def _slowest_agree(lower: Channel, upper: Channel, rate_hz: float, delay_s: float, first_hz: float) -> bool:
    both = lower.good & upper.good
    below, above = (np.fft.rfft(tapered(channel.values * both, len(both) // 8)) for channel in (lower, upper))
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
    below, above = (np.fft.rfft(tapered(values * gain, edge)) for values in (lower, upper))
    hz, reach = np.fft.rfftfreq(len(gain), 1 / rate_hz), 1 / duration_share(lower * gain)
    used = (hz > max(BAND[0] * first_hz, 3 * hz[1])) & (hz < BAND[1] * first_hz)
    used &= smoothed(abs(below) ** 2, reach, 0) > ABOVE_NOISE * (gain @ gain) * noise**2
    if used.sum() < max(FEWEST_BINS * reach, 12) or not above[used].all():
        return None
    return _Bins(hz[used], below[used], above[used], reach)


def _mode(r: Floats, damping: float) -> Complexes:
    return np.asarray(r**2 / (1 - r**2 + 2j * damping * r))


def _likely_delays(bins: _Bins, count: int, rate_hz: float, first_hz: float) -> list[float]:
    """Peaks of the whitened correlation with what a typical floor would have done."""
    cross = bins.upper * np.conj(bins.lower * (1 + _mode(bins.hz / first_hz, FIRST_DAMPING)))
    spectrum = np.zeros(count // 2 + 1, complex)
    spectrum[np.rint(bins.hz * count / rate_hz).astype(int)] = cross / smoothed(abs(cross), 2 * bins.reach, 0)
    correlation, lags = abs(np.fft.irfft(spectrum, count)), np.fft.fftfreq(count, rate_hz / count)
    peaks = (correlation > np.roll(correlation, 1)) & (correlation >= np.roll(correlation, -1))
    peaks &= abs(lags) < LONGEST_DELAY_S
    return [float(lag) for lag in lags[peaks][np.argsort(-correlation[peaks])[:TRIED_DELAYS]]]


def _fit(bins: _Bins, first_hz: float, delay_s: float) -> Relation | None:
    """Gauss-Newton, with weights from the misfit nearby."""
    omega, power = 2 * np.pi * bins.hz, smoothed(np.abs(bins.upper) ** 2, bins.reach, 0)
    variance, shifts, linear = 0.1 * power, np.zeros(2), np.zeros(3)
    for step in range(STEPS):
        r, damping = bins.hz / first_hz * np.exp(-shifts[0]), FIRST_DAMPING * np.exp(shifts[1])
        drive, first = bins.lower * np.exp(-1j * omega * delay_s), _mode(r, damping)
        terms = drive * np.array([np.ones(len(r)), first, _mode(r / SECOND_MODE, FIRST_DAMPING) * SECOND_MODE**2])
        model, swing = linear @ terms, linear[1] * drive * first**2 / r
        slopes = [-2 * swing * (1 + 1j * damping * r) / r, -2j * damping * swing, -1j * omega * model]
        weight = np.sqrt(2 / variance / bins.reach)
        jacobian = np.array([*terms, *slopes]) * weight
        size = abs(linear[0]) or float(np.sqrt(power[0] / smoothed(np.abs(bins.lower) ** 2, bins.reach, 0)[0]))
        prior = np.array([1e-6 / size, 1e-3 / size, 1 / PRIOR_STD[2] / size, 1 / PRIOR_STD[0], 1 / PRIOR_STD[1], 1e-3])
        normal = (jacobian @ jacobian.conj().T).real + np.diag(prior**2)
        pull = (jacobian.conj() @ ((bins.upper - model) * weight)).real - prior**2 * [*linear, *shifts, 0]
        try:
            covariance = np.linalg.inv(normal)
        except np.linalg.LinAlgError:
            return None
        if step > 1:
            variance = smoothed(abs(bins.upper - model) ** 2, 1.5 * bins.reach, 0) + LEAST_MISFIT**2 * power
        change = covariance @ pull
        change /= max(1.0, abs(change[3]) / 0.1, abs(change[4]) / 0.7, abs(change[5]) * first_hz / 0.08)
        linear, shifts, delay_s = linear + change[:3], np.clip(shifts + change[3:5], -2.5, 2), delay_s + change[5]
    if not (np.isfinite(covariance).all() and linear[0]):
        return None
    shares = variance / power
    misfit, stds = float(np.sqrt(np.median(shares))), np.sqrt(abs(np.diag(covariance)))
    rigid = (r < RIGID) & (shares < RIGID_MISFIT**2)
    # Taken for the first, a higher mode can fit well with a gain that the slow motion does not show.
    direct = np.median((bins.upper[rigid] / drive[rigid]).real) / linear[0] if rigid.any() else 0.0
    plausible = DIRECT[0] < direct < DIRECT[1] and PARTICIPATION[0] < linear[1] / linear[0] < PARTICIPATION[1]
    return Relation(
        float(linear[0]),
        math.hypot(stds[0] / linear[0], GAIN_FLOOR, MISFIT_GAIN * misfit**2),
        float(delay_s),
        math.hypot(stds[5], DELAY_FLOOR_CYCLES / first_hz, MISFIT_DELAY_CYCLES * misfit / first_hz),
        misfit,
        float(np.mean(np.log(shares))),
        float(plausible * np.count_nonzero(rigid) / bins.reach),
    )
