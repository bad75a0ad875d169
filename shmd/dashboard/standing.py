"""What a manager needs of a site: which tag stands, since when and why, what to do, and whether that is current."""

import math
from datetime import datetime
from typing import Literal, NamedTuple

from shmd.dashboard.link import Link
from shmd.dashboard.viewer import Viewer
from shmd.messages import STRUCTURAL, TAGS, Alarm, Event, Inspection, Tag

# Worst first.
Level = Literal["red", "yellow", "shaking", "silent", "unknown", "attention", "green"]
Outage = Literal["daemon", "sensors", "browser"]  # which link is broken: the last is that from browser to dashboard
LATE_S = 90.0  # beyond the longest wait for late packets
ALARM_TAGS: dict[str, Tag] = {"critical": "red", "warning": "yellow"}


class Standing(NamedTuple):
    tag: Tag
    since: datetime | None
    event: Event | None = None
    inspection: Inspection | None = None
    alarms: tuple[Alarm, ...] = ()  # where they are ahead of any verdict
    in_calm: bool = False


class Condition(NamedTuple):
    level: Level
    label: str
    headline: str
    advice: str


class Fact(NamedTuple):
    key: str
    title: str
    lines: list[str]


def standing_of(link: Link) -> Standing | None:
    """An alarm comes up to a second before the heartbeat that has its tag."""
    placard = link.heartbeat.placard if link.heartbeat else None
    structural = [alarm for alarm in link.alarms.values() if alarm.kind in STRUCTURAL and alarm.kind != "acceleration"]
    for severity, tag in ALARM_TAGS.items():
        alarms = tuple(alarm for alarm in structural if alarm.severity == severity)
        if alarms and (placard is None or TAGS.index(tag) > TAGS.index(placard.tag)):
            first = min(alarms, key=lambda alarm: alarm.time)
            return Standing(tag, first.time, link.events.get(first.event or ""), alarms=alarms)
    if placard is None:
        return None
    event = link.standing_event
    since = placard.since or (event.start if event else None)
    early = tuple(alarm for alarm in structural if alarm.event == placard.event and alarm.severity in ALARM_TAGS)
    judged = placard.inspection or (event and event.state != "open")
    in_calm = not (placard.event or placard.inspection)
    return Standing(placard.tag, since, event, placard.inspection, () if judged else early, in_calm)


def outage_of(link: Link) -> Outage | None:
    if link.heartbeat is None or link.is_silent:
        return "daemon"
    return "sensors" if link.heartbeat.feed.is_lacking else None


def _is_shaking(link: Link) -> bool:
    return any(event.state == "open" for event in link.events.values())


def _of_tag(viewer: Viewer, standing: Standing) -> Condition:
    voice, tag = viewer.voice, standing.tag
    if standing.inspection:
        advice = voice.own_advice.get(tag) or viewer.say(f"inspected.advice.{tag}")
        return Condition(tag, voice.say(f"tag.{tag}"), viewer.say(f"inspected.{tag}"), advice)
    return Condition(tag, voice.say(f"tag.{tag}"), voice.say(f"meaning.{tag}"), voice.advice(tag))


def doubt_of_data(viewer: Viewer) -> tuple[str, str] | None:
    """Why data that do arrive are not the whole present, and what that means."""
    beat, say = viewer.link.heartbeat, viewer.say
    if beat and not beat.feed.files_only and (lag_s := -(beat.feed.clock_offset_s or 0.0)) > LATE_S:
        return say("late", minutes=lag_s / 60), say("late.advice")
    if beat and (gap := beat.unwatched):
        return say("break", minutes=math.ceil((gap.end - gap.start).total_seconds() / 60)), say("break.advice")
    return None


def condition(viewer: Viewer, outage: Outage | None) -> Condition:
    """A stale yellow or red keeps its colour and its advice. A stale green keeps neither."""
    link, say = viewer.link, viewer.say
    standing, beat = standing_of(link), link.heartbeat
    if standing and standing.tag in ("red", "yellow"):
        tagged = _of_tag(viewer, standing)
        return tagged._replace(label=say(f"{outage}.tag", tag=tagged.label)) if outage else tagged
    if outage or beat is None:
        return Condition("silent", say(f"{outage}.label"), say(f"{outage}.headline"), say("outage.advice"))
    if _is_shaking(link):
        return Condition("shaking", say("shaking.label"), say("shaking.headline"), say("shaking.advice"))
    if standing and standing.tag == "unknown":
        return _of_tag(viewer, standing)
    told_below = "feed.break" if beat.unwatched else ""
    if any(alarm.severity != "info" and alarm.code != told_below for alarm in link.alarms.values()):
        return Condition("attention", say("attention"), say("alarm.headline"), say("alarm.advice"))
    if set(beat.channels.values()) != {"ok"} and not beat.feed.files_only:
        return Condition("attention", say("attention"), say("faulty.headline"), say("faulty.advice"))
    if doubt := doubt_of_data(viewer):
        return Condition("attention", say("attention"), *doubt)
    if standing:
        return _of_tag(viewer, standing)
    return Condition("green", say("quiet.label"), say("quiet.headline"), say("quiet.advice"))


def tag_note(viewer: Viewer, outage: Outage | None, level: Level) -> str | None:
    """Names the tag where it is stale, or where something more pressing has the headline."""
    link, standing = viewer.link, standing_of(viewer.link)
    if outage and _is_shaking(link) and not (standing and standing.tag in ("red", "yellow")):
        return viewer.say("stale.shaking")
    if standing is None or (standing.tag == level and not outage) or level == "shaking":
        return None
    return viewer.say("stale.tag" if outage else "stands", tag=viewer.voice.say(f"tag.{standing.tag}"))


def facts(viewer: Viewer, outage: Outage | None, level: Level) -> list[Fact]:
    link, say, standing = viewer.link, viewer.say, standing_of(viewer.link)
    latest = next(reversed(link.events.values()), None)
    found: dict[str, list[str]] = {}
    # Neither a tag from before this shaking nor the mark of an open event explains anything.
    if standing and (standing.tag in ("red", "yellow") or not _is_shaking(link)):
        own = viewer.voice.own_advice.get(standing.tag)
        if own and level == standing.tag and not standing.inspection and viewer.voice.language != link.info.language:
            found["general"] = [viewer.voice.say(f"advice.{standing.tag}")]  # the owner's has only one language
        found["since"] = [viewer.time(standing.since)] if standing.since else []
        found["intensity"] = _shaking(viewer, standing.event) if standing.event else []
        found["why"] = _why(viewer, standing)
    if latest and not (standing and standing.event and standing.event.id == latest.id):
        tag = say("shaking.label") if latest.state == "open" else viewer.voice.say(f"tag.{latest.tag}")
        found["latest"] = [say("latest", time=viewer.time(latest.start), tag=tag), *viewer.intensity(latest)]
    found["sensors"] = [] if outage else _sensors(viewer)
    return [Fact(key, say(f"fact.{key}"), lines) for key, lines in found.items() if lines]


def _why(viewer: Viewer, standing: Standing) -> list[str]:
    if inspection := standing.inspection:
        return [viewer.say("inspected.by", by=inspection.by), *filter(None, [inspection.note])]
    if standing.alarms:
        return [viewer.alarm(alarm) for alarm in standing.alarms]
    if standing.event:
        return viewer.reasons(standing.event, decisive=True)
    return [viewer.say("why.calm" if standing.in_calm else "why.missing")]


def _shaking(viewer: Viewer, event: Event) -> list[str]:
    if event.state == "open":
        return []
    peaks = [peak for axis in event.axes.values() if (peak := axis.peak_base_acceleration_m_s2) is not None]
    without = viewer.say("no_intensity", gal=100 * max(peaks) if peaks else None)
    return [without] * (not event.jma_intensity) + viewer.intensity(event)


def _sensors(viewer: Viewer) -> list[str]:
    beat = viewer.link.heartbeat
    if beat is None or beat.feed.files_only:
        return []
    faulty = [name for name, fault in beat.channels.items() if fault != "ok"]
    unchecked = [name for name in beat.channels if name not in faulty and name not in beat.verified]
    lines = [viewer.say("sensors.faulty", channels=", ".join(faulty))] if faulty else []
    if unchecked:
        lines.append(viewer.say("sensors.unchecked", count=len(unchecked), total=len(beat.channels)))
    return lines or [viewer.say("sensors.verified")]
