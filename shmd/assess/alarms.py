"""The book of alarms: which are active, and the rules by which they rise, stay and go."""

from typing import Any

from pydantic import BaseModel

from shmd.assess.ticks import Moment
from shmd.errors import InputError
from shmd.messages import SEVERITIES, STRUCTURAL, Alarm, AlarmKind, Severity
from shmd.records import to_datetime

MOST_SILENCED = 1000


class Ledger(BaseModel):
    """What must outlive a restart. An alarm's key names its condition, so that it is raised once."""

    serial: int = 0
    events: int = 0  # numbers them, since a clock may give two the same time
    active: dict[str, Alarm] = {}
    silenced: dict[str, Severity] = {}  # acknowledged while the condition may still hold


def is_latched(alarm: Alarm) -> bool:
    """Only a person can end it."""
    return alarm.kind == "test" or (alarm.kind in STRUCTURAL and alarm.severity != "info")


class AlarmBook:
    def __init__(self, site: str, ledger: Ledger) -> None:
        self.site, self.ledger = site, ledger
        self.now = Moment(0, 0.0)
        self.news: list[Any] = []  # shared with the events, so that messages keep their order

    def knows(self, key: str, severity: Severity) -> bool:
        """Whether the condition has been raised at this severity or a worse one."""
        current = self.ledger.active.get(key)
        known = current.severity if current else self.ledger.silenced.get(key)
        return known is not None and SEVERITIES.index(known) >= SEVERITIES.index(severity)

    def raise_(self, key: str, kind: AlarmKind, severity: Severity, message: str, **about: str | None) -> None:
        if self.knows(key, severity):
            return
        current, time = self.ledger.active.get(key), to_datetime(self.now.time_ns)
        name = current.id if current else f"{kind}-{time:%Y%m%dT%H%M%S}-{self.ledger.serial + 1}"
        fields = {
            "site": self.site,
            "time": time,
            "t_s": self.now.t_s,
            "id": name,
            "state": "raised",
            **about,
        }
        alarm = Alarm.model_validate({**fields, "kind": kind, "severity": severity, "message": message})
        self.ledger.active[key] = self._announce(alarm)

    def clear(self, key: str, message: str) -> None:
        """The condition has ended. A latched alarm stays all the same."""
        self.ledger.silenced.pop(key, None)
        if (alarm := self.ledger.active.get(key)) and not is_latched(alarm):
            del self.ledger.active[key]
            self._announce(alarm, state="cleared", message=message)

    def acknowledge(self, name: str, by: str, note: str | None) -> Alarm:
        """Ends a latched alarm. Any other stays listed, as acknowledged, until its condition ends."""
        key = next((key for key, alarm in self.ledger.active.items() if alarm.id == name), None)
        if key is None:
            raise InputError(f'no active alarm has the id "{name}"')
        alarm = self.ledger.active[key] = self._announce(
            self.ledger.active[key], state="acknowledged", by=by, note=note
        )
        if is_latched(alarm):
            del self.ledger.active[key]
            self.ledger.silenced[key] = alarm.severity
            if len(self.ledger.silenced) > MOST_SILENCED:
                del self.ledger.silenced[next(iter(self.ledger.silenced))]
        return alarm

    def _announce(self, alarm: Alarm, **changes: object) -> Alarm:
        self.ledger.serial += 1
        when = {"time": to_datetime(self.now.time_ns), "t_s": self.now.t_s, "serial": self.ledger.serial}
        self.news.append(alarm.model_copy(update=when | changes))
        return self.news[-1]  # type: ignore[no-any-return]
