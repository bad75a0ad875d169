"""The periodogram of a calm stretch, with bursts turned down and machines' lines masked."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Complexes, Floats
from shmd.compiled import kernel, step
from shmd.signals.octaves import LENGTH, Octaves

STRETCH = 32  # samples whose loudness is judged together
BURST_RMS = 3.0  # stretches louder than this times the median are turned down
SKIRT_BINS, SKIRT_LEAKAGE = (4, 10), 1e-4  # beyond the window's own spread, and above its leakage
HUM_PROMINENCE, SURROUNDING_BINS = 12.0, 16
HUM_VARIATION = 0.5  # of the intensity; 1 for a mode under random forces, 0 for a steady machine
SURE_HUM_VARIATION = 0.25  # even with skirts, which a wandering speed gives it
# Lengths with no prime factor over 13, which transform quickly.
LENGTHS = [STRETCH * n for n in range(4, LENGTH // STRETCH + 1) if (2 * 3 * 5 * 7 * 11 * 13) ** 8 % n == 0]


class Spectrum(NamedTuple):
    hz: Floats
    base: Floats  # variance per bin
    top: Floats
    clean: Bools  # free of hum


def spectrum_of(octaves: Octaves, level: int, seconds: float) -> Spectrum | None:
    rate = octaves.rate_of(level)
    most = min(seconds * rate, int(octaves.counts[level]))
    count = next((length for length in reversed(LENGTHS) if length <= most), 0)
    if not count or not (pair := octaves.recent(level, count))[1].any():
        return None
    _even_out(pair)
    base, top, clean = _powers(np.fft.rfft(pair), count)
    return Spectrum(np.arange(1, len(top) + 1) * (rate / count), base, top, clean)


@kernel
def quantile(values: Floats, share: float) -> float:
    """As NumPy's, by Hoare's selection: numba's own takes seconds to compile."""
    values, place = values.copy(), share * (len(values) - 1)
    low, high, rank = 0, len(values) - 1, int(place)
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j], i, j = values[j], values[i], i + 1, j - 1
        low, high = i if j < rank else low, j if rank < i else high
    above = values[-1]
    for value in values[rank + 1 :]:
        above = min(above, value)
    return float(values[rank] + (place - rank) * (above - values[rank]))


@kernel
def _between_blocks(values: Floats, width: int, count: int) -> Floats:
    """A line through one value per block, each at its block's middle."""
    line = np.empty(count)
    for i in range(count):
        place = min(max(i / width - 0.5, 0.0), len(values) - 1.0)
        block = min(int(place), len(values) - 2)
        line[i] = values[block] + (place - block) * (values[block + 1] - values[block])
    return line


@kernel
def _even_out(pair: Floats) -> None:
    top, count = pair[1], pair.shape[1]
    loudness = np.empty(count // STRETCH)
    for stretch in range(len(loudness)):
        total = squares = 0.0
        for i in range(max(stretch * STRETCH, 1), (stretch + 1) * STRETCH):
            total, squares = total + top[i] - top[i - 1], squares + (top[i] - top[i - 1]) ** 2
        loudness[stretch] = math.sqrt(max(squares / STRETCH - (total / STRETCH) ** 2, 0.0))
    limit = BURST_RMS * quantile(loudness, 0.5)
    for stretch in range(len(loudness)):
        loudness[stretch] = limit / loudness[stretch] if 0 < limit < loudness[stretch] else 1.0
    gain = _between_blocks(loudness, STRETCH, count)
    for channel in range(2):
        mean = pair[channel].sum() / count
        for i in range(count):
            pair[channel, i] = (pair[channel, i] - mean) * gain[i]


@kernel
def _powers(plain: Complexes, count: int) -> tuple[Floats, Floats, Bools]:
    power = np.empty((2, int(0.44 * count) - 2))
    for channel in range(2):
        for i in range(power.shape[1]):
            tapered = 0.5 * plain[channel, i + 1] - 0.25 * (plain[channel, i] + plain[channel, i + 2])  # Hann's window
            power[channel, i] = (tapered.real**2 + tapered.imag**2) * (16 / 3 / count**2) + 1e-40
    return power[0], power[1], _free_of_hum(power[1], plain[1, 1 : 1 + power.shape[1]])


@kernel
def _free_of_hum(power: Floats, transform: Complexes) -> Bools:
    """Masks lines that stand far above their surroundings and hold a steady intensity."""
    clean, width = np.ones(len(power), np.bool_), SURROUNDING_BINS
    blocks = np.empty(len(power) // width)
    for block in range(len(blocks)):
        blocks[block] = _upper_median(power, block * width)
    excess = power / _between_blocks(blocks, width, len(power))
    for _ in range(len(excess)):
        line = int(excess.argmax())
        if not excess[line] > HUM_PROMINENCE:
            break
        excess[line], reach = 0.0, max(10, line // 40)
        if not clean[line] or line <= reach:
            continue
        first, last = line - reach, min(line + reach + 1, len(power))
        variation = _variation(transform[first:last])
        if variation < SURE_HUM_VARIATION or (variation < HUM_VARIATION and not has_skirts(power, line)):
            loud, low, high = 8 * quantile(power[first:last], 0.25), line, line
            for i in range(first, last):
                low, high = (min(low, i), max(high, i)) if power[i] > loud else (low, high)
            clean[low - 1 : high + 2] = False
    return clean


@step
def _upper_median(power: Floats, first: int) -> float:
    """Of SURROUNDING_BINS from `first`. Counting is quicker than sorting so few, since it needs no branch."""
    least, block = math.inf, power[first:]
    for i in range(SURROUNDING_BINS):
        rank = 0
        for j in range(SURROUNDING_BINS):
            rank += block[j] <= block[i]
        least = min(least, block[i] if rank > SURROUNDING_BINS // 2 else math.inf)
    return least


@kernel
def _variation(band: Complexes) -> float:
    """Of a narrow band's intensity in time, as its deviation over its mean. The two ends are left out."""
    total = squares = 0.0
    for moment in range(1, len(band) - 1):
        turn, value = cmath.exp(2j * math.pi * moment / len(band)), 0j
        for i in range(len(band) - 1, -1, -1):
            value = value * turn + band[i]
        intensity = value.real**2 + value.imag**2
        total, squares = total + intensity, squares + intensity**2
    return math.sqrt(max((len(band) - 2) * squares / total**2 - 1, 0.0))


@kernel
def has_skirts(power: Floats, line: int) -> bool:
    near, far = SKIRT_BINS
    if not 3 * far <= line < len(power) - far:
        return False
    skirt = min(power[line - far : line - near].sum(), power[line + near : line + far].sum()) / (far - near)
    peak = max(power[line - 1], power[line], power[line + 1])
    return bool(skirt > max(4 * quantile(power[int(0.6 * line) : int(1.5 * line)], 0.5), SKIRT_LEAKAGE * peak))
