"""Modes from the top's motion alone, for calm, when wind and traffic drive the building and its base does not."""

import math
from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.signals.octaves import LENGTH, Octaves
from shmd.tracking import whittle

WINDOW_CYCLES = 600.0  # gives about 0.4 % in frequency at 3 % damping
GLIMPSE_CYCLES = 25.0  # enough to see that a mode is there, though not to measure it
FIT_BAND = (0.7, 1.4)  # around a peak
FLANKS = ((0.68, 0.86), (1.16, 1.45))
PROMINENCE = 3.0  # of a peak's power over both flanks, to be worth a fit
SIGNIFICANCE = 28.0  # fall in deviance that makes a peak a mode; noise reaches it in under one window in 10⁴
MOST_DAMPING = 0.15
RESOLVED_BINS = 1.5  # a narrower peak is a machine, unless it has a resonance's skirts
SKIRT_BINS, SKIRT_LEAKAGE = (4, 10), 1e-4  # beyond the window's own spread, and above its leakage
HUM_PROMINENCE = 12.0
HUM_VARIATION = 0.5  # of the intensity; 1 for a mode under random forces, 0 for a steady machine
SURE_HUM_VARIATION = 0.25  # even with skirts, which a wandering speed gives it
BURST_RMS = 3.0  # stretches louder than this times the median are turned down
WEAKEST_SHARE = 0.03  # of the strongest mode's variance, for a lower one to count as this axis's own
NEIGHBOURS = 1.3  # modes within this ratio are one family: this direction, the other one, and torsion


class Peak(NamedTuple):
    frequency_hz: float
    frequency_std_hz: float
    damping: float
    damping_std: float
    rms: float
    cycles: float
    resolved: bool  # wider than a machine's line


class Spectrum(NamedTuple):
    hz: Floats
    base: Floats  # variance per bin
    top: Floats
    clean: Bools  # free of hum

    def between(self, centre_hz: float, band: tuple[float, float]) -> slice:
        first, last = np.searchsorted(self.hz, [band[0] * centre_hz, band[1] * centre_hz])
        return slice(first, last)


def peaks_near(octaves: Octaves, frequency_hz: float, calm_s: float, has_base: bool) -> list[Peak]:
    """The family of modes around a known frequency."""
    spectrum = _spectrum(octaves, octaves.level_of(frequency_hz), min(calm_s, WINDOW_CYCLES / frequency_hz))
    return _fit(spectrum, frequency_hz, has_base) if spectrum else []


def all_peaks(octaves: Octaves, span_hz: tuple[float, float], calm_s: float, has_base: bool) -> list[Peak]:
    """Every mode that stands out in a span of frequencies, lowest first."""
    lowest = max(span_hz[0], GLIMPSE_CYCLES / calm_s)
    grid = np.exp(np.arange(math.log(lowest), math.log(span_hz[1]), 0.02))
    levels = np.array([octaves.level_of(hz) for hz in grid], int)
    peaks: list[Peak] = []
    for level in np.unique(levels)[::-1]:
        if spectrum := _spectrum(octaves, level, calm_s):
            for hz in _candidates(spectrum, grid[levels == level]):
                if all(abs(hz / peak.frequency_hz - 1) > 0.06 for peak in peaks):
                    peaks += _fit(spectrum, hz, has_base)
    return sorted(peak for peak in peaks if span_hz[0] < peak.frequency_hz < span_hz[1])


def lowest_mode(peaks: list[Peak], last_hz: float) -> Peak | None:
    """The strongest of the lowest family. The one already followed has the benefit of a close call."""
    if not peaks:
        return None
    strongest = max(peak.rms for peak in peaks)
    lowest = min(peak.frequency_hz for peak in peaks if peak.rms**2 >= WEAKEST_SHARE * strongest**2)
    family = [peak for peak in peaks if lowest <= peak.frequency_hz < NEIGHBOURS * lowest]
    return max(family, key=lambda peak: peak.rms * (2 if abs(peak.frequency_hz / last_hz - 1) < 0.04 else 1))


def _spectrum(octaves: Octaves, level: int, seconds: float) -> Spectrum | None:
    rate = octaves.rate_of(level)
    pair = octaves.recent(level, int(min(seconds * rate, LENGTH, octaves.counts[level])) // 32 * 32)
    count = pair.shape[1]
    if count < 128 or not pair[1].any():
        return None
    pair -= pair.mean(axis=1, keepdims=True)
    loudness = np.diff(pair[1], prepend=pair[1, 0]).reshape(-1, 32).std(axis=1)
    if (limit := BURST_RMS * np.median(loudness)) > 0:
        gain = limit / np.maximum(loudness, limit)
        pair *= np.interp(np.arange(count), np.arange(16, count, 32), gain)
    plain = np.fft.rfft(pair)[:, : int(0.44 * count)]
    tapered = 0.5 * plain[:, 1:-1] - 0.25 * (plain[:, :-2] + plain[:, 2:])  # Hann's window
    base, top = abs(tapered) ** 2 * (16 / 3 / count**2) + 1e-40
    return Spectrum(np.arange(1, len(top) + 1) * rate / count, base, top, _free_of_hum(top, plain[1, 1:-1]))


def _free_of_hum(power: Floats, transform: Any) -> Bools:
    """Masks lines that stand far above their surroundings and hold a steady intensity."""
    clean, width = np.ones(len(power), bool), 16
    blocks = np.sort(power[: len(power) // width * width].reshape(-1, width), axis=1)[:, width // 2]
    excess = power / np.interp(np.arange(len(power)), np.arange(len(blocks)) * width + width / 2, blocks)
    for line in sorted(np.flatnonzero(excess > HUM_PROMINENCE).tolist(), key=lambda bin_: -excess[bin_]):
        reach = max(10, line // 40)
        if clean[line] and line > reach:
            intensity = abs(np.fft.ifft(transform[line - reach : line + reach + 1])[1:-1]) ** 2
            if intensity.std() / intensity.mean() < (SURE_HUM_VARIATION if _has_skirts(power, line) else HUM_VARIATION):
                near = slice(line - reach, line + reach + 1)
                loud = np.flatnonzero(power[near] > 8 * np.quantile(power[near], 0.25)) + near.start
                clean[loud.min(initial=line) - 1 : loud.max(initial=line) + 2] = False
    return clean


def _candidates(spectrum: Spectrum, grid: Floats) -> list[float]:
    """Frequencies on the grid that stand above both flanks, the most prominent first."""
    power, count = (np.append(0, np.cumsum(x)) for x in (spectrum.top * spectrum.clean, spectrum.clean))

    def mean(low: float, high: float) -> Floats:
        first, last = np.searchsorted(spectrum.hz, [low * grid, high * grid])
        return np.asarray((power[last] - power[first]) / np.maximum(count[last] - count[first], 1))

    # Each flank is judged by its quieter half, since the other may hold a neighbouring mode.
    flanks = [np.minimum(mean(low, (low + high) / 2), mean((low + high) / 2, high)) for low, high in FLANKS]
    prominence = mean(0.97, 1.03) / (np.maximum(*flanks) + 1e-40)
    chosen: list[float] = []
    for index in np.argsort(-prominence):
        if prominence[index] > PROMINENCE and all(abs(math.log(grid[index] / hz)) > 0.2 for hz in chosen):
            chosen.append(float(grid[index]))
    return chosen


def _fit(spectrum: Spectrum, centre_hz: float, has_base: bool) -> list[Peak]:
    band, bin_hz = spectrum.between(centre_hz, FIT_BAND), spectrum.hz[0]
    hz, power = spectrum.hz[band][spectrum.clean[band]], spectrum.top[band][spectrum.clean[band]]
    if len(hz) < 12:
        return []
    fit, smoothing = whittle.background(hz, power), np.hanning(max(5, len(hz) // 16))
    for _ in range(3):
        excess = np.convolve(power / fit.spectrum, smoothing / smoothing.sum(), "same")
        if fit.resonances and excess.max() < 1 + 6 / math.sqrt(smoothing.sum()):
            break
        better = whittle.with_resonance(fit, hz, power, hz[np.argmax(excess)], 0.02)
        if fit.deviance - better.deviance < SIGNIFICANCE:
            break
        fit = better
    peaks = []
    for found in fit.resonances:
        cycles = float(found.frequency_hz / bin_hz)
        resolved = 2 * found.damping * cycles > RESOLVED_BINS or _has_skirts(spectrum.top, round(cycles) - 1)
        plausible = found.damping < MOST_DAMPING and 1.08 * hz[0] < found.frequency_hz < hz[-1] / 1.08
        # An unresolved peak is kept while a longer window may yet resolve it, so that no higher mode is taken.
        if (
            plausible
            and (resolved or cycles < WINDOW_CYCLES / 2)
            and not (has_base and _also_in_the_ground(spectrum, found))
        ):
            damping_std = max(found.damping_std, 0.5 / cycles)
            peaks.append(Peak(*found[:3], damping_std, math.sqrt(found.power), cycles, resolved))
    return peaks


def _has_skirts(power: Floats, line: int) -> bool:
    near, far = SKIRT_BINS
    if not 3 * far <= line < len(power) - far:
        return False
    skirt = min(power[line - far : line - near].mean(), power[line + near : line + far].mean())
    around = np.median(power[int(0.6 * line) : int(1.5 * line)])
    return bool(skirt > max(4 * around, SKIRT_LEAKAGE * power[line - 1 : line + 2].max()))


def _also_in_the_ground(spectrum: Spectrum, found: whittle.Resonance) -> bool:
    """Microseisms and soil resonances peak at the base too, and are hardly larger at the top."""
    reach = max(found.damping, 2 * spectrum.hz[0] / found.frequency_hz)
    peak = spectrum.between(found.frequency_hz, (1 - reach, 1 + reach))
    around = np.median(spectrum.base[spectrum.between(found.frequency_hz, FIT_BAND)])
    base = spectrum.base[peak].mean()
    return bool(base > 3 * around and spectrum.top[peak].mean() < 4 * base)
