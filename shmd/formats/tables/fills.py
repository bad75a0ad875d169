"""Numbers that loggers write in place of a missing sample."""

import numpy as np

from shmd.arrays import Floats
from shmd.formats.tables.tally import Tally

_NINES = [10.0**digits - 10.0**-places for digits in range(2, 11) for places in range(5)]
_FULL_SCALES = [2.0**bits - less for bits in (15, 16, 23, 24, 31, 32) for less in (0, 1)]
_SIZES = [*_NINES, *_FULL_SCALES, *10.0 ** np.arange(6, 15), 999.25, 6999, 7999, 7777, 8888, 88888]
FILLS = np.sort(np.round([*_SIZES, *(-x for x in _SIZES)], 4))
ABSURD = 1e15  # no count or acceleration is this large
APART = 3.0  # times the largest step between real samples; a signal that passes through -999 comes nearer
APART_SHARE = 0.01  # of the value; a quiet converter may rest at 32768, and hardly step at all


def blank_fills(values: Floats, lines: Floats, tally: Tally, stated: tuple[float, ...]) -> None:
    """Writes NaN over them, in a piece of (row, column)."""
    if not stated and not (abs(values) >= 99).any():
        return
    found = np.isin(values, stated) | (abs(values) >= ABSURD)
    suspects = (FILLS[np.searchsorted(FILLS[:-1], values)] == values) & ~found
    for column in np.flatnonzero(suspects.any(axis=0)):
        held, at = values[:, column], np.flatnonzero(suspects[:, column])
        real = np.flatnonzero(~suspects[:, column] & ~found[:, column] & ~np.isnan(held))
        if len(real) < 2:
            found[at, column] = True
            continue
        after = np.searchsorted(real, at)
        beside = held[real[np.clip([after - 1, after], 0, len(real) - 1)]]
        least = np.maximum(APART * abs(np.diff(held[real])).max(), APART_SHARE * abs(held[at]))
        found[at, column] = abs(beside - held[at]).min(axis=0) > least
    if len(rows := np.flatnonzero(found.any(axis=1))):
        tally.add("fill", int(lines[rows[0]]), len(rows), f"{values[found][0]:.10g}")
        values[found] = np.nan
