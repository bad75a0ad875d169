"""Chooses what each of the report's figures shows of an event, and what is said under it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from shmd.arrays import Floats
from shmd.config import Axis, Config
from shmd.evidence import FAULT_NAMES
from shmd.ground.smoother import Smoother, smooth_whole
from shmd.measure.conditions import screen
from shmd.measure.exhibits import Deformation, Exhibits
from shmd.memory.baseline import BINS_PER_DECADE
from shmd.messages import Event
from shmd.pipeline.output import EventData
from shmd.report import building
from shmd.report.history import Past, past_of
from shmd.report.plots import context, modes, motion
from shmd.report.retrace import onset_s
from shmd.signals.health import GAP
from shmd.stiffness.configured import shear_of
from shmd.tracking.reading import AMBIENT, TRACKING
from shmd.units import GRAVITY
from shmd.wording import Voice

MOST_LANES, MOST_LOOPS, MOST_SPECTRA, MOST_CALM_MODES = 6, 4, 4, 3  # that a figure has room for
MOST_READINGS, MOST_MARKS = 600, 150  # that a plot can keep apart
LEAD_S = 5.0  # shown of the time before the event
LOOP_CYCLES = (-15, 30)  # around the peak; the smaller loops would only fill the middle
PRECISE = 0.05  # the relative deviation up to which a frequency is plotted against amplitude
ON_THIS_AXIS = 0.5  # of a mode's largest motion
MISLEADING = {FAULT_NAMES[code] for code in ("sensor.reversed", "sensor.gain", "sensor.clock")}


class Panel(NamedTuple):
    figure: Figure | None  # None where only the reason for its absence is given
    caption: str = ""


class AxisFigures:
    def __init__(self, config: Config, index: int, data: EventData, shown: Exhibits | None) -> None:
        self.config, self.index, self.axis, self.data, self.shown = config, index, config.axes[index], data, shown
        self.voice, self.summary, self.onset_s = Voice.of(config.site), data.event.axes[self.axis.name], onset_s(data)
        self.say, self.heights_m = self.voice.say, {s.channel: s.height_m for s in self.axis.sensors}
        self.t_s = np.arange(len(data.waveforms.samples)) / data.waveforms.rate_hz - self.onset_s
        self.limits_s = max(-LEAD_S, -self.onset_s), max(float(self.t_s[-1]), 1.0)
        # The live tracker works on the top and the base as they were recorded, without the verdict's corrections.
        ends = self.summary.sensors[:1] + self.summary.sensors[-1:]
        self.misled = any(fault in MISLEADING for sensor in ends for fault in sensor.faults)

    def panels(self, earlier: list[Past]) -> Iterator[Panel]:
        summary, limits = self.summary, self.config.alarms
        if ranges := ranges_of(self.axis, self.data.event):
            yield Panel(motion.drift_profile(self.voice, ranges, *limits.drift_limits), self.say("report.note.profile"))
        if self.shown:
            yield from self._deformations(self.shown)
        elif summary.sensors:
            yield Panel(None, self.say("report.note.not_retraced"))
        if any(row.stiffness_n_m for row in summary.storeys):
            yield Panel(
                building.storeys(self.voice, summary.storeys, summary.storey_reference, limits.yellow_storey_loss)
            )
        yield self._acceleration()
        if self.shown:
            yield from self._ground(self.shown)
            yield self._transfer(self.shown)
        yield self._frequency()
        yield self._spectra()
        if earlier:
            figure = context.among_earlier(self.voice, [*earlier, *past_of([self.data.event])], self.axis.name)
            note = "report.note.earlier" if figure else "report.note.incomparable"
            yield Panel(figure, self.say(note, count=len(earlier), since=earlier[0].start))

    def _histories(self, lanes: list[motion.Lane], title: str, unit: str) -> Figure:
        return motion.histories(self.voice, lanes, self.say(f"report.plot.{title}"), unit, self.limits_s)

    def _acceleration(self) -> Panel:
        if self.shown:
            columns = [(channel.values, ~channel.good) for channel in self.shown.channels]
        else:
            screened, places = screen(self.config, self.data.waveforms), map(self.config.column_of, self.heights_m)
            columns = [(screened.centred[:, place], screened.flags[:, place] >= GAP) for place in places]
        rows = len(self.t_s)
        lanes = [
            motion.Lane(f"{name}, {height_m:g} m", self.t_s, values[:rows], lost[:rows])
            for (name, height_m), (values, lost) in zip(self.heights_m.items(), columns, strict=True)
        ]
        lanes = [lanes[place] for place in _spread(len(lanes), MOST_LANES)]
        return Panel(self._histories(lanes, "corrected" if self.shown else "uncorrected", "m/s²"))

    def _deformations(self, shown: Exhibits) -> Iterator[Panel]:
        as_ratio = all(span.height_m for span in shown.spans)
        scales = {span.upper: 100 / span.height_m if as_ratio and span.height_m else 100.0 for span in shown.spans}
        ranked = sorted(shown.spans, key=lambda span: -span.moved.peak_m * scales[span.upper])
        if shown.bearings:
            yield Panel(self._histories([self._lane(shown.bearings, 1.0, "m")], "travel", "m"))
        if ranked:
            unit = "%" if as_ratio else "cm"
            lanes = [self._lane(span, scales[span.upper], unit) for span in self._upwards(ranked[:MOST_LANES])]
            note = self.say("report.note.drifts", most=MOST_LANES if len(ranked) > MOST_LANES else None)
            yield Panel(self._histories(lanes, "drifts" if as_ratio else "displacements", unit), note)
        if spans := self._upwards([*filter(None, [shown.bearings]), *ranked][:MOST_LOOPS]):
            loops = [self._loop(span, shown) for span in spans]
            yield Panel(motion.loops(self.voice, loops), self.say("report.note.loops"))
        else:
            yield Panel(None, self.say("report.note.no_drifts"))

    def _upwards(self, spans: list[Deformation]) -> list[Deformation]:
        return sorted(spans, key=lambda span: self.heights_m[span.lower])

    def _between(self, span: Deformation) -> str:
        return self.say("report.heights", low=self.heights_m[span.lower], high=self.heights_m[span.upper])

    def _lane(self, span: Deformation, scale: float, unit: str) -> motion.Lane:
        label = self.say("report.plot.lane", name=self._between(span), peak=scale * span.moved.peak_m, unit=unit)
        t_s = np.arange(len(span.moved.values)) / span.moved.rate_hz - self.onset_s
        return motion.Lane(label, t_s, scale * span.moved.values)

    def _loop(self, span: Deformation, shown: Exhibits) -> motion.Loop:
        shear = span.shear_m_s2 / GRAVITY
        if span is shown.bearings:
            return motion.Loop(self.say("report.plot.bearings"), self.say("report.plot.metres"), span.loop_m, shear)
        peak, cycle = int(np.argmax(abs(span.loop_m))), span.loop_rate_hz / shown.first_hz
        rows = slice(*(max(0, round(peak + cycles * cycle)) for cycles in LOOP_CYCLES))
        scale, unit = (100 / span.height_m, "mean_drift") if span.height_m else (1.0, "metres")
        drift = next((d for d in self.summary.drifts if (d.lower, d.upper) == (span.lower, span.upper)), None)
        after = drift.stiffness_after / scale / GRAVITY if drift and drift.stiffness_after else None
        before = after / drift.stiffness_share if after and drift and drift.stiffness_share else None
        label, unit = self._between(span), self.say(f"report.plot.{unit}")
        return motion.Loop(label, unit, scale * span.loop_m[rows], shear[rows], before, after)

    def _ground(self, shown: Exhibits) -> Iterator[Panel]:
        """Only where the ground was not measured. It is worked out here, after the verdict, so it cannot enter it."""
        lost = {channel.name for channel in shown.channels if not channel.whole}
        floors = {channel: floor for channel, floor in self.axis.floors.items() if channel not in lost}
        if not (model := self.axis.building) or not floors or 0 in floors.values():
            return
        observed, rate_hz = [floor - 1 for floor in floors.values()], self.data.waveforms.rate_hz
        smoother = Smoother(shear_of(self.axis).masses(), observed, rate_hz, model.stiffness_doubt)
        values = np.column_stack([channel.values for channel in shown.channels if channel.name in floors])
        found, std = (part[:, 0] for part in smooth_whole(smoother, values[: len(self.t_s)]))
        low, high = smoother.trusted_hz()[0] or (None, None)
        notes = ["ground" if model.stiffness_n_m else "ground_rough", "ground_band" if high else "ground_noise"]
        caption = " ".join(self.say(f"report.note.{note}", low=low, high=high) for note in notes)
        yield Panel(building.ground(self.voice, self.t_s, found, std, self.limits_s), caption)

    def _transfer(self, shown: Exhibits) -> Panel:
        summary, transfers, shapes, names = self.summary, [], [], list[str]()
        marks = {"before": summary.frequency_before_hz, "during": summary.frequency_min_hz}
        for phase in shown.phases:
            times_s, names = (phase.start_s - self.onset_s, phase.end_s - self.onset_s), list(phase.shape) or names
            mode_hz = marks.get(phase.name, summary.frequency_after_hz)
            transfers.append(modes.Transfer(phase.name, times_s, phase.hz, phase.amplitude, mode_hz))
            if len(phase.shape) > 2:
                shapes.append(self._shape(self.say(f"report.phase.{phase.name}"), phase.shape, phase.name))
        shapes += self._calm_shapes()
        ratio = f"{self.heights_m[names[-1]]:g} m / {self.heights_m[names[0]]:g} m" if names else None
        notes = ["transfer" if ratio else "spectrum"] if transfers else ["no_transfer"]
        notes += ["phases"] * (0 < len(transfers) < len(modes.LOOKS)) + ["shapes" if shapes else "no_shapes"]
        figure = modes.transfer_and_shapes(self.voice, transfers, shapes, ratio) if transfers or shapes else None
        return Panel(figure, " ".join(self.say(f"report.note.{note}") for note in notes))

    def _shape(self, label: str, shape: dict[str, float], phase: str | None = None) -> modes.Shape:
        return modes.Shape(label, [self.heights_m[name] for name in shape], list(shape.values()), phase)

    def _calm_shapes(self) -> list[modes.Shape]:
        shapes = []
        for mode in sorted(self.data.event.modes, key=lambda mode: mode.frequency_hz):
            own = {name: mode.shape[name] for name in self.heights_m if name in mode.shape}
            if len(own) > 2 and (largest := max(map(abs, own.values()))) >= ON_THIS_AXIS:
                scale = np.copysign(largest, list(own.values())[-1])
                label = self.say("report.plot.calm_mode", hz=mode.frequency_hz)
                shapes.append(self._shape(label, {name: value / scale for name, value in own.items()}))
        return shapes[:MOST_CALM_MODES]

    def _frequency(self) -> Panel:
        summary, limits, thin = self.summary, self.config.alarms, 1 + len(self.data.readings) // MOST_READINGS
        readings, t_s = self.data.readings[::thin, self.index], self.data.reading_s[::thin] - self.onset_s
        measured = (readings["state"] >= AMBIENT) & (not self.misled)
        live = _track(self.say("report.plot.live"), t_s, readings, measured) if measured.any() else None
        found_s: Floats = np.empty(0)
        found_hz = found_s
        if self.shown and (windows := self.shown.windows):
            thin = 1 + len(windows.hz) // MOST_MARKS
            found_s, found_hz = windows.end_s[::thin] - self.onset_s, windows.hz[::thin]
        both = zip(self.limits_s, (summary.frequency_before_hz, summary.frequency_after_hz), strict=True)
        ends = [(seconds, hz) for seconds, hz in both if hz]
        if not (live or len(found_hz)):
            return Panel(None, self.say("report.note.no_frequency"))
        judged = modes.Judged(found_s, found_hz, ends, summary.reference_hz, (limits.yellow_loss, limits.red_loss))
        note = self.say("report.note." + ("misled" if self.misled else "frequency" if len(found_hz) else "live"))
        return Panel(modes.through_an_event(self.voice, live, judged, self.limits_s), note)

    def _spectra(self) -> Panel:
        sensors = [sensor for sensor in self.summary.sensors if sensor.spectrum_m_s2 and max(sensor.spectrum_m_s2)]
        periods_s, design = np.array(self.data.event.periods_s), None
        responses = [
            context.Curve(f" {sensor.channel}, {sensor.height_m:g} m", periods_s, np.array(sensor.spectrum_m_s2))
            for sensor in (sensors[place] for place in _spread(len(sensors), MOST_SPECTRA))
        ]
        if given := self.config.site.design_spectrum:
            label = self.say("report.plot.design", name=given.name)
            design = context.Curve(label, np.array(given.periods_s), np.array(given.acceleration_m_s2))
        softening, hz = None if self.misled else self._softening(), self.summary.reference_hz
        figure = (
            context.spectra(self.voice, responses, design, hz and 1 / hz, softening) if responses or softening else None
        )
        foot_m = self.axis.isolation.height_m if self.axis.isolation else np.inf
        on_ground = self.summary.peak_base_acceleration_m_s2 is not None and self.axis.sensors[0].height_m < foot_m
        note = "no_spectra" if not responses else "no_design" if not design else "design" if on_ground else "no_ground"
        return Panel(figure, self.say(f"report.note.{note}", channel=self.axis.sensors[0].channel))

    def _softening(self) -> context.Softening | None:
        readings, baseline, usual = self.data.readings[:, self.index], self.data.baselines[self.index], None
        precise = readings["frequency_std_hz"] < PRECISE * readings["frequency_hz"]
        readings = readings[(readings["state"] == TRACKING) & precise]
        if not len(readings := readings[:: 1 + len(readings) // MOST_MARKS]):
            return None
        parts = zip(("rising", "falling"), np.split(readings, [np.argmax(readings["amplitude"])]), strict=True)
        rising, falling = (
            context.Curve(self.say(f"report.plot.{name}"), part["amplitude"], part["frequency_hz"])
            for name, part in parts
        )
        if baseline.frequency_hz and (bins := sorted(baseline.softening)):
            usual_hz = baseline.frequency_hz * np.array([baseline.softening[key][0] for key in bins])
            usual = context.Curve(self.say("report.plot.usual"), 10 ** (np.array(bins) / BINS_PER_DECADE), usual_hz)
        return context.Softening(rising, falling, usual)


def _spread(count: int, most: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()))


def _track(label: str, t: Any, rows: Any, shown: Any) -> modes.Track:
    names = ("frequency_hz", "frequency_std_hz", "damping", "damping_std")
    return modes.Track(label, t, *(np.where(shown, rows[name], np.nan) for name in names))


def ranges_of(axis: Axis, event: Event) -> list[motion.Range]:
    """Lowest first. Empty where no drift was bounded."""
    summary, heights = event.axes[axis.name], {s.channel: s.height_m for s in axis.superstructure.sensors}
    spans = [
        motion.Range(heights[span.lower], heights[span.upper], span.worst_storey_ratio, span.ratio)
        for span in summary.drifts
        if span.lower in heights
    ]
    # A span that bridges a lost sensor is no pair of neighbours, so only a finding has its bounds.
    for finding in event.findings:
        low, high, mean = (finding.values.get(name) for name in ("low", "high", "ratio"))
        if finding.axis == axis.name and isinstance(low, float) and isinstance(high, float) and isinstance(mean, float):
            bridge = motion.Range(heights[finding.channels[0]], heights[finding.channels[-1]], (low, high), mean)
            spans = [bridge, *(span for span in spans if not bridge.low_m <= span.low_m < bridge.high_m)]
    if any(span.bounds for span in spans):
        return sorted(spans, key=lambda span: span.low_m)
    foot_m = min(heights.values()) if spans else axis.isolation.height_m if axis.isolation else 0.0
    whole = motion.Range(foot_m, max(heights.values()), summary.worst_storey_drift_ratio, summary.peak_drift_ratio)
    return [whole] if whole.bounds else []


def whole_run(voice: Voice, config: Config, estimates: Any) -> Figure | None:
    """For every axis and mode, from rows of `pipeline.output.ESTIMATE`."""
    if not (estimates["state"] >= AMBIENT).any():
        return None
    span_s, tracks = estimates["t_s"].max(initial=0), []
    size, unit = (86_400, "days") if span_s > 2e5 else (3600, "hours") if span_s > 7200 else (1, "seconds")
    for index, axis in enumerate(config.axes):
        for mode in range(1, axis.tracker.modes + 1):
            rows = estimates[(estimates["axis"] == index) & (estimates["mode"] == mode)]
            steps = np.diff(rows["t_s"], prepend=0)
            shown = (rows["state"] >= AMBIENT) & (steps <= 20 * np.median(steps) if len(rows) else True)
            label = " " + voice.say("report.plot.track", axis=axis.name, mode=mode if mode > 1 else None)
            tracks.append(_track(label, rows["t_s"] / size, rows, shown))
    return modes.trend(voice, tracks, voice.say(f"report.plot.run_{unit}"))
