"""The compiled loop over the ticks. It returns to Python only at those that need the memory or the book of alarms."""

from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Bools, Ints
from shmd.compiled import kernel, step
from shmd.signals.health import OK
from shmd.signals.layout import Layout
from shmd.tracking.reading import AMBIENT
from shmd.watch.course import Course, advance
from shmd.watch.sensors import check_sensors
from shmd.watch.ticks import CALM_TICKS, Ticks
from shmd.watch.trigger import begins

# Why it stopped at a tick, as bits. The first four come before an open event has had that tick, and the last after.
SENSOR_NEWS, TRACKER_NEWS, PERIODIC, BEGINS, EVENT_NEWS = 1, 2, 4, 8, 16


class Sieve(NamedTuple):
    layout: Layout
    conditions: Any  # sensors.Condition, by channel
    sound: Bools  # by sensor
    admitted: Ints  # by axis: the tracker's failures and corrections so far


def new_sieve(layout: Layout, conditions: Any) -> Sieve:
    return Sieve(layout, conditions, np.ones(len(layout.sensors), np.bool_), np.zeros(len(layout.axes), np.int64))


@kernel
def sift(sieve: Sieve, course: Course, ticks: Ticks, start: int, heeded: bool) -> tuple[int, int]:
    """From the tick `start`, whose news may have been `heeded` already, to the next with news; and that news."""
    for tick in range(start, len(ticks.flags)):
        news = 0 if heeded and tick == start else _news_of(sieve, course, ticks, tick)
        if news:
            return tick, news
        if course.progress.is_open and advance(course, sieve.layout, ticks, tick, sieve.sound):
            return tick, EVENT_NEWS
    return len(ticks.flags), 0


@step
def _news_of(sieve: Sieve, course: Course, ticks: Ticks, tick: int) -> int:
    layout, is_open = sieve.layout, course.progress.is_open
    news = SENSOR_NEWS * check_sensors(sieve.conditions, ticks.flags[tick], ticks.seconds, is_open)
    for s in range(len(sieve.sound)):
        sieve.sound[s] = sieve.conditions[layout.sensors[s].column].fault == OK
    for a in range(len(layout.axes)):
        reading = ticks.readings[tick, a]
        if reading.failures + reading.corrections != sieve.admitted[a]:
            sieve.admitted[a], news = reading.failures + reading.corrections, news | TRACKER_NEWS
        if is_open and reading.state >= AMBIENT:
            course.axes[a].last_hz = reading.frequency_hz
        ticks.distrusted[tick, a] = course.axes[a].distrusted and reading.state != AMBIENT
    if (ticks.first + tick + 1) % CALM_TICKS == 0:
        news |= PERIODIC
    return news | BEGINS if not is_open and begins(layout, ticks.sensors[tick], sieve.sound) else news
