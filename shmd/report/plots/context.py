"""An earthquake beside what the building was designed for, and beside what it has been through."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from shmd.arrays import Floats
from shmd.report.canvas import BLUE, GREY, INK, SERIES, TAG_COLOURS, legend, panels, plain_log, styled
from shmd.report.history import Past
from shmd.wording import Voice

MARKS = {"green": "o", "unknown": "s", "yellow": "^", "red": "X"}
SHORTEST_S = 0.01  # stands for a period of 0 on a logarithmic axis


class Curve(NamedTuple):
    label: str
    x: Floats
    y: Floats


class Softening(NamedTuple):
    """Frequency against the rms acceleration at the top."""

    rising: Curve
    falling: Curve
    usual: Curve | None


@styled()
def spectra(
    voice: Voice, responses: Sequence[Curve], design: Curve | None, period_s: float | None, softening: Softening | None
) -> Figure:
    """Response spectra against period, with the building's own period marked."""
    widths = [3.0] * bool(responses) + [2.0] * bool(softening)
    figure, plots = panels(1, len(widths), 2.5, gridspec_kw={"width_ratios": widths, "wspace": 0.2})
    if responses:
        _responses(voice, plots[0], responses, design, period_s)
    if softening:
        _softening(voice, plots[-1], softening)
    return figure


def joined(design: Curve) -> Curve:
    """By straight lines on logarithmic axes, which are exact for the branches that fall as a power of the period."""
    corners = np.maximum(design.x, SHORTEST_S)
    periods_s = np.union1d(np.geomspace(corners[0], corners[-1], 100), corners)
    return Curve(design.label, periods_s, np.exp(np.interp(np.log(periods_s), np.log(corners), np.log(design.y))))


def _responses(
    voice: Voice, plot: Any, responses: Sequence[Curve], design: Curve | None, period_s: float | None
) -> None:
    for number, curve in enumerate(responses):
        plot.loglog(
            curve.x, curve.y, color=SERIES[number % len(SERIES)], linewidth=1 if number else 1.8, label=curve.label
        )
    if design:
        plot.plot(*joined(design)[1:], color=INK, linestyle="--", label=design.label)
    if period_s:
        plot.axvline(period_s, color=GREY, linestyle=":", label=voice.say("report.plot.own_period"))
    low, high = plot.get_ylim()
    plot.set(xlim=responses[0].x[[0, -1]], ylim=(max(low, 1e-4 * high), high), ylabel="m/s²")
    plot.set(title=voice.say("report.plot.responses"), xlabel=voice.say("report.plot.period"))
    plain_log(plot.xaxis)
    plain_log(plot.yaxis)
    legend(plot, loc="lower left", fontsize=7.5, labelspacing=0.25, frameon=True)


def _softening(voice: Voice, plot: Any, softening: Softening) -> None:
    for curve, colour, mark in ((softening.rising, SERIES[1], "^"), (softening.falling, BLUE, "o")):
        plot.semilogx(curve.x, curve.y, mark, color=colour, markersize=2, label=curve.label)
    if usual := softening.usual:
        plot.plot(usual.x, usual.y, "s-", color=GREY, markersize=3, label=usual.label)
    low, high = plot.get_ylim()
    plot.set(title=voice.say("report.plot.softening"), xlabel=voice.say("report.plot.rms"), ylabel="Hz")
    plot.set_ylim(min(low, 0.93 * high), max(high, 1.07 * low))
    plain_log(plot.xaxis)
    legend(plot, markerscale=1.5, fontsize=7.5, frameon=True)


@styled()
def among_earlier(voice: Voice, events: Sequence[Past], axis: str) -> Figure | None:
    """The last of `events` is ringed. None where there is nothing to compare."""
    known = [(number, event, event.axes[axis]) for number, event in enumerate(events) if axis in event.axes]
    moved = [(e, a.base_m_s2, 100 * a.drift_ratio) for _, e, a in known if a.base_m_s2 and a.drift_ratio]
    ended = [(e, float(number), a.after_hz) for number, e, a in known if a.after_hz]
    if not (shown := [points for points in (moved, ended) if len(points) > 1]):
        return None
    figure, plots = panels(1, len(shown), 2.4, gridspec_kw={"wspace": 0.22, "right": 0.96})
    for plot, points in zip(plots, shown, strict=True):
        for tag, mark in MARKS.items():
            if same := [(x, y) for event, x, y in points if event.tag == tag]:
                plot.plot(*zip(*same, strict=True), mark, color=TAG_COLOURS[tag], ms=4, label=voice.say(f"tag.{tag}"))
        if points[-1][0] is events[-1]:
            plot.plot(*points[-1][1:], "o", color=INK, fillstyle="none", ms=10, label=voice.say("report.plot.this"))
        if points is moved:
            plot.set(xscale="log", yscale="log", title=voice.say("report.plot.past_drift"))
            plot.set(xlabel=voice.say("report.plot.base"), ylabel=voice.say("report.plot.mean_drift"))
            for scale, values in ((plot.xaxis, [p[1] for p in points]), (plot.yaxis, [p[2] for p in points])):
                plot.set(**{f"{scale.axis_name}lim": (min(values) / 2, max(values) * 2)})
                plain_log(scale)
        else:
            ticks = [
                int(n) for n in MaxNLocator(3, integer=True).tick_values(0, len(events) - 1) if 0 <= n < len(events)
            ]
            plot.set_xticks(ticks, [voice.time(events[number].start)[:10] for number in ticks])
            plot.set(title=voice.say("report.plot.past_frequency"), xlabel=voice.say("report.plot.order"), ylabel="Hz")
            plot.set_ylim(0.9 * min(p[2] for p in points), 1.1 * max(p[2] for p in points))
    legend(plots[0], loc="best", fontsize=7.5, frameon=True)  # so that its marks are not taken for events
    return figure
