"""The transfer function and the first mode's shape before, during and after the strong motion. They decide nothing."""

from typing import Literal, NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.measure.conditions import Channel
from shmd.measure.spectra import smoothed, tapered
from shmd.signals.integration import padded_length

PhaseName = Literal["before", "during", "after"]
FEWEST_CYCLES = 5.0  # fewer give a peak too broad to place
TAPER = 0.1  # of a phase, at each end
SMOOTHING = 0.05  # of the frequency, on each side: under the width of a building's resonance
SHOWN, POINTS = (0.25, 6.0), 200  # in first frequencies, which takes in a frame's third mode
SHAPE_BAND = 1.2  # on each side of the mode, well short of the second
ABOVE_NOISE = 4.0  # in amplitude near the mode; a weaker phase would show the sensors and not the building
STRONG_ENERGY = (0.05, 0.75)  # the significant duration, where no base shows when the strong motion was


class Phase(NamedTuple):
    name: PhaseName
    start_s: float
    end_s: float
    hz: Floats
    amplitude: Floats  # the top's over the base's or, with no base, the top's own in m/s²/√Hz
    shape: dict[str, float]  # by channel, against the base; the top's is 1


def strong_motion_s(channel: Channel, rate_hz: float) -> tuple[float, float]:
    energy = np.cumsum(channel.values**2)
    start, end = np.searchsorted(energy, energy[-1] * np.array(STRONG_ENERGY))
    return start / rate_hz, end / rate_hz


def phases_of(
    channels: list[Channel], rate_hz: float, strong_s: tuple[float, float], modes_hz: tuple[float, float, float]
) -> list[Phase]:
    """`channels` run from the base to the top, or are one alone. `modes_hz` is the first mode in each phase."""
    length_s, shortest_s = len(channels[0].values) / rate_hz, (FEWEST_CYCLES + 1) / modes_hz[1]
    edges_s = [0.0, strong_s[0], min(max(strong_s[1], strong_s[0] + shortest_s), length_s), length_s]
    shown_hz = np.geomspace(SHOWN[0] * min(modes_hz), min(SHOWN[1] * max(modes_hz), 0.45 * rate_hz), POINTS)
    names: tuple[PhaseName, ...] = ("before", "during", "after")
    phases = []
    for name, start_s, end_s, mode_hz in zip(names, edges_s, edges_s[1:], modes_hz, strict=False):
        values = np.array([channel.values[round(start_s * rate_hz) : round(end_s * rate_hz)] for channel in channels])
        if (rows := values.shape[1]) * mode_hz < FEWEST_CYCLES * rate_hz:
            continue
        length = padded_length(2 * rows)
        spectra = np.fft.rfft([tapered(row - row.mean(), round(TAPER * rows)) for row in values], length)
        hz, powers = np.fft.rfftfreq(length, 1 / rate_hz), abs(spectra) ** 2 / rows
        near = (hz > mode_hz / SHAPE_BAND) & (hz < mode_hz * SHAPE_BAND)
        if not near.any() or powers[-1, near].mean() <= (ABOVE_NOISE * channels[-1].noise) ** 2:
            continue
        # Twice over, since a plain mean gives a sharp peak a flat top.
        top, base = (smoothed(smoothed(powers[i], length / rows / 2, SMOOTHING), 1, SMOOTHING / 2) for i in (-1, 0))
        amplitude = np.sqrt(top / base if len(channels) > 1 else 2 * top / rate_hz)
        sway, shape = spectra[:, near] - spectra[0, near], {}
        if sway[-1].any():
            shares = (sway @ sway[-1].conj()).real / np.sum(abs(sway[-1]) ** 2)
            shape = {channel.name: float(share) for channel, share in zip(channels, shares, strict=True)}
        phases.append(Phase(name, start_s, end_s, shown_hz, np.interp(shown_hz, hz, amplitude), shape))
    return phases
