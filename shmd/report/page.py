"""Fills the report's template."""

import shlex
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import Any

from shmd.config import Config
from shmd.evidence import FAULT_NAMES
from shmd.measure.exhibits import Exhibits
from shmd.messages import Alarm, Event
from shmd.pipeline.output import EventData
from shmd.report import caveats
from shmd.report.canvas import as_svg
from shmd.report.checks import AxisChecks
from shmd.report.figures import AxisFigures, Panel, whole_run
from shmd.report.history import History, Run
from shmd.report.origin import ALL_DIGESTS, MOST_FILES, Origin, settings_of
from shmd.report.retrace import retrace
from shmd.report.shell import environment
from shmd.wording import CATALOGUES, Voice

MOST_ALARMS = 40
AXES_AT_ONCE = 2  # whose signals are held while their figures are drawn
LONGER_RUN = 1.5  # than its event, from which the whole run is worth a plot of its own


def prepare() -> None:
    """Does ahead of time what the first report would have to."""
    import matplotlib.backends.backend_svg  # noqa: F401

    templates = environment(Voice())
    for name in ("report", "base", "summary", "evidence"):
        templates.get_template(f"{name}.html.jinja")


def render(
    config: Config,
    data: EventData | None,
    alarms: list[Alarm],
    origin: Origin,
    history: History,
    run: Run | None = None,
    *,
    each: Callable[..., Iterable[Any]] = map,
) -> bytes:
    """The report of an event or, with no data, of a run that held none.

    `each` is a `map`, which may share out the axes, or a single axis's figures.
    """
    voice, event = Voice.of(config.site), data.event if data else None
    longer = run and (not data or run.estimates["t_s"].max(initial=0) > LONGER_RUN * _duration_s(data))
    raised = _raised([alarm for alarm in alarms if run or not event or _concerns(alarm, event)])
    trend = whole_run(voice, config, run.estimates) if run and longer else None
    template = environment(voice).get_template("report.html.jinja")
    page = template.render(
        _about_the_event(voice, config, data, history, each) if data else {},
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


def _about_the_event(
    voice: Voice, config: Config, data: EventData, history: History, each: Callable[..., Iterable[Any]]
) -> dict[str, Any]:
    event, retraced = data.event, retrace(config, data)
    checks: dict[str, Any] = dict.fromkeys(axis.name for axis in config.axes)
    figures, extras = checks.copy(), []
    while batch := dict(islice(retraced, AXES_AT_ONCE)):
        draw = partial(_drawn, config, data, history, batch, each if len(config.axes) == 1 else map)
        for (index, shown), panels in zip(batch.items(), each(draw, list(batch)), strict=True):
            axis = config.axes[index]
            checks[axis.name] = AxisChecks(config, axis, event, shown.evidence if shown else None).rows()
            figures[axis.name] = panels
            extras += shown.extras if shown else []
        batch.clear()  # or two batches would be held at once
    keys = {name: f"report.{code}" for code, name in FAULT_NAMES.items()}
    verticals = sorted(config.verticals, key=lambda sensor: sensor.height_m)
    return {
        "reasons": caveats.reasons(event),
        "intensities": [(s, event.jma_intensity[s.channel]) for s in verticals if s.channel in event.jma_intensity],
        "checks": checks,
        "corrections": list(caveats.corrections(voice, config, event, extras)),
        "unchecked": list(caveats.unchecked(voice, config, event, checks)),
        "figures": figures,
        "fault_names": {name: voice.say(key) for name, key in keys.items() if key in CATALOGUES[voice.language]},
        "rate_hz": data.waveforms.rate_hz,
    }


def _drawn(
    config: Config,
    data: EventData,
    history: History,
    exhibits: dict[int, Exhibits | None],
    each: Callable[..., Iterable[Any]],
    index: int,
) -> list[tuple[str | None, str]]:
    panels = AxisFigures(config, index, data, exhibits[index]).panels(history.earlier)
    return list(each(_printed, list(panels)))


def _printed(panel: Panel) -> tuple[str | None, str]:
    return as_svg(panel.figure) if panel.figure else None, panel.caption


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
