"""The figures for an axis that has a model of its building."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from shmd.arrays import Floats
from shmd.messages import Reference, StoreyStiffness
from shmd.report.canvas import AMBER, BLUE, GREY, INK, legend, outline, panels, styled
from shmd.wording import Voice

MOST_LABELS = 20


@styled()
def storeys(voice: Voice, rows: Sequence[StoreyStiffness], reference: Reference | None, yellow_loss: float) -> Figure:
    figure, (left, right) = panels(1, 2, min(2.0 + 0.1 * len(rows), 4.5), sharey=True, gridspec_kw={"wspace": 0.08})
    levels = np.array([0.0, *(row.top_m for row in rows)])
    middles, heights = (levels[1:] + levels[:-1]) / 2, 0.8 * np.diff(levels)
    for plot, name, std, scale in (
        (left, "share", "share_std", 100),
        (right, "stiffness_n_m", "stiffness_std_n_m", 1e-6),
    ):
        values, spreads = (scale * np.array([getattr(row, key) for row in rows], float) for key in (name, std))
        bars = plot.barh(middles, values, heights, xerr=2 * spreads, error_kw={"ecolor": INK, "linewidth": 0.8})
        for bar, row in zip(bars, rows, strict=True):
            bar.set(facecolor=AMBER if row.weakened else BLUE, alpha=0.5, hatch="///" * row.weakened)
        plot.set_xlim(0, None)
    for row, middle in zip(rows, middles, strict=True):
        if len(rows) <= MOST_LABELS or row.weakened:
            state = "storey_weakened" if row.weakened else "storey" if row.stiffness_n_m else "storey_unmeasured"
            label = voice.say(f"report.plot.{state}", storey=row.storey, share=row.share)
            left.annotate(label, (0, middle), (4, 0), textcoords="offset points", va="center")
    left.axvline(100, color=GREY, linewidth=0.9)
    left.axvline(100 * (1 - yellow_loss), color=AMBER, linestyle="--")
    against = voice.say("report.plot.share" if reference else "report.plot.no_share", reference=reference)
    left.set(title=voice.say("report.plot.storeys"), xlabel=against, ylabel=voice.say("report.plot.height"))
    right.set(xlabel=voice.say("report.plot.stiffness"), ylim=(0, levels[-1]))
    return figure


def draw_ground(
    plot: Any, t: Floats, found: Floats, std: Floats, recorded: Floats | None = None, *, voice: Voice | None = None
) -> None:
    say = (voice or Voice()).say
    if recorded is not None and len(recorded):
        plot.plot(*outline(t, recorded, 3000), color=INK, linewidth=0.5, label=say("report.plot.recorded"))
    times, values = outline(t, found, 3000 if recorded is not None else 900)
    spread = 2 * np.interp(times, t, std)
    label = say("report.plot.reconstructed", deviations=2 if np.isfinite(spread).any() else None)
    plot.fill_between(times, values - spread, values + spread, color=AMBER, alpha=0.25, linewidth=0)
    plot.plot(times, values, color=AMBER, linewidth=0.5, label=label)
    legend(plot, loc="upper right")
    plot.set_ylabel("m/s²")


@styled()
def ground(voice: Voice, t_s: Floats, found: Floats, std: Floats, limits_s: tuple[float, float]) -> Figure:
    figure, (plot,) = panels(1, 1, 2.0)
    draw_ground(plot, t_s, found, std, voice=voice)
    title = voice.say("report.plot.ground", peak=abs(found).max())
    plot.set(title=title, xlabel=voice.say("report.plot.seconds"), xlim=limits_s)
    return figure
