"""Decides whether the site is shaking. One channel is not believed while another could confirm it.

`sensors` is one tick's row of `SensorTick`, and `sound` says which of them have no fault.
"""

from typing import Any

from shmd.arrays import Bools
from shmd.compiled import Scalars, step
from shmd.signals.layout import AxisPlace, Layout

# Of the last 20 ticks; a slammed door rings for 3 or 4.
SUSTAINED_TICKS, CONFIRMING_TICKS, UNBROKEN_TICKS = 8, 4, 16
WITHOUT_BASE = 10.0  # times the trigger level, on an upper floor that stands in for the base: wind moves it too
ANY_FLOOR = 50.0
# An aftershock is a rise from a trough, once the shaking has been far below its peak for a while. Ratios of rms.
SUBSIDED, SUBSIDED_S, AFTERSHOCK, RISEN = 0.15, 12.0, 5.0, 2.0


@step
def _needed(axis: AxisPlace, sensor: int, sound: Bools) -> float:
    """The multiple of the trigger level at which a sensor counts."""
    return WITHOUT_BASE if not (axis.has_base and sound[axis.lowest]) else ANY_FLOOR if sensor > axis.lowest else 1.0


@step
def begins(layout: Layout, sensors: Any, sound: Bools) -> bool:
    shaken_bases = 0
    for a in range(len(layout.axes)):
        axis = layout.axes[a]
        for s in range(axis.lowest, axis.highest + 1):
            if sound[s] and sensors[s].busy >= SUSTAINED_TICKS:
                needed, strength = _needed(axis, s, sound), sensors[s].level / sensors[s].threshold
                if strength > needed and _is_confirmed(layout, sensors, sound, s, needed == 1):
                    return True
                shaken_bases += needed == 1 and sensors[s].busy >= UNBROKEN_TICKS and strength > WITHOUT_BASE
    # Two directions at the base need no upper floor, whose sensors may have died unnoticed.
    return shaken_bases >= 2


@step
def _is_confirmed(layout: Layout, sensors: Any, sound: Bools, sensor: int, is_base: bool) -> bool:
    elsewhere = 0
    for other in range(len(sensors)):
        if sound[other] and layout.sensors[other].height_m != layout.sensors[sensor].height_m:
            elsewhere += 1
            # A floor that the wind moves more than this cannot show it, and so cannot deny it.
            swayed = is_base and sensors[other].level > sensors[sensor].level
            if swayed or sensors[other].stirred >= CONFIRMING_TICKS:
                return True
    return elsewhere == 0


@step
def goes_on(axis: AxisPlace, sensors: Any, sound: Bools) -> bool:
    shaken = 0
    for s in range(axis.lowest, axis.highest + 1):
        shaken += sound[s] and sensors[s].busy > 1 and sensors[s].level / sensors[s].threshold > _needed(axis, s, sound)
    return shaken > 0


class Shocks(Scalars):
    """Follows an event's strength, to see a new shock begin within it."""

    peak_power: float
    trough_power: float
    subsided_s: float
    rising_s: float


@step
def new_shock_age_s(shocks: Shocks, power: float, seconds: float, trigger_m_s2: float) -> float:
    """How long ago a new shock began, or 0 if none has."""
    if power > shocks.peak_power and shocks.subsided_s < SUBSIDED_S:
        shocks.peak_power, shocks.trough_power, shocks.subsided_s = power, power, 0.0
    if shocks.subsided_s < SUBSIDED_S:
        shocks.subsided_s = shocks.subsided_s + seconds if power < SUBSIDED**2 * shocks.peak_power else 0.0
    shocks.trough_power = min(shocks.trough_power, power)
    shocks.rising_s = shocks.rising_s + seconds if power > RISEN**2 * shocks.trough_power else 0.0
    risen = power > AFTERSHOCK**2 * max(shocks.trough_power, trigger_m_s2**2)
    return min(shocks.rising_s, SUBSIDED_S / 2) + 1.0 if risen and shocks.subsided_s >= SUBSIDED_S else 0.0
