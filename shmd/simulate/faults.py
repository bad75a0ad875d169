"""Ways in which a sensor fails. Each changes one channel in place, from a row on."""

from collections.abc import Callable

import numpy as np

from shmd.arrays import Floats

Fault = Callable[[Floats, int, np.random.Generator], None]


def _freezes(values: Floats, row: int, rng: np.random.Generator) -> None:
    values[row:] = values[row]


def _goes_deaf(values: Floats, row: int, rng: np.random.Generator) -> None:
    values[row:] = values[0] + 2e-4 * rng.standard_normal(len(values) - row)


def _clips(values: Floats, row: int, rng: np.random.Generator) -> None:
    limit = 0.5 * np.abs(values).max()
    np.clip(values, -limit, limit, out=values)


def _drops_out(values: Floats, row: int, rng: np.random.Generator) -> None:
    values[row : row + 200] = np.nan


def _sends_fill(values: Floats, row: int, rng: np.random.Generator) -> None:
    values[row : row + 50] = 1e20


def _jumps(values: Floats, row: int, rng: np.random.Generator) -> None:
    values[row:] += np.abs(values).max()


def _spikes(values: Floats, row: int, rng: np.random.Generator) -> None:
    rows = np.arange(row, len(values), 97)
    values[rows] += rng.choice([-5, 5], len(rows)) * np.abs(values).max()


def _scaled(factor: float) -> Fault:
    def scale(values: Floats, row: int, rng: np.random.Generator) -> None:
        values *= factor

    return scale


FAULTS: dict[str, Fault] = {
    "frozen": _freezes,
    "only noise": _goes_deaf,
    "clipped at half its peak": _clips,
    "200 samples missing": _drops_out,
    "fill values": _sends_fill,
    "offset jump as large as its peak": _jumps,
    "spiking": _spikes,
    "reversed": _scaled(-1.0),
    "twice the gain": _scaled(2.0),
    "g taken for m/s²": _scaled(1 / 9.81),
    "gal taken for m/s²": _scaled(100.0),
}
