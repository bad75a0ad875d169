"""The course of an open event, tick by tick: when to look at its record so far, and when it is over."""

import math
from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.compiled import Scalars, step
from shmd.signals.layout import Layout
from shmd.watch import shaking
from shmd.watch.ticks import Ticks
from shmd.watch.trigger import Shocks, goes_on, new_shock_age_s

SLOW_HZ, LONGEST_S = 0.7, 3600.0  # below the first, an event's times are stretched with the building's period
MOST_STRETCH = 10.0
RINGING_S = 60.0  # for which the top's sway alone keeps it open, since wind could do so for ever
CONFIRM_S = 0.5  # a look waits this long for the peak, and for a sensor's failure to be noticed
NEAR, RISEN = 0.9, 1.12  # a look is due near a limit, and again when the measure has risen so much
BACK_OFF, MOST_REPEATS = 1.6, 5
CHECK_S, CHECK_CYCLES = 10.0, 21.0  # after which the sensors are compared in any case
LOSS_LOOK_S = 3.0
GOES_ON, AFTERSHOCK, OVER, LOOK = range(4)


class Progress(Scalars):
    is_open: bool
    has_storeys: bool  # whose filter takes every tick
    # From the configuration.
    trigger_m_s2: float
    slight_m_s2: float
    closing_s: float  # of quiet
    longest_s: float
    lasting_s: float
    yellow_loss: float
    # So far.
    age_s: float
    lowest_hz: float
    stretch: float
    quiet_s: float
    base_quiet_s: float
    concern: float  # at the last look
    heeded: bool  # a look's findings have moved the limits since the last tick
    look_s: float = math.inf
    loss_look_s: float
    repeats: int
    checked: bool
    turn: int  # what the last tick calls for
    aftershock_age_s: float


class Course(NamedTuple):
    progress: Progress
    shocks: Shocks
    axes: Any  # shaking.Shaking
    peaks: Floats  # by sensor
    recent_hz: Floats  # (axis, estimate)
    allowances: Floats  # (axis, bin of amplitude)


def new_course(layout: Layout) -> Course:
    """Of no event, until its progress is opened."""
    axes, peaks = len(layout.axes), np.zeros(len(layout.sensors))
    recent_hz, allowances = np.zeros((axes, shaking.STEADY_TICKS)), np.ones((axes, shaking.BINS))
    return Course(Progress.new(), Shocks.new(), shaking.Shaking.table(axes), peaks, recent_hz, allowances)


@step
def advance(course: Course, layout: Layout, ticks: Ticks, tick: int, sound: Bools) -> bool:
    """One tick of an open event. Returns whether anything has come of it."""
    progress, seconds = course.progress, ticks.seconds
    if progress.heeded:
        progress.concern, progress.heeded = min(progress.concern, _concern(course)), False
    progress.age_s, progress.lowest_hz = progress.age_s + seconds, math.inf
    for a in range(len(course.axes)):
        axis = course.axes[a]
        progress.lowest_hz = min(progress.lowest_hz, axis.last_hz if axis.last_hz > 0 else axis.rough_hz)
    stretch = progress.stretch = min(max(1.0, SLOW_HZ / progress.lowest_hz), MOST_STRETCH)
    dips, power = _follow_axes(course, layout, ticks, tick, sound)
    progress.aftershock_age_s = stretch * new_shock_age_s(
        course.shocks, power, seconds / stretch, progress.trigger_m_s2
    )
    # By the samples alone: when a look's result comes back must not change the record that is judged.
    over = progress.quiet_s >= progress.closing_s * stretch or progress.age_s >= min(
        progress.longest_s * stretch, LONGEST_S
    )
    if progress.aftershock_age_s > 0:
        progress.turn = AFTERSHOCK
    else:
        progress.turn = OVER if over else LOOK if _wants_look(course) else GOES_ON
    return dips or progress.turn != GOES_ON or progress.has_storeys


@step
def _follow_axes(course: Course, layout: Layout, ticks: Ticks, tick: int, sound: Bools) -> tuple[bool, float]:
    """Returns whether any axis's frequency dips, and the largest power of a base."""
    progress, seconds, sensors = course.progress, ticks.seconds, ticks.sensors[tick]
    shaken = ringing = dipping = 0
    power = 0.0
    for a in range(len(course.axes)):
        axis, place = course.axes[a], layout.axes[a]
        shaking.follow_peaks(axis, place, sensors, sound, course.peaks)
        shaking.follow_drift(axis, layout, place, ticks.pairs[tick], sound)
        shaking.follow_base(axis, place, sensors, sound, seconds, progress.stretch)
        if sound[place.highest]:
            ringing += shaking.rings(axis, sensors[place.highest].level, sensors[place.highest].threshold)
        axis.dips = False
        if sound[place.lowest] and sound[place.highest] and not axis.distrusted:
            measured = shaking.follow_frequency(
                axis, ticks.readings[tick, a], course.recent_hz[a], course.allowances[a]
            )
            axis.dips = measured and axis.loss >= progress.yellow_loss
        shaken, dipping, power = (
            shaken + goes_on(place, sensors, sound),
            dipping + axis.dips,
            max(power, axis.base_power),
        )
    progress.base_quiet_s = 0.0 if shaken else progress.base_quiet_s + seconds
    rings = ringing > 0 and progress.base_quiet_s < RINGING_S * progress.stretch
    progress.quiet_s = 0.0 if shaken or rings else progress.quiet_s + seconds
    return dipping > 0, power


@step
def _concern(course: Course) -> float:
    highest = 0.0
    for a in range(len(course.axes)):
        highest = max(highest, shaking.concern(course.axes[a]))
    return highest


@step
def _wants_look(course: Course) -> bool:
    progress = course.progress
    age_s, concern = progress.age_s, _concern(course)
    if concern >= max(NEAR, RISEN * progress.concern):
        progress.concern, progress.repeats, progress.look_s = concern, 0, min(progress.look_s, age_s + CONFIRM_S)
    if age_s >= progress.look_s:
        # The floors may not have been comparable yet.
        again = concern >= 1 and progress.repeats < MOST_REPEATS
        progress.repeats += 1
        progress.look_s = (
            age_s + CONFIRM_S * progress.stretch * math.pow(BACK_OFF, progress.repeats) if again else math.inf
        )
        return True
    if not progress.checked and age_s >= CHECK_S and age_s * progress.lowest_hz >= CHECK_CYCLES:
        progress.checked = True
        for s in range(len(course.peaks)):
            if course.peaks[s] >= progress.slight_m_s2:
                return True
    for a in range(len(course.axes)):
        axis = course.axes[a]
        if age_s >= progress.loss_look_s and axis.loss >= axis.loss_limit and axis.subsided_s >= progress.lasting_s:
            progress.loss_look_s = age_s + max(LOSS_LOOK_S * progress.stretch, age_s / 15)
            return True
    return False
