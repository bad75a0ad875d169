"""What an analysis of a whole record found: storeys, the ground's motion and the modes in calm."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from shmd.arrays import Floats
from shmd.records import Samples
from shmd.report.building import draw_ground
from shmd.report.canvas import BACKING, BLUE, GREY, INK, SERIES, legend, panels, plain_log, styled
from shmd.report.plots.context import Curve
from shmd.report.plots.modes import Shape, plot_shapes
from shmd.stiffness.methods import Storey
from shmd.wording import Voice

MOST_GROUNDS, PLOTTED_SAMPLES, MOST_SHAPES, MOST_STOREY_LABELS = 8, 200_000, 6, 30  # that a figure has room for


class Ground(NamedTuple):
    values: Samples
    deviations: Samples
    recorded: Samples  # empty without a sensor


class CalmMode(NamedTuple):
    frequency_hz: float
    damping: float
    shapes: list[Shape]  # one for each axis


@styled()
def storeys(
    voice: Voice,
    found: Mapping[str, Sequence[Storey]],
    models: Mapping[str, Floats],
    spans: Mapping[str, Sequence[tuple[float, float, float | None]]],
) -> Figure:
    """A row for each axis: stiffness and damping, with two deviations. `models` are configured stiffnesses.

    `spans` hold two heights and the stiffness between them, and are shown where the damping has nothing to show.
    """
    height = len(found) * min(2.0 + 0.12 * max(map(len, found.values())), 5.0)
    figure, plots = panels(len(found), 2, height, gridspec_kw={"wspace": 0.08, "hspace": 0.45})
    for (name, rows), left, right in zip(found.items(), plots[::2], plots[1::2], strict=True):
        _bars(voice, left, rows, "stiffness", "n_m")
        if name in spans and not any(row.damping_n_s_m or row.shared_damping_n_s_m for row in rows):
            _spans(voice, right, spans[name])
        else:
            right.sharey(left)
            right.tick_params(labelleft=False)
            _bars(voice, right, rows, "damping", "n_s_m")
        numbers = np.array([row.storey for row in rows])
        if name in models:
            label = voice.say("library.plot.model")
            left.plot(models[name][numbers - 1] / 1e6, numbers, "D", color=INK, markersize=3.5, label=label)
        left.set(title=name, ylabel=voice.say("library.storey"), ylim=(numbers[0] - 0.6, numbers[-1] + 0.6))
        left.yaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        for plot in (left, right):
            plot.set_xlim(0, 1.05 * plot.get_xlim()[1])
        legend(left, above=True)
    return figure


def _spans(voice: Voice, plot: Any, spans: Sequence[tuple[float, float, float | None]]) -> None:
    for lower, upper, stiffness in spans:
        plot.barh((lower + upper) / 2, stiffness or 0.0, 0.9 * (upper - lower), color=BLUE, alpha=0.5)
        label = f"{lower:g} – {upper:g} m" + f": {voice.say('library.undetermined')}" * (stiffness is None)
        plot.text(0.01, (lower + upper) / 2, label, transform=plot.get_yaxis_transform(), va="center")
    plot.set(xlabel=voice.say("library.identify.span_axis"), yticks=[], ylim=(spans[0][0], spans[-1][1]))


def _bars(voice: Voice, plot: Any, rows: Sequence[Storey], quantity: str, unit: str) -> None:
    numbers = np.array([row.storey for row in rows])
    own, std, shared = (
        np.array([getattr(row, key) for row in rows], float) / 1e6
        for key in (f"{quantity}_{unit}", f"{quantity}_std_{unit}", f"shared_{quantity}_{unit}")
    )
    plot.barh(numbers, own, xerr=2 * std, color=BLUE, alpha=0.5, error_kw={"ecolor": INK, "linewidth": 0.8})
    if (loose := np.isnan(own) & np.isfinite(shared)).any():
        label = voice.say("library.plot.shared")
        plot.barh(numbers[loose], shared[loose], fill=False, edgecolor=GREY, hatch="///", label=label)
    for number in numbers[np.isnan(own) & ~loose] if len(rows) <= MOST_STOREY_LABELS else []:
        plot.text(0.01, number, voice.say("library.undetermined"), transform=plot.get_yaxis_transform(), va="center")
    if np.isnan([own, shared]).all():
        plot.set_xticks([])
    plot.set_xlabel(voice.say(f"library.{quantity}"))


@styled()
def grounds(voice: Voice, times: Samples, motions: Mapping[str, Ground]) -> Figure:
    """A long record is shown around its peak."""
    shown, size = list(motions.items())[:MOST_GROUNDS], PLOTTED_SAMPLES // 4
    strongest = int(np.argmax([np.nan_to_num(abs(piece)).max() for piece in shown[0][1].values.chunks(size)]))
    first = min(max(strongest - 1, 0) * size, max(len(times) - PLOTTED_SAMPLES, 0))
    figure, plots = panels(len(shown), 1, 0.8 + 1.7 * len(shown), sharex=True, gridspec_kw={"hspace": 0.35})
    for plot, (name, motion) in zip(plots, shown, strict=True):
        draw_ground(plot, *(samples.read(first, first + PLOTTED_SAMPLES) for samples in (times, *motion)), voice=voice)
        plot.set_title(voice.say("library.plot.ground", name=name))
    plots[-1].set_xlabel(voice.say("report.plot.run_seconds"))
    return figure


@styled()
def calm(voice: Voice, spectra: Sequence[Curve], modes: Sequence[CalmMode], channels: Sequence[str] | None) -> Figure:
    """The spectra with each mode marked, over the lowest modes' shapes. `channels` stand in for unknown heights."""
    drawn = [mode for mode in modes if mode.shapes][:MOST_SHAPES]
    figure, plots = panels(1 + bool(drawn), 1, 5.4 if drawn else 2.8, gridspec_kw={"hspace": 0.45})
    for number, curve in enumerate(spectra):
        plots[0].loglog(curve.x, 1e6 * curve.y, color=SERIES[number % len(SERIES)], linewidth=0.7, label=curve.label)
    for number, mode in enumerate(modes, 1):
        plots[0].axvline(mode.frequency_hz, color=GREY, linestyle=":")
        where = {"transform": plots[0].get_xaxis_transform(), "ha": "center", "va": "top"}
        plots[0].text(mode.frequency_hz, 0.99 - 0.08 * (1 - number % 2), str(number), **where, bbox=BACKING)
    plots[0].set(title=voice.say("library.plot.spectra"), xlabel=voice.say("report.plot.hz"), ylabel="µm/s²/√Hz")
    plots[0].margins(x=0, y=0.15)
    if spectra:
        plain_log(plots[0].xaxis)
        plain_log(plots[0].yaxis)
    legend(plots[0], above=True)
    if drawn:
        cells = plots[1].get_subplotspec().subgridspec(1, max(len(drawn), 3), wspace=0.15)
        plots[1].remove()
        for place, mode in enumerate(drawn):
            plot = figure.add_subplot(cells[place], sharey=figure.axes[1] if place else None)
            plot_shapes(voice, plot, mode.shapes)
            if (len(mode.shapes) == 1 or place) and (key := plot.get_legend()):
                key.remove()
            title = f"{modes.index(mode) + 1}: {mode.frequency_hz:.3g} Hz, {100 * mode.damping:.1f} %"
            plot.set_title(title, fontweight="normal", fontsize=8.5)
            plot.set(xlim=(-1.15, 1.15), xticks=[-1, 0, 1], ylabel="" if place or channels else plot.get_ylabel())
            plot.tick_params(labelleft=not place)
            if channels:
                plot.set_yticks(range(len(channels)), channels)
    return figure
