"""What an axis's channels show only side by side: one that went deaf, and whether a loss of samples matters."""

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.evidence import Fault, FaultCode
from shmd.measure.conditions import BLOCK_S, LOSSES, Channel, block_size, blocks
from shmd.measure.quantiles import median, quantile

AT_ITS_NOISE = 3.0  # times its quietest level
DEAF_RATIO = 30.0  # of a lower floor's level to its own; bearings pass several times as much
DEAF_S, FAINT = 2.0, 0.05  # for which the floor below must shake at over this share of its peak
DEAF_BASE_RATIO = 300.0  # resonance gives tens
SUDDEN_RISE = 10.0  # of the top over its level before the event: wind does not come so
FREE_DECAY = 0.5  # of the top's roughness, which is gone within seconds once the ground has really stopped
WEAK = 0.15  # of the peak level: shaking under this sets no peak drift
AROUND_S, LONGEST_UNSEEN_S = 2.0, 5.0  # a longer break on every channel could hide another shock
SHAKING_M_S2 = 0.005  # rms; weaker shaking may be lost in a cheap sensor's noise


def _levels(values: Floats, rate_hz: float) -> Floats:
    return np.asarray(blocks(values, rate_hz).std(axis=1))


def _spread(marks: Bools, channel: Channel, rate_hz: float) -> Bools:
    return marks.repeat(block_size(rate_hz))[: len(channel.values)]


def find_silent(channels: list[Channel], rate_hz: float, onset: int) -> None:
    """Mark as lost where a channel shows only its own noise, although the building must have moved it."""
    levels = np.array([_levels(channel.values, rate_hz) for channel in channels])
    first = onset // block_size(rate_hz)
    for index, channel in enumerate(channels if len(channels) > 1 else []):
        heard = blocks(channel.good, rate_hz).all(axis=1)
        floor = max(quantile(levels[index, heard], 0.1) if heard.any() else 0.0, 1e-7)
        still = heard & (levels[index] <= AT_ITS_NOISE * floor)
        if index:
            below = levels[:index].max(axis=0)
            if (awake := levels[index] > DEAF_RATIO * floor).any():
                still[: awake.argmax()] = False  # its clock may only be late
            shaken = below > max(DEAF_RATIO * AT_ITS_NOISE * floor, SHAKING_M_S2, FAINT * below.max())
            deaf = (still & shaken).sum() * BLOCK_S >= DEAF_S
            still &= np.cumsum(still & (below > SHAKING_M_S2)) > 0
        else:
            still &= np.logical_and.accumulate((still | ~heard)[::-1])[::-1]  # up to the end
            deaf = _base_is_deaf(channels[-1], levels, still, floor, rate_hz, first)
        if deaf:
            # It failed somewhere in the block before.
            rows = _spread(still | np.roll(still, -1) & (np.arange(len(still)) < len(still) - 1), channel, rate_hz)
            channel.faults.append(Fault(code="sensor.silent", channels=[channel.name]))
            channel.lose(rows)
            channel.whole = False


def _base_is_deaf(top: Channel, levels: Floats, still: Bools, floor: float, rate_hz: float, first: int) -> bool:
    """A building sways over a still base in wind, and rings on when the ground stops. Neither is a fault."""
    start, seconds = int(still.argmax()), round(DEAF_S / BLOCK_S)
    if not still.any() or levels[-1, start:].max() < max(DEAF_BASE_RATIO * floor, 10 * SHAKING_M_S2):
        return False
    if start <= first:
        return bool(levels[-1].max() > SUDDEN_RISE * median(levels[-1, : max(first, 1)]))
    if levels[0, max(start - 3, 0) : start].max() < max(DEAF_RATIO * AT_ITS_NOISE * floor, WEAK * levels[0].max()):
        return False
    roughness = _levels(np.diff(top.values, 2, prepend=0.0, append=0.0), rate_hz)
    later = roughness[start + seconds :].max(initial=0)
    return bool(later > FREE_DECAY * roughness[max(start - seconds, 0) : start + 1].max())


def weigh_losses(channels: list[Channel], rate_hz: float, onset: int) -> None:
    """Name each loss of samples that could hide the peak of the shaking."""
    if not any(np.ptp(channel.values[channel.good]) for channel in channels if channel.good.any()):
        # With no shaking to compare a loss with, a record of nothing would pass for a slight earthquake.
        for channel in channels:
            code: FaultCode = "sensor.flat" if channel.good.any() else LOSSES.get(channel.flags.max(), "sensor.gap")
            channel.faults.append(Fault(code=code, channels=[channel.name], value=len(channel.good) / rate_hz))
            channel.whole = False
        return
    if all(channel.good.all() for channel in channels):
        return
    levels = np.array([_levels(channel.values, rate_hz) for channel in channels])
    strong = (levels > WEAK * levels.max(axis=1, keepdims=True)).any(axis=0)
    reach = round(AROUND_S / BLOCK_S)
    near = np.convolve(np.pad(strong, reach), np.ones(2 * reach + 1), "valid") > 0
    matters = _spread(near, channels[0], rate_hz)
    unseen = ~np.any([channel.good for channel in channels], axis=0)
    matters |= unseen & (unseen[onset:].sum() > LONGEST_UNSEEN_S * rate_hz)
    matters[: max(onset - round(AROUND_S * rate_hz), 0)] = False
    for channel in channels:
        for flag, code in LOSSES.items():
            if (matters & (lost := channel.flags == flag)).any():
                channel.faults.append(Fault(code=code, channels=[channel.name], value=lost.sum() / rate_hz))
                channel.whole = False
