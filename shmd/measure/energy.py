"""Which way the energy flows between the ground and a building. That checks their sensors without any model."""

import numpy as np

from shmd.measure.conditions import Channel
from shmd.measure.spectra import duration_share, smoothed, tapered

SLOWEST_HZ = 0.1  # under it, a sensor's own drift outweighs the ground's velocity
PASSIVE = 0.6  # sound sensors give nearly 1, a reversed one nearly -1, and one that is seconds late about 0


def passivity(base: Channel, above: list[Channel], rate_hz: float) -> float:
    """The ground's net work on the building, as a share of all the work that passed either way.

    However it yields or slides, a building takes energy from the ground at every frequency, and gives none.
    """
    inertia = np.asarray(sum(channel.values for channel in above)) / len(above)
    hz = np.fft.rfftfreq(len(inertia), 1 / rate_hz)
    force, ground = np.fft.rfft(tapered(np.array([inertia, base.values]), len(inertia) // 50))
    used = hz > SLOWEST_HZ
    work, reach = -(force * ground.conj()).imag[used] / hz[used], 0.5 / duration_share(base.values)
    taken, given = (smoothed(np.maximum(sign * work, 0), reach, 0) for sign in (1, -1))
    return float((taken - given).sum() / (abs(taken - given).sum() + 1e-100))
