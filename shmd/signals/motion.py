"""Causal measures of an axis's motion, ten times a second: levels and drift."""

import math
from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Floats, Ints
from shmd.compiled import Scalars, kernel, step
from shmd.signals.health import GAP
from shmd.signals.sections import BUTTERWORTH_4, corner, low_pass, section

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
    lower: int
    upper: int
    cycles: float  # since both became usable
    start_error_m: float
    narrow_hold_m: float


class Progress(Scalars):
    filled: int  # samples of the current tick
    tuned_hz: float


class Motion(NamedTuple):
    rate_hz: float
    tick_samples: int
    trigger: float
    progress: Progress
    sensors: Any  # SensorState
    pairs: Any  # PairState
    sensor_tick: Any  # being gathered
    pair_tick: Any
    sensor_memory: Floats  # (sensor, section, 2)
    pair_memory: Floats


def tick_samples(rate_hz: float) -> int:
    return max(1, round(rate_hz / TICK_HZ))


def sensor_pairs(sensors: int) -> list[tuple[int, int]]:
    """Neighbours from the ground up. Last, where there are more, the two ends, which can bridge a dead sensor."""
    return [(i, i + 1) for i in range(sensors - 1)] + [(0, sensors - 1)] * (sensors > 2)


def new_motion(rate_hz: float, sensors: int, trigger: float, frequency_hz: float) -> Motion:
    links, progress = sensor_pairs(sensors), Progress.new()
    pairs, progress.tuned_hz = PairState.table(len(links)), frequency_hz
    pairs["lower"], pairs["upper"] = [link[0] for link in links], [link[1] for link in links]
    ticks = SensorTick.table(sensors), PairTick.table(len(links))
    memory = np.zeros((sensors, 3, 2)), np.zeros((len(links), 4, 2))
    return Motion(rate_hz, tick_samples(rate_hz), trigger, progress, SensorState.table(sensors), pairs, *ticks, *memory)


def measure(motion: Motion, centred: Floats, flags: Ints, frequency_hz: Floats) -> tuple[Any, Any]:
    """The ticks that these samples complete: (tick, sensor) of `SensorTick` and (tick, pair) of `PairTick`."""
    count = (motion.progress.filled + len(centred)) // motion.tick_samples
    sensors = np.empty((count, len(motion.sensors)), SensorTick.dtype())
    pairs = np.empty((count, len(motion.pairs)), PairTick.dtype())
    inputs: Any = [np.ascontiguousarray(array) for array in (centred, flags, frequency_hz)]
    _measure(motion, inputs[0], inputs[1], inputs[2], sensors, pairs)
    return sensors, pairs


@kernel
def _measure(motion: Motion, centred: Floats, flags: Ints, frequency_hz: Floats, sensors: Any, pairs: Any) -> None:
    done = tick = 0
    while done < len(centred):
        stop = min(len(centred), done + motion.tick_samples - motion.progress.filled)
        _gather(motion, centred[done:stop], flags[done:stop])
        motion.progress.filled += stop - done
        if motion.progress.filled == motion.tick_samples:
            _end_tick(motion, sensors[tick], pairs[tick])
            _retune(motion, frequency_hz[stop - 1])
            tick += 1
        done = stop


@step
def _gather(motion: Motion, centred: Floats, flags: Ints) -> None:
    rate, hz = motion.rate_hz, motion.progress.tuned_hz
    low, high = corner(TRIGGER_BAND_HZ[0], rate), corner(TRIGGER_BAND_HZ[1], rate)
    wide, narrow = corner(WIDE * hz, rate), corner(NARROW * hz, rate)
    for row in range(len(centred)):
        for s in range(len(motion.sensors)):
            state, tick, memory = motion.sensors[s], motion.sensor_tick[s], motion.sensor_memory[s]
            value = centred[row, s]
            passed = low_pass(memory[1:3], section(memory[0], value, low, 1.4)[0], high, BUTTERWORTH_4)[0]
            tick.peak, tick.level = max(tick.peak, abs(value)), max(tick.level, abs(passed))
            tick.roughness += (value - state.previous) ** 2 * (1 / motion.tick_samples)
            state.previous = value
            tick.power += passed * passed * (1 / motion.tick_samples)
        for p in range(len(motion.pairs)):
            pair = motion.pairs[p]
            if flags[row, pair.lower] >= GAP or flags[row, pair.upper] >= GAP:
                _restart(pair, motion.pair_memory[p])
            else:
                _integrate(motion, p, centred[row, pair.upper] - centred[row, pair.lower], hz, wide, narrow)


@step
def _restart(pair: PairState, memory: Floats) -> None:
    pair.cycles = pair.start_error_m = pair.narrow_hold_m = 0.0
    for index in range(len(memory)):
        memory[index, 0] = memory[index, 1] = 0.0


@step
def _integrate(motion: Motion, p: int, relative: float, hz: float, wide: float, narrow: float) -> None:
    """A section's low-pass output, over its corner's ω², is the double integral above that corner."""
    pair, tick, memory = motion.pairs[p], motion.pair_tick[p], motion.pair_memory[p]
    per_omega2 = 1 / (2 * math.pi * hz) ** 2
    if pair.cycles < FADE_CYCLES:
        pair.start_error_m = max(pair.start_error_m, START_ERROR * abs(relative) * per_omega2)
        relative *= math.sin(0.5 * math.pi * pair.cycles / FADE_CYCLES) ** 2
    pair.cycles += hz / motion.rate_hz
    far = section(memory[1], section(memory[0], relative, wide, WIDE_DAMPING)[0], wide, WIDE_DAMPING)[2]
    near = section(memory[3], section(memory[2], relative, narrow, 1.4)[0], narrow, 1.4)[2]
    tick.wide_m = max(tick.wide_m, abs(far) * (per_omega2 / WIDE**2))
    tick.narrow_m = max(tick.narrow_m, abs(near) * (per_omega2 / NARROW**2))


@step
def _end_tick(motion: Motion, sensors: Any, pairs: Any) -> None:
    seconds = motion.tick_samples / motion.rate_hz
    cycles = seconds * motion.progress.tuned_hz
    for s in range(len(motion.sensors)):
        state, tick = motion.sensors[s], motion.sensor_tick[s]
        if state.ticks < FIRST_TICKS:
            _start_background(state, tick, motion.rate_hz)
        state.smooth_power += seconds / BACKGROUND_S * (tick.power - state.smooth_power)
        risen = max(state.background, 1e-10) * (1 + 2 * seconds / BACKGROUND_RISE_S)
        state.background = min(state.smooth_power, risen)
        tick.threshold = max(motion.trigger, NOISE_MARGIN * math.sqrt(state.background))
        state.busy_bits, tick.busy = _count_in(state.busy_bits, tick.busy, tick.level > tick.threshold)
        state.stirred_bits, tick.stirred = _count_in(state.stirred_bits, tick.stirred, 2 * tick.level > tick.threshold)
        sensors[s] = tick
        tick.peak = tick.level = tick.power = tick.roughness = 0.0
    for p in range(len(motion.pairs)):
        _end_pair_tick(motion.pairs[p], motion.pair_tick[p], cycles)
        pairs[p] = motion.pair_tick[p]
        motion.pair_tick[p].wide_m = motion.pair_tick[p].narrow_m = 0.0
    motion.progress.filled = 0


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


@step
def _retune(motion: Motion, frequency_hz: float) -> None:
    """Follow the tracker slowly, rescaling the integrators so that their displacement does not jump."""
    if frequency_hz > 0:
        old = motion.progress.tuned_hz
        ratio = (frequency_hz / old) ** min(motion.tick_samples / motion.rate_hz * max(old, 1.0) / 2, 0.5)
        motion.progress.tuned_hz = old * ratio
        for p in range(len(motion.pairs)):
            for index in range(4):
                motion.pair_memory[p, index, 0] *= ratio
                motion.pair_memory[p, index, 1] *= ratio * ratio
