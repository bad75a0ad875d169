"""Turns the findings about single samples into each channel's health, and its `sensor` alarm."""

from dataclasses import dataclass

from shmd.assess.alarms import AlarmBook
from shmd.signals import health

RECOVERY_S = 60.0  # without a finding, before the alarm clears
JUMP_DISTRUST_S = 2.0
BRIEF_S = 1.0  # a shorter outage in calm is only information
REPEATED_SPIKES, REPEATED_GAPS = 4.5, 30.0  # mended within about a minute; more make a fault
FAULTS = {
    "gap": "has gaps",
    "fill value": "sends fill values in place of data",
    "flat": "is flat: its value does not change",
    "clipped": "is clipped",
    "offset jump": "jumped to another offset",
    "spiking": "keeps spiking",
}


@dataclass
class Condition:
    fault: str | None = None  # now
    clean_s: float = RECOVERY_S
    faulty_s: float = 0.0
    jump_s: float = 0.0
    spikes: float = 0.0
    short_gaps: float = 0.0


class SensorWatch:
    def __init__(self, channels: list[str], book: AlarmBook) -> None:
        self.channels, self.book = channels, book
        # An alarm from before a restart clears like any other.
        active = [f"sensor:{name}" in book.ledger.active for name in channels]
        self.conditions = [Condition(clean_s=0.0 if alarmed else RECOVERY_S) for alarmed in active]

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
                serious = in_event or condition.faulty_s >= BRIEF_S or condition.fault != "gap"
                message = f"Channel {name} {FAULTS[condition.fault]}."
                self.book.raise_(key, "sensor", "warning" if serious else "info", message, channel=name)
            elif flag == health.SPIKE:
                self.book.raise_(key, "sensor", "info", f"Channel {name} had a spike, which was removed.", channel=name)
            elif condition.clean_s >= RECOVERY_S:
                self.conditions[column] = Condition()
                self.book.clear(key, f"Channel {name} has been sound for {RECOVERY_S:.0f} s.")


def _update(condition: Condition, flag: int, seconds: float) -> None:
    keep = 1 - seconds / RECOVERY_S
    condition.spikes = keep * condition.spikes + (flag == health.SPIKE)
    condition.short_gaps = keep * condition.short_gaps + (flag == health.SHORT_GAP)
    condition.jump_s = JUMP_DISTRUST_S if flag == health.JUMP else condition.jump_s - seconds
    condition.clean_s = 0.0 if flag != health.OK else condition.clean_s + seconds
    if flag >= health.GAP:
        condition.fault = health.FLAGS[flag]
    elif condition.jump_s > 0:
        condition.fault = "offset jump"
    elif condition.clean_s < RECOVERY_S and condition.spikes > REPEATED_SPIKES:
        condition.fault = "spiking"
    else:
        condition.fault = "gap" if condition.clean_s < RECOVERY_S and condition.short_gaps > REPEATED_GAPS else None
    condition.faulty_s += seconds * (condition.fault is not None)
