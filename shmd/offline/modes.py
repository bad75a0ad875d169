"""A structure's modes from a record of calm, without being told where to look."""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.config import Config
from shmd.errors import InputError
from shmd.formats.assembly.record import BLOCK_SAMPLES, Record
from shmd.modal.modes import TOP_OF_RATE, Mode, calm_modes, mac
from shmd.records import NS
from shmd.signals.calibrate import to_si

WIDEST_HZ = (0.08, 25.0)  # from under the tallest towers' sway to where floors, not buildings, resonate
FEWEST_CYCLES = 100.0  # of the lowest frequency that is searched; fewer cannot tell a mode from chance
REACH = 2.0  # each octave is searched with this ratio on both sides, so that its neighbours are modelled too
OVERLAP = 1.05  # between octaves, so that a mode on the border is in at least one
SAME_SHAPE = 0.8  # the MAC from which two octaves' modes of one frequency are one mode
MOST_VALUES = 20_000_000  # samples times channels, which is 160 MB


class Stretch(NamedTuple):
    start_s: float  # since the record's first sample
    rate_hz: float
    samples: Floats  # (sample, channel) in m/s², with NaN in gaps
    whole: bool  # whether it is all that was asked for


def stretch_of(
    record: Record, config: Config, channels: list[str], from_s: float | None, to_s: float | None
) -> Stretch:
    """The longest one between two times."""
    takes, spans = record.takes(channels), []
    limits = (-math.inf if from_s is None else from_s, math.inf if to_s is None else to_s)
    for take in takes:
        start_s = (take.start_ns - takes[0].start_ns) / NS
        first, last = (round(min(max((limit - start_s) * take.rate_hz, 0), take.length)) for limit in limits)
        spans.append((range(first, last), start_s, take))
    rows, start_s, take = max(spans, key=lambda span: len(span[0]))
    if len(rows := rows[: MOST_VALUES // len(channels)]) < 2:
        end_s = spans[-1][1] + takes[-1].length / takes[-1].rate_hz
        raise InputError(f"no samples lie between the two times; the record runs from 0 to {end_s:.6g} s")
    parts = []
    for at, block in zip(range(0, rows.stop, BLOCK_SAMPLES), take.blocks(channels, BLOCK_SAMPLES), strict=False):
        assert isinstance(block.unit, tuple)
        factors = [1.0 if block.calibrated else to_si(config, *pair) for pair in zip(channels, block.unit, strict=True)]
        parts.append(block.samples[max(rows.start - at, 0) : rows.stop - at] * factors)
    whole = len(rows) == sum(len(span[0]) for span in spans)
    return Stretch(start_s + rows.start / take.rate_hz, take.rate_hz, np.concatenate(parts), whole)


def band_of(stretch: Stretch, wanted_hz: tuple[float, float] | None) -> tuple[float, float]:
    """The part of the wanted band that the stretch's length and rate allow."""
    low_hz, high_hz = wanted_hz or WIDEST_HZ
    seconds = len(stretch.samples) / stretch.rate_hz
    least_hz, most_hz = FEWEST_CYCLES / seconds, TOP_OF_RATE * stretch.rate_hz
    if max(low_hz, least_hz) >= min(high_hz, most_hz):
        raise InputError(
            f"{seconds:.4g} s at {stretch.rate_hz:g} Hz show no modes from {low_hz:g} to {high_hz:g} Hz: a mode needs "
            f"{FEWEST_CYCLES:g} cycles of record, and must lie under {most_hz:g} Hz"
        )
    return max(low_hz, least_hz), min(high_hz, most_hz)


def search(stretch: Stretch, band_hz: tuple[float, float]) -> list[Mode]:
    """Lowest first. One model of a wide band would blur its low end, so each octave gets its own."""
    edges = np.geomspace(*band_hz, math.ceil(math.log2(band_hz[1] / band_hz[0])) + 1)
    found: list[Mode] = []
    for low_hz, high_hz in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        least_hz, most_hz = max(low_hz / OVERLAP, band_hz[0]), min(high_hz * OVERLAP, band_hz[1])
        modes = calm_modes(stretch.samples, stretch.rate_hz, (low_hz / REACH, high_hz * REACH))
        found += [m for m in modes if least_hz <= m.frequency_hz <= most_hz and not any(_same(m, o) for o in found)]
    return sorted(found)


def _same(one: Mode, other: Mode) -> bool:
    width_hz = max(one.damping, other.damping) * one.frequency_hz + 2 * (one.frequency_std_hz + other.frequency_std_hz)
    return abs(one.frequency_hz - other.frequency_hz) < width_hz and mac(one.shape, other.shape) > SAME_SHAPE
