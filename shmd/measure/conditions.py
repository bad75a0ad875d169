"""Each channel by itself: what it lost, how noisy it is, and whether it tilted."""

from dataclasses import dataclass, field

import numpy as np

from shmd.arrays import Bools, Floats, Ints
from shmd.config import Config
from shmd.evidence import Fault, FaultCode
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
    known = (screened.flags < health.GAP) | (screened.flags == health.CLIPPED)
    values = np.where(known, screened.mended, 0.0)
    means = values.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return screened._replace(centred=np.where(known, values - means, 0.0))


def undo_false_jumps(screened: health.Screened, rate_hz: float, onset: int) -> None:
    """A sharp turn in the shaking can look like a jump. The offset afterwards shows whether it was one."""
    tail = slice(-max(min(round(TAIL_S * rate_hz), (len(screened.raw) - onset) // 4), 1), None)
    for column in np.flatnonzero((screened.flags[onset:] == health.JUMP).any(axis=0)):
        flags, centred = screened.flags[:, column], screened.centred[:, column]
        jumps = onset + np.flatnonzero(flags[onset:] == health.JUMP)
        removed = np.where(
            np.isin(flags, (health.OK, health.JUMP)), screened.raw[:, column] - screened.mended[:, column], np.nan
        )
        if not jumps[0] or np.isnan(removed[jumps[0] - 1 :]).any():
            continue
        removed = removed[jumps[0] :] - removed[jumps[0] - 1]
        left = centred[tail].mean() - centred[: jumps[0]].mean()
        if abs(left + removed[-1]) < abs(left):
            centred[jumps[0] :] += removed
            flags[jumps] = health.OK


def block_size(rate_hz: float) -> int:
    return max(round(BLOCK_S * rate_hz), 8)


def blocks(values: Floats, rate_hz: float) -> Floats:
    """(block, sample); the last block is filled up with its last value."""
    size = block_size(rate_hz)
    return np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)


def examine(name: str, centred: Floats, flags: Ints, rate_hz: float, onset: int) -> Channel:
    good = flags < health.GAP
    channel = Channel(name, np.where(good, centred, 0.0), flags, good, _noise(centred, good, rate_hz))
    during = flags[onset:]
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
    changes = blocks(np.diff(np.where(good, values, np.nan), 3, prepend=[np.nan] * 3), rate_hz)
    powers = np.mean(changes**2, axis=1) / 20  # what the differences multiply white noise by
    powers = powers[powers > 0]
    return float(np.sqrt(np.quantile(powers, 0.1))) if len(powers) else 0.0


def level(channel: Channel, rate_hz: float, onset: int) -> None:
    """Remove the offset and, if it is another after the shaking, the step between the two."""
    rows, values = np.flatnonzero(channel.good), channel.values
    if not len(rows):
        return
    span = min(max(round(TAIL_S * rate_hz), len(values) // 10), len(values) // 4)
    head, tail = slice(rows[0], max(onset, rows[0] + span // 4)), slice(rows[-1] + 1 - span, rows[-1] + 1)
    values[rows] -= values[rows].mean()
    if span < 16 or head.stop >= tail.start or not (channel.good[head].all() and channel.good[tail].all()):
        return
    (before, head_doubt), (after, tail_doubt) = _offset(values[head]), _offset(values[tail])
    if abs(step := after - before) <= TILT_SIGNIFICANCE * np.hypot(head_doubt, tail_doubt):
        return
    values[rows] -= before
    # The velocity that the step has piled up by the end tells when it came.
    ramp = np.cumsum(values)[tail].mean() / step
    row = int(np.clip(round((tail.start + tail.stop) / 2 - ramp), head.stop, tail.start))
    values[row:] -= step * channel.good[row:]
    channel.step = step
    channel.breaks.append(row)
    if abs(step) >= KNOCKED_RAD * GRAVITY:
        channel.faults.append(Fault(code="sensor.tilt", channels=[channel.name], value=step / GRAVITY))


def _offset(values: Floats) -> tuple[float, float]:
    """The slope of the velocity, and how far the motion in it could have moved that."""
    velocity, rows = np.cumsum(values), np.arange(len(values)) - (len(values) - 1) / 2
    slope = velocity @ rows / (rows @ rows)
    return float(slope), float(4 * np.std(velocity - slope * rows) / len(values))
