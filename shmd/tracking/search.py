"""Finds a mode in recent shaking, with no first guess, and so checks the filter by independent means.

Each frequency on a grid is tried as an oscillator driven by the base, with free initial conditions, and fitted
to the top by least squares. The sign and size of the participation tell the modes apart: at the top of a
building it is about +1.3 for the first, −0.5 for the second and +0.3 for the third.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import Scalars, kernel, step
from shmd.filters.belief import cholesky
from shmd.signals.octaves import Octaves, level_of
from shmd.tracking import lanes
from shmd.tracking.lanes import DAMPINGS, LANES, TERMS, WINDOW_CYCLES

GRID_STEP = 1.025
NEARBY_STEPS = 3  # on each side, within which a free motion counts as the same frequency
FEWEST_CYCLES = 3.0
# Allowed for a whole window. A shorter one fits by chance more easily, and is allowed less.
WORST_MISFIT = 0.42
DRIVEN = 0.7  # the most misfit, over that with no mode: of free motion alone, which fits a hum, or of a mirrored base
BEYOND_PARABOLA = 1.3  # the misfit of a pure tone has a sharper minimum than a parabola
PARTICIPATIONS = {1: (0.6, 2.0), 2: (-1.3, -0.1), 3: (0.04, 0.8)}
RESONANT_GAIN = 2.0  # rms of the top over the base's; below its first mode a building amplifies less
# Pass bands, as multiples of the frequency tried.
WIDE, NARROW = (0.25, 1.5), (0.75, 1.25)


class Trial(Scalars):
    """The best fit at one frequency of the grid."""

    misfit: float = math.inf
    participation: float
    others: float
    undriven: float = math.inf  # the least misfit with no mode
    gain: float  # rms of the top over the base's


class Fit(NamedTuple):
    frequency_hz: float
    misfit: float  # rms, as a share of the top's
    participation: float
    others: float  # what the other modes add, as a multiple of the base


def best_fit(
    octaves: Octaves,
    mode: int,
    span_hz: tuple[float, float],
    shaking_s: float,
    below_hz: float = 0.0,
    reverse: bool = False,
) -> Fit | None:
    """The best acceptable fit of mode 1, 2 or 3 in the last `shaking_s` seconds, if there is one.

    A higher mode needs `below_hz`, the frequency of the one below it, which is filtered out.
    `reverse` turns the top's sign, and then accepts only a clear resonance.
    """
    lowest = max(span_hz[0], FEWEST_CYCLES / shaking_s)
    first, stop = math.ceil(math.log(lowest, GRID_STEP)), math.ceil(math.log(span_hz[1], GRID_STEP))
    if first >= stop:
        return None
    # A hum just outside the span must be seen too, or it would pass for a driven mode at the edge.
    grid = GRID_STEP ** np.arange(first - NEARBY_STEPS, stop + NEARBY_STEPS)
    trials = Trial.table(len(grid))
    best = _search(octaves, grid, trials, float(below_hz), float(shaking_s), reverse, *PARTICIPATIONS[mode])
    return Fit(float(grid[best]), *trials[best].item()[:3]) if best >= 0 else None


@kernel
def _search(
    octaves: Octaves,
    grid: Floats,
    trials: Any,
    below_hz: float,
    shaking_s: float,
    reverse: bool,
    least: float,
    most: float,
) -> int:
    """The place on the grid of the best acceptable trial, or −1. `least` and `most` bound its participation."""
    table, gram, lower = np.empty((lanes.ROWS, LANES)), np.zeros((TERMS, TERMS)), np.zeros((TERMS, TERMS))
    first, higher = 0, below_hz > 0
    while first < len(grid):
        level, used = level_of(octaves, grid[first]), 1
        while used < min(LANES, len(grid) - first) and level_of(octaves, grid[first + used]) == level:
            used += 1
        rate_hz = octaves.rate_hz / (1 << level)
        for lane in range(LANES):
            share = grid[first + min(lane, used - 1)] / rate_hz
            lanes.tune(table, lane, share, NARROW if higher else WIDE, octaves.counts[level])
        lanes.run(table, octaves, level, below_hz / rate_hz, -1.0 if reverse else 1.0)
        for lane in range(used):
            for damping in range(len(DAMPINGS)):
                lanes.take_products(table, lane, damping, gram)
                _try(gram, lower, higher, trials[first + lane])
        first += used
    best = -1
    for place in range(NEARBY_STEPS, len(grid) - NEARBY_STEPS):
        trial, allowed = trials[place], WORST_MISFIT * math.sqrt(min(1.0, shaking_s * grid[place] / WINDOW_CYCLES))
        possible = least < trial.participation < most and trial.gain > (RESONANT_GAIN if reverse else 0.0)
        better = trial.misfit < (min(allowed, trials[best].misfit) if best >= 0 else allowed)
        if possible and better and trial.misfit < DRIVEN * _least_undriven_near(trials, place):
            best = place
    return best


@step
def _least_undriven_near(trials: Any, place: int) -> float:
    """Allows for a minimum between two points of the grid, by a parabola through the squares."""
    least = math.inf
    for near in range(place - NEARBY_STEPS, place + NEARBY_STEPS + 1):
        before = min(trials[max(near - 1, 0)].undriven, 10.0) ** 2
        here = min(trials[near].undriven, 10.0) ** 2
        after = min(trials[min(near + 1, len(trials) - 1)].undriven, 10.0) ** 2
        if here < before and here < after:
            here -= BEYOND_PARABOLA * (after - before) ** 2 / (8 * max(after + before - 2 * here, 1e-12))
        least = min(least, here)
    return math.sqrt(max(least, 0.0))


@step
def _try(gram: Floats, lower: Floats, higher: bool, trial: Trial) -> None:
    """Least squares of top − base on the two free motions, the base and the forced motion, for one damping."""
    base, cross, sway = gram[2, 2], gram[4, 2], gram[4, 4]
    top = max(sway + 2 * cross + base, 0.0)
    trial.gain = math.sqrt(top / base)
    if not higher and cross + base < 0:
        # Far below its mode, a reversed top mirrors the base, as it would far above a much lower mode.
        trial.undriven = min(trial.undriven, math.sqrt(max(1 - (cross + base) ** 2 / (top * base), 0.0)))
    # A first mode has no other below it, so the base's own term is held at zero.
    gram[2, 2] = base if higher else 1e12 * base
    if cholesky(gram, lower, TERMS):
        misfit, participation = lower[4, 4] / math.sqrt(top), lower[4, 3] / lower[3, 3]
        trial.undriven = min(trial.undriven, math.sqrt((lower[4, 4] ** 2 + lower[4, 3] ** 2) / top))
        if misfit < trial.misfit:
            others = (lower[4, 2] - lower[3, 2] * participation) / lower[2, 2]
            trial.misfit, trial.participation, trial.others = misfit, participation, others
