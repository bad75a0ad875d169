"""Decides whether the site is shaking. One channel is not believed while another could confirm it."""

from dataclasses import dataclass
from typing import NamedTuple

from shmd.config import Config
from shmd.watch.ticks import AxisTicks

# Of the last 20 ticks; a slammed door rings for 3 or 4.
SUSTAINED_TICKS, CONFIRMING_TICKS, UNBROKEN_TICKS = 8, 4, 16
WITHOUT_BASE = 10.0  # times the trigger level, on an upper floor that stands in for the base: wind moves it too
ANY_FLOOR = 50.0
# An aftershock is a rise from a trough, once the shaking has been far below its peak for a while. Ratios of rms.
SUBSIDED, SUBSIDED_S, AFTERSHOCK, RISEN = 0.15, 12.0, 5.0, 2.0


class Channel(NamedTuple):
    height_m: float
    level: float
    strength: float  # over the trigger level
    busy: int
    stirred: int
    needed: float  # the strength at which it counts


def _usable_channels(config: Config, ticks: list[AxisTicks], usable: list[list[bool]]) -> list[Channel]:
    channels = []
    for axis, tick, sound in zip(config.axes, ticks, usable, strict=True):
        rows = zip(*(tick.sensors[name].tolist() for name in ("level", "threshold", "busy", "stirred")), strict=True)
        has_base = sound[0] and axis.has_base
        for index, (sensor, (level, threshold, busy, stirred)) in enumerate(zip(axis.sensors, rows, strict=True)):
            if sound[index]:
                needed = WITHOUT_BASE if not has_base else ANY_FLOOR if index else 1.0
                channels.append(Channel(sensor.height_m, level, level / threshold, busy, stirred, needed))
    return channels


def begins(config: Config, ticks: list[AxisTicks], usable: list[list[bool]]) -> bool:
    if all(max(tick.sensors["busy"].tolist()) < SUSTAINED_TICKS for tick in ticks):
        return False
    channels = _usable_channels(config, ticks, usable)
    for channel in channels:
        if channel.busy >= SUSTAINED_TICKS and channel.strength > channel.needed:
            elsewhere = [other for other in channels if other.height_m != channel.height_m]
            # A floor that the wind moves more than this cannot show it, and so cannot deny it.
            swayed = channel.needed == 1 and any(other.level > channel.level for other in elsewhere)
            if not elsewhere or swayed or any(other.stirred >= CONFIRMING_TICKS for other in elsewhere):
                return True
    # Two directions at the base need no upper floor, whose sensors may have died unnoticed.
    return sum(c.needed == 1 and c.busy >= UNBROKEN_TICKS and c.strength > WITHOUT_BASE for c in channels) >= 2


def goes_on(config: Config, ticks: list[AxisTicks], usable: list[list[bool]]) -> bool:
    return any(c.strength > c.needed and c.busy > 1 for c in _usable_channels(config, ticks, usable))


@dataclass
class Shocks:
    """Follows an event's strength, to see a new shock begin within it."""

    peak_power: float = 0.0
    trough_power: float = 0.0
    subsided_s: float = 0.0
    rising_s: float = 0.0

    def age_s(self, power: float, seconds: float, trigger_m_s2: float) -> float | None:
        """How long ago a new shock began, if one has."""
        if power > self.peak_power and self.subsided_s < SUBSIDED_S:
            self.peak_power, self.trough_power, self.subsided_s = power, power, 0.0
        if self.subsided_s < SUBSIDED_S:
            self.subsided_s = self.subsided_s + seconds if power < SUBSIDED**2 * self.peak_power else 0.0
        self.trough_power = min(self.trough_power, power)
        self.rising_s = self.rising_s + seconds if power > RISEN**2 * self.trough_power else 0.0
        risen = power > AFTERSHOCK**2 * max(self.trough_power, trigger_m_s2**2)
        return min(self.rising_s, SUBSIDED_S / 2) + 1.0 if risen and self.subsided_s >= SUBSIDED_S else None
