"""How far a building moved: against time, against height and against its shear."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from shmd.arrays import Bools, Floats
from shmd.report.canvas import AMBER, BACKING, BLUE, GREY, INK, RED, legend, outline, panels, styled
from shmd.wording import Voice

MOST_SHADED, MOST_SPAN_LABELS = 200, 15
UNSEEN_ROWS = 3  # as a shift in time takes from a record's end; their shading would be too narrow to see
LANE = 2.5  # the distance between two lanes, in their largest values


class Lane(NamedTuple):
    label: str
    t_s: Floats
    values: Floats
    lost: Bools | None = None


class Range(NamedTuple):
    """The storeys between two heights, with their drift ratios."""

    low_m: float
    high_m: float
    bounds: tuple[float, float] | None  # on the worst storey
    mean: float | None


class Loop(NamedTuple):
    label: str
    unit: str  # the label of the displacement
    displacement: Floats
    shear: Floats  # over the building's weight
    slope_before: float | None = None
    slope_after: float | None = None


@styled()
def histories(voice: Voice, lanes: Sequence[Lane], title: str, unit: str, limits_s: tuple[float, float]) -> Figure:
    """Lowest first, all to one scale. They share one plot, since each further plot costs as much as its lines."""
    figure, (plot,) = panels(1, 1, 0.9 + 0.55 * max(len(lanes), 1.5))
    peak = max(float(abs(lane.values).max(initial=0)) for lane in lanes) or 1.0
    step = max(tick for tick in MaxNLocator(3, steps=[1, 2, 3, 4, 5, 10]).tick_values(0, peak) if tick <= 0.8 * peak)
    middles = LANE * peak * np.arange(len(lanes))
    for lane, middle in zip(lanes, middles, strict=True):
        shown = (lane.t_s >= limits_s[0]) & (lane.t_s <= limits_s[1])
        plot.plot(*outline(lane.t_s[shown], lane.values[shown] + middle, 600), color=INK, linewidth=0.5)
        if lane.lost is not None and np.count_nonzero(lane.lost & shown) > UNSEEN_ROWS:
            edges = np.flatnonzero(np.diff(np.pad(lane.lost, 1).astype(int))).reshape(-1, 2)[:MOST_SHADED]
            bars = [(lane.t_s[start], lane.t_s[stop - 1] - lane.t_s[start]) for start, stop in edges]
            lost = voice.say("report.plot.lost")
            plot.broken_barh(bars, (middle - peak, 2 * peak), color=RED, alpha=0.15, linewidth=0, label=lost)
        where = {"transform": plot.get_yaxis_transform(), "ha": "right", "va": "top"}
        plot.text(0.995, middle + 1.1 * peak, lane.label, **where, bbox=BACKING)
    ticks = [-step, step] if step else [0.0]
    plot.set_yticks([m + tick for m in middles for tick in ticks], [f"{tick:g}" for tick in ticks] * len(lanes))
    plot.set(title=title, ylabel=unit, xlabel=voice.say("report.plot.seconds"), xlim=limits_s)
    plot.set_ylim(-LANE / 2 * peak, middles[-1] + LANE / 2 * peak)
    legend(plot, above=True)
    return figure


@styled()
def drift_profile(voice: Voice, spans: Sequence[Range], yellow: float, red: float) -> Figure:
    """The bounds on the worst storey of each span, lowest first, against the limits for one storey."""
    figure, (plot,) = panels(1, 1, min(1.5 + 0.22 * len(spans), 4.5))
    highest = max(span.bounds[1] for span in spans if span.bounds)
    widest = 1.1 * max(highest, red if highest >= yellow else yellow)
    for low_m, high_m, bounds, mean in spans:
        middle, label = (low_m + high_m) / 2, voice.say("report.not_measured")
        if bounds:
            # Each part of the range has the colour of the tag that it would give.
            for start, stop, colour in ((0.0, yellow, BLUE), (yellow, red, AMBER), (red, np.inf, RED)):
                if (width := min(bounds[1], stop) - (left := max(bounds[0], start))) > 0:
                    plot.barh(middle, 100 * width, 0.8 * (high_m - low_m), 100 * left, color=colour, alpha=0.45)
            label = voice.say("report.percent_range", low=100 * bounds[0], high=100 * bounds[1])
        if mean is not None:
            plot.plot(100 * mean, middle, "D", color=INK, markersize=4, label=voice.say("report.plot.mean"))
        if len(spans) <= MOST_SPAN_LABELS:
            plot.text(0.995, middle, label, transform=plot.get_yaxis_transform(), ha="right", va="center")
    for limit, colour, style, name in ((yellow, AMBER, "--", "yellow"), (red, RED, ":", "red")):
        if limit <= widest:
            plot.axvline(
                100 * limit, color=colour, linestyle=style, label=voice.say(f"report.plot.{name}", limit=limit)
            )
    legend(plot, above=True)
    levels_m = [spans[0].low_m, *(span.high_m for span in spans)]
    if len(spans) <= MOST_SPAN_LABELS:
        plot.set_yticks(levels_m)
    plot.set(title=voice.say("report.plot.profile"), xlim=(0, 125 * widest), ylim=(levels_m[0], levels_m[-1]))
    plot.set(xlabel=voice.say("report.plot.drift"), ylabel=voice.say("report.plot.height"))
    return figure


@styled()
def loops(voice: Voice, spans: Sequence[Loop]) -> Figure:
    """Side by side, lowest first."""
    margins = {"top": 0.8, "wspace": 0.32, "right": 0.985 if len(spans) > 1 else 0.6}
    figure, plots = panels(1, len(spans), 2.5, gridspec_kw=margins)
    for plot, span in zip(plots, spans, strict=True):
        plot.plot(span.displacement, span.shear, color=INK, linewidth=0.45)
        reach, force = (1.1 * float(abs(values).max()) or 1.0 for values in (span.displacement, span.shear))
        for slope, name, colour, style in (
            (span.slope_before, "before", GREY, "--"),
            (span.slope_after, "after", RED, "-"),
        ):
            if slope:
                plot.axline((0, 0), slope=slope, color=colour, linestyle=style, label=voice.say(f"report.phase.{name}"))
        plot.set(xlabel=span.unit, xlim=(-reach, reach), ylim=(-force, force))
        plot.set_title(span.label, fontweight="normal", fontsize=8.5)
        plot.locator_params(nbins=4)
        legend(plot, loc="upper left", borderaxespad=0)
    plots[0].set_ylabel(voice.say("report.plot.shear"))
    figure.text(0.085, 0.93, voice.say("report.plot.loops"), fontweight="bold", fontsize=9)
    return figure
