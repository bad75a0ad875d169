"""Each axis seen from the side: its sensors by height, and the drift between them in one earthquake."""

from itertools import pairwise
from typing import Any

from shmd.dashboard.standing import standing_of
from shmd.dashboard.viewer import Viewer
from shmd.messages import TAGS, AxisLayout, AxisSummary, Event, Tag


def elevation(viewer: Viewer) -> dict[str, Any]:
    """Of the earthquake whose tag stands, or else of the latest that was judged."""
    link, standing = viewer.link, standing_of(viewer.link)
    candidates = [standing.event if standing else None, *reversed(link.events.values())]
    event = next((event for event in candidates if event and event.state != "open"), None)
    # A released daemon tells the heights only in its events.
    layouts = link.info.axes or [
        AxisLayout(name=name, heights_m={sensor.channel: sensor.height_m for sensor in axis.sensors})
        for name, axis in (event.axes if event else {}).items()
    ]
    axes = [
        {
            "name": layout.name,
            "sensors": list(layout.heights_m.items()),
            "spans": [_span(viewer, event, layout, *pair) for pair in pairwise(layout.heights_m)],
        }
        for layout in layouts
        if layout.heights_m
    ]
    about = viewer.say("elevation.event", time=viewer.time(event.start)) if event else viewer.say("elevation.none")
    return {"axes": axes, "about": about}


def _span(viewer: Viewer, event: Event | None, layout: AxisLayout, lower: str, upper: str) -> dict[str, Any]:
    """`share` is of the yellow limit. `tag` marks only what calls for attention."""
    bearings = layout.bearings_m is not None and layout.heights_m[lower] < layout.bearings_m <= layout.heights_m[upper]
    span: dict[str, Any] = {"bearings": bearings, "share": 0.0, "tag": None, "text": None, "remark": None}
    if event is None:
        return span | {"text": viewer.say("span.bearings", travel_m=None) if bearings else None}
    axis = event.axes.get(layout.name, AxisSummary())
    findings = [finding for finding in event.findings if finding.axis == layout.name]
    drift = next((drift for drift in axis.drifts if (drift.lower, drift.upper) == (lower, upper)), None)
    tags: list[Tag]
    if bearings:
        tags = [finding.tag for finding in findings if finding.code.startswith("isolator.")]
        span["text"] = viewer.say("span.bearings", travel_m=axis.isolator_travel_m)
    elif drift is None or drift.ratio is None:
        return span | {"tag": "unknown", "text": viewer.say("span.unmeasured")}
    else:
        tags = [f.tag for f in findings if f.code.startswith("drift.") and f.channels == [lower, upper]]
        if drift.ratio > 0:
            tags.append(
                "red" if drift.ratio >= drift.red_limit else "yellow" if drift.ratio >= drift.yellow_limit else "green"
            )
            span["share"] = drift.ratio / drift.yellow_limit if drift.yellow_limit else 0.0
        low, high = drift.worst_storey_ratio or (None, None)
        span["text"] = viewer.say("span.drift", ratio=drift.ratio)
        span["remark"] = viewer.say("span.worst", low=low, high=high) if high else None
    tag = max(tags, key=TAGS.index, default="green")
    return span if tag == "green" else span | {"tag": tag, "verdict": viewer.say(f"span.{tag}")}
