"""The report's figures."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from shmd.arrays import Floats
from shmd.config import Axis, Config
from shmd.evidence import FAULT_NAMES
from shmd.memory.baseline import BINS_PER_DECADE, Baseline
from shmd.messages import AxisSummary, Event, SensorPeaks
from shmd.pipeline.output import EventData
from shmd.records import NS, to_ns
from shmd.report.canvas import AMBER, BLUE, GREY, INK, RED, SERIES, outline, panels
from shmd.signals.health import GAP, Screened
from shmd.tracking.reading import AMBIENT, TRACKING

MOST_WAVEFORMS, MOST_SPAN_LABELS = 6, 15
BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
LEAD_S = 5.0
MISLEADING = {FAULT_NAMES[code] for code in ("sensor.reversed", "sensor.gain", "sensor.clock")}


def onset_s(data: EventData) -> float:
    return (to_ns(data.event.start) - data.waveforms.start_ns) / NS


def time_limits(data: EventData) -> tuple[float, float]:
    end_s = len(data.waveforms.samples) / data.waveforms.rate_hz - onset_s(data)
    return max(-LEAD_S, -onset_s(data)), max(end_s, 1.0)


def _spread(count: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, min(count, MOST_WAVEFORMS)).round().astype(int).tolist()))


def waveforms(config: Config, index: int, data: EventData, screened: Screened) -> Figure:
    """With the gain and delay that the verdict found, so that one wrong unit does not flatten the other floors."""
    sensors = data.event.axes[config.axes[index].name].sensors
    sensors = sensors or [SensorPeaks(**s.model_dump(), acceleration_m_s2=None) for s in config.axes[index].sensors]
    shown = [sensors[i] for i in reversed(_spread(len(sensors)))]
    figure, plots = panels(
        len(shown), 1, 0.75 + 0.8 * len(shown), sharex=True, sharey=True, gridspec_kw={"hspace": 0.12}
    )
    recorded_s = np.arange(len(screened.centred)) / data.waveforms.rate_hz - onset_s(data)
    for plot, sensor in zip(plots, shown, strict=True):
        column, t = config.column_of(sensor.channel), recorded_s - (sensor.delay_s or 0.0)
        plot.plot(*outline(t, screened.centred[:, column] / (sensor.gain or 1.0)), color=INK, linewidth=0.5)
        edges = np.flatnonzero(np.diff(np.pad(screened.flags[:, column] >= GAP, 1).astype(int))).reshape(-1, 2)
        for start, stop in edges[:200]:
            plot.axvspan(t[start], t[stop - 1], color=RED, alpha=0.15, linewidth=0)
        notes = [*sensor.faults, *["shaded: not usable"] * bool(len(edges))]
        label = f"{sensor.channel}, {sensor.height_m:g} m" + f" ({'; '.join(notes)})" * bool(notes)
        plot.text(0.995, 0.95, label, transform=plot.transAxes, ha="right", va="top", bbox=BACKING)
        plot.set_ylabel("m/s²")
    plots[0].set_title("Acceleration" + ", corrected for sign, gain and delay" * any(s.gain for s in sensors))
    plots[-1].set(xlabel="Seconds since the event began", xlim=time_limits(data))
    return figure


def _band(plot: Any, t: Floats, value: Floats, std: Floats, shown: Any, label: str | None, colour: str = BLUE) -> None:
    value = np.where(shown, value, np.nan)
    plot.fill_between(t, value - 2 * std, value + 2 * std, color=colour, alpha=0.18, linewidth=0)
    plot.plot(t, value, color=colour, label=label)


def tracker_misled(summary: AxisSummary) -> bool:
    """The live tracker works on the top and the base as they were recorded, without the verdict's corrections."""
    return any(fault in MISLEADING for sensor in summary.sensors[:1] + summary.sensors[-1:] for fault in sensor.faults)


def history(config: Config, index: int, data: EventData) -> Figure:
    figure, (upper, lower) = panels(2, 1, 3.9, sharex=True, gridspec_kw={"height_ratios": [2, 1], "hspace": 0.28})
    thin = slice(None, None, 1 + len(data.readings) // 1500)
    readings, t = data.readings[thin, index], data.reading_s[thin] - onset_s(data)
    summary, measured = data.event.axes[config.axes[index].name], readings["state"] >= AMBIENT
    _band(upper, t, readings["frequency_hz"], readings["frequency_std_hz"], measured, "live ± 2 deviations")
    _band(lower, t, 100 * readings["damping"], 100 * readings["damping_std"], measured, None)
    levels = list(readings["frequency_hz"][measured])
    if reference := summary.reference_hz:
        limits = config.alarms
        upper.axhline(reference, color=GREY, linewidth=0.9, label="reference")
        for loss, colour, style in ((limits.yellow_loss, AMBER, "--"), (limits.red_loss, RED, ":")):
            upper.axhline(reference * (1 - loss), color=colour, linestyle=style, label=f"{100 * loss:.0f} % loss")
        levels += [reference, reference * (1 - limits.red_loss)]
    found = zip(time_limits(data), (summary.frequency_before_hz, summary.frequency_after_hz), strict=True)
    if ends := [(seconds, hz) for seconds, hz in found if hz]:
        upper.plot(*zip(*ends, strict=True), "D", color=INK, markersize=4, clip_on=False, label="before, after")
        levels += [hz for _, hz in ends]
    if levels:
        upper.set_ylim(0.9 * min(levels), 1.08 * max(levels))
    if not measured.any():
        upper.text(0.5, 0.6, "The live tracker gave no frequency", transform=upper.transAxes, ha="center")
    upper.legend(ncols=5, loc="lower right", bbox_to_anchor=(1, 0.97), columnspacing=1.2)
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
    summary = data.event.axes[config.axes[index].name]
    figure, (*left, right) = panels(1, 1 if tracker_misled(summary) else 2, 2.8, gridspec_kw={"wspace": 0.2})
    if left:
        _against_amplitude(left[0], data.readings[:, index], data.baselines[index])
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
    low, high = plot.get_xlim()
    plot.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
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


class _Span(NamedTuple):
    low_m: float
    high_m: float
    bounds: tuple[float, float] | None
    mean: float | None


def _spans(axis: Axis, event: Event) -> list[_Span]:
    summary, heights = event.axes[axis.name], {s.channel: s.height_m for s in axis.superstructure.sensors}
    spans = [
        _Span(heights[span.lower], heights[span.upper], span.worst_storey_ratio, span.ratio)
        for span in summary.drifts
        if span.lower in heights
    ]
    # A span that bridges a lost sensor is no pair of neighbours, so only a finding has its bounds.
    for finding in event.findings:
        low, high, mean = (finding.values.get(name) for name in ("low", "high", "ratio"))
        if finding.axis == axis.name and isinstance(low, float) and isinstance(high, float) and isinstance(mean, float):
            bridge = _Span(heights[finding.channels[0]], heights[finding.channels[-1]], (low, high), mean)
            spans = [bridge, *(span for span in spans if not bridge.low_m <= span.low_m < bridge.high_m)]
    if any(span.bounds for span in spans):
        return sorted(spans, key=lambda span: span.low_m)
    foot_m = min(heights.values()) if spans else axis.isolation.height_m if axis.isolation else 0.0
    whole = _Span(foot_m, max(heights.values()), summary.worst_storey_drift_ratio, summary.peak_drift_ratio)
    return [whole] if whole.bounds else []


def drift(config: Config, index: int, event: Event) -> Figure | None:
    """The bounds on the worst storey of each span, against the limits for one storey."""
    if not (spans := _spans(config.axes[index], event)):
        return None
    yellow, red = config.alarms.drift_limits
    figure, (plot,) = panels(1, 1, min(1.7 + 0.25 * len(spans), 4.5))
    highest = max(bounds[1] for _, _, bounds, _ in spans if bounds)
    widest = 1.1 * max(highest, red if highest >= yellow else yellow)
    for low_m, high_m, bounds, mean in spans:
        middle, label = (low_m + high_m) / 2, "not measured"
        if bounds:
            # Each part of the range has the colour of the tag that it would give.
            for start, stop, colour in ((0.0, yellow, BLUE), (yellow, red, AMBER), (red, np.inf, RED)):
                if (width := min(bounds[1], stop) - (left := max(bounds[0], start))) > 0:
                    plot.barh(middle, 100 * width, 0.8 * (high_m - low_m), 100 * left, color=colour, alpha=0.45)
            label = " to ".join(f"{float(f'{100 * bound:.2g}'):g}" for bound in bounds) + " %"
        if mean is not None:
            plot.plot(100 * mean, middle, "D", color=INK, markersize=4, label="mean between the sensors")
        if len(spans) <= MOST_SPAN_LABELS:
            plot.text(0.995, middle, label, transform=plot.get_yaxis_transform(), ha="right", va="center")
    for limit, colour, style, name in ((yellow, AMBER, "--", "yellow"), (red, RED, ":", "red")):
        if limit <= widest:
            plot.axvline(100 * limit, color=colour, linestyle=style, label=f"{name}, {100 * limit:.3g} %")
    named = dict(zip(*plot.get_legend_handles_labels()[::-1], strict=True))
    plot.legend(named.values(), named, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97), borderpad=0.2)
    levels_m = [spans[0].low_m, *(span.high_m for span in spans)]
    if len(spans) <= MOST_SPAN_LABELS:
        plot.set_yticks(levels_m)
    plot.set(title="Peak drift by height", ylabel="Height, m", xlim=(0, 120 * widest), ylim=(levels_m[0], levels_m[-1]))
    plot.set_xlabel("Drift, %. Each bar runs from the least to the most that the worst storey there can have drifted.")
    return figure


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
