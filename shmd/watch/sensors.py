"""Turns the findings about single samples into each channel's health, and its `sensor` alarm."""

from typing import Any

import numpy as np

from shmd.alarms import AlarmBook
from shmd.arrays import Ints
from shmd.compiled import Scalars, step
from shmd.policy import found
from shmd.signals.health import CLIPPED, FILL, FLAT, GAP, JUMP, OK, SHORT_GAP, SPIKE

RECOVERY_S = 60.0  # without a finding, before the alarm clears
JUMP_DISTRUST_S = 2.0
BRIEF_S = 1.0  # a shorter outage in calm is only information
REPEATED_SPIKES, REPEATED_GAPS = 4.5, 30.0  # mended within about a minute; more make a fault
# A fault is named by the flag that shows it.
FAULTS = {
    SPIKE: "sensor.spiking",
    JUMP: "sensor.jump",
    GAP: "sensor.gap",
    FILL: "sensor.fill",
    FLAT: "sensor.flat",
    CLIPPED: "sensor.clipped",
}
NO_NEWS, SPIKED, RECOVERED, BRIEF_GAP, FAULTY = range(5)


class Condition(Scalars):
    fault: int = OK  # one of FAULTS, now
    clean_s: float = RECOVERY_S
    faulty_s: float
    jump_s: float
    spikes: float
    short_gaps: float
    news: int  # for the book of alarms
    told: int  # the last news, while its fault lasts


class SensorWatch:
    def __init__(self, channels: list[str], book: AlarmBook) -> None:
        self.channels, self.book = channels, book
        self.conditions = Condition.table(len(channels))
        self.heed_alarms()

    @property
    def faults(self) -> list[str | None]:
        """Each channel's, by its code."""
        return [FAULTS.get(fault) for fault in self.conditions["fault"].tolist()]

    def heed_alarms(self) -> None:
        """An alarm from before a restart, or from a verdict, clears like any other."""
        self.conditions["told"] = NO_NEWS
        for column, name in enumerate(self.channels):
            if f"sensor:{name}" in self.book.ledger.active and self.conditions[column].clean_s >= RECOVERY_S:
                self.conditions[column].clean_s = 0.0

    def tell_news(self) -> None:
        for column in np.flatnonzero(self.conditions["news"]):
            name, condition = self.channels[column], self.conditions[column]
            key, news, condition.news = f"sensor:{name}", condition.news, NO_NEWS
            if news == SPIKED:
                self.book.raise_(found("sensor.spike", None, [name]))
            elif news == RECOVERED:
                self.book.clear(key, "ended.sound", channel=name, seconds=RECOVERY_S)
            elif not self.book.knows(key, "info" if news == BRIEF_GAP else "warning"):
                self.book.raise_(
                    found("sensor.brief_gap" if news == BRIEF_GAP else FAULTS[condition.fault], None, [name])
                )


@step
def check_sensors(conditions: Any, flags: Ints, seconds: float, in_event: bool) -> bool:
    """One tick. Returns whether any channel has news."""
    any_news = 0
    for column in range(len(conditions)):
        condition, flag = conditions[column], flags[column]
        if flag == OK and condition.clean_s >= RECOVERY_S:
            continue
        _update(condition, flag, seconds)
        if condition.fault == JUMP and in_event:
            condition.news = NO_NEWS  # a sharp turn looks the same; the verdict sees whether the offset stayed
        elif condition.fault != OK:
            news = BRIEF_GAP if not in_event and condition.faulty_s < BRIEF_S and condition.fault == GAP else FAULTY
            condition.news, condition.told = NO_NEWS if news == condition.told else news, news
        else:
            condition.news = SPIKED if flag == SPIKE else RECOVERED if condition.clean_s >= RECOVERY_S else NO_NEWS
            condition.told = NO_NEWS
        if condition.news == RECOVERED:
            condition.faulty_s = condition.jump_s = condition.spikes = condition.short_gaps = 0.0
        any_news += condition.news
    return any_news > 0


@step
def _update(condition: Condition, flag: int, seconds: float) -> None:
    keep = 1 - seconds / RECOVERY_S
    condition.spikes = keep * condition.spikes + (flag == SPIKE)
    condition.short_gaps = keep * condition.short_gaps + (flag == SHORT_GAP)
    condition.jump_s = JUMP_DISTRUST_S if flag == JUMP else condition.jump_s - seconds
    condition.clean_s = 0.0 if flag != OK else condition.clean_s + seconds
    if flag >= GAP:
        condition.fault = flag
    elif condition.jump_s > 0:
        condition.fault = JUMP
    elif condition.clean_s < RECOVERY_S and condition.spikes > REPEATED_SPIKES:
        condition.fault = SPIKE
    else:
        condition.fault = GAP if condition.clean_s < RECOVERY_S and condition.short_gaps > REPEATED_GAPS else OK
    condition.faulty_s += seconds * (condition.fault != OK)
