"""Modes from the top's motion alone, for calm, when wind and traffic drive the building and its base does not."""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.compiled import kernel, step
from shmd.signals.octaves import SAMPLES_PER_CYCLE, Octaves
from shmd.tracking import whittle
from shmd.tracking.spectrum import Spectrum, has_skirts, quantile, spectrum_of

WINDOW_CYCLES = 600.0  # gives about 0.4 % in frequency at 3 % damping
GLIMPSE_CYCLES = 25.0  # enough to see that a mode is there, though not to measure it
FIT_BAND = (0.7, 1.4)  # around a peak
FLANKS = ((0.68, 0.86), (1.16, 1.45))
PROMINENCE = 3.0  # of a peak's power over both flanks, to be worth a fit
MOST_DAMPING = 0.15
RESOLVED_BINS = 1.5  # a narrower peak is a machine, unless it has a resonance's skirts
WEAKEST_SHARE = 0.03  # of the strongest mode's variance, for a lower one to count as this axis's own
# Of a mode where none was known. Noise passes whittle.SIGNIFICANCE somewhere about once in a hundred still hours.
NEW_MODE_EVIDENCE = 55.0
NEIGHBOURS = 1.3  # modes within this ratio are one family: this direction, the other one, and torsion


class Peak(NamedTuple):
    frequency_hz: float
    frequency_std_hz: float
    damping: float
    damping_std: float
    rms: float
    cycles: float
    resolved: bool  # wider than a machine's line
    evidence: float


def peaks_near(octaves: Octaves, frequency_hz: float, calm_s: float, has_base: bool) -> list[Peak]:
    """The family of modes around a known frequency."""
    spectrum = spectrum_of(octaves, octaves.level_of(frequency_hz), min(calm_s, WINDOW_CYCLES / frequency_hz))
    return _fit(spectrum, frequency_hz, has_base) if spectrum else []


def all_peaks(octaves: Octaves, span_hz: tuple[float, float], calm_s: float, has_base: bool) -> list[Peak]:
    """Every mode that stands out in a span of frequencies, lowest first."""
    lowest = max(span_hz[0], GLIMPSE_CYCLES / calm_s)
    grid = np.exp(np.arange(math.log(lowest), math.log(span_hz[1]), 0.02))
    levels = np.clip(np.log2(octaves.rate_hz / SAMPLES_PER_CYCLE / grid), 0, len(octaves.counts) - 1).astype(int)
    peaks: list[Peak] = []
    for level in sorted(set(levels.tolist()), reverse=True):
        if spectrum := spectrum_of(octaves, level, calm_s):
            for hz in _candidates(spectrum.hz[0], spectrum.top, spectrum.clean, grid[levels == level]):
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


@step
def _bins(bin_hz: float, count: int, low_hz: float, high_hz: float) -> tuple[int, int]:
    """The first and, exclusive, the last. Bin 0 lies at `bin_hz`."""
    return min(max(math.ceil(low_hz / bin_hz) - 1, 0), count), min(max(math.ceil(high_hz / bin_hz) - 1, 0), count)


@kernel
def _candidates(bin_hz: float, top: Floats, clean: Bools, grid: Floats) -> list[float]:
    """Frequencies on the grid that stand above both flanks, the most prominent first."""
    sums, prominence = np.zeros((2, len(top) + 1)), np.zeros(len(grid) + 1)
    for i in range(len(top)):
        sums[0, i + 1], sums[1, i + 1] = sums[0, i] + top[i] * clean[i], sums[1, i] + clean[i]
    for i, hz in enumerate(grid):
        flank = 1e-40
        for low, high in FLANKS:
            # Each flank is judged by its quieter half, since the other may hold a neighbouring mode.
            middle = (low + high) / 2 * hz
            flank = max(flank, min(_mean(sums, bin_hz, low * hz, middle), _mean(sums, bin_hz, middle, high * hz)))
        prominence[i] = _mean(sums, bin_hz, 0.97 * hz, 1.03 * hz) / flank
    chosen = []
    for _ in range(len(grid)):
        best = prominence.argmax()
        if not prominence[best] > PROMINENCE:
            break
        chosen.append(float(grid[best]))
        for i, hz in enumerate(grid):
            prominence[i] *= abs(math.log(hz / grid[best])) > 0.2
    return chosen


@step
def _mean(sums: Floats, bin_hz: float, low_hz: float, high_hz: float) -> float:
    first, last = _bins(bin_hz, sums.shape[1] - 1, low_hz, high_hz)
    return float((sums[0, last] - sums[0, first]) / max(sums[1, last] - sums[1, first], 1.0))


def _fit(spectrum: Spectrum, centre_hz: float, has_base: bool) -> list[Peak]:
    bin_hz = float(spectrum.hz[0])
    band = slice(*spectrum.hz.searchsorted([FIT_BAND[0] * centre_hz, FIT_BAND[1] * centre_hz]))
    hz, power = spectrum.hz[band][spectrum.clean[band]], spectrum.top[band][spectrum.clean[band]]
    peaks = []
    for found in whittle.resonances(hz, power) if len(hz) >= 12 else []:
        cycles = found.frequency_hz / bin_hz
        resolved = 2 * found.damping * cycles > RESOLVED_BINS or has_skirts(spectrum.top, round(cycles) - 1)
        plausible = found.damping < MOST_DAMPING and 1.08 * hz[0] < found.frequency_hz < hz[-1] / 1.08
        # An unresolved peak is kept while a longer window may yet resolve it, so that no higher mode is taken.
        if (
            plausible
            and (resolved or cycles < WINDOW_CYCLES / 2)
            and not (
                has_base and _also_in_the_ground(bin_hz, spectrum.base, spectrum.top, found.frequency_hz, found.damping)
            )
        ):
            damping_std = max(found.damping_std, 0.5 / cycles)
            peaks.append(Peak(*found[:3], damping_std, math.sqrt(found.power), cycles, resolved, found.evidence))
    return peaks


@kernel
def _also_in_the_ground(bin_hz: float, base: Floats, top: Floats, hz: float, damping: float) -> bool:
    """Microseisms and soil resonances peak at the base too, and are hardly larger at the top."""
    reach_hz = max(damping * hz, 2 * bin_hz)
    first, last = _bins(bin_hz, len(base), FIT_BAND[0] * hz, FIT_BAND[1] * hz)
    around = quantile(base[first:last], 0.5)
    first, last = _bins(bin_hz, len(base), hz - reach_hz, hz + reach_hz)
    below = base[first:last].sum()
    return bool(below > 3 * around * (last - first) and top[first:last].sum() < 4 * below)


def warm_up() -> None:
    """Noise alone would reach only some of the kernels."""
    bins = np.arange(1.0, 100.0)
    whittle.resonances(bins, bins)
    has_skirts(bins, 50)
    _candidates(1.0, bins, bins > 0, bins)
    _also_in_the_ground(1.0, bins, bins, 50.0, 0.02)
