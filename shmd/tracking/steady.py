"""Tells vibration that never rests from an earthquake, which swells and dies away."""

from shmd.arrays import Floats
from shmd.signals.octaves import Octaves

STEADY_S, STEADY_CYCLES = 120.0, 100.0  # both must have passed; an earthquake keeps one level for neither
PARTS = 4  # of 25 cycles or more, over which a lightly damped mode's swells begin to average out
STEADY_RATIO = 2.0  # of the loudest part's rms to the quietest's


def steady_powers(octaves: Octaves, frequency_hz: float, seconds: float) -> Floats | None:
    """The variances of base and top in the last `seconds`, if both have kept their level for long enough."""
    if seconds < max(STEADY_S, STEADY_CYCLES / frequency_hz):
        return None
    level = octaves.level_of(frequency_hz)
    while level + 1 < len(octaves.counts) and seconds * octaves.rate_of(level) > octaves.rings.shape[-1]:
        level += 1
    pair = octaves.recent(level, round(seconds * octaves.rate_of(level)))
    powers = pair[:, pair.shape[1] % PARTS :].reshape(len(pair), PARTS, -1).var(axis=2)
    steady = (powers.max(axis=1) <= STEADY_RATIO**2 * powers.min(axis=1)).all()
    return powers.mean(axis=1) if steady else None
