"""Follows the modes of one axis for years: by the guarded filter in shaking, from the spectrum in calm.

The filter runs on every sample. Between samples, at moments set by the data alone, each mode is reviewed:
in shaking an independent fit confirms or corrects the filter, and in calm the spectrum is fitted.
"""

import math
from typing import Any

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.config import Axis
from shmd.filters.ekf import new_ekf
from shmd.filters.ukf import new_ukf
from shmd.signals.octaves import Octaves, new_octaves, remember
from shmd.tracking import ambient
from shmd.tracking.guarded import BASE, TOP, UNAIMED_HZ, aim, follow, new_guard
from shmd.tracking.plausible import HEADROOM, highest_first_mode_hz
from shmd.tracking.reading import AMBIENT, HOLDING, TRACKING, Reading
from shmd.tracking.search import Fit, best_fit
from shmd.tracking.steady import steady_powers
from shmd.tracking.tuning import HIGHEST_HZ, HIGHEST_SHARE, LOWEST_HZ, Tuning, higher_mode

# Where each higher mode is looked for, as multiples of the one below: from shear to bending buildings.
MODE_RATIOS = {2: (2.0, 5.5), 3: (1.3, 2.6)}
TYPICAL_SHAPES = {1: (1.25, 0.0), 2: (-0.45, -1.3), 3: (0.25, -0.8)}  # participation, and the other modes
AGREEMENT = 1.12  # of the filter's frequency and the fit's
DISAGREEMENT = 1.35  # no building changes this much within a well-fitting window
CATCH_UP_CYCLES = 10.0
SAME_PEAK = 1.06
FEWEST_CYCLES = 100.0  # of calm
FEWEST_CYCLES_UNAIMED = 180.0  # so that, if the peak is a second mode, the first has had time to show
CALM_REVIEW_CYCLES, CALM_REVIEW_S = 40.0, (10.0, 60.0)
STEADY_REVIEW_CYCLES = 120.0  # while a full window keeps giving the same, since it changes little in less
REVIEWS_PER_SCAN = 8  # the reviews between look only near the known mode
MISSES_FORGIVEN = 2
SHOWING_CYCLES = 6.0  # of shaking, in which the expected mode has its chance before a far higher one is taken


class ModeTracker:
    """One mode. `first_hz` is roughly its frequency, if that is known."""

    def __init__(self, axis: Axis, octaves: Octaves, below: "ModeTracker | None", first_hz: float | None) -> None:
        self.number: int = below.number + 1 if below else 1
        tuning = Tuning(forgetting=(axis.tracker.mode == "guarded" and axis.tracker.forgetting) or 0.0)
        self.guard = new_guard(octaves.rate_hz, higher_mode(tuning) if below else tuning)
        self.work = (new_ekf if axis.tracker.filter == "ekf" else new_ukf)(self.guard.model)
        self.octaves, self.below = octaves, below
        self.ceiling_hz = HEADROOM * max(axis.frequency_hz or 0.0, first_hz or 0.0)
        # With no base to compare, a peak far below the configured mode may be the sea's, not the building's.
        self.floor_hz = 0.4 * (axis.frequency_hz or 0.0) if not axis.has_base else 0.0
        self.calm_since = self.shaking_since = self.last_ambient = self.reviews = self.misses = self.doubts = 0
        self.review_at = self._after(0, CALM_REVIEW_S[0])
        self.was_shaken = self.was_awake = False
        self.guard.levels.highest_hz = self.plausible_hz = math.inf if below else highest_first_mode_hz(axis)
        self.guard.levels.centre_hz = min(UNAIMED_HZ, self.plausible_hz)
        if first_hz:
            aim(self.guard, first_hz, *TYPICAL_SHAPES[self.number])

    def keep_step(self, awake: bool) -> None:
        """For a higher mode, which wakes and rests with the first."""
        if (levels := self.guard.levels).awake != awake:
            levels.awake, levels.confirmed, self.guard.reading.state = awake, False, HOLDING

    def review(self, now: int, has_base: bool) -> None:
        levels, was_awake = self.guard.levels, self.was_awake
        if levels.awake and not was_awake:
            self.shaking_since, self.was_shaken = now, False
            self.review_at = self._after(now, max(0.25, 1 / levels.centre_hz))
        elif was_awake and not levels.awake:
            # A passing lorry need not cost the minutes of calm that the spectrum has gathered.
            if self.was_shaken or now > self._after(self.shaking_since, 10 / levels.centre_hz + levels.lull_s):
                self.calm_since = now
            self.review_at, levels.highest_hz, levels.lull_s = now + 1, self.plausible_hz, 0.0
        elif now >= self.review_at and levels.awake:
            shaking_s = (now - self.shaking_since) / self.octaves.rate_hz
            if has_base:
                self._check_filter(shaking_s)
            if not (self.below or self.was_shaken or levels.confirmed):
                self._take_for_calm_if_steady(shaking_s)
            cycles = 6.0 if levels.confirmed and not self.doubts else 1.0
            self.review_at = self._after(now, cycles * max(0.25, 1 / levels.centre_hz))
        elif now >= self.review_at:
            reading, calm_s = self.guard.reading, max(now - self.calm_since, 1) / self.octaves.rate_hz
            before_hz = reading.frequency_hz
            self._fit_calm(calm_s, has_base)
            steady = 0 < abs(reading.frequency_hz - before_hz) < reading.frequency_std_hz
            full = calm_s * levels.centre_hz > ambient.WINDOW_CYCLES
            seconds = (STEADY_REVIEW_CYCLES if steady and full else CALM_REVIEW_CYCLES) / levels.centre_hz
            seconds = min(max(seconds, CALM_REVIEW_S[0]), CALM_REVIEW_S[1])
            self.review_at = self._after(now, seconds)
        self.was_awake = bool(levels.awake)

    def _after(self, sample: int, seconds: float) -> int:
        return sample + max(1, round(seconds * self.octaves.rate_hz))

    def _take_for_calm_if_steady(self, shaking_s: float) -> None:
        """A structure that never rests has been calm, in its way, ever since it seemed to start shaking."""
        levels = self.guard.levels
        if (powers := steady_powers(self.octaves, float(levels.centre_hz), shaking_s)) is not None:
            levels.calm_power = max(powers[BASE], levels.base_power)
            levels.calm_top_power = max(powers[TOP], levels.top_power)
            levels.awake, levels.highest_hz, levels.lull_s = False, self.plausible_hz, 0.0
            self.calm_since = self.shaking_since

    def _span_hz(self) -> tuple[float, float] | None:
        highest = HIGHEST_SHARE * self.octaves.rate_hz
        if self.below is None:
            return LOWEST_HZ, min(HIGHEST_HZ, highest, float(self.guard.levels.highest_hz))
        lower, (least, most) = float(self.below.guard.reading.frequency_hz), MODE_RATIOS[self.number]
        return (least * lower, min(most * lower, highest)) if least * lower < highest else None

    def _check_filter(self, shaking_s: float) -> None:
        levels, span = self.guard.levels, self._span_hz()
        if self.guard.reading.state == TRACKING:
            self.was_shaken = True
            self.ceiling_hz = max(self.ceiling_hz, HEADROOM * levels.trusted_hz)
        below_hz = float(self.below.guard.reading.frequency_hz) if self.below and span else 0.0
        levels.notch = math.tan(math.pi * below_hz / self.octaves.rate_hz)
        fit = best_fit(self.octaves, self.number, span, shaking_s, below_hz) if span else None
        if fit is None and levels.aimed and not levels.confirmed and self.below is None:
            # Chance has far fewer tries at an expected frequency, so a shorter window will do there.
            expected = (levels.trusted_hz / AGREEMENT, levels.trusted_hz * AGREEMENT)
            fit = best_fit(self.octaves, 1, expected, 2 * shaking_s) if shaking_s * expected[0] > 4 else None
        if self.below is None and self._has_reversed_mode_below(fit, shaking_s):
            return
        if fit is None or self._is_too_soon_for(fit, shaking_s):
            return
        apart = _ratio(fit.frequency_hz, levels.frequency_hz) if levels.aimed else math.inf
        # A filter that started badly may have the right frequency and still not fit. It is better aimed afresh.
        if not levels.confirmed and apart < AGREEMENT and levels.recent_misfit < self.guard.tuning.lost_misfit**2:
            levels.confirmed = True
        self.doubts = self.doubts + 1 if apart > DISAGREEMENT else 0
        if not levels.confirmed or self.doubts >= 3:
            self._correct(fit, shaking_s)

    def _has_reversed_mode_below(self, fit: Fit | None, shaking_s: float) -> bool:
        """Through a reversed sensor the second mode has the shape of a first. The true first mode gives that away."""
        levels, reading = self.guard.levels, self.guard.reading
        taken_hz = fit.frequency_hz if fit else float(reading.frequency_hz)
        span = LOWEST_HZ, taken_hz / MODE_RATIOS[2][0]
        first = best_fit(self.octaves, 1, span, shaking_s, reverse=True) if taken_hz > 0 else None
        if first is None:
            return False
        # Only a mode below it can still count: that would make it a second mode, through a sound sensor.
        levels.highest_hz = first.frequency_hz / MODE_RATIOS[2][0]
        if reading.frequency_hz > HEADROOM * first.frequency_hz:
            self._admit_wrong_mode()
            reading.frequency_hz = reading.frequency_std_hz = reading.damping = reading.damping_std = math.nan
        aim(self.guard, first.frequency_hz, *TYPICAL_SHAPES[1])
        return True

    def _is_too_soon_for(self, fit: Fit, shaking_s: float) -> bool:
        """A higher mode shows first, since its cycles are shorter."""
        expected_hz = float(self.guard.levels.trusted_hz)
        return 0 < MODE_RATIOS[2][0] * expected_hz < fit.frequency_hz and shaking_s * expected_hz < SHOWING_CYCLES

    def _correct(self, fit: Fit, shaking_s: float) -> None:
        levels = self.guard.levels
        old_hz = float(levels.trusted_hz)
        if levels.aimed and self.number == 1 and old_hz > MODE_RATIOS[2][0] * fit.frequency_hz:
            around = (old_hz / AGREEMENT, min(old_hz * AGREEMENT, HIGHEST_SHARE * self.octaves.rate_hz))
            if any(best_fit(self.octaves, mode, around, shaking_s, fit.frequency_hz) for mode in MODE_RATIOS):
                self._admit_wrong_mode()
        aim(self.guard, fit.frequency_hz, fit.participation, fit.others)
        self._catch_up(min(shaking_s + 1 / fit.frequency_hz, CATCH_UP_CYCLES / fit.frequency_hz))
        levels.confirmed, self.doubts = True, 0

    def _catch_up(self, seconds: float) -> None:
        """Run the newly aimed filter over the shaking so far, so that it need not converge on what is to come."""
        pair = np.ascontiguousarray(self.octaves.recent(0, round(seconds * self.octaves.rate_hz)).T)
        self.guard.band[:], self.guard.levels.catching_up = 0.0, True
        follow(self.guard, self.work, pair, np.ones(pair.shape, bool), Reading.table(len(pair)))
        self.guard.levels.catching_up = False

    def _admit_wrong_mode(self) -> None:
        """The old frequency is still there, as a higher mode: the building has not changed."""
        self.guard.reading.corrections += 1
        self.ceiling_hz = 0.0

    def _fit_calm(self, calm_s: float, has_base: bool) -> None:
        levels, reading, span = self.guard.levels, self.guard.reading, self._span_hz()
        if span and self.below is None:
            span = max(span[0], self.floor_hz), min(span[1], self.ceiling_hz or math.inf)
        last_hz, peaks = float(levels.trusted_hz or math.inf), []
        self.reviews += 1
        if span and reading.state == AMBIENT and self.reviews % REVIEWS_PER_SCAN:
            peaks = ambient.peaks_near(self.octaves, last_hz, calm_s, has_base)
        if span and not peaks:
            peaks = ambient.all_peaks(self.octaves, span, calm_s, has_base)
        peak = ambient.lowest_mode(peaks, last_hz)
        fewest = FEWEST_CYCLES if levels.aimed else FEWEST_CYCLES_UNAIMED
        new = peak is not None and _ratio(peak.frequency_hz, last_hz) > ambient.NEIGHBOURS
        if (
            peak is None
            or peak.cycles < fewest
            or not peak.resolved
            or (new and peak.evidence < ambient.NEW_MODE_EVIDENCE)
        ):
            self.misses += 1
            if self.misses > MISSES_FORGIVEN:
                reading.state = HOLDING
            return
        if reading.state == AMBIENT and new:
            # Another family takes over only if the next scan finds it too.
            self.doubts, self.reviews = self.doubts + 1, -1
            if self.doubts < 2:
                return
        still_there = any(_ratio(other.frequency_hz, last_hz) < SAME_PEAK for other in peaks)
        # No building loses half its frequency in an unbroken calm.
        halved = self.last_ambient > self.calm_since and last_hz > MODE_RATIOS[2][0] * peak.frequency_hz
        self.last_ambient = self.review_at
        if self.below is None and (still_there or halved) and last_hz > ambient.NEIGHBOURS * peak.frequency_hz:
            self._admit_wrong_mode()
        aim(self.guard, peak.frequency_hz, *TYPICAL_SHAPES[self.number])
        reading.frequency_hz, reading.frequency_std_hz, reading.damping, reading.damping_std = peak[:4]
        reading.amplitude, reading.state, self.misses, self.doubts = peak.rms, AMBIENT, 0, 0


class AxisTracker:
    """Every tracked mode of an axis."""

    def __init__(self, axis: Axis, rate_hz: float, first_hz: float | None = None) -> None:
        self.octaves, self.single = new_octaves(rate_hz, 2), not axis.has_base
        self.modes = [ModeTracker(axis, self.octaves, None, first_hz or axis.frequency_hz)]
        while len(self.modes) < axis.tracker.modes:
            self.modes.append(ModeTracker(axis, self.octaves, self.modes[-1], None))
        self.samples = self.top_lost = 0
        self.review_at = self.modes[0].review_at

    def track(self, pair: Floats, usable: Bools, readings: Any = None) -> Any:
        """Fills `readings`, (mode, sample), for rows of (base, top) acceleration with their offsets removed."""
        if readings is None:
            readings = np.empty((len(self.modes), len(pair)), Reading.dtype())
        if sound := not self.single and np.count_nonzero(usable) == usable.size:
            pair, usable = np.ascontiguousarray(pair), np.ascontiguousarray(usable)
        else:
            pair, usable = np.array(pair, order="C"), np.array(usable, order="C")
            usable[:, BASE] &= not self.single
            # With no base, the top has to say when the calm ends.
            pair[:, BASE] = np.where(usable[:, BASE], pair[:, BASE], pair[:, TOP])
        first, done = self.modes[0], 0
        while done < len(pair):
            rows = slice(done, min(len(pair), done + self.review_at - self.samples))
            # The first mode stops where shaking starts or ends, and the others keep step with it.
            stop = done + follow(first.guard, first.work, pair[rows], usable[rows], readings[0, rows])
            rows = slice(done, stop)
            for index, mode in enumerate(self.modes[1:], 1):
                follow(mode.guard, mode.work, pair[rows], usable[rows], readings[index, rows])
            remember(self.octaves, pair[rows])
            if not sound or self.top_lost:
                self._note_gaps(usable[rows, TOP])
            self.samples, done = self.samples + stop - done, stop
            if self.samples >= self.review_at or bool(first.guard.levels.awake) != first.was_awake:
                self._review(bool(usable[stop - 1, BASE]))
        return readings

    def _review(self, has_base: bool) -> None:
        for mode in self.modes:
            mode.keep_step(bool(self.modes[0].guard.levels.awake))
            mode.review(self.samples, has_base)
        self.review_at = min(mode.review_at for mode in self.modes)

    def _note_gaps(self, usable: Bools) -> None:
        """A short gap only thins the spectrum. After a long one the building may be another, so start afresh."""
        if usable.all():
            self.top_lost = 0
            return
        rows = np.arange(1, len(usable) + 1)
        lost = rows - np.maximum.accumulate(np.where(usable, rows, -self.top_lost))
        self.top_lost = int(lost[-1])
        if len(long := np.flatnonzero(lost > CALM_REVIEW_S[0] * self.octaves.rate_hz)):
            for mode in self.modes:
                mode.calm_since, mode.misses = self.samples + int(long[-1]), MISSES_FORGIVEN


def _ratio(a: float, b: float) -> float:
    return max(a / b, b / a)
