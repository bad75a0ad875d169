"""Words an alarm, a verdict or an inspection for a person who reads it on a phone."""

import json
from dataclasses import dataclass, field
from typing import Any, cast

from shmd.config import Config
from shmd.messages import STRUCTURAL, TAGS, Alarm, Event, Placard, Severity, Tag
from shmd.sinks.notify.selection import Brief
from shmd.store.bulletins import Bulletin, peak_m_s2
from shmd.text import printable
from shmd.wording import Voice

MOST_REASONS = 3
GAL = 0.01  # m/s²
URGENCY: dict[Tag, Severity] = {"green": "info", "unknown": "warning", "yellow": "warning", "red": "critical"}


@dataclass(frozen=True)
class Letter:
    id: str  # the same in every attempt
    message: Alarm | Event
    title: str  # one line
    lines: list[str]
    urgency: Severity
    extras: dict[str, Any] = field(default_factory=dict)

    @property
    def body(self) -> str:
        return "\n".join(self.lines)

    @property
    def text(self) -> str:
        return f"{self.title}\n{self.body}"

    def json(self) -> bytes:
        content = self.message.model_dump(mode="json") | self.extras | {"text": self.text}
        return json.dumps(content, ensure_ascii=False, separators=(",", ":")).encode()


def _line(text: str) -> str:
    """A name or a note cannot start a line of its own, and so pass for shmd's words."""
    return printable(" ".join(text.splitlines()))


class Scribe:
    """`standing` is the tag as the letter is sent, which for a delayed letter is more use than the tag of its time."""

    def __init__(self, config: Config, standing: Placard | None) -> None:
        self.config, self.voice, self.standing = config, Voice.of(config.site), standing

    def alarm(self, alarm: Alarm) -> Letter:
        say, raised = self.voice.say, alarm.state == "raised"
        title = say(f"notice.alarm.{alarm.severity if raised else alarm.state}", site=alarm.site)
        lines = [alarm.message, say("notice.time", time=alarm.time), *self._signed(alarm)]
        # That an alarm has ended must not read as the end of the tag.
        if alarm.kind in STRUCTURAL and self.standing and self.standing.tag in ("yellow", "red"):
            lines += [self._stands(self.standing), *self._advice(self.standing.tag)]
        urgency = alarm.severity if raised else "info"
        return Letter(f"{alarm.id}.{alarm.serial}", alarm, _line(title), list(map(_line, lines)), urgency)

    def inspection(self, alarm: Alarm) -> Letter:
        tag = cast(Tag, alarm.values["tag"])
        title = self.voice.say("notice.inspection", site=alarm.site, tag=self._name(tag))
        lines = [alarm.message, self.voice.say("notice.time", time=alarm.time), *self._signed(alarm, named=True)]
        # The advice for green tells people to look for damage, which the inspector has just done.
        advised = tag != "green" or tag in self.voice.own_advice
        return self._tagged(f"{alarm.id}.{alarm.serial}", alarm, tag, title, self._advice(tag) * advised, lines, {})

    def verdict(self, bulletin: Bulletin, gathered: list[Brief]) -> Letter:
        say, event, former = self.voice.say, bulletin.event, bulletin.former_tag
        changed = former is not None and former != event.tag
        about = {"site": event.site, "tag": self._name(event.tag), "start": event.start}
        title = say("notice.changed" if changed else "notice.verdict", **about)
        lines = [say("notice.late", start=event.start)] * (bulletin.late and not changed)
        lines += [say("notice.former", former=former, tag=event.tag)] if changed else []
        lines += [say("notice.meaning", meaning=say(f"meaning.{event.tag}")), *self._shaking(event), *self._why(event)]
        if (
            self.standing
            and (seen := self.standing.inspection)
            and seen.time > event.start
            and not self._worse(event.tag)
        ):
            lines.append(say("notice.inspected_since", time=seen.time, tag=seen.tag))
        if gathered:
            peak = max(brief.peak_m_s2 for brief in gathered) / GAL or None
            first = min(brief.start for brief in gathered)
            lines.append(say("notice.gathered", count=len(gathered), first=first, gal=peak))
        extras = {"former_tag": former if changed else None, "gathered": [brief.event for brief in gathered]}
        name = f"{event.id}.{event.revision}"
        return self._tagged(name, event, event.tag, title, self._advice(event.tag), lines, extras)

    def _tagged(
        self,
        name: str,
        message: Alarm | Event,
        tag: Tag,
        title: str,
        advice: list[str],
        lines: list[str],
        extras: dict[str, Any],
    ) -> Letter:
        """What to do comes first, since a phone shows only the start. A worse tag that stands comes before all."""
        if worse := self._worse(tag):
            tag, advice = worse.tag, [self._stands(worse), *self._advice(worse.tag)]
            key = "notice.still_verdict" if isinstance(message, Event) else "notice.still_inspection"
            lines = [title.removeprefix(self.voice.say("notice.site", site=message.site)), *lines]
            title = self.voice.say(key, site=message.site, tag=self._name(tag))
        extras = extras | {"placard": self.standing and self.standing.model_dump(mode="json")}
        return Letter(name, message, _line(title), list(map(_line, advice + lines)), URGENCY[tag], extras)

    def _worse(self, tag: Tag) -> Placard | None:
        return self.standing if self.standing and TAGS.index(self.standing.tag) > TAGS.index(tag) else None

    def _name(self, tag: Tag) -> str:
        return self.voice.say(f"tag.{tag}")

    def _advice(self, tag: Tag) -> list[str]:
        return self.voice.say("notice.advice", advice=self.voice.advice(tag)).splitlines()

    def _stands(self, placard: Placard) -> str:
        source = "inspection" if placard.inspection else "event" if placard.event else "calm"
        return self.voice.say(f"notice.stands.{source}", tag=placard.tag, since=placard.since)

    def _signed(self, alarm: Alarm, named: bool = False) -> list[str]:
        given = {"notice.by": None if named else alarm.by, "notice.note": alarm.note}
        return [self.voice.say(key, text=text) for key, text in given.items() if text]

    def _shaking(self, event: Event) -> list[str]:
        """An upper floor's intensity would pass for the ground's, so only one at the base is given."""
        say, lines = self.voice.say, []
        base_m = max((axis.sensors[0].height_m for axis in self.config.axes), default=0.0)
        low = [v for v in self.config.verticals if v.channel in event.jma_intensity and v.height_m <= max(base_m, 0)]
        if low:
            nearest = min(low, key=lambda vertical: abs(vertical.height_m))
            lines.append(say("intensity", value=event.jma_intensity[nearest.channel]))
        if event.long_period_class:
            lines.append(say("notice.long_period", step=event.long_period_class))
        if peak := peak_m_s2(event):
            base = max(axis.peak_base_acceleration_m_s2 or 0 for axis in event.axes.values())
            lines.append(say("notice.peaks", gal=peak / GAL, base_gal=base / GAL or None))
        return lines

    def _why(self, event: Event) -> list[str]:
        reasons = [f.text for f in event.findings if f.tag == event.tag and f.code != "event.green"]
        lines = [self.voice.say("notice.reason", reason=reason) for reason in reasons[:MOST_REASONS]]
        more = len(reasons) - MOST_REASONS
        return lines + [self.voice.say("notice.more_reasons", count=more)] * (more > 0)
