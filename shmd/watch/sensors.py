"""Turns the findings about single samples into each channel's health, and its `sensor` alarm."""

from dataclasses import dataclass

from shmd.alarms import AlarmBook
from shmd.policy import found
from shmd.signals import health

RECOVERY_S = 60.0  # without a finding, before the alarm clears
JUMP_DISTRUST_S = 2.0
BRIEF_S = 1.0  # a shorter outage in calm is only information
REPEATED_SPIKES, REPEATED_GAPS = 4.5, 30.0  # mended within about a minute; more make a fault
FAULTS = {
    health.GAP: "sensor.gap",
    health.FILL: "sensor.fill",
    health.FLAT: "sensor.flat",
    health.CLIPPED: "sensor.clipped",
}


@dataclass
class Condition:
    fault: str | None = None  # its code, now
    clean_s: float = RECOVERY_S
    faulty_s: float = 0.0
    jump_s: float = 0.0
    spikes: float = 0.0
    short_gaps: float = 0.0


class SensorWatch:
    def __init__(self, channels: list[str], book: AlarmBook) -> None:
        self.channels, self.book = channels, book
        self.conditions = [Condition() for _ in channels]
        self.heed_alarms()

    def heed_alarms(self) -> None:
        """An alarm from before a restart, or from a verdict, clears like any other."""
        for name, condition in zip(self.channels, self.conditions, strict=True):
            if f"sensor:{name}" in self.book.ledger.active and condition.clean_s >= RECOVERY_S:
                condition.clean_s = 0.0

    @property
    def idle(self) -> bool:
        """A clean tick would change nothing."""
        return all(condition.clean_s >= RECOVERY_S for condition in self.conditions)

    def tick(self, flags: list[int], seconds: float, in_event: bool) -> None:
        for column, (name, flag, condition) in enumerate(zip(self.channels, flags, self.conditions, strict=True)):
            if flag == health.OK and condition.clean_s >= RECOVERY_S:
                continue
            _update(condition, flag, seconds)
            key = f"sensor:{name}"
            if condition.fault:
                brief = not in_event and condition.faulty_s < BRIEF_S and condition.fault == "sensor.gap"
                if not self.book.knows(key, "info" if brief else "warning"):
                    self.book.raise_(found("sensor.brief_gap" if brief else condition.fault, None, [name]))
            elif flag == health.SPIKE:
                self.book.raise_(found("sensor.spike", None, [name]))
            elif condition.clean_s >= RECOVERY_S:
                self.conditions[column] = Condition()
                self.book.clear(key, "ended.sound", channel=name, seconds=RECOVERY_S)


def _update(condition: Condition, flag: int, seconds: float) -> None:
    keep = 1 - seconds / RECOVERY_S
    condition.spikes = keep * condition.spikes + (flag == health.SPIKE)
    condition.short_gaps = keep * condition.short_gaps + (flag == health.SHORT_GAP)
    condition.jump_s = JUMP_DISTRUST_S if flag == health.JUMP else condition.jump_s - seconds
    condition.clean_s = 0.0 if flag != health.OK else condition.clean_s + seconds
    if flag >= health.GAP:
        condition.fault = FAULTS[flag]
    elif condition.jump_s > 0:
        condition.fault = "sensor.jump"
    elif condition.clean_s < RECOVERY_S and condition.spikes > REPEATED_SPIKES:
        condition.fault = "sensor.spiking"
    else:
        gappy = condition.clean_s < RECOVERY_S and condition.short_gaps > REPEATED_GAPS
        condition.fault = "sensor.gap" if gappy else None
    condition.faulty_s += seconds * (condition.fault is not None)
