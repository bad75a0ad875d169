"""Causal measures of a site's motion, ten times a second: levels and drift."""

import math
from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Floats, Ints
from shmd.compiled import Scalars, step
from shmd.signals.health import GAP
from shmd.signals.layout import Layout
from shmd.signals.sections import BUTTERWORTH_4, corner, held_section, put, take

TICK_HZ = 10.0
TRIGGER_BAND_HZ = (0.05, 10.0)  # takes in the tallest towers; knocks and slammed doors lie above it
BUSY_TICKS = 20  # over which ticks above the trigger level are counted
NOISE_MARGIN = 5.0  # the trigger level is at least this times the background rms
BACKGROUND_S, BACKGROUND_RISE_S, FIRST_BACKGROUND = 5.0, 120.0, 1e-3
# Double integration needs a high-pass, here at shares of the building's frequency. The wide one hardly distorts
# the drift, but rings after a tilt or a jump; the narrow one does not, and keeps it in check.
WIDE, WIDE_DAMPING, NARROW = 0.08, 0.9, 0.33
WIDE_OVER_NARROW = 2.0
FADE_CYCLES, START_ERROR, START_CYCLES = 2.0, 15.0, 5.0  # data that begin in shaking have an unknown velocity
NOISIEST = 0.02  # m/s² rms within the trigger's band: more than that at the start is shaking
FIRST_TICKS = 10  # from which a noisy sensor's background is known


class SensorTick(Scalars):
    peak: float  # m/s²
    level: float  # the peak within the trigger's band
    power: float  # the mean square there
    roughness: float  # the mean square change between samples
    threshold: float
    busy: int  # of the last BUSY_TICKS, those above the threshold
    stirred: int  # and above half of it


class PairTick(Scalars):
    drift_m: float
    wide_m: float
    narrow_m: float


class SensorState(Scalars):
    previous: float
    ticks: int
    smooth_power: float = FIRST_BACKGROUND**2
    background: float = FIRST_BACKGROUND**2
    busy_bits: int
    stirred_bits: int


class PairState(Scalars):
    cycles: float  # since both became usable
    start_error_m: float
    narrow_hold_m: float


class Motion(NamedTuple):
    rate_hz: float
    tick_samples: int
    layout: Layout
    tuned_hz: Floats  # by axis
    sensors: Any  # SensorState
    pairs: Any  # PairState
    sensor_tick: Any  # being gathered
    pair_tick: Any
    sensor_memory: Floats  # (sensor, section, 2)
    pair_memory: Floats


def tick_samples(rate_hz: float) -> int:
    return max(1, round(rate_hz / TICK_HZ))


def new_motion(layout: Layout, rate_hz: float, frequencies_hz: list[float]) -> Motion:
    sensors, pairs = len(layout.sensors), len(layout.pairs)
    states = SensorState.table(sensors), PairState.table(pairs), SensorTick.table(sensors), PairTick.table(pairs)
    memory = np.zeros((sensors, 3, 2)), np.zeros((pairs, 4, 2))
    return Motion(float(rate_hz), tick_samples(rate_hz), layout, np.array(frequencies_hz, float), *states, *memory)


@step
def gather(motion: Motion, centred: Floats, flags: Ints, start: int, stop: int) -> None:
    """Take rows of (sample, channel) into the current tick."""
    layout = motion.layout
    low, high = corner(TRIGGER_BAND_HZ[0], motion.rate_hz), corner(TRIGGER_BAND_HZ[1], motion.rate_hz)
    centred, flags = centred[start:stop], flags[start:stop]
    for s in range(len(layout.sensors)):
        _gather_levels(motion, s, centred[:, layout.sensors[s].column], low, high)
    for a in range(len(layout.axes)):
        for p in range(layout.axes[a].first_pair, layout.axes[a].first_pair + layout.axes[a].pair_count):
            _gather_drift(motion, p, centred, flags, motion.tuned_hz[a])


@step
def _gather_levels(motion: Motion, s: int, values: Floats, low: float, high: float) -> None:
    state, tick, memory, share = (
        motion.sensors[s],
        motion.sensor_tick[s],
        motion.sensor_memory[s],
        1 / motion.tick_samples,
    )
    first, second, third = take(memory, 0), take(memory, 1), take(memory, 2)
    peak, level, roughness, power, previous = tick.peak, tick.level, tick.roughness, tick.power, state.previous
    for row in range(len(values)):
        passed, _, _, first = held_section(first, values[row], low, 1.4)
        _, _, passed, second = held_section(second, passed, high, BUTTERWORTH_4[0])
        _, _, passed, third = held_section(third, passed, high, BUTTERWORTH_4[1])
        peak, level, power = max(peak, abs(values[row])), max(level, abs(passed)), power + passed * passed * share
        roughness, previous = roughness + (values[row] - previous) ** 2 * share, values[row]
    tick.peak, tick.level, tick.roughness, tick.power, state.previous = peak, level, roughness, power, previous
    put(memory, 0, first)
    put(memory, 1, second)
    put(memory, 2, third)


@step
def _gather_drift(motion: Motion, p: int, centred: Floats, flags: Ints, hz: float) -> None:
    """A section's low-pass output, over its corner's ω², is the double integral above that corner."""
    pair, tick, memory, layout = motion.pairs[p], motion.pair_tick[p], motion.pair_memory[p], motion.layout
    lower, upper = layout.sensors[layout.pairs[p].lower].column, layout.sensors[layout.pairs[p].upper].column
    wide, narrow = corner(WIDE * hz, motion.rate_hz), corner(NARROW * hz, motion.rate_hz)
    per_omega2, cycles, widest, narrowest = 1 / (2 * math.pi * hz) ** 2, pair.cycles, 0.0, 0.0
    wide_high, wide_low, narrow_high, narrow_low = take(memory, 0), take(memory, 1), take(memory, 2), take(memory, 3)
    for row in range(len(centred)):
        if flags[row, lower] >= GAP or flags[row, upper] >= GAP:
            cycles = pair.start_error_m = pair.narrow_hold_m = 0.0
            wide_high = wide_low = narrow_high = narrow_low = 0.0, 0.0
            continue
        relative = centred[row, upper] - centred[row, lower]
        if cycles < FADE_CYCLES:
            pair.start_error_m = max(pair.start_error_m, START_ERROR * abs(relative) * per_omega2)
            relative *= math.sin(0.5 * math.pi * cycles / FADE_CYCLES) ** 2
        far, _, _, wide_high = held_section(wide_high, relative, wide, WIDE_DAMPING)
        _, _, far, wide_low = held_section(wide_low, far, wide, WIDE_DAMPING)
        near, _, _, narrow_high = held_section(narrow_high, relative, narrow, 1.4)
        _, _, near, narrow_low = held_section(narrow_low, near, narrow, 1.4)
        cycles, widest, narrowest = cycles + hz / motion.rate_hz, max(widest, abs(far)), max(narrowest, abs(near))
    pair.cycles, tick.wide_m = cycles, max(tick.wide_m, widest * (per_omega2 / WIDE**2))
    tick.narrow_m = max(tick.narrow_m, narrowest * (per_omega2 / NARROW**2))
    put(memory, 0, wide_high)
    put(memory, 1, wide_low)
    put(memory, 2, narrow_high)
    put(memory, 3, narrow_low)


@step
def end_tick(motion: Motion, a: int, trigger: float, frequency_hz: float, sensors: Any, pairs: Any) -> None:
    """Write one axis's part of a tick's `sensors` and `pairs`. `frequency_hz` is the tracker's, or NaN."""
    axis, seconds = motion.layout.axes[a], motion.tick_samples / motion.rate_hz
    for s in range(axis.lowest, axis.highest + 1):
        state, tick = motion.sensors[s], motion.sensor_tick[s]
        if state.ticks < FIRST_TICKS:
            _start_background(state, tick, motion.rate_hz)
        state.smooth_power += seconds / BACKGROUND_S * (tick.power - state.smooth_power)
        risen = max(state.background, 1e-10) * (1 + 2 * seconds / BACKGROUND_RISE_S)
        state.background = min(state.smooth_power, risen)
        tick.threshold = max(trigger, NOISE_MARGIN * math.sqrt(state.background))
        state.busy_bits, tick.busy = _count_in(state.busy_bits, tick.busy, tick.level > tick.threshold)
        state.stirred_bits, tick.stirred = _count_in(state.stirred_bits, tick.stirred, 2 * tick.level > tick.threshold)
        sensors[s] = tick
        tick.peak = tick.level = tick.power = tick.roughness = 0.0
    old = motion.tuned_hz[a]
    # Follow the tracker slowly, rescaling the integrators so that their displacement does not jump.
    ratio = (frequency_hz / old) ** min(seconds * max(old, 1.0) / 2, 0.5) if frequency_hz > 0 else 1.0
    motion.tuned_hz[a] = old * ratio
    for p in range(axis.first_pair, axis.first_pair + axis.pair_count):
        _end_pair_tick(motion.pairs[p], motion.pair_tick[p], seconds * old)
        pairs[p] = motion.pair_tick[p]
        motion.pair_tick[p].wide_m = motion.pair_tick[p].narrow_m = 0.0
        for index in range(4):
            motion.pair_memory[p, index, 0] *= ratio
            motion.pair_memory[p, index, 1] *= ratio * ratio


@step
def _start_background(state: SensorState, tick: SensorTick, rate_hz: float) -> None:
    """As white noise would give it. Data that begin in shaking are far smoother than that, and still trigger."""
    state.ticks += 1
    white = tick.roughness / 2 * min(2 * TRIGGER_BAND_HZ[1] / rate_hz, 1.0)
    mean = state.background + (min(white, 4 * tick.power) - state.background) / state.ticks
    state.background = state.smooth_power = min(max(mean, FIRST_BACKGROUND**2), NOISIEST**2)


@step
def _count_in(bits: int, count: int, exceeded: bool) -> tuple[int, int]:
    oldest = bits >> (BUSY_TICKS - 1)
    return ((bits << 1) | exceeded) & ((1 << BUSY_TICKS) - 1), count + exceeded - oldest


@step
def _end_pair_tick(pair: PairState, tick: PairTick, cycles: float) -> None:
    pair.start_error_m *= 1 - min(cycles / START_CYCLES, 0.5)
    pair.narrow_hold_m = tick.narrow_m = max(tick.narrow_m, pair.narrow_hold_m * (1 - min(cycles / 4, 0.5)))
    if pair.start_error_m > 0.1 * tick.wide_m:
        tick.wide_m = min(tick.wide_m, tick.narrow_m)
    tick.drift_m = min(tick.wide_m, WIDE_OVER_NARROW * tick.narrow_m)
