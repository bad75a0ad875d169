"""The report's figures for an axis that has a model of its building."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from shmd.arrays import Floats
from shmd.config import Config
from shmd.identification.configured import shear_of
from shmd.identification.smoother import Smoother, smooth_whole
from shmd.messages import AxisSummary
from shmd.pipeline.output import EventData
from shmd.report.canvas import AMBER, BLUE, GREY, INK, outline, panels
from shmd.report.plots import onset_s, time_limits
from shmd.signals.health import Screened

REFERENCES = {"baseline": "earlier earthquakes", "configured": "the model", "first seconds": "the first seconds"}
MOST_LABELS = 20


def storeys(config: Config, summary: AxisSummary) -> Figure:
    rows, reference = summary.storeys, summary.storey_reference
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
            found = "not measured" if row.share is None else f"{100 * row.share:.0f} %" + ", weakened" * row.weakened
            left.annotate(f"{row.storey}: {found}", (0, middle), (4, 0), textcoords="offset points", va="center")
    left.axvline(100, color=GREY, linewidth=0.9)
    left.axvline(100 * (1 - config.alarms.yellow_storey_loss), color=AMBER, linestyle="--")
    against = f"% of that in {REFERENCES[reference]}, ± 2 deviations" if reference else "No earlier stiffness is known"
    left.set(title="Storey stiffness after the strong motion", xlabel=against, ylabel="Height, m", ylim=(0, levels[-1]))
    right.set(xlabel="MN/m, for the configured masses")
    return figure


def draw_ground(plot: Any, t: Floats, found: Floats, std: Floats, recorded: Floats | None = None) -> None:
    if recorded is not None and len(recorded):
        plot.plot(*outline(t, recorded, 3000), color=INK, linewidth=0.5, label="recorded")
    times, values = outline(t, found, 3000 if recorded is not None else 900)
    spread = 2 * np.interp(times, t, std)
    label = "reconstructed" + " ± 2 deviations" * bool(np.isfinite(spread).any())
    plot.fill_between(times, values - spread, values + spread, color=AMBER, alpha=0.25, linewidth=0)
    plot.plot(times, values, color=AMBER, linewidth=0.5, label=label)
    plot.legend(loc="upper right")
    plot.set_ylabel("m/s²")


def ground(config: Config, index: int, data: EventData, screened: Screened) -> Figure | None:
    """Only where the ground was not measured. It is drawn here, after the verdict, so that it cannot enter it."""
    axis, rate_hz = config.axes[index], data.waveforms.rate_hz
    faulty = {sensor.channel for sensor in data.event.axes[axis.name].sensors if sensor.faults}
    floors = {channel: floor for channel, floor in axis.floors.items() if channel not in faulty}
    if not axis.building or not floors or 0 in floors.values():
        return None
    observed = [floor - 1 for floor in floors.values()]
    smoother = Smoother(shear_of(axis).masses(), observed, rate_hz, axis.building.stiffness_doubt)
    found = smooth_whole(smoother, screened.centred[:, [config.column_of(channel) for channel in floors]])
    figure, (plot,) = panels(1, 1, 2.3)
    draw_ground(plot, np.arange(len(found.std)) / rate_hz - onset_s(data), *(part[:, 0] for part in found))
    trusted = smoother.trusted_hz()[0]
    band = f"holds from {trusted[0]:.2g} to {trusted[1]:.2g} Hz" if trusted else "is mostly noise"
    model = "healthy model" if axis.building.stiffness_n_m else "rough starting model"
    plot.set(
        title=f"Ground motion: RECONSTRUCTED, not measured. Peak {abs(found.acceleration).max():.2g} m/s²",
        xlabel=f"Seconds. It assumes the {model}, {band}, and is no evidence that the building is sound.",
        xlim=time_limits(data),
    )
    return figure
