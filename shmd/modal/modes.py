"""A structure's modes, from its motion in calm alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.modal.band import Band, cut
from shmd.modal.checks import coordinate, deviation, resonates
from shmd.modal.picking import stable_poles
from shmd.modal.shapes import rms_m_s2, shapes
from shmd.modal.subspace import identify

TOP_OF_RATE = 0.4  # above this share of the rate lies the recorder's anti-alias filter, whose poles are no modes
DAMPING = (0.002, 0.15)  # less is a machine whose speed wanders; more is the colour of the wind or the ground
HUM_TRACE = 1e-3  # of a line's rms may be left after its removal, at gaps and at the record's ends
SHADOW_MAC = 0.9  # a broad pole this like a sharper one within its peak only mends the form of that peak


class Mode(NamedTuple):
    frequency_hz: float
    frequency_std_hz: float
    damping: float
    shape: tuple[float, ...]  # for each channel, with +1 at the largest and 0 at one that is dead or drowned in noise
    rms_m_s2: float  # at the largest channel


def mac(a: Sequence[float] | Floats, b: Sequence[float] | Floats) -> float:
    """The modal assurance criterion: 1 for shapes in proportion, 0 for orthogonal ones or if either is zero."""
    norms = float(np.dot(a, a) * np.dot(b, b))
    return min(float(np.dot(a, b)) ** 2 / norms, 1.0) if norms > 0 else 0.0


def calm_modes(samples: Floats, rate_hz: float, band_hz: tuple[float, float]) -> list[Mode]:
    """The modes within the band, lowest first. `samples` is (sample, channel) in m/s², with NaN in gaps."""
    low_hz, high_hz = band_hz[0], min(band_hz[1], TOP_OF_RATE * rate_hz)
    if not (samples.size and 0 <= low_hz < high_hz and 0 < rate_hz < math.inf):
        return []
    # Absurd values overflow on the way, and then fail the checks on a mode.
    with np.errstate(all="ignore"):
        try:
            band = cut(samples.reshape(len(samples), -1), rate_hz, low_hz, high_hz)
            modes = _modes(band, low_hz, high_hz) if band else []
        except np.linalg.LinAlgError:
            return []
    return sorted(mode for mode in modes if not any(_shadows(mode, other) for other in modes))


def _modes(band: Band, low_hz: float, high_hz: float) -> list[Mode]:
    subspace, to_hz = identify(band.components), band.rate_hz / (2 * math.pi)
    motions, found = [], []
    for pole in stable_poles(subspace.models):
        hz = abs(pole.value * to_hz + 1j * band.shift_hz)
        damping = -pole.value.real * to_hz / hz
        if low_hz <= hz <= high_hz and DAMPING[0] <= damping <= DAMPING[1]:
            motion = coordinate(pole, subspace)
            if resonates(pole, motion, band.weight, subspace):
                motions.append(motion)
                found.append((hz, deviation(pole, motion) * to_hz, damping))
    if not found:
        return []
    modes = []
    for figures, motion, entries in zip(found, motions, shapes(band, motions, subspace.lags), strict=True):
        largest = int(abs(entries).argmax())
        strength = rms_m_s2(band, motion, subspace.lags, largest, entries[largest])
        if HUM_TRACE * band.hum_m_s2 < strength < math.inf:
            modes.append(Mode(*figures, tuple((entries / entries[largest]).tolist()), strength))
    return modes


def _shadows(mode: Mode, other: Mode) -> bool:
    within = abs(other.frequency_hz / mode.frequency_hz - 1) < mode.damping
    return within and other.damping < mode.damping and mac(mode.shape, other.shape) > SHADOW_MAC
