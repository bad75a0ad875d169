"""Fills the report's template."""

import json
import math
from datetime import UTC
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import jinja2

from shmd import __version__
from shmd.config import Config
from shmd.measure.conditions import screen
from shmd.messages import Alarm, Event
from shmd.pipeline.output import EventData
from shmd.records import describe_time
from shmd.report import building, plots
from shmd.report.canvas import as_svg, styled
from shmd.signals.intensity import intensity_class
from shmd.wording import Voice

ADVICE = {tag: (Voice().say(f"meaning.{tag}"), Voice().advice(tag)) for tag in ("green", "unknown", "yellow", "red")}

MOST_ALARMS = 40


class Run(NamedTuple):
    events: list[Event]
    estimates: Any  # rows of pipeline.output.ESTIMATE


def render(
    config: Config, data: EventData | None, alarms: list[Alarm], assumed: list[str], run: Run | None = None
) -> str:
    """The report of an event or, with no data, of a run that held none."""
    zone = ZoneInfo(config.site.timezone) if config.site.timezone else UTC
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("shmd.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )

    templates.filters |= {
        "figure": _figure,
        "bounds": _bounds,
        "signed": _signed,
        "local": partial(describe_time, zone=zone),
        "intensity_class": intensity_class,
    }
    event = data.event if data else None
    figures: dict[str, list[str]] = {}
    with styled():
        if data:
            screened = screen(config, data.waveforms)
            for index, axis in enumerate(config.axes):
                summary = data.event.axes[axis.name]
                drawn = [
                    plots.drift(config, index, data.event),
                    building.storeys(config, summary) if any(row.stiffness_n_m for row in summary.storeys) else None,
                    plots.waveforms(config, index, data, screened),
                    building.ground(config, index, data, screened),
                    None if plots.tracker_misled(summary) else plots.history(config, index, data),
                    plots.details(config, index, data),
                ]
                figures[axis.name] = [as_svg(figure) for figure in drawn if figure]
        longer = run and (not data or run.estimates["t_s"].max(initial=0) > 1.5 * _duration_s(data))
        trend = as_svg(plots.trend(config, run.estimates)) if run and longer else None
    raised = _raised([alarm for alarm in alarms if run or not event or _concerns(alarm, event)])
    return templates.get_template("report.html.jinja").render(
        config=config,
        event=event,
        advice=ADVICE,
        figures=figures,
        tracker_misled=plots.tracker_misled,
        trend=trend,
        events=run.events if run else [],
        alarms=sorted(sorted(raised, key=lambda a: a.severity == "info")[:MOST_ALARMS], key=lambda a: a.serial),
        alarms_left_out=max(0, len(raised) - MOST_ALARMS),
        warned=any(alarm.severity != "info" for alarm in raised),
        assumed=assumed,
        rate_hz=data and data.waveforms.rate_hz,
        version=__version__,
        settings={k: json.dumps(v, ensure_ascii=False) for k, v in config.description().items() if v},
    )


def _raised(alarms: list[Alarm]) -> list[Alarm]:
    """One that the verdict did not bear out keeps its row and its time, and takes the later wording."""
    rows: dict[tuple[str, str, str | None], Alarm] = {}
    for alarm in alarms:
        if alarm.state == "raised":
            first = rows.get(key := (alarm.id, alarm.severity, alarm.event), alarm)
            rows[key] = alarm.model_copy(update={"time": first.time, "serial": first.serial})
    return list(rows.values())


def _duration_s(data: EventData) -> float:
    return len(data.waveforms.samples) / data.waveforms.rate_hz


def _concerns(alarm: Alarm, event: Event) -> bool:
    return alarm.event == event.id or event.start <= alarm.time <= (event.end or event.time)


def _figure(value: float | None, scale: float = 1.0, unit: str = "", digits: int = 3) -> str:
    if value is None:
        return "–"
    decimals = digits - 1 - math.floor(math.log10(abs(value * scale) or 1.0))
    return f"{value * scale:.{min(max(decimals, 0), 6)}f} {unit}".strip()


def _bounds(bounds: tuple[float, float] | None) -> str:
    return f"{_figure(bounds[0], 100, '', 2)} to {_figure(bounds[1], 100, '%', 2)}" if bounds else "–"


def _signed(value: float | None, scale: float, decimals: int) -> str:
    if value is None:
        return "–"
    return f"{rounded:+.{decimals}f}" if (rounded := round(value * scale, decimals)) else "0"
