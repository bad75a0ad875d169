"""Fills the report's template."""

import shlex
from typing import Any, NamedTuple

from shmd.config import Config
from shmd.evidence import FAULT_NAMES
from shmd.messages import Alarm, Event
from shmd.pipeline.output import EventData
from shmd.report import caveats
from shmd.report.canvas import as_svg
from shmd.report.checks import AxisChecks
from shmd.report.figures import AxisFigures, whole_run
from shmd.report.history import History
from shmd.report.origin import ALL_DIGESTS, MOST_FILES, Origin, settings_of
from shmd.report.retrace import retrace
from shmd.report.shell import environment
from shmd.wording import CATALOGUES, Voice

MOST_ALARMS = 40
LONGER_RUN = 1.5  # than its event, from which the whole run is worth a plot of its own


class Run(NamedTuple):
    events: list[Event]
    estimates: Any  # rows of pipeline.output.ESTIMATE


def render(
    config: Config,
    data: EventData | None,
    alarms: list[Alarm],
    origin: Origin,
    history: History,
    run: Run | None = None,
) -> bytes:
    """The report of an event or, with no data, of a run that held none."""
    voice, event = Voice.of(config.site), data.event if data else None
    longer = run and (not data or run.estimates["t_s"].max(initial=0) > LONGER_RUN * _duration_s(data))
    raised = _raised([alarm for alarm in alarms if run or not event or _concerns(alarm, event)])
    trend = whole_run(voice, config, run.estimates) if run and longer else None
    template = environment(voice).get_template("report.html.jinja")
    page = template.render(
        _about_the_event(voice, config, data, history) if data else {},
        config=config,
        event=event,
        history=history,
        assumed=list(caveats.assumptions(voice, config, event, origin.assumptions)),
        trend=trend and as_svg(trend),
        events=run.events if run else [],
        alarms=sorted(sorted(raised, key=lambda a: a.severity == "info")[:MOST_ALARMS], key=lambda a: a.serial),
        alarms_left_out=max(0, len(raised) - MOST_ALARMS),
        warned=any(alarm.severity != "info" for alarm in raised),
        origin=origin,
        skipped=list(caveats.passed_over(voice, origin.skipped)),
        most_files=MOST_FILES,
        all_digests=ALL_DIGESTS,
        command=shlex.join(origin.command),
        settings=settings_of(config),
    )
    return page.encode(errors="replace")  # a file's name may be in no encoding at all


def _about_the_event(voice: Voice, config: Config, data: EventData, history: History) -> dict[str, Any]:
    event, checks, figures = data.event, {}, {}
    for index, (axis, shown) in enumerate(zip(config.axes, retrace(config, data), strict=True)):
        checks[axis.name] = AxisChecks(config, axis, event, shown.evidence if shown else None).rows()
        panels = AxisFigures(config, index, data, shown).panels(history.earlier)
        figures[axis.name] = [(figure and as_svg(figure), caption) for figure, caption in panels]
    keys = {name: f"report.{code}" for code, name in FAULT_NAMES.items()}
    verticals = sorted(config.verticals, key=lambda sensor: sensor.height_m)
    return {
        "reasons": caveats.reasons(event),
        "intensities": [(s, event.jma_intensity[s.channel]) for s in verticals if s.channel in event.jma_intensity],
        "checks": checks,
        "corrections": list(caveats.corrections(voice, config, event)),
        "unchecked": list(caveats.unchecked(voice, config, event, checks)),
        "figures": figures,
        "fault_names": {name: voice.say(key) for name, key in keys.items() if key in CATALOGUES[voice.language]},
        "rate_hz": data.waveforms.rate_hz,
    }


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
