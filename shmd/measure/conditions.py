"""Each channel by itself: what it lost, how noisy it is, and whether it tilted."""

from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from shmd.arrays import Bools, Floats, Ints
from shmd.config import Config
from shmd.evidence import Fault, FaultCode
from shmd.measure.quantiles import quantile
from shmd.records import Waveforms
from shmd.signals import health
from shmd.units import GRAVITY

BLOCK_S = 0.5  # over which levels are taken
LOSSES: dict[int, FaultCode] = {
    health.GAP: "sensor.gap",
    health.FILL: "sensor.fill",
    health.FLAT: "sensor.flat",
    health.CLIPPED: "sensor.clipped",
}
MANY_SPIKES, MANY_SHORT_GAPS = 5, 0.1  # in an event, and as a share of it; beyond, the mended record is not trusted
TAIL_S = 10.0  # from which the offset after the shaking is taken
TILT_SIGNIFICANCE = 3.0  # deviations, which the sway alone hardly ever gives
KNOCKED_RAD = 0.01  # no floor of a sound building keeps such a slope

Value = TypeVar("Value", bound=np.generic)


@dataclass
class Channel:
    """It is corrected step by step as the measuring goes on."""

    name: str
    values: Floats  # without spikes, offset and tilt; 0 where lost
    flags: Ints
    good: Bools
    noise: float  # rms
    step: float = 0.0  # of its offset, which was removed
    breaks: list[int] = field(default_factory=list)  # rows at which its velocity is not known to go on
    faults: list[Fault] = field(default_factory=list)
    whole: bool = True  # it lost nothing that matters
    gain: float | None = None
    delay_s: float | None = None
    gain_doubt: float = 0.0
    delay_doubt_s: float = 0.0

    def lose(self, rows: Bools | slice) -> None:
        self.good[rows], self.values[rows] = False, 0.0


def screen(config: Config, waveforms: Waveforms) -> health.Screened:
    """Mended samples with their mean removed, and zero where there are none, as `centred`."""
    full_scales = [config.channel(name).full_scale_m_s2 for name in waveforms.channels]
    screened = health.screen_whole(waveforms.samples, waveforms.rate_hz, full_scales)
    return screened._replace(centred=centre(screened.mended, screened.flags))


def is_known(flags: Ints) -> Bools:
    return np.asarray((flags < health.GAP) | (flags == health.CLIPPED))


def centre(mended: Floats, flags: Ints) -> Floats:
    """Along the first axis. It sums in order, so that a channel gets the same mean alone as among others."""
    known = is_known(flags)
    total = np.where(known, mended, 0.0).cumsum(axis=0)[-1:].sum(axis=0)
    return np.where(known, mended - total / np.maximum(np.count_nonzero(known, axis=0), 1), 0.0)


def edges_of(good: Bools) -> Ints:
    """The row at which each run of good samples starts, and the one at which it stops."""
    padded = np.concatenate([[False], good, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1])


def block_size(rate_hz: float) -> int:
    return max(round(BLOCK_S * rate_hz), 8)


def blocks(values: NDArray[Value], rate_hz: float) -> NDArray[Value]:
    """(block, sample); the last block is filled up with its last value."""
    size = block_size(rate_hz)
    return np.concatenate([values, values[-1:].repeat(-len(values) % size)]).reshape(-1, size)


def examine(name: str, centred: Floats, flags: Ints, rate_hz: float, onset: int) -> Channel:
    good = flags < health.GAP
    channel = Channel(name, np.where(good, centred, 0.0), flags, good, _noise(centred, good, rate_hz))
    if not (during := flags[onset:]).any():
        return channel
    if (spikes := int(np.count_nonzero(np.diff((during == health.SPIKE).astype(int)) > 0))) >= MANY_SPIKES:
        channel.faults.append(Fault(code="sensor.spiking", channels=[name], value=spikes))
        channel.lose(slice(onset + int(np.argmax(during == health.SPIKE)), None))
        channel.whole = False
    if np.count_nonzero(during == health.SHORT_GAP) > MANY_SHORT_GAPS * len(during):
        flags[onset:][during == health.SHORT_GAP] = health.GAP
        channel.lose(flags == health.GAP)
    if len(jumps := np.flatnonzero(during == health.JUMP)):
        channel.faults.append(Fault(code="sensor.jump", channels=[name]))
        channel.breaks += (onset + jumps).tolist()
    return channel


def _noise(values: Floats, good: Bools, rate_hz: float) -> float:
    """From third differences where they are least, since a building's sway hardly shows in those."""
    changes = blocks(np.diff(np.concatenate([[np.nan] * 3, np.where(good, values, np.nan)]), 3), rate_hz)
    powers = np.vecdot(changes, changes) / changes.shape[1] / 20  # what the differences multiply white noise by
    powers = powers[powers > 0]
    return float(np.sqrt(quantile(powers, 0.1))) if len(powers) else 0.0


def level(channel: Channel, rate_hz: float, onset: int) -> None:
    """Remove the offset and, if it is another after the shaking, the step between the two."""
    rows, values = np.flatnonzero(channel.good), channel.values
    if not len(rows):
        return
    span = min(max(round(TAIL_S * rate_hz), len(values) // 10), len(values) // 4)
    head, tail = slice(rows[0], max(onset, rows[0] + span // 4)), slice(rows[-1] + 1 - span, rows[-1] + 1)
    values -= values[channel.good].mean() * channel.good
    if span < 16 or head.stop >= tail.start or not (channel.good[head].all() and channel.good[tail].all()):
        return
    (before, head_doubt), (after, tail_doubt) = _offset(values[head]), _offset(values[tail])
    if abs(step := after - before) <= TILT_SIGNIFICANCE * np.hypot(head_doubt, tail_doubt):
        return
    values -= before * channel.good
    # The velocity that the step has piled up by the end tells when it came.
    ramp = np.cumsum(values)[tail].mean() / step
    row = int(min(max(round((tail.start + tail.stop) / 2 - ramp), head.stop), tail.start))
    values[row:] -= step * channel.good[row:]
    channel.step = step
    channel.breaks.append(row)
    if abs(step) >= KNOCKED_RAD * GRAVITY:
        channel.faults.append(Fault(code="sensor.tilt", channels=[channel.name], value=step / GRAVITY))


def _offset(values: Floats) -> tuple[float, float]:
    """The slope of the velocity, and how far the motion in it could have moved that."""
    velocity, rows = np.cumsum(values), np.arange(len(values)) - (len(values) - 1) / 2
    slope = velocity @ rows / (rows @ rows)
    left = velocity - slope * rows - velocity.sum() / len(values)
    return float(slope), float(4 * np.sqrt(left @ left / len(values)) / len(values))
