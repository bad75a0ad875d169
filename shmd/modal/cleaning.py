"""Takes the gaps, spikes and offsets out of one channel."""

import numpy as np

from shmd.arrays import Bools, Floats

JUMP_MEDIANS = 12.0  # a change between samples this many times the usual one is 8 deviations of Gaussian motion
USUAL_SAMPLES = 2000  # enough to know a median within 3 %


def changes(channel: Floats) -> tuple[Floats, Bools]:
    """The change from each sample to the next, which holds no offset, and where it was measured and not made up."""
    with np.errstate(invalid="ignore", over="ignore"):
        change = np.diff(channel)
    size = abs(change)
    # Zeros are left out, because a coarse digitiser repeats itself more often than not.
    moving = size[(size > 0) & (size < np.inf)]
    if not len(moving):
        return np.zeros(len(change)), np.zeros(len(change), bool)
    limit = JUMP_MEDIANS * float(np.median(moving[:: len(moving) // USUAL_SAMPLES + 1]))
    measured = size <= min(limit, np.finfo(float).max)
    if not measured.all():
        # Both ends of a jump go, since the way back from a spike may fall just short of the limit.
        jump = (size > limit) & (size < np.inf)
        sound = np.flatnonzero(np.isfinite(channel) & ~np.r_[jump, False] & ~np.r_[False, jump])
        if not len(sound):
            return np.zeros(len(change)), np.zeros(len(change), bool)
        change = np.diff(np.interp(np.arange(len(channel)), sound, channel[sound]))
        change[~(abs(change) <= limit)] = 0  # what outlasts the bridging is a step in the offset
    return change, measured
