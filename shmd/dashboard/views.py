"""What the pages are told of a site. Every judgement is made here, so that the scripts only draw."""

import math
import re
import time
from typing import Any, Literal, NamedTuple, get_args

from shmd.dashboard.link import SILENT_S, Link
from shmd.messages import SEVERITIES, STRUCTURAL, Alarm, Event, Tag
from shmd.wording import Voice

ADVICE = {tag: (Voice().say(f"meaning.{tag}"), Voice().advice(tag)) for tag in ("green", "unknown", "yellow", "red")}

# Worst first.
Level = Literal["red", "yellow", "shaking", "silent", "unknown", "attention", "green"]
LATE_S = 90.0  # beyond the longest wait for late packets
UNWATCHED = "Nothing here says how the building is now."
TAG_WORDS: dict[Tag, str] = {"red": "Red tag", "yellow": "Yellow tag", "unknown": "No verdict", "green": "Green tag"}


class Condition(NamedTuple):
    level: Level
    label: str
    headline: str
    advice: str


def _tag(link: Link) -> Tag | None:
    """An alarm comes up to a second before the heartbeat that has its tag."""
    placard = link.heartbeat.placard if link.heartbeat else None
    found = {
        alarm.severity for alarm in link.alarms.values() if alarm.kind in STRUCTURAL and alarm.kind != "acceleration"
    }
    if "critical" in found or (placard and placard.tag == "red"):
        return "red"
    return "yellow" if "warning" in found else placard.tag if placard else None


def _outage(link: Link) -> Condition | None:
    if link.heartbeat is None or link.silent_s >= SILENT_S:
        return Condition("silent", "No contact", "The monitor cannot be reached", UNWATCHED)
    if link.heartbeat.feed.is_lacking:
        return Condition("silent", "No data", "The sensors are not being heard", UNWATCHED)
    return None


def condition(link: Link) -> Condition:
    tag, outage = _tag(link), _outage(link)
    if tag == "red" or tag == "yellow":
        label = TAG_WORDS[tag] + (f", {outage.label.lower()}" if outage else "")
        return Condition(tag, label, *ADVICE[tag])
    if outage:
        return outage
    if any(event.state == "open" for event in link.events.values()):
        return Condition("shaking", "Shaking", "An event is under way", "A verdict follows when it has ended.")
    if tag == "unknown":
        return Condition("unknown", TAG_WORDS[tag], *ADVICE[tag])
    assert link.heartbeat
    told_below = "feed.break" if link.heartbeat.unwatched else ""
    if any(alarm.severity != "info" and alarm.code != told_below for alarm in link.alarms.values()):
        return Condition("attention", "Needs attention", "An alarm is active", "See what it says below.")
    if set(link.heartbeat.channels.values()) != {"ok"}:
        return Condition("attention", "Needs attention", "A sensor is faulty", "An earthquake may get no verdict.")
    if (lag_s := -(link.heartbeat.feed.clock_offset_s or 0.0)) > LATE_S:
        headline = f"The data are {lag_s / 60:,.0f} minutes behind"
        return Condition("attention", "Needs attention", headline, "They come late, or the recorder's clock is wrong.")
    if gap := link.heartbeat.unwatched:
        headline = f"Monitoring was interrupted for {math.ceil((gap.end - gap.start).total_seconds() / 60):,} min"
        advice = "An earthquake in that time would have been missed. The building is being measured again."
        return Condition("attention", "Needs attention", headline, advice)
    if tag == "green":
        return Condition("green", TAG_WORDS[tag], *ADVICE[tag])
    return Condition("green", "Monitoring", "No earthquake to judge", "The sensors are sound, and no alarm is active.")


def _alarm(alarm: Alarm) -> dict[str, Any]:
    return alarm.model_dump(mode="json", include={"id", "time", "severity", "state", "message", "by", "note"})


def event_row(event: Event) -> dict[str, Any]:
    kept = {"frequency_before_hz", "frequency_after_hz", "peak_drift_ratio", "peak_base_acceleration_m_s2"}
    fields: dict[str, Any] = dict.fromkeys(("id", "state", "start", "tag", "reasons"), True)
    return event.model_dump(mode="json", include=fields | {"axes": {"__all__": kept}})


def summary(link: Link) -> dict[str, Any]:
    """No estimate is shown from a site that is not being heard."""
    beat, outage, axes = link.heartbeat, _outage(link), []
    for name, estimate in link.estimates.items():
        state = "unavailable" if outage else estimate.state
        fields = ("frequency_hz", "frequency_std_hz", "damping", "damping_std")
        values = {field: None if state == "unavailable" else getattr(estimate, field) for field in fields}
        limits = link.axes[name].model_dump() if name in link.axes else {}
        axes.append({"name": name, "state": state, **values, **limits})
    alarms = sorted(link.alarms.values(), key=lambda alarm: (-SEVERITIES.index(alarm.severity), -alarm.serial))
    return {
        "key": link.key,
        "name": link.name,
        **condition(link)._asdict(),
        "outage": outage.headline if outage else None,
        "age_s": round(beat.feed.age_s + link.silent_s, 1) if beat and beat.feed.age_s is not None else None,
        "alarms": [_alarm(alarm) for alarm in alarms],
        "axes": axes,
    }


def _in_natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(12), name.casefold())


def overview(links: list[Link]) -> list[dict[str, Any]]:
    levels = get_args(Level)
    return sorted(map(summary, links), key=lambda site: (levels.index(site["level"]), _in_natural_order(site["name"])))


def detail(link: Link, trail_after_s: float = -math.inf) -> dict[str, Any]:
    beat, site, events = link.heartbeat, summary(link), list(reversed(link.events.values()))
    channels = beat.channels if beat else {}
    return site | {
        "channels": [[name, "no data" if site["outage"] else fault] for name, fault in channels.items()],
        "rate_hz": beat.feed.rate_hz if beat else None,
        "now_s": time.time() + ((beat.feed.clock_offset_s or 0.0) if beat else 0.0),
        "trails": [[axis, [r for r in trail if (r[0] or 0) > trail_after_s]] for axis, trail in link.trails.items()],
        "events": [event_row(event) for event in events],
        "standing": beat.placard.model_dump() if beat and beat.placard else None,
        "storeys": _storeys(link, events),
        "log": [_alarm(alarm) for alarm in reversed(link.log)],
        "trouble": link.trouble,
    }


def _storeys(link: Link, events: list[Event]) -> list[dict[str, Any]]:
    """For each axis, from the latest event that measured any."""
    found: dict[str, dict[str, Any]] = {}
    for event in events:
        for name, axis in event.axes.items():
            rows, reference, live = axis.storeys, axis.storey_reference, link.storeys.get(name)
            if event.state == "open" and live and live.event == event.id:
                rows, reference = live.storeys, live.reference
            if name not in found and any(row.stiffness_n_m for row in rows):
                about = {"axis": name, "start": event.start.isoformat(), "open": event.state == "open"}
                found[name] = about | {"reference": reference, "rows": [row.model_dump() for row in reversed(rows)]}
    return list(found.values())
