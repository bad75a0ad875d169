"""Cuts a band out of a record, and reduces it to a few steady series."""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats, Ints
from shmd.modal.cleaning import changes
from shmd.modal.lines import without_hum

MARGINS = (0.6, 1.2)  # of the band's ends, so that the poles which model the cut fall outside it
FEWEST_SAMPLES = 200  # after decimation; fewer cannot tell a mode from chance
BLOCK_SAMPLES = 24  # after decimation, about three cycles of a first mode: gaps and bursts are judged in such blocks
BRIDGED_SHARE = 0.25  # a block with more made-up samples than this is a gap
PRESENT_SHARE = 0.5  # of the record: a channel with less is left out, and the series together keep this much
BURST_POWER = 10.0  # times the usual; the power of a Gaussian mode passes it in one block of a thousand
COMPONENTS = 6  # two sways and a twist, each with a second mode
FLOOR_QUANTILE = 0.25  # of a channel's spectrum, which lies between its peaks


class Band(NamedTuple):
    """Series whose spectrum, from 0 to half of `rate_hz`, is the record's from `shift_hz` up.

    Shifting keeps each mode's decay, shape and power. Unlike a high-pass filter, it adds no poles.
    """

    channels: Floats  # (sample, channel), zero where a channel is of no use
    present: Bools  # likewise, false in a channel's gaps
    scales_m_s2: Floats  # the unit of each channel
    components: Floats  # (sample, component), the leading principal ones
    rate_hz: float
    shift_hz: float
    weight: Floats  # that each sample has been given, for gaps and bursts
    hum_m_s2: float  # the rms of the lines that were taken out, at the largest channel


def cut(samples: Floats, rate_hz: float, low_hz: float, high_hz: float) -> Band | None:
    """None if too little of the record is of use."""
    length = _quick_length(len(samples))
    first = max(1, int(MARGINS[0] * low_hz / rate_hz * length))
    bins = min(_quick_length(int(MARGINS[1] * high_hz / rate_hz * length) - first), length // 2 - first)
    count = 2 * bins * (len(samples) - 1) // length
    if count < FEWEST_SAMPLES:
        return None
    series, floors, present = _decimated(samples, length, first, bins, count)
    alive = (present.mean(axis=0) >= PRESENT_SHARE) & (floors > 0) & np.isfinite(floors)
    if not alive.any():
        return None
    # In units of its own floor, a loud channel of noise cannot crowd out a quiet one with modes.
    series = np.where(alive, series, 0) / np.where(alive, floors, 1)
    leading = _overlapping(present, alive)
    common = np.asarray(present[:, leading].all(axis=1))
    weight = _smooth(np.r_[0, common[1:-1], 0], count)  # the end blocks hold the taper
    series *= weight[:, None]
    humming, series = series, without_hum(series, weight, _principal(series, leading))
    hum_m_s2 = float(((humming - series).std(axis=0) * floors)[alive].max())
    calm = _smooth(_calmness(series[:, leading], common), count)
    series, weight = series * calm[:, None], weight * calm
    components = series @ _principal(series, leading)
    step_hz, present = rate_hz / length, np.repeat(present, np.diff(_edges(count, len(present))), axis=0)
    scales = np.where(alive, floors, 0)
    return Band(series, present, scales, components, 2 * bins * step_hz, first * step_hz, weight, hum_m_s2)


def _quick_length(least: int) -> int:
    """The next length that is quick to transform."""
    return min(odd << ((max(least, 1) - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45))


def _decimated(samples: Floats, length: int, first: int, bins: int, count: int) -> tuple[Floats, Floats, Bools]:
    """The shifted series, the level of each one's floor, and which blocks of each hold motion."""
    total, width = len(samples) - 1, samples.shape[1]
    edges = _edges(total, count // BLOCK_SAMPLES)
    # Without a taper, strong motion outside the band would leak into it.
    taper = np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(total), np.arange(total)[::-1]) / edges[1], 1)) ** 2
    summing = 2 * bins / length / (1 - np.exp(-2j * np.pi * np.arange(first, first + bins + 1) / length))
    series, floors, present = np.empty((count, width)), np.empty(width), np.empty((len(edges) - 1, width), bool)
    for k in range(width):
        change, measured = changes(np.ascontiguousarray(samples[:, k], float))
        spectrum = np.fft.rfft(change * taper, length)[first : first + bins + 1] * summing
        series[:, k], floors[k] = np.fft.irfft(spectrum)[:count], np.quantile(abs(spectrum), FLOOR_QUANTILE)
        whole = np.add.reduceat(measured, edges[:-1], dtype=int) >= (1 - BRIDGED_SHARE) * np.diff(edges)
        present[:, k] = whole & np.logical_or.reduceat(change != 0, edges[:-1])
    # The floor becomes the rms of white noise with the same quantile.
    return series, floors / np.sqrt(-np.log(1 - FLOOR_QUANTILE) * count), present


def _overlapping(present: Bools, alive: Bools) -> Bools:
    """The most complete channels. They must share their gaps: a shape that changes in time looks like two modes."""
    chosen, common = np.zeros_like(alive), np.ones(len(present), bool)
    for k in np.argsort(-present.sum(axis=0), kind="stable"):
        if alive[k] and (common & present[:, k]).mean() >= PRESENT_SHARE:
            chosen[k], common = True, common & present[:, k]
    return chosen


def _calmness(series: Floats, present: Bools) -> Floats:
    """For each block, 1 unless a burst in some channel calls for less."""
    power = np.add.reduceat(series**2, _edges(len(series), len(present))[:-1])
    return np.asarray(1 / np.maximum((power / np.median(power[present], axis=0)).max(axis=1) / BURST_POWER, 1))


def _smooth(blocks: Floats, count: int) -> Floats:
    """A weight for each sample that nowhere exceeds its block's, and has no steps."""
    at_edges = np.minimum(np.r_[blocks[0], blocks], np.r_[blocks, blocks[-1]])
    return np.asarray(np.interp(np.arange(count), _edges(count, len(blocks)), at_edges))


def _edges(count: int, blocks: int) -> Ints:
    return np.linspace(0, count, blocks + 1).astype(int)


def _principal(series: Floats, leading: Bools) -> Floats:
    """(channel, component): the main axes of the leading channels."""
    axes = np.linalg.eigh(series[:, leading].T @ series[:, leading])[1][:, -COMPONENTS:]
    return np.asarray(np.eye(len(leading))[:, leading] @ axes)
