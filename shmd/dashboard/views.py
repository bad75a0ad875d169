"""What the pages are told of a site. Every judgement is made on this side, so that the scripts only draw."""

import math
import re
import time
from datetime import datetime
from typing import Any, get_args

from shmd.dashboard.elevation import elevation
from shmd.dashboard.link import Link
from shmd.dashboard.standing import Level, Outage, condition, doubt_of_data, facts, outage_of, tag_note
from shmd.dashboard.viewer import Viewer
from shmd.messages import SEVERITIES, Alarm, Event


def _alarm(viewer: Viewer, alarm: Alarm) -> dict[str, Any]:
    row = alarm.model_dump(mode="json", include={"id", "time", "severity", "state", "by", "note"})
    return row | {"message": viewer.alarm(alarm), "when": viewer.time(alarm.time)}


def event_row(viewer: Viewer, event: Event) -> dict[str, Any]:
    kept = {"frequency_before_hz", "frequency_after_hz", "peak_drift_ratio", "peak_base_acceleration_m_s2"}
    fields: dict[str, Any] = dict.fromkeys(("id", "state", "start", "tag"), True)
    words = {"when": viewer.time(event.start), "reasons": viewer.reasons(event), "intensity": viewer.intensity(event)}
    return event.model_dump(mode="json", include=fields | {"axes": {"__all__": kept}}) | words


def _headline(viewer: Viewer, outage: Outage | None, in_detail: bool) -> dict[str, Any]:
    now = condition(viewer, outage)
    return {
        **now._asdict(),
        "outage": viewer.say(f"{outage}.headline") if outage else None,
        "tag_note": tag_note(viewer, outage, now.level),
        **({"facts": [fact._asdict() for fact in facts(viewer, outage, now.level)]} if in_detail else {}),
    }


def _age_s(link: Link) -> float | None:
    beat = link.heartbeat
    if beat and beat.feed.age_s is not None and math.isfinite(link.silent_s):
        return round(beat.feed.age_s + link.silent_s, 1)
    # From before a restart. A clock that has been set back since tells no age.
    return round(time.time() - link.fed_at, 1) if link.fed_at and link.fed_at <= time.time() else None


def summary(viewer: Viewer, in_detail: bool = False) -> dict[str, Any]:
    """No estimate is shown from a site that is not being heard. `if_lost` is for a page that hears no more."""
    link, outage, axes = viewer.link, outage_of(viewer.link), []
    for name, estimate in link.estimates.items():
        state = "unavailable" if outage else estimate.state
        fields = ("frequency_hz", "frequency_std_hz", "damping", "damping_std")
        values = {field: None if state == "unavailable" else getattr(estimate, field) for field in fields}
        limits = link.axes[name].model_dump() if name in link.axes else {}
        axes.append({"name": name, "state": state, **values, **limits})
    alarms = sorted(link.alarms.values(), key=lambda alarm: (-SEVERITIES.index(alarm.severity), -alarm.serial))
    doubt, files_only = doubt_of_data(viewer), link.heartbeat and link.heartbeat.feed.files_only
    return {
        "key": link.key,
        "name": link.name,
        **_headline(viewer, outage, in_detail),
        "if_lost": _headline(viewer, "browser", in_detail),
        "age_s": _age_s(link),
        "last_data": viewer.time(link.fed_at) if link.fed_at else None,
        "data_note": doubt[0] if doubt else viewer.say("files_only") if files_only else None,
        "alarms": [_alarm(viewer, alarm) for alarm in alarms],
        "axes": axes,
    }


def _in_natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(12), name.casefold())


def overview(viewers: list[Viewer]) -> list[dict[str, Any]]:
    levels, sites = get_args(Level), map(summary, viewers)
    return sorted(sites, key=lambda site: (levels.index(site["level"]), _in_natural_order(site["name"])))


def detail(viewer: Viewer, trail_after_s: float = -math.inf) -> dict[str, Any]:
    link, zone = viewer.link, viewer.voice.zone
    beat, site, events = link.heartbeat, summary(viewer, in_detail=True), list(reversed(link.events.values()))
    channels = beat.channels if beat else {}
    return site | {
        "language": viewer.voice.language,
        "zone": {"name": str(zone), "label": datetime.now(zone).tzname()},
        "channels": [[name, "no data" if site["outage"] else fault] for name, fault in channels.items()],
        "verified": beat.verified if beat else [],
        "rate_hz": beat.feed.rate_hz if beat else None,
        "now_s": time.time() + ((beat.feed.clock_offset_s or 0.0) if beat else 0.0),
        "trails": [[axis, [r for r in trail if (r[0] or 0) > trail_after_s]] for axis, trail in link.trails.items()],
        "events": [event_row(viewer, event) for event in events],
        "inspections": [i.model_dump(mode="json") | {"when": viewer.time(i.time)} for i in link.inspections],
        "takes_inspections": link.takes_inspections,
        "standing": beat.placard.model_dump(mode="json") if beat and beat.placard else None,
        "elevation": elevation(viewer),
        "storeys": _storeys(viewer, events),
        "log": [_alarm(viewer, alarm) for alarm in reversed(link.log)],
        "trouble": link.trouble,
        "unkept": link.unkept,
    }


def _storeys(viewer: Viewer, events: list[Event]) -> list[dict[str, Any]]:
    """For each axis, from the latest event that measured any."""
    found: dict[str, dict[str, Any]] = {}
    for event in events:
        for name, axis in event.axes.items():
            rows, reference, live = axis.storeys, axis.storey_reference, viewer.link.storeys.get(name)
            if event.state == "open" and live and live.event == event.id:
                rows, reference = live.storeys, live.reference
            if name not in found and any(row.stiffness_n_m for row in rows):
                about = {"axis": name, "start": event.start.isoformat(), "open": event.state == "open"}
                about["when"] = viewer.time(event.start)
                found[name] = about | {"reference": reference, "rows": [row.model_dump() for row in reversed(rows)]}
    return list(found.values())
