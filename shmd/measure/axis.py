"""One axis of an event, from its channels to its evidence."""

from dataclasses import dataclass, field
from statistics import median

import numpy as np

from shmd.config import Axis, Config
from shmd.evidence import AxisEvidence, Bounds, Frequencies, Span
from shmd.measure import bearings, drift, frequency, peaks, phases, rotation
from shmd.measure.conditions import Channel
from shmd.measure.corrections import Corrected, correct
from shmd.measure.displacement import Integrator, Moved
from shmd.measure.energy import PASSIVE, passivity
from shmd.measure.first_mode import first_mode_hz
from shmd.measure.linearity import Linearity, fit_linear
from shmd.measure.spectra import smoothed
from shmd.measure.stiffness import Storeys, measure_storeys
from shmd.memory.knowledge import AxisMemory
from shmd.memory.known_storeys import KnownStoreys
from shmd.messages import AxisSummary
from shmd.records import EventRecord
from shmd.signals.health import FILL
from shmd.units import GRAVITY

FEWEST_SAMPLES = 32  # fewer give no spectrum
LOWEST_TOP = 0.4  # of the height: a lower floor shows too little of the first mode
END_S, STILL_SHAKING = 2.0, 0.5  # of the largest rms: a record that ends above this was cut short
SOFTEST = 2.5  # of the healthy frequency over that of a failing building
LEANING_SENSORS = 2  # one alone may have been knocked


@dataclass
class AxisChannels:
    sensors: list[Channel]
    rocking: list[Channel] = field(default_factory=list)
    twist: list[Channel] = field(default_factory=list)

    @property
    def all(self) -> list[Channel]:
        return self.sensors + self.twist + self.rocking


class AxisMeasurement:
    def __init__(self, config: Config, axis: Axis, channels: AxisChannels, record: EventRecord, memory: AxisMemory):
        self.config, self.axis, self.structure, self.channels = config, axis, axis.superstructure, channels
        self.record, self.rate_hz, self.memory = record, record.waveforms.rate_hz, memory
        self.upper = channels.sensors[len(axis.sensors) - len(self.structure.sensors) :]
        self.heights_m = {c.name: s.height_m for c, s in zip(channels.sensors, axis.sensors, strict=True)}
        self.known_hz = memory.baseline.shaken_hz or memory.reference(axis)[0] or memory.last_hz
        self.heard = [channel for channel in self.upper if channel.good.sum() >= FEWEST_SAMPLES]
        whole = [channel for channel in self.heard if channel.whole]
        self.trusted = whole if len(whole) > 1 else self.heard
        self.height_m = self.structure.sensors[-1].height_m - self.structure.sensors[0].height_m
        self.cut_short = self._cut_short()
        self.found_hz = None
        if len(self.trusted) > 1:
            height_m = self.height_m if axis.heights_known else None
            self.found_hz = first_mode_hz(self.trusted[0], self.trusted[-1], self.rate_hz, height_m, self.known_hz)
        self.first_hz = min(self.found_hz or self.known_hz or self.structure.rough_hz, 0.35 * self.rate_hz)
        # What `evidence` goes through on its way, kept so that it can be shown.
        self.strains: list[drift.Strain] = []
        self.travelled: Moved | None = None
        self.followed: tuple[frequency.Windows, phases.Times] | None = None

    def _cut_short(self) -> bool:
        lowest = next((channel for channel in self.channels.sensors if channel.whole), self.channels.sensors[0])
        rows = np.flatnonzero(lowest.good)
        power = smoothed(lowest.values[: rows[-1] + 1 if len(rows) else 1] ** 2, END_S * self.rate_hz, 0)
        return bool(len(rows) and power[-1] > STILL_SHAKING**2 * power.max())

    def _integrator(self, lowest_hz: float, cautious: bool) -> Integrator:
        rows = len(self.record.waveforms.samples)
        return Integrator(rows, self.rate_hz, lowest_hz, max(self.first_hz, lowest_hz), self.record.onset, cautious)

    def _ends(self) -> list[Channel]:
        """The two between which the first mode is measured, if there are such."""
        if not self.structure.has_base or len(self.trusted) < 2 or self.trusted[0] is not self.upper[0]:
            return []
        rise_m = self.heights_m[self.trusted[-1].name] - self.structure.sensors[0].height_m
        return [self.trusted[0], self.trusted[-1]] if rise_m >= LOWEST_TOP * self.height_m else []

    def evidence(self, other_bases: list[Channel], before_hz: float | None) -> AxisEvidence:
        rate_hz, ended, baseline = self.rate_hz, self.record.ended, self.memory.baseline
        corrected = Corrected([], (1.0, 1.0))
        if len(self.trusted) > 1:
            beside = [channel for channel in self.channels.twist if channel.whole]
            corrected = correct(self.trusted + beside, rate_hz, self.found_hz or self.known_hz)
        reference_hz, reference = self.memory.reference(self.axis)
        hz = Frequencies(reference_hz=reference_hz, reference=reference, before_hz=before_hz)
        ends, times, linearity = self._ends(), None, None
        if ends:
            hz, times, linearity = self._frequencies(ends, other_bases, hz)
        hz = hz.model_copy(update={"inspected_hz": self.memory.inspected_hz})
        lowest_hz = min(hz.lowest_hz or np.inf, self.first_hz)
        integrator = self._integrator(lowest_hz, self.cut_short or not ended)
        drifts = drift.Drifts(
            self.structure, self.upper, rate_hz, self.first_hz, integrator, self._integrator(lowest_hz, True)
        )
        drifts.scales, self.strains = corrected.scales, drifts.strains
        summary = self._rotations(drifts, ends)
        if len(self.upper) > 1:
            # Only a whole record shows a slip.
            linear = not ended or self.cut_short or bool(linearity and linearity.linear)
            spans = drifts.spans(linear, hz, times if ended else None, baseline.stiffness)
        else:
            spans = [drift.implied(self.axis, self.upper[0], rate_hz, None if self.axis.isolation else self.known_hz)]
        storeys = Storeys([])
        if self.structure.building and ended:
            known, loss = KnownStoreys(self.structure, baseline), self.config.alarms.storey_loss
            storeys = measure_storeys(known, self.upper, rate_hz, self.record.onset, hz, loss)
        travel, agreed = self._travel()
        faults = [fault for channel in self.channels.all for fault in channel.faults]
        sensors = [
            peaks.sensor_peaks(sensor, channel, faults, rate_hz, self.record.onset, lowest_hz, ended)
            for sensor, channel in zip(self.axis.sensors, self.channels.sensors, strict=True)
        ]
        has_base = self.axis.has_base
        measured = {
            "linear": linearity.linear if linearity else None,
            "isolator_travel_m": travel.likely if travel and travel.high is not None and agreed else None,
            "peak_base_acceleration_m_s2": sensors[0].acceleration_m_s2 if has_base else None,
            "peak_top_acceleration_m_s2": sensors[-1].acceleration_m_s2,
            "sensors": sensors,
            "storeys": storeys.rows,
            "storey_reference": storeys.reference,
            "weakened_storeys": [row.storey for row in storeys.rows if row.weakened],
        }
        age_s = (len(self.record.waveforms.samples) - self.record.onset) / rate_hz
        expected_hz = reference_hz or self.structure.rough_hz
        floors = [c for c in self.channels.sensors[1:] or self.channels.sensors if not (c.flags == FILL).any()]
        return AxisEvidence(
            name=self.axis.name,
            summary=summary.model_copy(update=measured),
            faults=faults,
            compared=corrected.compared,
            driven=len(self.trusted) < 2 or passivity(self.trusted[0], self.trusted[1:], rate_hz) > PASSIVE,
            spans=spans,
            travel=travel,
            travel_agreed=agreed,
            frequencies=hz,
            shaking_m_s2=max(float(abs(channel.values).max()) for channel in self.channels.sensors),
            floor_peaks={c.name: corrected.scales[0] * peaks.floor_peak(c, rate_hz) for c in floors},
            cycles=age_s * min(SOFTEST * self.first_hz, expected_hz),
            cut_short=self.cut_short,
            lean_rad=self._lean_rad(),
            lowest_span_share=_lowest_span_share(spans),
            storey_note=storeys.note,
        )

    def _frequencies(
        self, ends: list[Channel], other_bases: list[Channel], known: Frequencies
    ) -> tuple[Frequencies, phases.Times, Linearity | None]:
        base, top = ends
        sway = self._integrator(self.first_hz, True).between(base, top, self.height_m)
        times = phases.times_of(base.values, top.values, self.rate_hz, self.first_hz, sway, self.height_m)
        windows = frequency.follow(base, top, self.rate_hz, self.first_hz, self.record.onset)
        self.followed = windows, times
        whole = base.whole and top.whole
        linearity = fit_linear(base, top, other_bases, self.rate_hz, self.first_hz) if whole else None
        lasting_s, ended = self.config.alarms.lasting_s, self.record.ended
        if not known.before_hz and np.count_nonzero(windows.end_s <= times.intact_s) < phases.FEWEST_EARLY:
            tracked_hz = frequency.tracked_early(self.structure, base, top, self.rate_hz, times.intact_s)
            known = known.model_copy(update={"before_hz": tracked_hz})
        hz = phases.summarise(windows, times, linearity, known, self.memory.baseline, lasting_s, ended)
        if not whole and not (base.good & top.good)[-FEWEST_SAMPLES:].any():
            hz = hz.model_copy(update={"after_hz": None, "lasting": False})  # it was last seen before the end
        return hz, times, linearity

    def _rotations(self, drifts: drift.Drifts, ends: list[Channel]) -> AxisSummary:
        axis, rocked, twisted = self.axis, None, None
        if axis.rocking and ends and not axis.isolation:
            rocked = rotation.rocking(axis.rocking, self.channels.rocking, ends, self.height_m, drifts.integrator)
            drifts.rocking = rocked.acceleration if rocked else None
        if axis.torsion and ends and ends[1] is self.upper[-1] and ends[0].whole and ends[1].whole:
            less = rocked.acceleration * self.height_m if rocked else 0.0
            twisted = rotation.twist(axis.torsion, self.channels.twist[0], ends, self.height_m, drifts.integrator, less)
            drifts.twist_factor = twisted.factor if twisted else 1.0
        least, most = drifts.scales
        if axis.rocking and not axis.isolation and not rocked:
            least *= 1 - rotation.MOST_ROCKING
        if axis.torsion and not twisted:
            most *= rotation.MOST_TWIST
        drifts.scales = least, most
        return AxisSummary(
            rocking_rad=rocked.peak_rad if rocked else None,
            twist_rad=twisted.peak_rad if twisted else None,
            edge_drift_ratio=twisted.edge_m / self.height_m if twisted and axis.heights_known else None,
        )

    def _travel(self) -> tuple[Bounds | None, bool]:
        """With whether it was measured from two sides that agree."""
        if not self.axis.isolation:
            return None, True
        under = self.channels.sensors[: -len(self.upper)]
        pits, above = ([channel for channel in side if channel.whole] for side in (under, self.upper))
        if not above or (under and not pits):
            return drift.UNBOUNDED, True
        integrator = self._integrator(bearings.SLIDING_HZ, self.cut_short or not self.record.ended)
        if not under:
            return bearings.from_above(above[0], integrator), False
        bounds, self.travelled = bearings.travel(pits[-1], above, self.rate_hz, integrator)
        return bounds, self.travelled is not None

    def _lean_rad(self) -> float | None:
        """The tilt that most of the sensors share."""
        steps = [channel.step / GRAVITY for channel in self.channels.sensors if channel.whole]
        same = max(([step for step in steps if sign * step > 0] for sign in (1, -1)), key=len)
        if len(same) < max(LEANING_SENSORS, len(steps) / 2):
            return None
        return float(median(sorted(same, key=abs)[:-1]))


def _lowest_span_share(spans: list[Span]) -> float | None:
    if len(spans) < 2 or any(span.ratio is None for span in spans):
        return None
    moved = [(span.ratio or 0.0) * (span.upper_m - span.lower_m) for span in spans]
    return moved[0] / sum(moved) if sum(moved) else None
