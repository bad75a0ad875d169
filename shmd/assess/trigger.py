"""Decides whether the site is shaking. One channel is not believed while another could confirm it."""

from typing import NamedTuple

from shmd.assess.ticks import AxisTicks
from shmd.config import Config

SUSTAINED_TICKS, CONFIRMING_TICKS, UNBROKEN_TICKS = (
    8,
    4,
    16,
)  # of the last 20; a slammed door rings for 3 or 4
WITHOUT_BASE = 10.0  # times the trigger level, on an upper floor that stands in for the base: wind moves it too
ANY_FLOOR = 50.0


class Channel(NamedTuple):
    height_m: float
    strength: float  # over the trigger level
    busy: int
    stirred: int
    needed: float  # the strength at which it counts


def _usable_channels(config: Config, ticks: list[AxisTicks], usable: list[list[bool]]) -> list[Channel]:
    channels = []
    for axis, tick, sound in zip(config.axes, ticks, usable, strict=True):
        rows = tick.sensors[["level", "threshold", "busy", "stirred"]].tolist()
        has_base = sound[0] and axis.has_base
        for index, (sensor, (level, threshold, busy, stirred)) in enumerate(zip(axis.sensors, rows, strict=True)):
            if sound[index]:
                needed = WITHOUT_BASE if not has_base else ANY_FLOOR if index else 1.0
                channels.append(Channel(sensor.height_m, level / threshold, busy, stirred, needed))
    return channels


def begins(config: Config, ticks: list[AxisTicks], usable: list[list[bool]]) -> bool:
    channels = _usable_channels(config, ticks, usable)
    for channel in channels:
        if channel.busy >= SUSTAINED_TICKS and channel.strength > channel.needed:
            elsewhere = [other for other in channels if other.height_m != channel.height_m]
            if not elsewhere or any(other.stirred >= CONFIRMING_TICKS for other in elsewhere):
                return True
    # Two directions at the base need no upper floor, whose sensors may have died unnoticed.
    return sum(c.needed == 1 and c.busy >= UNBROKEN_TICKS and c.strength > WITHOUT_BASE for c in channels) >= 2


def goes_on(config: Config, ticks: list[AxisTicks], usable: list[list[bool]]) -> bool:
    return any(c.strength > c.needed and c.busy > 1 for c in _usable_channels(config, ticks, usable))
