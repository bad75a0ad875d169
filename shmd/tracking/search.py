"""Finds a mode in recent shaking, with no first guess, and so checks the filter by independent means.

Each frequency on a grid is tried as an oscillator driven by the base, with free initial conditions, and fitted
to the top by least squares. The sign and size of the participation tell the modes apart: at the top of a
building it is about +1.3 for the first, −0.5 for the second and +0.3 for the third.
"""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import kernel, step
from shmd.filters.belief import cholesky
from shmd.signals.octaves import Octaves
from shmd.signals.sections import BUTTERWORTH_4, corner, high_pass, low_pass, notch, section

GRID_STEP = 1.025
NEARBY_STEPS = 3  # on each side, within which a free motion counts as the same frequency
DAMPINGS = (0.001, 0.03, 0.09)
WINDOW_CYCLES, LEAD_CYCLES, FEWEST_CYCLES = 10.0, 5.0, 3.0
# Allowed for a whole window. A shorter one fits by chance more easily, and is allowed less.
WORST_MISFIT = 0.42
DRIVEN = 0.7  # the most misfit, over that with no mode: of free motion alone, which fits a hum, or of a mirrored base
BEYOND_PARABOLA = 1.3  # the misfit of a pure tone has a sharper minimum than a parabola
PARTICIPATIONS = {1: (0.6, 2.0), 2: (-1.3, -0.1), 3: (0.04, 0.8)}
RESONANT_GAIN = 2.0  # rms of the top over the base's; below its first mode a building amplifies less
# Pass bands, as multiples of the frequency tried.
WIDE, NARROW = (0.25, 1.5), (0.75, 1.25)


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
    steps = np.arange(math.ceil(math.log(lowest, GRID_STEP)), math.log(span_hz[1], GRID_STEP))
    if not len(steps):
        return None
    # A hum just outside the span must be seen too, or it would pass for a driven mode at the edge.
    grid = GRID_STEP ** np.arange(steps[0] - NEARBY_STEPS, steps[-1] + NEARBY_STEPS + 1)
    levels = np.array([octaves.level_of(hz) for hz in grid])
    fits = np.empty((len(grid), 5))
    for level in np.unique(levels):
        chosen, rate = levels == level, octaves.rate_of(level)
        pair = octaves.recent(level, math.ceil((WINDOW_CYCLES + LEAD_CYCLES) * rate / grid[chosen][0]))
        pair[1] *= -1 if reverse else 1
        fits[chosen] = _try_each(pair, grid[chosen] / rate, below_hz / rate)
    misfit, participation, _, undriven, gain = fits.T
    least, most = PARTICIPATIONS[mode]
    allowed = WORST_MISFIT * np.sqrt(np.minimum(1.0, shaking_s * grid / WINDOW_CYCLES))
    acceptable = (
        (misfit < np.minimum(allowed, DRIVEN * _least_nearby(undriven)))
        & (participation > least)
        & (participation < most)
        & (gain > (RESONANT_GAIN if reverse else 0.0))
    )
    acceptable[:NEARBY_STEPS] = acceptable[-NEARBY_STEPS:] = False
    if not acceptable.any():
        return None
    best = int(np.argmin(np.where(acceptable, misfit, np.inf)))
    return Fit(float(grid[best]), *fits[best, :3].tolist())


def _least_nearby(misfits: Floats) -> Floats:
    """Allows for a minimum between two points of the grid, by a parabola through the squares."""
    squares = np.pad(np.minimum(misfits, 10.0) ** 2, NEARBY_STEPS + 1, "edge")
    before, here, after = squares[:-2], squares[1:-1], squares[2:]
    dip = (after - before) ** 2 / (8 * np.maximum(after + before - 2 * here, 1e-12))
    least = np.where((here < before) & (here < after), here - BEYOND_PARABOLA * dip, here)
    nearby = np.lib.stride_tricks.sliding_window_view(least, 2 * NEARBY_STEPS + 1)
    return np.asarray(np.sqrt(np.maximum(nearby.min(axis=1), 0)))


@kernel
def _try_each(pair: Floats, shares: Floats, below: float) -> Floats:
    """Rows of (misfit, participation, others, misfit with no mode, gain), by frequency as a share of the rate."""
    fits, passed = np.full((len(shares), 5), np.inf), np.zeros_like(pair)
    memory, terms = np.zeros((3, 2, 2)), np.zeros(5)
    gram, lower = np.zeros((5, 5)), np.zeros((5, 5))
    count, higher, below_corner = pair.shape[1], below > 0, corner(below, 1.0)
    for candidate in range(len(shares)):
        share, band = shares[candidate], NARROW if higher else WIDE
        low, high = corner(band[0] * share, 1.0), corner(band[1] * share, 1.0)
        for signal in range(2):
            memory.fill(0.0)
            for i in range(max(0, count - int((WINDOW_CYCLES + LEAD_CYCLES) / share)), count):
                value = notch(memory[2, 0], pair[signal, i], below_corner) if higher else pair[signal, i]
                value = high_pass(memory[0], value, low, BUTTERWORTH_4)
                passed[signal, i] = low_pass(memory[1], value, high, BUTTERWORTH_4)[0]
        window = passed[:, max(0, count - int(WINDOW_CYCLES / share)) :]
        for damping in DAMPINGS:
            memory.fill(0.0)
            gram.fill(0.0)
            top_energy = _accumulate(window, corner(share, 1.0), 2 * damping, memory[0], terms, gram)
            fits[candidate, 4] = math.sqrt(top_energy / gram[2, 2])
            if not higher:
                # Far below its mode, a reversed top mirrors the base, as it would far above a much lower mode.
                opposed = min(gram[4, 2] + gram[2, 2], 0.0)
                mirror = math.sqrt(max(1 - opposed**2 / (top_energy * gram[2, 2]), 0.0))
                fits[candidate, 3] = min(fits[candidate, 3], mirror if opposed else math.inf)
                gram[2, 2] *= 1e12  # a first mode has no other below it, so this term is held at zero
            if cholesky(gram, lower, 5):
                misfit, participation = lower[4, 4] / math.sqrt(top_energy), lower[4, 3] / lower[3, 3]
                fits[candidate, 3] = min(
                    fits[candidate, 3], math.hypot(lower[4, 4], lower[4, 3]) / math.sqrt(top_energy)
                )
                if misfit < fits[candidate, 0]:
                    others = (lower[4, 2] - lower[3, 2] * participation) / lower[2, 2]
                    fits[candidate, 0], fits[candidate, 1], fits[candidate, 2] = misfit, participation, others
    return fits


@step
def _accumulate(window: Floats, g: float, k: float, memory: Floats, terms: Floats, gram: Floats) -> float:
    """Sum the products of two free motions, the base, the forced motion and top − base. Returns Σ top²."""
    forced, free = memory[0], memory[1]
    free[0], top_energy = 1.0, 0.0
    for i in range(window.shape[1]):
        base, top = window[0, i], window[1, i]
        _, terms[0], terms[1] = section(free, 0.0, g, k)
        terms[2], terms[3], terms[4] = base, -section(forced, base, g, k)[0], top - base
        top_energy += top * top
        for row in range(5):
            for column in range(row + 1):
                gram[row, column] += terms[row] * terms[column]
    return top_energy
