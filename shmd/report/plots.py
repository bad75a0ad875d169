"""The report's figures."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from shmd.arrays import Floats
from shmd.config import Config
from shmd.memory.baseline import BINS_PER_DECADE, Baseline
from shmd.messages import AxisSummary
from shmd.pipeline.output import EventData
from shmd.records import NS, to_ns
from shmd.report.canvas import AMBER, BLUE, GREY, INK, RED, SERIES, outline, panels
from shmd.signals.health import GAP, Screened
from shmd.tracking.reading import AMBIENT, TRACKING

MOST_WAVEFORMS = 6
LEAD_S = 5.0


def onset_s(data: EventData) -> float:
    return (to_ns(data.event.start) - data.waveforms.start_ns) / NS


def time_limits(data: EventData) -> tuple[float, float]:
    end_s = len(data.waveforms.samples) / data.waveforms.rate_hz - onset_s(data)
    return max(-LEAD_S, -onset_s(data)), max(end_s, 1.0)


def _spread(count: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, min(count, MOST_WAVEFORMS)).round().astype(int).tolist()))


def waveforms(config: Config, index: int, data: EventData, screened: Screened) -> Figure:
    sensors = config.axes[index].sensors
    shown = [sensors[i] for i in reversed(_spread(len(sensors)))]
    figure, plots = panels(
        len(shown), 1, 0.75 + 0.8 * len(shown), sharex=True, sharey=True, gridspec_kw={"hspace": 0.12}
    )
    t = np.arange(len(screened.centred)) / data.waveforms.rate_hz - onset_s(data)
    for plot, sensor in zip(plots, shown, strict=True):
        column = config.column_of(sensor.channel)
        plot.plot(*outline(t, screened.centred[:, column]), color=INK, linewidth=0.5)
        edges = np.flatnonzero(np.diff(np.pad(screened.flags[:, column] >= GAP, 1).astype(int))).reshape(-1, 2)
        for start, stop in edges[:200]:
            plot.axvspan(t[start], t[stop - 1], color=RED, alpha=0.15, linewidth=0)
        label = f"{sensor.channel}, {sensor.height_m:g} m" + (" (shaded: faulty)" if len(edges) else "")
        plot.text(0.995, 0.95, label, transform=plot.transAxes, ha="right", va="top")
        plot.set_ylabel("m/s²")
    plots[0].set_title("Acceleration")
    plots[-1].set(xlabel="Seconds since the event began", xlim=time_limits(data))
    return figure


def _band(plot: Any, t: Floats, value: Floats, std: Floats, shown: Any, label: str | None, colour: str = BLUE) -> None:
    value = np.where(shown, value, np.nan)
    plot.fill_between(t, value - 2 * std, value + 2 * std, color=colour, alpha=0.18, linewidth=0)
    plot.plot(t, value, color=colour, label=label)


def history(config: Config, index: int, data: EventData) -> Figure:
    figure, (upper, lower) = panels(2, 1, 3.9, sharex=True, gridspec_kw={"height_ratios": [2, 1], "hspace": 0.28})
    thin = slice(None, None, 1 + len(data.readings) // 1500)
    readings, t = data.readings[thin, index], data.reading_s[thin] - onset_s(data)
    summary, measured = data.event.axes[config.axes[index].name], readings["state"] >= AMBIENT
    _band(upper, t, readings["frequency_hz"], readings["frequency_std_hz"], measured, "estimate ± 2 deviations")
    _band(lower, t, 100 * readings["damping"], 100 * readings["damping_std"], measured, None)
    levels = list(readings["frequency_hz"][measured])
    if reference := summary.reference_hz:
        limits = config.alarms
        upper.axhline(reference, color=GREY, linewidth=0.9, label="reference")
        for loss, colour, style in ((limits.yellow_loss, AMBER, "--"), (limits.red_loss, RED, ":")):
            upper.axhline(reference * (1 - loss), color=colour, linestyle=style, label=f"{100 * loss:.0f} % loss")
        levels += [reference, reference * (1 - limits.red_loss)]
    if levels:
        upper.set_ylim(0.9 * min(levels), 1.08 * max(levels))
    if not measured.any():
        upper.text(0.5, 0.6, "No frequency could be measured", transform=upper.transAxes, ha="center")
    upper.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 0.97))
    upper.set(title="Natural frequency", ylabel="Hz")
    most = max(5.0, 130 * readings["damping"][measured].max(initial=0))
    lower.set(
        title="Damping",
        ylabel="%",
        ylim=(0, most),
        xlabel="Seconds since the event began",
        xlim=time_limits(data),
    )
    return figure


def details(config: Config, index: int, data: EventData) -> Figure:
    figure, (left, middle, right) = panels(1, 3, 2.8)
    summary = data.event.axes[config.axes[index].name]
    _against_amplitude(left, data.readings[:, index], data.baselines[index])
    _drift_by_height(middle, summary)
    for number, sensor in enumerate(summary.sensors[i] for i in _spread(len(summary.sensors))):
        if sensor.spectrum_m_s2:
            right.semilogx(
                data.event.periods_s,
                sensor.spectrum_m_s2,
                color=SERIES[number],
                label=f" {sensor.channel}",
            )
    if right.lines:
        right.legend(handlelength=1)
        _plain_log(right)
    right.set(title="5 % response spectra", xlabel="Period, s", ylabel="m/s²", ylim=(0, None))
    return figure


def _plain_log(plot: Any) -> None:
    plot.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    plot.xaxis.set_minor_formatter(NullFormatter())


def _against_amplitude(plot: Any, readings: Any, baseline: Baseline) -> None:
    plot.set(title="Frequency against amplitude", xlabel="Rms at the top, m/s²", ylabel="Hz")
    readings = readings[
        (readings["state"] == TRACKING) & (readings["frequency_std_hz"] < 0.05 * readings["frequency_hz"])
    ]
    readings = readings[:: 1 + len(readings) // 300]
    if not len(readings):
        return
    peak = int(np.argmax(readings["amplitude"]))
    for part, colour, mark, label in (
        (readings[:peak], SERIES[1], "^", "rising"),
        (readings[peak:], BLUE, "o", "dying away"),
    ):
        plot.semilogx(part["amplitude"], part["frequency_hz"], mark, color=colour, markersize=2, label=label)
    if baseline.frequency_hz and baseline.softening:
        bins = sorted(baseline.softening)
        usual = [baseline.frequency_hz * baseline.softening[key][0] for key in bins]
        plot.plot(10 ** (np.array(bins) / BINS_PER_DECADE), usual, "s-", color=GREY, markersize=3, label="baseline")
    low, high = plot.get_ylim()
    plot.set_ylim(min(low, 0.93 * high), max(high, 1.07 * low))
    plot.legend(handletextpad=0.1, markerscale=1.5)
    _plain_log(plot)


def _drift_by_height(plot: Any, summary: AxisSummary) -> None:
    plot.set(title="Peak drift by height", xlabel="%", ylabel="Height, m")
    heights = [sensor.height_m for sensor in summary.sensors]
    widest = 0.0
    for drift, low, high in zip(summary.drifts, heights, heights[1:], strict=False):
        middle, ratio = (low + high) / 2, drift.ratio or 0.0
        colour = RED if ratio >= drift.red_limit else AMBER if ratio >= drift.yellow_limit else BLUE
        plot.barh(middle, 100 * ratio, 0.9 * (high - low), color=colour, alpha=0.45)
        label = "unknown" if drift.ratio is None else f"{100 * ratio:.2g} %"
        plot.annotate(label, (0, middle), (4, 0), textcoords="offset points", va="center")
        for limit, colour, style, name in (
            (drift.yellow_limit, AMBER, "--", "yellow"),
            (drift.red_limit, RED, ":", "red"),
        ):
            plot.plot([100 * limit] * 2, [low, high], style, color=colour, label=name if low == heights[0] else None)
        widest = max(
            widest,
            110 * ratio,
            110 * (drift.red_limit if ratio >= drift.yellow_limit else 1.5 * drift.yellow_limit),
        )
    if summary.drifts:
        plot.set(xlim=(0, widest), ylim=(heights[0], heights[-1] + 0.15 * (heights[-1] - heights[0])))
        plot.legend(ncols=2, loc="upper right", handlelength=1.5, borderaxespad=0, columnspacing=0.8)


def trend(config: Config, estimates: Any) -> Figure:
    """The whole run, for every axis and mode."""
    figure, (upper, lower) = panels(2, 1, 3.7, sharex=True, gridspec_kw={"height_ratios": [2, 1], "hspace": 0.28})
    span_s = estimates["t_s"].max(initial=0)
    size, unit = (86_400, "Days") if span_s > 2e5 else (3600, "Hours") if span_s > 7200 else (1, "Seconds")
    tracks = [(i, mode + 1) for i, axis in enumerate(config.axes) for mode in range(axis.tracker.modes)]
    for number, (index, mode) in enumerate(tracks):
        rows = estimates[(estimates["axis"] == index) & (estimates["mode"] == mode)]
        t, colour = rows["t_s"] / size, SERIES[number % len(SERIES)]
        steps = np.diff(t, prepend=0)
        shown = (rows["state"] >= AMBIENT) & (steps <= 20 * np.median(steps) if len(t) else True)
        label = f" {config.axes[index].name}" + (f", mode {mode}" if mode > 1 else "")
        _band(upper, t, rows["frequency_hz"], rows["frequency_std_hz"], shown, label, colour)
        _band(lower, t, 100 * rows["damping"], 100 * rows["damping_std"], shown, None, colour)
    upper.legend(ncols=6, loc="lower right", bbox_to_anchor=(1, 0.97))
    upper.set(title="Natural frequency", ylabel="Hz")
    lower.set(title="Damping", ylabel="%", xlabel=f"{unit} since the first sample", ylim=(0, None))
    return figure
