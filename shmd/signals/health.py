"""Checks every sample of every channel, mends what can be mended, and removes the offsets.

It looks a few samples ahead, which is what tells a spike from the start of an earthquake.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Floats, Ints
from shmd.compiled import Scalars, kernel, step

# What a sample was found to be. Those before GAP have been mended, and can be used.
FLAGS = ("ok", "spike", "short gap", "offset jump", "gap", "fill value", "flat", "clipped")
OK, SPIKE, SHORT_GAP, JUMP, GAP, FILL, FLAT, CLIPPED = range(len(FLAGS))

LOOKAHEAD = 12  # samples
LONGEST_MENDED = 3  # samples
LARGEST_M_S2 = 98.0  # 10 g: beyond any building's motion, so a recorder's mark for "no data"
OFFSET_S = 60.0  # memory of the offset; slow enough not to touch a 0.1 Hz mode
NEW_OFFSET_AFTER_S = 1.0  # of bad data, after which the sensor may sit at another level
ROUGHNESS_S = 0.5
SUDDEN = 8.0  # a change this many times the usual one from sample to sample is examined
SMALLEST_FAULT_M_S2 = 1e-3
COARSEST_STEP_M_S2 = 0.05  # of a digitiser: 10 bits over ±2 g. A smaller sudden change is mended, but is no fault.
COARSE_STEP_M_S2 = 1e-3  # from which a still building may not move the last bit at all
STEP_MEMORY_S = 60.0
STUCK_STEPS = 100.0  # a signal that was moving by this many digitiser steps cannot repeat itself by chance
FLAT_MOVING_S, FLAT_STILL_S = 0.5, 60.0  # unchanged for this long: after visible motion, and in any case
FLAT_COARSE_S, FADED = 6 * 3600.0, 0.1  # temperature alone moves a coarse digitiser within hours
CLIP_STEPS, CLIP_ODDS, CLIP_SMALLEST_M_S2 = 20.0, 1e6, 0.1
CLIP_HOLD_S = 2.0  # the cycles between clipped peaks are no evidence either


class Watch(Scalars):
    full_scale: float = math.inf
    previous: float = math.nan  # as recorded, but mended
    roughness: float  # mean square change from sample to sample
    heard: int
    resolution: float = math.inf  # the smallest change seen
    last_bit: float  # the size of its recent small, sudden changes, which a filter may have rounded
    coarse_neighbour: bool  # which speaks for a channel that has not changed yet
    repeats: int
    stuck: bool
    roughness_before_repeats: float
    last_changes: float  # the size of the last two or three
    extreme: float
    clip_hold: int
    jumps: float  # their sum
    offset: float
    averaged: int
    bad_run: int


class Screened(NamedTuple):
    """Arrays of (sample, channel)."""

    raw: Floats
    mended: Floats  # without spikes and jumps, but with the offset; NaN where missing
    centred: Floats  # without the offset too; 0 where missing
    flags: Ints


class Screen:
    def __init__(self, rate_hz: float, full_scales: list[float | None]) -> None:
        self.rate_hz, self.watches = rate_hz, Watch.table(len(full_scales))
        self.watches["full_scale"] = [scale or math.inf for scale in full_scales]
        self.raw: Floats = np.empty((0, len(full_scales)))
        self.ahead = self.raw
        self.marks = np.empty((0, len(full_scales)), np.uint8)

    def push(self, samples: Floats) -> Screened:
        """The result lags by `LOOKAHEAD` samples."""
        raw, values = (
            np.concatenate([self.raw, samples]),
            np.ascontiguousarray(np.concatenate([self.ahead, samples])),
        )
        flags = np.concatenate([self.marks, np.zeros(samples.shape, np.uint8)])
        ready = max(len(values) - LOOKAHEAD, 0)
        centred = np.empty((ready, values.shape[1]))
        _screen(self.watches, self.rate_hz, values, flags, centred)
        self.raw, self.ahead, self.marks = raw[ready:].copy(), values[ready:].copy(), flags[ready:].copy()
        return Screened(raw[:ready], values[:ready], centred, flags[:ready])

    def flush(self) -> Screened:
        return self.push(np.full((LOOKAHEAD, len(self.watches)), np.nan))


def screen_whole(samples: Floats, rate_hz: float, full_scales: list[float | None]) -> Screened:
    padding = np.full((LOOKAHEAD, samples.shape[1]), np.nan)
    return Screen(rate_hz, full_scales).push(np.concatenate([samples, padding]))


@kernel
def _screen(watches: Any, rate_hz: float, values: Floats, flags: Ints, centred: Floats) -> None:
    _screen_rows(watches, rate_hz, values, flags, centred)


@step
def _screen_rows(watches: Any, rate_hz: float, values: Floats, flags: Ints, centred: Floats) -> None:
    for row in range(len(centred)):
        for channel in range(len(watches)):
            watch, ahead = watches[channel], values[row : row + LOOKAHEAD + 1, channel]
            if watch.resolution == math.inf:
                watch.coarse_neighbour = _any_is_coarse(watches)
            flag = _examine(watch, rate_hz, ahead, flags[row : row + LOOKAHEAD + 1, channel])
            flags[row, channel] = flag
            if GAP <= flag <= FILL:
                values[row, channel] = math.nan
            values[row, channel] -= watch.jumps
            centred[row, channel] = _centre(watch, rate_hz, values[row, channel], flag)


@step
def _any_is_coarse(watches: Any) -> bool:
    coarse = 0
    for channel in range(len(watches)):
        coarse += COARSE_STEP_M_S2 < watches[channel].resolution < COARSEST_STEP_M_S2
    return coarse > 0


@step
def _examine(watch: Watch, rate_hz: float, ahead: Floats, marks: Ints) -> int:
    """Judge ahead[0], and mend it and its followers in place where that is possible."""
    if not abs(ahead[0]) < LARGEST_M_S2 and not _bridge(watch, ahead, marks):
        watch.previous = math.nan
        return GAP if math.isnan(ahead[0]) else FILL
    change = ahead[0] - watch.previous
    if math.isnan(change):
        watch.previous = ahead[0]
        return OK
    if change * change > SUDDEN**2 * watch.roughness and abs(change) > SMALLEST_FAULT_M_S2 and marks[0] == OK:
        change = _weigh_sudden_change(watch, ahead, marks)
    watch.last_bit *= 1 - 1 / (STEP_MEMORY_S * rate_hz)
    flat = _is_flat(watch, rate_hz, ahead, change)
    watch.heard += 1
    watch.roughness += max(1 / (ROUGHNESS_S * rate_hz), 1 / watch.heard) * (change * change - watch.roughness)
    level = abs(ahead[0] - watch.jumps - watch.offset)
    watch.extreme = max(level, watch.extreme * (1 - 1 / (OFFSET_S * rate_hz)))
    at_extreme = level > max(CLIP_SMALLEST_M_S2, 0.9 * watch.extreme)
    flat_top = ahead[0] == ahead[1] == ahead[2] and _is_no_chance(ahead, abs(change) / watch.resolution)
    if abs(ahead[0]) >= 0.995 * watch.full_scale or (at_extreme and flat_top):
        watch.clip_hold = int(CLIP_HOLD_S * rate_hz)
    watch.previous, watch.clip_hold = ahead[0], max(watch.clip_hold - 1, 0)
    return CLIPPED if watch.clip_hold else FLAT if flat else int(marks[0])


@step
def _is_no_chance(ahead: Floats, steps: float) -> bool:
    """A signal that moves by this many steps repeats itself about once in as many samples."""
    odds = 1.0
    for index in range(1, len(ahead)):
        if ahead[index] != ahead[0]:
            break
        odds *= steps
    return steps > CLIP_STEPS and odds > CLIP_ODDS


@step
def _bridge(watch: Watch, ahead: Floats, marks: Ints) -> bool:
    if not math.isnan(watch.previous):
        for length in range(1, LONGEST_MENDED + 1):
            if abs(ahead[length]) < LARGEST_M_S2:
                _interpolate(watch.previous, ahead, marks, length, SHORT_GAP)
                return True
    return False


@step
def _interpolate(before: float, ahead: Floats, marks: Ints, length: int, flag: int) -> None:
    for i in range(length):
        ahead[i], marks[i] = before + (ahead[length] - before) * (i + 1) / (length + 1), flag


@step
def _weigh_sudden_change(watch: Watch, ahead: Floats, marks: Ints) -> float:
    """Changes that keep coming at one small size are the digitiser's last bit, and are left as they are."""
    size = max(abs(ahead[0] - watch.previous), abs(ahead[1] - watch.previous))
    if not size < COARSEST_STEP_M_S2:
        return _mend_sudden_change(watch, ahead, marks)
    usual, watch.last_bit = size < 2 * watch.last_bit, max(watch.last_bit, size)
    if usual:
        return float(ahead[0] - watch.previous)
    change = _mend_sudden_change(watch, ahead, marks)
    for index in range(LONGEST_MENDED):
        marks[index] = OK
    return change


@step
def _mend_sudden_change(watch: Watch, ahead: Floats, marks: Ints) -> float:
    """A spike comes back, and a jump stays; after both, the signal is as smooth as before. Returns the change."""
    usual = max(math.sqrt(watch.roughness), min(watch.resolution, 0.1 * abs(ahead[0] - watch.previous)))
    size = 0.0
    for length in range(1, LONGEST_MENDED + 1):
        size = max(size, abs(ahead[length - 1] - watch.previous))
        back = abs(ahead[length] - watch.previous) < size / 4
        if back and _largest_change(ahead, length) < size / 6:
            _interpolate(watch.previous, ahead, marks, length, SPIKE)
            return float(ahead[0] - watch.previous)
    for length in range(LONGEST_MENDED):
        size, later = ahead[length] - watch.previous, _largest_change(ahead, length)
        if watch.heard > LOOKAHEAD and not watch.stuck and 0 < later < min(abs(size) / SUDDEN, 5 * usual):
            for i in range(length):
                ahead[i] = ahead[length]
            watch.jumps, marks[0] = watch.jumps + size, JUMP
            return 0.0
    return float(ahead[0] - watch.previous)


@step
def _largest_change(ahead: Floats, start: int) -> float:
    largest = 0.0
    for i in range(start, len(ahead) - 1):
        if abs(ahead[i + 1] - ahead[i]) > largest:
            largest = abs(ahead[i + 1] - ahead[i])
    return largest


@step
def _is_flat(watch: Watch, rate_hz: float, ahead: Floats, change: float) -> bool:
    """A coarse digitiser repeats itself in calm, so repeats are judged by how the signal was moving."""
    if change != 0.0 or ahead[0] != watch.previous:
        if change != 0.0:
            watch.resolution = min(watch.resolution, abs(change))
        watch.repeats, watch.stuck, watch.roughness_before_repeats = 0, False, watch.roughness
        watch.last_changes = max(abs(change), watch.last_changes / 2)
        return False
    watch.repeats += 1
    if not watch.stuck:
        usual = math.sqrt(watch.roughness_before_repeats)
        # A filter lets the last bit's flicker die away. A sensor that freezes stops at once.
        faded = watch.last_changes < FADED * max(usual, watch.last_bit)
        if faded and usual < COARSEST_STEP_M_S2 / 3:
            return watch.repeats > FLAT_COARSE_S * rate_hz
        steps, coarse = usual / watch.resolution, COARSE_STEP_M_S2 < watch.resolution < COARSEST_STEP_M_S2
        coarse = coarse or (watch.resolution == math.inf and watch.coarse_neighbour)
        watch.stuck = (
            watch.repeats > (FLAT_COARSE_S if coarse else FLAT_STILL_S) * rate_hz
            or (steps > 3 and watch.repeats > FLAT_MOVING_S * rate_hz)
            or (steps > STUCK_STEPS and ahead[-1] == ahead[0] and _largest_change(ahead, 0) == 0.0)
        )
    return watch.stuck


@step
def _centre(watch: Watch, rate_hz: float, value: float, flag: int) -> float:
    if GAP <= flag < CLIPPED:
        watch.bad_run += 1
        return 0.0
    if watch.bad_run > NEW_OFFSET_AFTER_S * rate_hz:
        watch.averaged = 0
    watch.bad_run, watch.averaged = 0, watch.averaged + 1
    watch.offset += (value - watch.offset) / min(watch.averaged, OFFSET_S * rate_hz)
    return value - watch.offset
