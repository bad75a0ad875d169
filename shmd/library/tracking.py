"""`shmd.track` and its result."""

import os
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from shmd.config import Config
from shmd.errors import InputError
from shmd.library.inputs import Settings, prepare
from shmd.library.keywords import Heights, Keywords
from shmd.library.summary import Result, Summary
from shmd.messages import TAGS, Alarm, Event, Tag
from shmd.pipeline.output import MEASURED, EventData
from shmd.replay import Replay
from shmd.report.history import History, past_of
from shmd.report.origin import Origin
from shmd.report.shell import UNKNOWN, figure
from shmd.sinks.results import Digest
from shmd.tracking.reading import AMBIENT, STATES
from shmd.wording import Voice

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Tracked(Result):
    estimates: dict[str, Any]
    """Arrays of equal length, named as the columns of estimates.csv."""
    alarms: list[Alarm]
    events: list[Event]
    """Each in its final state."""
    config: Config
    _trend: Any = field(compare=False)
    _gravest: EventData | None = field(compare=False)
    _origin: Origin = field(compare=False)

    @property
    def tag(self) -> Tag | None:
        """The gravest event's. None if there was no event, which says nothing about the building."""
        return max((event.tag for event in self.events), key=TAGS.index, default=None)

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading the data, and what was passed over."""
        return [*(found.text for found in self._origin.assumptions), *self._origin.skipped, *self._origin.losses]

    def plot(self) -> "Figure":
        """Frequency and damping through the whole record, with two deviations on each side."""
        from shmd.report.figures import whole_run
        from shmd.report.plots.modes import trend
        from shmd.report.showing import shown

        voice = Voice.of(self.config.site)
        if (drawn := whole_run(voice, self.config, self._trend)) is None:
            drawn = trend(voice, [], voice.say("report.plot.run_seconds"))
            drawn.axes[0].set_yticks([])
            drawn.text(0.53, 0.68, voice.say("library.no_frequency"), ha="center")
        return shown(drawn)

    def event_plots(self, axis: str | None = None) -> "list[Figure]":
        """The report's figures of the gravest event, for one axis or for all. Empty if there was no event."""
        from shmd.report.figures import AxisFigures
        from shmd.report.retrace import retrace
        from shmd.report.showing import shown

        names = [known.name for known in self.config.axes]
        if axis is not None and axis not in names:
            raise InputError(f'there is no axis "{axis}"; there are {", ".join(names)}')
        if not (data := self._gravest):
            return []
        return [
            shown(panel.figure)
            for index, exhibits in sorted(dict(retrace(self.config, data)).items())
            if axis in (None, names[index])
            for panel in AxisFigures(self.config, index, data, exhibits).panels(self._history().earlier)
            if panel.figure
        ]

    def write_report(self, path: str | os.PathLike[str] = "report.html") -> Path:
        """The report of the gravest event, as one HTML file. Returns its path."""
        from shmd.report.history import Run
        from shmd.report.page import render

        if (path := Path(path)).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"the report is a web page, so its name must end in .html, and {path.name} does not")
        run = Run(self.events, self._trend)
        page = render(self.config, self._gravest, self.alarms, self._origin, self._history(), run)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(page)
        return path

    def _history(self) -> History:
        last = self._gravest and self._gravest.event.id
        return History(earlier=past_of(list(takewhile(lambda event: event.id != last, self.events))))

    def _columns(self) -> dict[str, Any]:
        return self.estimates

    def _summary(self) -> Summary:
        from shmd.report.canvas import TAG_COLOURS

        voice = Voice.of(self.config.site)
        say, event = voice.say, self._gravest and self._gravest.event
        warnings = [alarm.message for alarm in self.alarms if alarm.state == "raised" and alarm.severity != "info"]
        if not event:
            headline = say("library.no_event", site=self.config.site.name, warnings=len(warnings) or None)
            headings = [say(f"library.{key}") for key in ("axis", "median_frequency", "damping_percent")]
            return Summary(headline, headings, self._medians(), [*warnings, *self.notes])
        rows = []
        for name, axis in event.axes.items():
            hz = (axis.frequency_before_hz, axis.frequency_min_hz, axis.frequency_after_hz)
            bounds = " – ".join(figure(ratio, 100, digits=2) for ratio in axis.worst_storey_drift_ratio or ())
            rows.append([name, *map(figure, hz), bounds or UNKNOWN, figure(axis.peak_top_acceleration_m_s2)])
        words = {"tag": say(f"tag.{event.tag}"), "meaning": say(f"meaning.{event.tag}")}
        count = len(self.events) if len(self.events) > 1 else None
        headline = say("library.verdict", site=self.config.site.name, start=event.start, count=count, **words)
        headings = [say(f"library.{key}") for key in ("axis", "before", "lowest", "after", "worst_storey", "top")]
        notes = [voice.advice(event.tag), *event.reasons, *self.notes]
        return Summary(headline, headings, rows, notes, TAG_COLOURS[event.tag])

    def _medians(self) -> list[list[str]]:
        rows, first = [], self._trend[(self._trend["mode"] == 1) & (self._trend["state"] >= AMBIENT)]
        for index, axis in enumerate(self.config.axes):
            own = first[first["axis"] == index]
            hz, damping = (_median(own[name]) for name in ("frequency_hz", "damping"))
            rows.append([axis.name, figure(hz), figure(damping, 100, digits=2)])
        return rows


def _median(values: Any) -> float | None:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else None


def track(
    record: Any,
    config: Settings = None,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    heights_m: Heights | None = None,
    **more: Unpack[Keywords],
) -> Tracked:
    """Follow frequency and damping through a record, and judge its events.

    `record` is an array of (sample, sensor), a pandas frame, an ObsPy stream, a path, or what `read` returns:

        shmd.track(samples, rate_hz=100, unit="gal", heights_m=[0, 6, 17])

    `frequency_hz` is roughly the healthy first mode, and `structure` chooses the drift limits.
    docs/library.md lists the other keywords.
    """
    job = Replay(*prepare(record, config, {"rate_hz": rate_hz, "unit": unit, "heights_m": heights_m, **more}))
    digest, tables, kept = Digest(job.config), [], list[EventData]()
    for _, output in job.run():
        digest.add(output)
        tables.append(output.estimates)
        for data in output.judged:
            # An event can change until the next one begins, so the latest is kept beside the gravest.
            kept = [*filter(None, [_gravest_of(kept, digest)]), data]
    table = np.concatenate(tables)
    estimates = {
        "time": table["time_ns"].astype("datetime64[ns]"),
        "t_s": table["t_s"],
        "axis": np.array([axis.name for axis in job.config.axes])[table["axis"]],
        "mode": table["mode"],
        **{name: table[name] for name in MEASURED},
        "state": np.array(STATES)[table["state"]],
    }
    events, gravest = list(digest.events.values()), _gravest_of(kept, digest)
    return Tracked(estimates, digest.alarms, events, job.config, digest.trend, gravest, job.origin())


def _gravest_of(kept: list[EventData], digest: Digest) -> EventData | None:
    def gravity(data: EventData) -> tuple[int, float]:
        peak = max(axis.peak_top_acceleration_m_s2 or 0.0 for axis in data.event.axes.values())
        return TAGS.index(data.event.tag), peak

    return max((replace(data, event=digest.events[data.event.id]) for data in kept[::-1]), key=gravity, default=None)
