"""The stretch of a record that an analysis works on, in m/s² and with its faults dealt with."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.config import Config
from shmd.errors import InputError
from shmd.formats.assembly.record import BLOCK_SAMPLES, Record, Take
from shmd.records import NS
from shmd.signals import health
from shmd.signals.calibrate import to_si

LONGEST_S, MOST_SAMPLES = 600.0, 300_000
KEPT_ENERGY = 0.5  # a channel's fault may cut the stretch down to this share of the shaking; else the channel goes


def screened(config: Config, take: Take, channels: list[str]) -> Iterator[health.Screened]:
    screen = health.Screen(take.rate_hz, [config.channel(name).full_scale_m_s2 for name in channels])
    for block in take.blocks(channels, BLOCK_SAMPLES):
        assert isinstance(block.unit, tuple)
        pairs = zip(channels, block.unit, strict=True)
        yield screen.push(block.samples * [1.0 if block.calibrated else to_si(config, *pair) for pair in pairs])
    yield screen.flush()


@dataclass
class Excerpt:
    start_s: float  # since the record's first sample
    rate_hz: float
    columns: dict[str, Floats]  # of the sound channels, without their means
    left_out: list[str] = field(default_factory=list)  # a sentence for each channel
    cut: str | None = None  # a sentence, if this is not the whole record

    @property
    def notes(self) -> list[str]:
        return self.left_out + ([self.cut] if self.cut else [])

    @property
    def end_s(self) -> float:
        return self.start_s + max(map(len, self.columns.values()), default=0) / self.rate_hz

    def rows(self, first: int, last: int) -> "Excerpt":
        columns = {name: values[first:last] - values[first:last].mean() for name, values in self.columns.items()}
        return Excerpt(self.start_s + first / self.rate_hz, self.rate_hz, columns, self.left_out)

    def of(self, channels: list[str]) -> Floats:
        return np.column_stack([self.columns[name] for name in channels]) if channels else np.empty((0, 0))


def excerpt(record: Record, config: Config, channels: list[str], from_s: float | None, to_s: float | None) -> Excerpt:
    """The strongest ten minutes between two times, in which the channels that it keeps have no fault."""
    takes = record.takes(channels)
    limits = (-math.inf if from_s is None else from_s, math.inf if to_s is None else to_s)
    windows = [(_strongest(config, t, channels, (t.start_ns - takes[0].start_ns) / NS, limits), t) for t in takes]
    (_, rows), take = max(windows, key=lambda pair: (pair[0][0], len(pair[0][1])))
    if len(rows) < 2:
        end_s = (takes[-1].start_ns - takes[0].start_ns) / NS + takes[-1].length / takes[-1].rate_hz
        raise InputError(f"no samples lie between the two times; the record runs from 0 to {end_s:.6g} s")
    parts, first = [], 0
    for piece in screened(config, take, channels):
        cut = slice(max(rows.start - first, 0), max(rows.stop - first, 0))
        parts.append([array[cut].copy() for array in (piece.mended, piece.centred, piece.flags)])
        first += len(piece.raw)
    values, centred, flags = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    energy, bad, notes = (centred**2).sum(axis=1), flags >= health.JUMP, []
    kept = list(range(len(channels)))
    while kept and energy[_soundest(bad[:, kept], energy)].sum() < KEPT_ENERGY * energy.sum():
        kept.remove(worst := min(kept, key=lambda column: energy[_soundest(bad[:, [column]], energy)].sum()))
        notes.append(f"{channels[worst]} was left out ({health.FLAGS[flags[:, worst].max()]}).")
    sound = _soundest(bad[:, kept], energy)
    start_s = (take.start_ns - takes[0].start_ns) / NS + (rows.start + sound.start) / take.rate_hz
    count, used = sound.stop - sound.start, None
    if count < sum(t.length for t in takes):
        why = ", for a fault beyond that" * (count < len(rows))
        used = f"The stretch from {start_s:.6g} to {start_s + count / take.rate_hz:.6g} s was used{why}."
    columns = {channels[c]: values[sound, c] - values[sound, c].mean() for c in kept if count}
    return Excerpt(start_s, take.rate_hz, columns, notes, used)


def _strongest(
    config: Config, take: Take, channels: list[str], start_s: float, limits: tuple[float, float]
) -> tuple[float, range]:
    first, last = (round(min(max((limit - start_s) * take.rate_hz, 0), take.length)) for limit in limits)
    size, energy, row = math.ceil(take.rate_hz), np.zeros(take.length // math.ceil(take.rate_hz) + 1), 0
    for piece in screened(config, take, channels):
        rows = np.arange(row, row := row + len(piece.raw))
        np.add.at(energy, rows // size, (piece.centred**2).sum(axis=1) * (rows >= first) * (rows < last))
    most = min(round(LONGEST_S * take.rate_hz), MOST_SAMPLES)
    if last - first > most:
        # The strongest second comes a quarter of the way in, which leaves room for the coda.
        first = min(max(int(energy.argmax()) * size - most // 4, first), last - most)
    return float(energy.max()), range(first, min(last, first + most))


def _soundest(bad: Bools, energy: Floats) -> slice:
    """The rows without a fault in any column that hold the most shaking."""
    edges = np.flatnonzero(np.diff(np.pad(~np.any(bad, axis=1), 1).astype(int))).reshape(-1, 2)
    totals = np.append(0, np.cumsum(energy))
    return slice(*map(int, edges[np.argmax(np.diff(totals[edges]))])) if len(edges) else slice(0, 0)
