"""Whole numbers that a spreadsheet saved as 1,234 or 1.234 read as fractions, a thousand times too small."""

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError

FEWEST_WHOLE = 5  # different values; fewer may be fill values


def refuse_grouped_digits(values: Floats, lines: Floats) -> None:
    """Such a column, in a piece of (row, column), has whole numbers up to 999, and three decimals from 1 on."""
    for column in values.T:
        size = abs(column)
        broken = size > np.floor(size)
        hundreds = (size >= 100) & (size < 1000)
        if not broken.any() or not hundreds.any() or size[broken].min() < 1 or (size[broken] >= 1000).any():
            continue
        two, three = (abs(size[broken] - size[broken].round(decimals)).max() < 1e-9 for decimals in (2, 3))
        # Rounding alone leaves one value in a thousand whole.
        whole = hundreds & ~broken
        if three and not two and len(np.unique(size[whole])) >= FEWEST_WHOLE and whole.sum() > hundreds.sum() / 50:
            raise InputError(
                f"line {lines[broken][0]:.0f}: {column[broken][0]:.3f} stands among whole numbers, so its mark seems "
                "to set the thousands apart; save the table without a thousands separator"
            )
