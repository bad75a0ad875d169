"""The frequency before, during and after the strong motion, and which healthy frequency to compare it with."""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.evidence import Frequencies
from shmd.measure.displacement import Moved
from shmd.measure.frequency import HOP_CYCLES, WINDOW_CYCLES, Windows
from shmd.measure.linearity import Linearity
from shmd.measure.quantiles import median, quantile
from shmd.measure.spectra import smoothed
from shmd.memory.baseline import LEAST_CARRIED, Baseline, amplitude_bin
from shmd.messages import Reference

RMS_S = 2.0  # a cycle or two of the ground, as in the live watch
SUBSIDED = 0.5  # of the base's largest rms, under which the strong motion is over
# A building counts as intact until the base or its sway reaches these shares of their peaks, or it drifts this far.
INTACT_BASE, INTACT_SWAY, INTACT_DRIFT = 0.5, 0.25, 1e-3
REACH = 1.5  # times the top's acceleration so far over ω², which is the furthest that it can have swayed
FEWEST_EARLY, FIRST_SHAKEN = 2, 3  # windows
LATE_SWAY = 0.7  # of its peak: a first frequency from after that may hold the damage already
PRECISE, VAGUE = 0.015, 1.5  # a window counts if its deviation is under the first, or this times the usual one
AFTER_S, AFTER_CYCLES = 10.0, 10.0  # the longer of these spans two windows or so
WEAK, STRONG = 0.15, 0.1  # of the largest amplitude: under which joints no longer slip; over which a dip counts
FAINT = 0.02  # under which the wind moves the building as much as the earthquake does
MOST_HEALING = 0.05  # of the frequency, so that the hope of healing hides no large loss
STEADY_MISFIT, SAME_MODE = 0.1, 1.08  # a fit whose poles can be believed; a ratio well inside the yellow loss
OTHER_MODE = 0.6  # no building falls to this share of its frequency before it has been strained
STIFFER = 1.15  # a frequency this far above the reference is on another footing: that of a fixed base


class Times(NamedTuple):
    """Seconds from the record's start."""

    intact_s: float
    late_s: float  # when the sway came near its peak
    subsided_s: float
    end_s: float


def times_of(base: Floats, top: Floats, rate_hz: float, first_hz: float, sway: Moved, height_m: float) -> Times:
    power, moved = smoothed(base**2, RMS_S * rate_hz / 2, 0), abs(sway.values)
    shaken_s = np.argmax(abs(base) >= INTACT_BASE * abs(base).max()) / rate_hz
    # The high-pass lets a slow displacement show before it happened, when nothing had shaken the building yet.
    reach_m = REACH * np.maximum.accumulate(abs(top))[:: round(rate_hz / sway.rate_hz)] / (2 * np.pi * first_hz) ** 2
    moved = np.minimum(moved, np.maximum(reach_m, sway.peak_m * (reach_m >= INTACT_SWAY * reach_m[-1])))
    swayed_s = np.argmax(moved >= min(INTACT_SWAY * sway.peak_m, INTACT_DRIFT * height_m)) / sway.rate_hz
    return Times(
        float(min(shaken_s, swayed_s)),
        float(np.argmax(moved >= LATE_SWAY * sway.peak_m) / sway.rate_hz),
        float(np.flatnonzero(power >= SUBSIDED**2 * power.max())[-1] / rate_hz),
        len(base) / rate_hz,
    )


def _precise(windows: Windows) -> Windows:
    usual = quantile(windows.std, 0.25) if len(windows.std) else 0.0
    return windows.where(windows.std <= max(PRECISE, VAGUE * usual))


def _of_the_building(windows: Windows, times: Times) -> Windows:
    """Shaking stiffens no building. Motion before it at a clearly lower frequency was a machine's or a gust's."""
    early = windows.end_s <= times.intact_s
    shaken_hz = windows.hz[~early & (windows.amplitude >= STRONG * windows.amplitude.max())][:FIRST_SHAKEN]
    if len(shaken_hz) < FIRST_SHAKEN:
        return windows
    return windows.where(~early | (STIFFER * windows.hz > median(shaken_hz)))


def _after(windows: Windows, times: Times, lasting_s: float, ended: bool) -> tuple[Windows, bool]:
    largest = windows.amplitude.max()
    late = windows.where(windows.end_s > min(times.subsided_s, windows.end_s[-1] - 1e-6))
    late = _precise(late.where(late.amplitude >= min(FAINT * largest, median(late.amplitude[:10]))))
    held = late.end_s[-1] - times.subsided_s >= lasting_s
    late = late.where(late.end_s >= late.end_s[-1] - max(AFTER_S, AFTER_CYCLES / late.hz[-1]))
    if ended:
        return late, bool(held or median(late.amplitude) < WEAK * largest)
    late = late.where(late.amplitude <= quantile(late.amplitude, 1 / 3))
    return late, bool(held and median(late.amplitude) < WEAK * largest)


def summarise(
    windows: Windows,
    times: Times,
    linearity: Linearity | None,
    known: Frequencies,
    baseline: Baseline,
    lasting_s: float,
    ended: bool,
) -> Frequencies:
    """`known` has the reference and the frequency before, as far as they were known when the event began."""
    if not len(windows.hz):
        return known
    windows = _of_the_building(windows, times)
    early = windows.where(windows.end_s <= times.intact_s)
    intact_hz = median(early.hz) if len(early.hz) >= FEWEST_EARLY else None
    shown_hz = intact_hz or (median(windows.hz) if linearity and linearity.linear else None)
    if shown_hz and known.before_hz and shown_hz < OTHER_MODE * known.before_hz:
        known = Frequencies()  # the calm had shown a higher mode
    first = _precise(windows)
    first_hz = intact_hz or known.before_hz or median(windows.hz[:3])
    late, lasting = _after(windows, times, lasting_s, ended)
    after_hz, amplitude = median(late.hz), median(late.amplitude)
    reference_hz, reference = _reference(known, baseline, first_hz, intact_hz)
    strong = windows.where(windows.amplitude >= STRONG * windows.amplitude.max())
    lowest_hz = _least_of_three(strong.hz)
    astray = abs(np.log(after_hz / reference_hz)) > np.log(SAME_MODE)
    if astray and linearity and linearity.misfit < STEADY_MISFIT and len(linearity.modes_hz) > 1:
        # Of close modes, the calm and each part of the shaking may show a different one.
        same_hz = min(linearity.modes_hz, key=lambda hz: abs(np.log(hz / reference_hz)))
        if abs(np.log(same_hz / reference_hz)) < np.log(SAME_MODE):
            after_hz = lowest_hz = same_hz
            intact_hz = intact_hz and same_hz
    is_late = bool(windows.end_s[:3].mean() > times.late_s)
    bins = np.array([amplitude_bin(value) for value in first.amplitude.tolist()])
    return Frequencies(
        reference_hz=reference_hz,
        reference=reference,
        before_hz=known.before_hz or intact_hz,
        intact_hz=intact_hz,
        lowest_hz=min(lowest_hz, after_hz),
        after_hz=after_hz,
        doubt=_healing(windows, times, after_hz) + (_scatter(early) if reference == "first seconds" else 0.0),
        allowance=baseline.allowance(amplitude) if reference == "baseline" else 1.0,
        lasting=lasting,
        late_start=reference == "first seconds" and not (intact_hz or known.before_hz) and is_late,
        damping=max(float(np.average(strong.damping, weights=strong.amplitude**2)), 0.0),
        by_amplitude=[
            (median(first.amplitude[bins == key]), median(first.hz[bins == key]))
            for key in np.unique(bins)
            if np.count_nonzero(bins == key) >= 3
        ],
    )


def _least_of_three(hz: Floats) -> float:
    """The least median of three neighbours, so that one stray window sets no dip. The ends are mirrored."""
    padded = np.concatenate([hz[:2][-1:], hz, hz[-2:][:1]])
    return float(np.sort([padded[:-2], hz, padded[2:]], axis=0)[1].min())


def _healing(windows: Windows, times: Times, after_hz: float) -> float:
    """Healing goes by the logarithm of time, so more is to come than the last shaking has shown."""
    since = windows.hz[windows.end_s > times.subsided_s]
    regained = 1 - median(since[: len(since) // 3 + 1]) / after_hz if len(since) else 0.0
    return min(max(2 * regained, 0.0), MOST_HEALING)


def _scatter(early: Windows) -> float:
    """Twice the deviation of their median. The windows overlap."""
    if not len(early.hz):
        return 0.0
    independent = max(len(early.hz) * HOP_CYCLES / WINDOW_CYCLES, 1)
    return float(2 * max(float(np.std(np.log(early.hz))), median(early.std)) / np.sqrt(independent))


def _reference(
    known: Frequencies, baseline: Baseline, first_hz: float, intact_hz: float | None
) -> tuple[float, Reference]:
    """One that is too low would hide a loss, so it gives way to what the event's own start shows."""
    hz, source = known.reference_hz, known.reference
    if baseline.shaken_hz:
        hz, source = baseline.shaken_hz, "baseline"
    if not hz or not source or first_hz >= STIFFER * hz:
        return first_hz, "first seconds"
    if source == "configured" and intact_hz and hz < (1 - LEAST_CARRIED) * intact_hz:
        return intact_hz, "first seconds"
    return hz, source
