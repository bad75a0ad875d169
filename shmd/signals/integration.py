"""Velocity and displacement from a whole record of acceleration, with no shift in phase.

The high-pass that this needs removes any permanent displacement.
"""

import numpy as np

from shmd.arrays import Floats

TAPER_PERIODS = 0.3  # of the corner, at each end


def padded_length(count: int) -> int:
    """At least 1.5 times as long, and quick to transform."""
    return int(min(factor * 2 ** np.ceil(np.log2(1.5 * count / factor + 1)) for factor in (1, 3, 5)))


def integrate(acceleration: Floats, rate_hz: float, corner_hz: float) -> tuple[Floats, Floats]:
    """Velocity and displacement along the first axis, above `corner_hz`."""
    count = len(acceleration)
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(edge / min(TAPER_PERIODS * rate_hz / corner_hz, count / 10), 1)) ** 2
    values = np.moveaxis(acceleration, 0, -1)
    values = (values - (values @ taper / taper.sum())[..., None]) * taper
    length = padded_length(count + round(min(3 * rate_hz / corner_hz, 4 * count)))
    hz = np.fft.rfftfreq(length, 1 / rate_hz)
    hz[0] = 1e-3 * corner_hz
    velocity = np.fft.rfft(values, length) / (2j * np.pi * hz) / (1 + (corner_hz / hz) ** 8)
    both = np.fft.irfft([velocity, velocity / (2j * np.pi * hz)], length)[..., :count]
    return np.moveaxis(both[0], -1, 0), np.moveaxis(both[1], -1, 0)
