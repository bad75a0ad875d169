"""The Japan Meteorological Agency's class of long-period ground motion, by which tall buildings are judged.

JMA's own papers were not at hand. The definition comes from two programs that implement it: aldichollow/pyshindo,
which cites those papers and reports agreement with JMA's published spectra, and takatoh/jscale. They agree on 5 %
damping, on periods from 1.6 to 7.8 s in steps of 0.2 s, on the coefficients of a second-order high-pass applied to the
acceleration, on adding the ground's velocity to the relative one, and on combining the two components as a vector at
each instant. The limits of the classes, each of which includes its lower one, are as pyshindo states them.
"""

import bisect
import math

import numpy as np

from shmd.arrays import Floats
from shmd.signals.integration import padded_length

PERIODS_S = np.arange(16, 80, 2) / 10
DAMPING = 0.05
CLASSES_FROM_M_S = (0.05, 0.15, 0.5, 1.0)
HIGH_PASS_S = 19.48  # JMA's "20 s" filter: its coefficients for 100 Hz are those of a Butterworth with this corner
OFFSET_S = 10.0  # the mean of the record's start is its offset, which would ring in the filter as a step
RINGING_S = 230.0  # the slowest oscillator decays to 1e-4 in this time, so nothing wraps round the transform
TOP_HZ = 10.0  # the response above this is negligible, and 20 samples a second miss a peak at 1.6 s by under 0.5 %


def long_period_response(components: Floats, rate_hz: float) -> float:
    """The largest absolute velocity response in m/s, from (sample, 1 or 2) horizontal accelerations in m/s².

    The record should begin before the shaking. A gap counts as rest. One component gives a lower bound.
    """
    if not components.size:
        return 0.0
    values = components.reshape(len(components), -1).T.astype(float)
    for row in values:
        known = np.isfinite(row)
        row[known] -= row[known][: math.ceil(OFFSET_S * rate_hz)].mean() if known.any() else 0
        row[~known] = 0
    length = padded_length(len(components) + math.ceil(RINGING_S * rate_hz))
    fine = padded_length(math.ceil(2 * TOP_HZ * length / rate_hz / 1.5))
    spectrum = np.fft.rfft(values, length)[:, : fine // 2 + 1] * fine / length
    s, corner = 2j * np.pi * np.fft.rfftfreq(length, 1 / rate_hz)[: spectrum.shape[1]], 2 * np.pi / HIGH_PASS_S
    ground_velocity = spectrum * s / (s * s + math.sqrt(2) * corner * s + corner**2)
    # The end of the record is a step too, if the offset has changed, so what follows it is not counted.
    count, peak = math.ceil(len(components) * fine / length), 0.0
    for w in 2 * np.pi / PERIODS_S:
        support = 2 * DAMPING * w * s + w * w
        velocity = np.fft.irfft(ground_velocity * (support / (s * s + support)), fine)[:, :count]
        peak = max(peak, float((velocity**2).sum(axis=0).max()))
    return math.sqrt(peak)


def long_period_class(response_m_s: float) -> int:
    """From 0 to 4. A response that is not a number has class 0."""
    return 0 if math.isnan(response_m_s) else bisect.bisect_right(CLASSES_FROM_M_S, response_m_s)
