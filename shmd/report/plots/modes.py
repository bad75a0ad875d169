"""How a building vibrated: its transfer function, its mode shapes, and its frequency and damping over time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from shmd.arrays import Floats
from shmd.report.canvas import AMBER, BLUE, GREY, INK, RED, SERIES, legend, panels, plain_log, styled
from shmd.wording import Voice

# They differ in their dashes too, for a printer that has no colour.
LOOKS = {"before": (GREY, "--"), "during": (SERIES[1], "-"), "after": (BLUE, "-.")}


class Transfer(NamedTuple):
    phase: str  # a key of LOOKS
    times_s: tuple[float, float]
    hz: Floats
    amplitude: Floats
    mode_hz: float | None  # as the verdict has it


class Shape(NamedTuple):
    label: str
    heights_m: list[float]
    values: list[float]
    phase: str | None = None  # None for a mode that was found in calm


class Track(NamedTuple):
    """NaN where nothing was measured."""

    label: str
    t: Floats
    frequency_hz: Floats
    frequency_std_hz: Floats
    damping: Floats
    damping_std: Floats


class Judged(NamedTuple):
    """The frequencies that a verdict rests on."""

    t_s: Floats
    frequency_hz: Floats
    ends: list[tuple[float, float]]  # before and after, each as a time and a frequency
    reference_hz: float | None
    losses: tuple[float, float]  # the yellow and the red limit


@styled()
def transfer_and_shapes(
    voice: Voice, transfers: Sequence[Transfer], shapes: Sequence[Shape], ratio: str | None
) -> Figure:
    """`ratio` names the two sensors. Without it, the curves are one sensor's own spectra."""
    widths = [3.0] * bool(transfers) + [1.0] * bool(shapes)
    spacing = {"width_ratios": widths, "wspace": 0.22, "right": 0.875 if shapes else 0.985}
    figure, plots = panels(1, len(widths), 2.6, gridspec_kw=spacing)
    if transfers:
        _transfers(voice, plots[0], transfers, ratio)
    if shapes:
        plot_shapes(voice, plots[-1], shapes)
    return figure


def _transfers(voice: Voice, plot: Any, transfers: Sequence[Transfer], ratio: str | None) -> None:
    for phase, (start_s, end_s), hz, amplitude, mode_hz in transfers:
        colour, style = LOOKS[phase]
        label = voice.say(
            "report.plot.phase", name=voice.say(f"report.phase.{phase}"), start=round(start_s), end=round(end_s)
        )
        plot.loglog(hz, amplitude, color=colour, linestyle=style, label=label)
        if mode_hz:
            plot.plot(mode_hz, 0.03, "^", color=colour, markersize=5, transform=plot.get_xaxis_transform())
    low, high = plot.get_ylim()
    plot.set(xlim=transfers[0].hz[[0, -1]], ylim=(low, high * (high / low) ** 0.22), xlabel=voice.say("report.plot.hz"))
    plot.set(title=voice.say("report.plot.transfer" if ratio else "report.plot.spectrum"), ylabel=ratio or "m/s²/√Hz")
    plain_log(plot.xaxis)
    plain_log(plot.yaxis)
    legend(plot, loc="upper center", ncols=3, fontsize=7.5, borderaxespad=0)


def plot_shapes(voice: Voice, plot: Any, shapes: Sequence[Shape]) -> None:
    calm = iter((SERIES[2], SERIES[3], SERIES[5]) * len(shapes))
    for shape in shapes:
        colour, style = LOOKS[shape.phase] if shape.phase else (next(calm), ":")
        plot.plot(shape.values, shape.heights_m, "o", color=colour, linestyle=style, markersize=3, label=shape.label)
    plot.axvline(0, color=GREY, linewidth=0.6)
    plot.set(title=voice.say("report.plot.shapes"), ylabel=voice.say("report.plot.height"))
    plot.locator_params(nbins=4)
    legend(plot, loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0, fontsize=7.5)


def _tracks(voice: Voice, tracks: Sequence[Track], time_label: str, height: float) -> tuple[Figure, Any, Any]:
    figure, (upper, lower) = panels(2, 1, height, sharex=True, gridspec_kw={"height_ratios": [5, 2], "hspace": 0.3})
    for number, track in enumerate(tracks):
        colour = SERIES[number % len(SERIES)]
        for plot, value, std in (
            (upper, track.frequency_hz, track.frequency_std_hz),
            (lower, 100 * track.damping, 100 * track.damping_std),
        ):
            plot.fill_between(track.t, value - 2 * std, value + 2 * std, color=colour, alpha=0.18, linewidth=0)
            plot.plot(track.t, value, color=colour, label=track.label)
    most = max([5.0, *(130 * np.nan_to_num(track.damping).max(initial=0) for track in tracks)])
    upper.set(title=voice.say("report.plot.frequency"), ylabel="Hz")
    lower.set(title=voice.say("report.plot.damping"), ylabel="%", xlabel=time_label, ylim=(0, most))
    return figure, upper, lower


@styled()
def trend(voice: Voice, tracks: Sequence[Track], time_label: str) -> Figure:
    """Frequency and damping with two deviations on each side, for any number of axes and modes."""
    figure, upper, _ = _tracks(voice, tracks, time_label, 3.7)
    legend(upper, above=True)
    return figure


@styled()
def through_an_event(voice: Voice, live: Track | None, judged: Judged, limits_s: tuple[float, float]) -> Figure:
    figure, upper, lower = _tracks(voice, [live] if live else [], voice.say("report.plot.seconds"), 3.0)
    levels = [*judged.frequency_hz, *(hz for _, hz in judged.ends)]
    levels += list(live.frequency_hz[np.isfinite(live.frequency_hz)]) if live else []
    if len(judged.t_s):
        label = voice.say("report.plot.windows")
        upper.plot(judged.t_s, judged.frequency_hz, ".", color=INK, markersize=2.5, label=label)
    if judged.ends:
        label = voice.say("report.plot.ends")
        upper.plot(*zip(*judged.ends, strict=True), "D", color=INK, markersize=4, clip_on=False, label=label)
    if reference_hz := judged.reference_hz:
        upper.axhline(reference_hz, color=GREY, linewidth=0.9, label=voice.say("report.plot.reference"))
        for loss, colour, style in zip(judged.losses, (AMBER, RED), ("--", ":"), strict=True):
            upper.axhline(reference_hz * (1 - loss), color=colour, linestyle=style, label=f"−{100 * loss:.0f} %")
        levels += [reference_hz, reference_hz * (1 - judged.losses[1])]
    if levels:
        upper.set_ylim(0.9 * min(levels), 1.08 * max(levels))
    upper.set_xlim(limits_s)
    if not live:
        lower.remove()
        upper.set(position=(0.085, 0.15, 0.9, 0.755), xlabel=voice.say("report.plot.seconds"))
        upper.tick_params(labelbottom=True)
    legend(upper, above=True)
    return figure
