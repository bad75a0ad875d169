"""One axis in an open event: its causal measures, and whether they give cause for a closer look."""

import math
from typing import Any

from shmd.arrays import Bools, Floats
from shmd.compiled import Scalars, step
from shmd.config import Axis, Config
from shmd.memory.baseline import BINS_PER_DECADE
from shmd.signals.layout import AxisPlace, Layout
from shmd.tracking.reading import TRACKING, Reading

RMS_S = 2.0  # memory of the base's rms
SUBSIDED = 0.5  # of its peak
CONVERGED = 0.05  # relative deviation of an estimate that may count
STEADY_TICKS = 5
BAND_LIMITED = 1.5  # a peak far above that of the trigger's band is a spike
SPREAD = 1.2  # of the worst storey over the mean
SLIDING_M_S2 = 0.5  # above bearings, from which they may be travelling far
RINGING = 0.25  # of the top's peak: while it sways more than that, the event goes on
LOWEST_BIN, BINS = -9 * BINS_PER_DECADE, 11 * BINS_PER_DECADE + 1  # of amplitude, from 10⁻⁹ to 100 m/s²


class Shaking(Scalars):
    rough_hz: float
    last_hz: float  # 0 until the tracker has given one
    reference_hz: float  # 0 while there is none
    distrusted: bool  # a look has found its base or its top wrong
    # The limits that no finding has passed yet.
    drift_limit: float
    acceleration_limit: float
    loss_limit: float
    # The measures.
    drift: float
    floor_peak: float
    top_level: float
    base_power: float
    peak_base_power: float
    subsided_s: float
    estimates: int  # that were precise enough to count
    steady_hz: float  # the median of the last few
    loss: float
    dips: bool  # at this tick, by the yellow limit or more


def set_limits(shaking: Shaking, config: Config, axis: Axis, raised: set[str]) -> None:
    """`raised` has the codes of the axis's early findings."""
    limits = config.alarms
    shaking.drift_limit = math.inf if "drift.red" in raised else limits.drift_limits["drift.yellow" in raised]
    accelerations = [math.inf]
    if "acceleration.high" not in raised:
        notable = "acceleration.notable" in raised
        accelerations.append(limits.warning_acceleration_m_s2 if notable else limits.info_acceleration_m_s2)
    if axis.isolation and "isolator.red" not in raised:
        accelerations.append(SLIDING_M_S2)
    shaking.acceleration_limit = min(accelerations)
    if "frequency.red" in raised:
        shaking.loss_limit = math.inf
    elif "frequency.loss" in raised:
        shaking.loss_limit = limits.red_loss if raised & {"drift.yellow", "drift.red"} else math.inf
    else:
        shaking.loss_limit = limits.yellow_loss


@step
def concern(shaking: Shaking) -> float:
    """The nearest of the live measures to its limit, as a share of that."""
    return max(SPREAD * shaking.drift / shaking.drift_limit, shaking.floor_peak / shaking.acceleration_limit)


@step
def follow_peaks(shaking: Shaking, axis: AxisPlace, sensors: Any, sound: Bools, peaks: Floats) -> None:
    for s in range(axis.lowest, axis.highest + 1):
        if sound[s]:
            peaks[s] = max(peaks[s], sensors[s].peak)
            if s > axis.lowest or s == axis.highest:
                shaking.floor_peak = max(shaking.floor_peak, min(sensors[s].peak, BAND_LIMITED * sensors[s].level))


@step
def follow_drift(shaking: Shaking, layout: Layout, axis: AxisPlace, pairs: Any, sound: Bools) -> None:
    for p in range(axis.first_pair, axis.first_pair + axis.pair_count):
        pair = layout.pairs[p]
        if pair.span_m > 0 and sound[pair.lower] and sound[pair.upper]:
            shaking.drift = max(shaking.drift, pairs[p].drift_m / pair.span_m)


@step
def follow_base(shaking: Shaking, axis: AxisPlace, sensors: Any, sound: Bools, seconds: float, stretch: float) -> None:
    """The lowest sound sensor stands in for the base."""
    for s in range(axis.lowest, axis.highest + 1):
        if sound[s]:
            shaking.base_power += seconds / (RMS_S * stretch) * (sensors[s].power - shaking.base_power)
            break
    shaking.peak_base_power = max(shaking.peak_base_power, shaking.base_power)
    subsided = shaking.base_power <= SUBSIDED**2 * shaking.peak_base_power
    shaking.subsided_s = shaking.subsided_s + seconds if subsided else 0.0


@step
def rings(shaking: Shaking, level: float, threshold: float) -> bool:
    """For a tick of a sound top."""
    shaking.top_level = max(shaking.top_level, level)
    return level > max(RINGING * shaking.top_level, threshold)


@step
def follow_frequency(shaking: Shaking, reading: Reading, recent_hz: Floats, allowances: Floats) -> bool:
    """Returns whether the loss has been measured anew. `allowances` is the baseline's, by bin of amplitude."""
    if reading.state != TRACKING or reading.frequency_std_hz > CONVERGED * reading.frequency_hz:
        return False
    recent_hz[shaking.estimates % STEADY_TICKS] = reading.frequency_hz
    shaking.estimates += 1
    if shaking.estimates < STEADY_TICKS:
        return False
    shaking.steady_hz = _median(recent_hz)
    if shaking.reference_hz == 0:
        shaking.reference_hz = shaking.steady_hz
    place = round(min(max(BINS_PER_DECADE * math.log10(reading.amplitude) - LOWEST_BIN, 0.0), BINS - 1.0))
    shaking.loss = 1 - shaking.steady_hz / (shaking.reference_hz * allowances[place])
    return True


@step
def _median(values: Floats) -> float:
    """Of a few, and an odd number."""
    least = math.inf
    for i in range(len(values)):
        rank = 0
        for j in range(len(values)):
            rank += values[j] <= values[i]
        if 2 * rank > len(values):
            least = min(least, values[i])
    return least
