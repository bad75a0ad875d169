"""Roughly where the first mode lay in an event. Magnitudes alone are used, so a wrong sign or clock is no matter."""

import numpy as np

from shmd.arrays import Bools, Complexes
from shmd.measure.conditions import Channel
from shmd.measure.spectra import duration_share, evening, smoothed, tapered

LOWEST_HZ, HIGHEST_HZ, HIGHEST_SHARE = 0.06, 25.0, 0.35
STIFFEST_HZ_M = 170.0  # frequency times height; the stiffest real buildings have about 100
FEWEST_CYCLES = 4.0  # in the record; fewer give no peak
ABOVE_NOISE = 10.0  # in power
PROMINENCE = 3.0  # of the power ratio, over its least in the octaves below
WEAKEST_VELOCITY, WEAKEST_RATIO = 0.02, 0.06  # of the strongest peak's, for a lower one to be a mode
FAINTEST = 0.004  # of the power in the strongest octave
COHERENT = 0.9  # of the floors just below a fainter peak, as above bearings
EVENING_S = 4.0  # several cycles of most buildings, so that the gain does not follow the sway
NEAR = 1.25  # in frequency: peaks this close are one mode that has softened


def first_mode_hz(
    base: Channel, top: Channel, rate_hz: float, height_m: float | None, known_hz: float | None
) -> float | None:
    """The lowest clear peak of the top's spectrum over the base's."""
    both = base.good & top.good
    count, heard = len(both), top.values * both
    if np.count_nonzero(both) < 32 or not heard.any():
        return None
    rows = max(EVENING_S * rate_hz, duration_share(heard) * count / 5)
    gain = both * evening(heard, round(rows), ABOVE_NOISE * max(base.noise, top.noise))
    hz, reach = np.fft.rfftfreq(count, 1 / rate_hz), max(2.0, 0.5 / duration_share(top.values * gain))
    spectra = np.fft.rfft(tapered(np.array([base.values, top.values]) * gain, count // 50))
    below, above = (smoothed(abs(spectrum) ** 2, reach, 0.04) for spectrum in spectra)
    ratio = above / (below + gain @ gain * base.noise**2)
    highest = min(HIGHEST_HZ, HIGHEST_SHARE * rate_hz, max(STIFFEST_HZ_M / (height_m or 1), NEAR * (known_hz or 0)))
    lowest = max(LOWEST_HZ, FEWEST_CYCLES * rate_hz / count)
    grid = np.exp(np.arange(np.log(lowest / 3), np.log(highest * NEAR), 0.02))
    ratios, powers = np.interp(grid, hz, ratio), np.interp(grid, hz, above)
    near, octaves = round(np.log(NEAR) / 0.02), round(np.log(3) / 0.02)
    tops = 1 + np.flatnonzero((ratios[1:-1] >= ratios[:-2]) & (ratios[1:-1] >= ratios[2:]))
    peaks = [
        index
        for index in tops[powers[tops] > ABOVE_NOISE * (gain @ gain) * top.noise**2].tolist()
        if octaves <= index < len(grid) - near
        and ratios[index] == ratios[index - near : index + near].max()
        and ratios[index] > PROMINENCE * ratios[index - octaves : index].min()
    ]
    # Sensors differ most at the lowest frequencies, where a peak of the ratio may hold no motion at all.
    strong = powers * grid > FAINTEST * (powers * grid).max()
    peaks = [
        i for i in peaks if strong[i] or _move_together(spectra, (hz > grid[i] / 2) & (hz < grid[i] / NEAR), reach)
    ]
    if not peaks:
        return None
    velocity = powers[peaks] / grid[peaks]
    clear = (velocity >= WEAKEST_VELOCITY * velocity.max()) & (ratios[peaks] >= WEAKEST_RATIO * ratios[peaks].max())
    expected = (grid[peaks] < NEAR * (known_hz or 0)) & (grid[peaks] > (known_hz or 0) / NEAR)
    chosen = clear | expected
    return float(grid[peaks][chosen.argmax() if chosen.any() else velocity.argmax()])


def _move_together(spectra: Complexes, bins: Bools, reach: float) -> bool:
    below, above = (spectrum[bins] for spectrum in spectra)
    size = np.linalg.norm(below) * np.linalg.norm(above)
    return bool(len(below) > FEWEST_CYCLES * reach and abs(np.vdot(below, above)) > COHERENT * size)
