"""One site as one person reads it: in their language, and in the site's time zone."""

from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

from shmd.dashboard.link import Link
from shmd.dashboard.rewording import alarm_text, finding_text
from shmd.messages import Alarm, Event, Language
from shmd.wording import Voice


def zone_named(name: str | None) -> tzinfo | None:
    with suppress(LookupError, ValueError, OSError):
        return ZoneInfo(name) if name else None
    return None


class Viewer:
    def __init__(self, link: Link, language: Language | None = None, own_zone: str | None = None) -> None:
        """`own_zone` is the browser's, for a site that names none."""
        info, zone = link.info, zone_named(link.info.timezone)
        self.link, self._site = link, Voice(info.language, zone or UTC)
        self.voice = Voice(language or info.language, zone or zone_named(own_zone) or UTC, dict(info.advice))

    def say(self, key: str, /, **values: object) -> str:
        return self.voice.say(f"dashboard.{key}", **values)

    def time(self, moment: datetime | float) -> str:
        return self.voice.time(moment if isinstance(moment, datetime) else datetime.fromtimestamp(moment, UTC))

    def alarm(self, alarm: Alarm) -> str:
        return alarm_text(alarm, self.voice, self._site, self.link.heartbeat.channels if self.link.heartbeat else ())

    def reasons(self, event: Event, decisive: bool = False) -> list[str]:
        """With `decisive`, only those that call for a tag other than green, if any does."""
        grave = [finding for finding in event.findings if decisive and finding.tag != "green"]
        return [finding_text(finding, self.voice) for finding in grave or event.findings] or event.reasons

    def intensity(self, event: Event) -> list[str]:
        """The sensor is named, since one on an upper floor reads more than the ground felt."""
        lines = [
            self.say("intensity_at", intensity=self.voice.say("intensity", value=value), channel=channel)
            for channel, value in event.jma_intensity.items()
        ]
        if event.long_period_class:
            lines.append(self.say("long_period", grade=event.long_period_class))
        return lines
