"""The book of alarms: which are active, and how they rise, stay and go. It knows the policy's columns, and no code."""

from typing import NamedTuple

from shmd.config.structure import Site
from shmd.errors import InputError
from shmd.memory.site import Ledger
from shmd.messages import SEVERITIES, Alarm, Event, Finding, Severity
from shmd.policy import POLICY, AlarmRule, alarm_key
from shmd.records import to_datetime
from shmd.wording import Voice

MOST_SILENCED = 1000


class Moment(NamedTuple):
    time_ns: int
    t_s: float


def _rule(alarm: Alarm) -> AlarmRule | None:
    return POLICY[alarm.code].alarm if alarm.code in POLICY else None


def _ends(alarm: Alarm) -> str:
    return rule.ends if (rule := _rule(alarm)) else "condition"


class AlarmBook:
    def __init__(self, site: Site, ledger: Ledger) -> None:
        self.site, self.voice, self.ledger = site.name, Voice.of(site), ledger
        self.now = Moment(0, 0.0)
        self.news: list[Alarm | Event] = []  # shared with the events, so that messages keep their order

    def knows(self, key: str, severity: Severity) -> bool:
        """Whether the condition has been raised at this severity or a worse one."""
        current = self.ledger.active.get(key)
        known = current.severity if current else self.ledger.silenced.get(key)
        return known is not None and SEVERITIES.index(known) >= SEVERITIES.index(severity)

    def raise_(
        self, finding: Finding, event: str | None = None, by: str | None = None, note: str | None = None
    ) -> None:
        """Nothing happens for a finding that has no alarm, or whose alarm is known."""
        rule, key = POLICY[finding.code].alarm, alarm_key(finding, event)
        if rule is None or key is None:
            return
        current = self.ledger.active.get(key)
        if rule.returns and key in self.ledger.silenced:
            now = finding.values[rule.returns[0]]
            if isinstance(now, float) and now > self.ledger.silenced_at.setdefault(key, now) + rule.returns[1]:
                self._unsilence(key)
        doubted = current and current.values.get("borne_out") is False and rule.ends == "acknowledgement"
        if self.knows(key, rule.severity) and not (doubted and current and current.event != event):
            return
        time = to_datetime(self.now.time_ns)
        alarm = Alarm(
            site=self.site,
            time=time,
            t_s=self.now.t_s,
            id=current.id if current else f"{rule.kind}-{time:%Y%m%dT%H%M%S}-{self.ledger.serial + 1}",
            kind=rule.kind,
            severity=rule.severity,
            state="raised",
            axis=finding.axis if rule.kind != "sensor" else None,
            channel=finding.channels[-1] if finding.channels and rule.kind in ("sensor", "acceleration") else None,
            message=finding.text or self.voice.word(finding).text,
            event=event,
            by=by,
            note=note,
            code=finding.code,
            values=finding.values,
        )
        self.ledger.active[key] = self._announce(alarm)

    def clear(self, key: str, why: str = "ended", /, **values: float | str | None) -> None:
        """The condition has ended, as the catalogue's entry `why` says. A latched alarm stays all the same."""
        self._unsilence(key)
        if (alarm := self.ledger.active.get(key)) and _ends(alarm) != "acknowledgement":
            del self.ledger.active[key]
            self._announce(alarm, state="cleared", message=self.voice.say(why, message=alarm.message, **values))

    def square_with(self, event: Event) -> None:
        """Bring an event's alarms into line with its verdict."""
        for finding in event.findings:
            self.raise_(finding, event.id)
        severities = {
            alarm_key(finding, event.id): rule.severity
            for finding in reversed(event.findings)
            if (rule := POLICY[finding.code].alarm)
        }
        for key, alarm in list(self.ledger.active.items()):
            if alarm.event != event.id:
                continue
            borne_out = key in severities and SEVERITIES.index(severities[key]) >= SEVERITIES.index(alarm.severity)
            if _ends(alarm) == "event":
                self.clear(key, "ended.event")
            elif _ends(alarm) == "acknowledgement" and not borne_out and "borne_out" not in alarm.values:
                message = self.voice.say("not_borne_out", message=alarm.message, tag=event.tag)
                values = alarm.values | {"borne_out": False}
                self.ledger.active[key] = self._announce(alarm, message=message, values=values)

    def acknowledge(self, name: str, by: str, note: str | None) -> Alarm:
        """Ends a latched alarm. Any other stays listed, as acknowledged, until its condition ends."""
        key = next((key for key, alarm in self.ledger.active.items() if alarm.id == name), None)
        if key is None:
            raise InputError(f'no active alarm has the id "{name}"')
        alarm = self.ledger.active[key] = self._announce(
            self.ledger.active[key], state="acknowledged", by=by, note=note
        )
        if _ends(alarm) == "either":
            del self.ledger.active[key]
        elif (rule := _rule(alarm)) and rule.ends == "acknowledgement":
            del self.ledger.active[key]
            if "borne_out" not in alarm.values:
                self.ledger.silenced[key] = alarm.severity
                if rule.returns and isinstance(value := alarm.values.get(rule.returns[0]), float):
                    self.ledger.silenced_at[key] = value
            if len(self.ledger.silenced) > MOST_SILENCED:
                self._unsilence(next(iter(self.ledger.silenced)))
        return alarm

    def _unsilence(self, key: str) -> None:
        self.ledger.silenced.pop(key, None)
        self.ledger.silenced_at.pop(key, None)

    def _announce(self, alarm: Alarm, **changes: object) -> Alarm:
        self.ledger.serial += 1
        when = {"time": to_datetime(self.now.time_ns), "t_s": self.now.t_s, "serial": self.ledger.serial}
        self.news.append(announced := alarm.model_copy(update=when | changes))
        return announced
