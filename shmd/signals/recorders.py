"""Recorders that differ from the others in rate or in date. Their packets are adapted, and displace nobody."""

from dataclasses import dataclass, field

from shmd.records import NS
from shmd.signals.calibrate import Packet
from shmd.signals.resample import Resampler

SAME_RATE = 1e-4
STEADY_S = 3.0  # for which an offset must hold, since a backlog that is catching up has one too
ROUND_S, NEAR_ROUND_S = 900, 5.0  # wrong zones and dates are off by whole quarters of an hour


@dataclass
class Offset:
    """How far one channel's packets have lain from the others', and since when."""

    offset_s: float
    since_ns: int


@dataclass
class Recorders:
    shifts_ns: dict[int, int] = field(default_factory=dict)  # by column: what its clock is ahead by
    resamplers: dict[int, Resampler] = field(default_factory=dict)
    offsets: dict[int, Offset] = field(default_factory=dict)

    def adapt(self, packet: Packet, grid_ns: int, rate_hz: float, now_ns: int, reach_s: float) -> list[Packet]:
        """A channel that has come back into line is no longer adapted."""
        if not (self.shifts_ns or self.resamplers) or not {*self.shifts_ns, *self.resamplers} & {*packet.columns}:
            return [packet]
        adapted = []
        for index, column in enumerate(packet.columns):
            start_ns, values = packet.start_ns, packet.samples[:, index]
            if abs(start_ns - now_ns) < min(abs(start_ns - self.shifts_ns.get(column, 0) - now_ns), reach_s * NS):
                del self.shifts_ns[column]
            start_ns -= self.shifts_ns.get(column, 0)
            resampler = self.resamplers.get(column)
            if resampler and abs(packet.rate_hz / resampler.rate_hz - 1) <= SAME_RATE:
                first, values = resampler.push(start_ns, values, grid_ns)
                adapted.append(Packet([column], grid_ns + round(first * NS / rate_hz), rate_hz, values[:, None]))
            else:
                self.resamplers.pop(column, None)
                adapted.append(Packet([column], start_ns, packet.rate_hz, values[:, None]))
        return [packet for packet in adapted if len(packet.samples)]

    def steady_offset_ns(self, column: int, packet: Packet, now_ns: int) -> int | None:
        """Of a packet that fits nowhere, from the time that the others have reached."""
        length_s = len(packet.samples) / packet.rate_hz
        offset_s, known = (packet.start_ns - now_ns) / NS + length_s / 2, self.offsets.get(column)
        if known is None or abs(offset_s - known.offset_s) > 1.5 * max(length_s, 1.0):
            self.offsets[column] = Offset(offset_s, now_ns)
            return None
        if now_ns - known.since_ns < STEADY_S * NS:
            return None
        del self.offsets[column]
        nearest_s = round(offset_s / ROUND_S) * ROUND_S
        if nearest_s and abs(offset_s - nearest_s) < NEAR_ROUND_S + length_s:
            return nearest_s * NS
        return round(offset_s * NS)
