"""Which of the modes found at one time are the modes found at another."""

from collections.abc import Sequence

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.modal.modes import Mode, mac

SAME_SHAPE = 0.8  # the MAC that a mode keeps through damage and the error of its estimate
SHAPE_MARGIN = 0.1  # of MAC: a rival that comes closer than this cannot be ruled out by shape
RATIOS = (0.47, 1.25)  # later over earlier: a fall by half with its error, and a rise by healing or frost
TOGETHER = 0.1  # modes whose ratios differ by less than this share have moved together
CLEAR_GAPS = 1.5  # times the spread of the ratios: a neighbour that is nearer may have changed places with a mode

Pair = tuple[int, int]


def match(earlier: Sequence[Mode], later: Sequence[Mode]) -> list[Pair]:
    """Pairs of indices, one to one. A mode with two likely partners gets neither.

    Shapes decide first. Among shapes that look alike, the order is kept, and the pairing wins in which the most
    frequencies move by one ratio.
    """
    if not (earlier and later) or len({len(mode.shape) for mode in (*earlier, *later)}) > 1:
        return []
    before, after = np.array([mode.shape for mode in earlier]), np.array([mode.shape for mode in later])
    shared = before.any(axis=0) & after.any(axis=0)  # a sensor that died in between says nothing
    likeness = np.array([[mac(a[shared], b[shared]) for b in after] for a in before])
    earlier_hz, later_hz = (np.array([mode.frequency_hz for mode in modes]) for modes in (earlier, later))
    ratios = later_hz / earlier_hz[:, None]
    likely = (likeness >= SAME_SHAPE) & (ratios >= RATIOS[0]) & (ratios <= RATIOS[1])
    best = np.maximum((likeness * likely).max(axis=0), (likeness * likely).max(axis=1)[:, None])
    likely &= likeness > best - SHAPE_MARGIN
    pairs: list[Pair] = []
    free = likely.copy()
    while found := _undisputed(free, np.log(ratios)):
        pairs += found
        if shared.sum() == 1 and len(earlier) != len(later):
            break  # neither shape nor order vouches for a mode that moved apart from the rest
        for i, j in found:
            crossing = (earlier_hz[:, None] - earlier_hz[i]) * (later_hz - later_hz[j]) < 0
            free &= ~(crossing & (likeness[:, j, None] > likeness[i, j] - SHAPE_MARGIN))
            free[i], free[:, j] = False, False
    return sorted(_clear(pairs, np.log(ratios)) if shared.sum() == 1 else pairs)


def _clear(pairs: list[Pair], shifts: Floats) -> list[Pair]:
    """Without shapes, close modes may have crossed unseen, unless they all kept their ratios to each other."""
    kept = []
    for i, j in pairs:
        gaps = np.r_[np.delete(abs(shifts[i] - shifts[i, j]), j), np.delete(abs(shifts[:, j] - shifts[i, j]), i)]
        if (gaps > CLEAR_GAPS * np.ptp([shifts[pair] for pair in pairs])).all():
            kept.append((i, j))
    return kept


def _undisputed(likely: Bools, shifts: Floats) -> list[Pair]:
    """The pairs of the largest groups that move together, less those on which such groups disagree."""
    groups = []
    for shift in shifts[likely]:
        apart = np.where(likely, abs(shifts - shift), np.inf)
        groups.append((apart < TOGETHER) & (apart == apart.min(axis=0)) & (apart == apart.min(axis=1)[:, None]))
    if not groups:
        return []
    most = max(group.sum() for group in groups)
    claimed = np.any([group for group in groups if group.sum() == most], axis=0)
    alone = claimed & (claimed.sum(axis=0) == 1) & (claimed.sum(axis=1)[:, None] == 1)
    return [(int(i), int(j)) for i, j in np.argwhere(alone)]
