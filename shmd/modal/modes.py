"""A structure's modes, from its motion in calm alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shmd.arrays import Complexes, Floats
from shmd.modal.band import Band, cut
from shmd.modal.picking import Stable, stable_poles
from shmd.modal.subspace import Subspace, identify

TOP_OF_RATE = 0.4  # above this share of the rate lies the recorder's anti-alias filter, whose poles are no modes
DAMPING = (0.002, 0.15)  # less is a machine whose speed wanders; more is the colour of the wind or the ground
DECAY_DEVIATIONS = 2.0  # a mode's decay stands this far above zero
LINE_SHARE = 0.6  # of a pole's power in one sinusoid makes it hum; a mode has about 2 / (decay rate × duration)
ERROR_BLOCKS = 32  # independent parts of the record, which give a deviation within 13 %
ENTRY_DEVIATIONS = 4.0  # an entry of a shape that is smaller than this may be chance
VAGUE_ENTRY = 0.1  # of the largest entry: one that may be chance, and whose deviation is larger, is reported as 0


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
            if band is None:
                return []
            subspace = identify(band.components)
        except np.linalg.LinAlgError:
            return []
        modes = (_mode(pole, band, subspace, low_hz, high_hz) for pole in stable_poles(subspace.models))
        return sorted(mode for mode in modes if mode)


def _mode(pole: Stable, band: Band, subspace: Subspace, low_hz: float, high_hz: float) -> Mode | None:
    """None for a pole of the noise or of a machine."""
    to_hz = band.rate_hz / (2 * math.pi)
    hz = abs(pole.value * to_hz + 1j * band.shift_hz)
    damping = -pole.value.real * to_hz / hz
    if not (low_hz <= hz <= high_hz and DAMPING[0] <= damping <= DAMPING[1]):
        return None
    future, past = _coordinate(subspace.future, pole.of_future), _coordinate(subspace.past, pole.of_past)
    correlation = 1 / np.sqrt(np.mean(abs(future) ** 2) * np.mean(abs(past) ** 2))
    deviation = _deviation(pole.value, future, past)
    if not (correlation > subspace.chance and -pole.value.real > DECAY_DEVIATIONS * deviation):
        return None
    if _line_power(future, past) > LINE_SHARE:
        return None
    entries = _entries(band, subspace, past)
    largest = int(abs(entries).argmax())
    if not entries[largest]:
        return None
    # The pole's term in the largest channel's autocovariance, taken back to a lag of zero.
    before = band.channels[subspace.lags - 1 :, largest][: len(future)] * band.scales_m_s2[largest]
    power = 2 * abs(entries[largest] * np.mean(future * before) / np.exp(pole.value)) / band.used_share
    shape = tuple((entries / entries[largest] + 0.0).tolist())
    return Mode(hz, math.hypot(deviation, pole.scatter) * to_hz, damping, shape, math.sqrt(power))


def _coordinate(variates: Floats, weights: Complexes) -> Complexes:
    states = variates[:, : len(weights)]
    return np.asarray(states @ weights.real + 1j * (states @ weights.imag))


def _deviation(value: complex, future: Complexes, past: Complexes) -> float:
    """Of either part of the pole. To first order its error is the mean of the terms below."""
    terms = (future[1:] * np.exp(-value) - future[:-1]) * past[:-1]
    sums = np.add.reduceat(terms, np.linspace(0, len(terms), ERROR_BLOCKS, endpoint=False).astype(int))
    return float(np.sqrt(ERROR_BLOCKS * np.var(sums, ddof=1) / 2)) / len(terms)


def _line_power(future: Complexes, past: Complexes) -> float:
    """The largest share of the pole's power that keeps its phase through the whole record."""
    length = 2 << len(future).bit_length()  # padded, so that no line falls between two bins
    return float(abs(np.fft.fft(future, length) * np.fft.fft(past.conj(), length).conj()).max()) / len(future) ** 2


def _entries(band: Band, subspace: Subspace, past: Complexes) -> Floats:
    """The real shape at every channel, from its covariance with the mode's past."""
    now = band.channels[subspace.lags :][: len(past)]
    entries = (past.real @ now + 1j * (past.imag @ now)) / len(past)
    entries = (entries * np.exp(-0.5j * np.angle(np.sum(entries**2)))).real * band.scales_m_s2
    # Each channel's floor is 1 in the band's units.
    errors = np.sqrt(np.mean(abs(past) ** 2) / (2 * len(past))) * band.scales_m_s2
    sure = abs(entries) > ENTRY_DEVIATIONS * errors
    return np.where(sure | (errors < VAGUE_ENTRY * abs(entries * sure).max()), entries, 0)
