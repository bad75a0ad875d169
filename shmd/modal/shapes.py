"""Each mode's shape and strength at every channel, whether or not the channel helped to find it."""

import numpy as np

from shmd.arrays import Floats
from shmd.modal.band import Band
from shmd.modal.checks import ERROR_BLOCKS, Coordinate

SURE_DEVIATIONS = 5.0  # about one entry in 100,000 reaches this by chance
LOUD_SHARE = 0.05  # of a shape's largest entry: a channel with a larger deviation would spoil the MAC
VAGUE_SHARE = 0.45  # of a shape's length: with a larger error its MAC with the truth is likely to be under 0.8


def shapes(band: Band, motions: list[Coordinate], lags: int) -> Floats:
    """(mode, channel), real, in m/s² for a unit of each coordinate: the channels' covariance with its past.

    A loud channel that shows no mode gets 0, and so does the whole of a shape that is too vague to be recognised.
    """
    size = len(motions[0].past) // ERROR_BLOCKS
    pasts = np.array([motion.past[: size * ERROR_BLOCKS] for motion in motions])
    pasts = pasts.reshape(len(motions), ERROR_BLOCKS, size).transpose(1, 0, 2)
    now = band.channels[lags:][: size * ERROR_BLOCKS].reshape(ERROR_BLOCKS, size, -1)
    parts = (pasts.real @ now - 1j * (pasts.imag @ now)) / size  # (block, mode, channel)
    phase = np.angle(np.sum(parts.mean(axis=0) ** 2, axis=1, keepdims=True)) / 2
    # A channel with gaps of its own has seen only a share of each mode's power.
    seen = np.array([_seen_share(band, motion, lags) for motion in motions])
    scales = np.where(seen > 0, band.scales_m_s2 / seen, 0)
    parts = (parts * np.exp(-1j * phase)).real * scales
    entries, errors = parts.mean(axis=0), parts.std(axis=0) / np.sqrt(ERROR_BLOCKS)
    # A sharp mode swells and fades between blocks, so chance is judged by the channel's floor, and not by `errors`.
    chance = np.linalg.norm(pasts, axis=(0, 2))[:, None] / (size * ERROR_BLOCKS * np.sqrt(2)) * scales
    shows = (abs(entries) > SURE_DEVIATIONS * np.minimum(errors, chance)).any(axis=0)
    kept = shows | (errors < LOUD_SHARE * abs(entries * shows).max(axis=1, keepdims=True))
    clear = np.linalg.norm(errors * kept, axis=1) < VAGUE_SHARE * np.linalg.norm(entries * kept, axis=1)
    return np.where(kept & clear[:, None], entries, 0)


def rms_m_s2(band: Band, motion: Coordinate, lags: int, channel: int, entry: float) -> float:
    """From the mode's term in the channel's autocovariance."""
    now = band.channels[lags - 1 :, channel][: len(motion.future)] * band.scales_m_s2[channel]
    used = np.mean(band.weight**2) * _seen_share(band, motion, lags)[channel]
    return float(np.sqrt(2 * abs(entry * np.mean(motion.future * now)) / used))


def _seen_share(band: Band, motion: Coordinate, lags: int) -> Floats:
    power = np.abs(motion.past) ** 2
    return np.asarray(power @ band.present[lags:][: len(power)] / power.sum())
