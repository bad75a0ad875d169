"""Judges one axis: its frequency against the baseline, in calm and in an event, and its drift and acceleration."""

import math
from statistics import median

from shmd.assess.agreement import Agreement
from shmd.assess.alarms import AlarmBook
from shmd.assess.findings import AxisFindings
from shmd.assess.ticks import AxisTicks
from shmd.config import Axis, Config
from shmd.messages import Reference, Severity
from shmd.signals.motion import sensor_pairs
from shmd.tracking.baseline import BINS_PER_DECADE, Baseline, amplitude_bin
from shmd.tracking.reading import AMBIENT, TRACKING, Reading

RMS_S = 2.0  # memory of the base's rms
CONVERGED = 0.05  # relative deviation of an estimate that may count against the building
PRECISE = 0.025  # and of one that may teach the baseline
EARLY_S, EARLY_CYCLES = 1.5, 3.0
AFTER_S = 10.0
CONFIRM_S = 0.5  # a drift waits this long for a sensor's failure to be noticed
UNDECIDED_S, UNDECIDED_CYCLES = 3.0, 6.0  # and this long for a check of the wiring, where there has been none
CALM_LOSS_S = 60.0
RECOVERED = 2 / 3  # of the yellow loss
FURTHER_LOSS = 0.05  # beyond an acknowledged one, which raises the alarm again
BAND_LIMITED = 1.5  # a peak far above that of the trigger's band is a spike


class AxisJudge:
    def __init__(self, config: Config, axis: Axis, baseline: Baseline, book: AlarmBook) -> None:
        self.axis, self.limits, self.baseline, self.book = axis, config.alarms, baseline, book
        self.columns = [config.column_of(sensor.channel) for sensor in axis.sensors]
        self.pairs = sensor_pairs(len(axis.sensors))
        self.spans_m = [axis.sensors[upper].height_m - axis.sensors[lower].height_m for lower, upper in self.pairs]
        self.drift_limits = [self.limits.drift_limits(span_m) for span_m in self.spans_m]  # yellow and red
        self.agreement = Agreement(axis, book)
        self.key = f"frequency_drop:{axis.name}"
        self.low_in_calm_s = self.alarmed_loss = 0.0
        self.failures = self.corrections = 0

    def judges_drift(self, pair: int) -> bool:
        return self.axis.heights_known or self.pairs[pair][1] < len(self.axis.sensors) - 1

    def reference(self) -> tuple[float | None, Reference | None]:
        """The healthy frequency, and where it comes from."""
        configured = None if self.baseline.distrusts_configuration else self.axis.frequency_hz
        if self.baseline.established or (self.baseline.frequency_hz and not configured):
            return self.baseline.frequency_hz, "baseline"
        return configured, "configured" if configured else None

    def open(self, before_hz: float | None) -> AxisFindings:
        sensors, pairs = len(self.axis.sensors), len(self.pairs)
        findings = AxisFindings(
            before_hz=before_hz,
            peaks=[0.0] * sensors,
            levels=[0.0] * sensors,
            faults=[[] for _ in range(sensors)],
            drifts=[0.0] * pairs,
            pending=[(0.0, 0.0, 0.0)] * pairs,
        )
        findings.reference_hz, findings.reference = self.reference()
        return findings

    def forget_baseline(self) -> None:
        self.baseline, self.low_in_calm_s, self.alarmed_loss = (
            Baseline(distrusts_configuration=True),
            0.0,
            0.0,
        )
        self.book.ledger.silenced.pop(self.key, None)

    def heed_tracker(self, reading: Reading, findings: AxisFindings | None) -> None:
        """Pass on what the tracker has admitted."""
        name = self.axis.name
        if reading.failures > self.failures:
            message = f"The filter of axis {name} broke down, and was reset."
            self.book.raise_(f"reset:{name}", "tracker", "info", message, axis=name)
        if reading.corrections > self.corrections:
            message = f"Axis {name} had been following a higher mode. Its baseline starts again from the first."
            self.book.raise_(f"reset:{name}", "tracker", "info", message, axis=name)
            self.forget_baseline()
            if findings:
                findings.before_hz = findings.first_hz = findings.lowest_hz = None
                findings.early_hz = []
                findings.reference_hz, findings.reference = self.reference()
        self.failures, self.corrections = int(reading.failures), int(reading.corrections)

    def in_calm(self, reading: Reading, seconds: float, last_event: AxisFindings | None, event: str | None) -> None:
        """Called every few seconds. The baseline stays frozen while `last_event` has not settled."""
        self.book.clear(f"reset:{self.axis.name}", f"The tracker of axis {self.axis.name} is running normally.")
        if reading.state != AMBIENT:
            return
        hz, std = float(reading.frequency_hz), float(reading.frequency_std_hz)
        healthy_hz, source = (last_event.reference_hz, last_event.reference) if last_event else self.reference()
        provisional = source == "baseline" and not self.baseline.established
        loss = 1 - hz / healthy_hz if healthy_hz and not provisional else 0.0
        doubt = 2 * std / (healthy_hz or hz)
        self.low_in_calm_s = self.low_in_calm_s + seconds if loss - doubt >= self.limits.yellow_loss else 0.0
        if self.low_in_calm_s >= CALM_LOSS_S:
            self.note_lasting(last_event or self.open(None), loss, hz, event)
        elif loss < RECOVERED * self.limits.yellow_loss:
            self.book.clear(self.key, f"The frequency of axis {self.axis.name} has recovered, to {hz:.3g} Hz.")
        if last_event is None and loss + doubt < self.limits.yellow_loss:
            self.baseline.learn(hz, float(reading.amplitude), seconds)

    def in_event(
        self, findings: AxisFindings, tick: AxisTicks, faults: list[str | None], seconds: float, event: str
    ) -> None:
        for sensor, fault in enumerate(faults):
            # Disagreement between floors is added when the event ends, on all the evidence.
            if fault and fault not in findings.faults[sensor]:
                findings.faults[sensor].append(fault)
        sound = [not fault and sensor not in self.agreement.faults for sensor, fault in enumerate(faults)]
        power = float(tick.sensors["power"][sound.index(True)]) if any(sound) else findings.base_power
        findings.base_power += seconds / RMS_S * (power - findings.base_power)
        findings.peak_base_power = max(findings.peak_base_power, findings.base_power)
        if tick.reading.state == TRACKING and sound[0] and sound[-1] and not self.ends_disagree:
            self._follow_frequency(findings, tick.reading, seconds, event)
        hz = findings.after_hz or findings.reference_hz or 1.0
        self._follow_drift(findings, tick, faults, seconds, max(UNDECIDED_S, UNDECIDED_CYCLES / hz), event)
        self._follow_acceleration(findings, tick, sound, event)

    @property
    def ends_disagree(self) -> bool:
        return bool(self.pairs) and self.agreement.trusts(-1) is False

    def _follow_frequency(self, findings: AxisFindings, reading: Reading, seconds: float, event: str) -> None:
        hz, std, amplitude = (
            float(reading.frequency_hz),
            float(reading.frequency_std_hz),
            float(reading.amplitude),
        )
        if std > CONVERGED * hz:
            return
        self._note_early(findings, hz, seconds)
        if std < PRECISE * hz:
            total, ticks = findings.by_amplitude.get(amplitude_bin(amplitude), (0.0, 0.0))
            findings.by_amplitude[amplitude_bin(amplitude)] = total + hz, ticks + 1
        findings.recent_hz = [*findings.recent_hz, hz][-round(AFTER_S / seconds) :]
        findings.after_hz, findings.after_std_hz = median(findings.recent_hz), std
        steady_hz = median(findings.recent_hz[-5:])
        findings.lowest_hz = min(findings.lowest_hz or math.inf, steady_hz)
        findings.damping_sum += float(reading.damping) * amplitude**2
        findings.damping_weight += amplitude**2
        if not findings.reference_hz:
            return
        expected_hz = findings.reference_hz * self.baseline.allowance(amplitude)
        findings.loss_now, needed = 1 - steady_hz / expected_hz, round(self.limits.lasting_s / seconds)
        if findings.loss_now >= self.limits.yellow_loss and len(findings.recent_hz) >= 5:
            message = (
                f"The frequency of axis {self.axis.name} has dipped {100 * findings.loss_now:.0f} %, to {hz:.3g} Hz."
            )
            self.book.raise_(self.key, "frequency_drop", "info", message, axis=self.axis.name, event=event)
        subsided = findings.base_power <= findings.peak_base_power / 4
        findings.recent_losses = [*findings.recent_losses, 1 - hz / expected_hz][-needed:] if subsided else []
        if len(findings.recent_losses) == needed:
            self.note_lasting(findings, min(findings.recent_losses), findings.after_hz, event)

    def _note_early(self, findings: AxisFindings, hz: float, seconds: float) -> None:
        """The first estimates stand for the building before the event, if nothing better does."""
        if len(findings.early_hz) * seconds >= max(EARLY_S, EARLY_CYCLES / (findings.early_hz or [hz])[0]):
            early_hz = findings.first_hz = median(findings.early_hz)
            # A configured value is rough, and one that is too low would hide a loss.
            too_low = findings.reference == "configured" and early_hz > 1.15 * (findings.reference_hz or 0.0)
            if findings.reference is None or too_low:
                findings.reference_hz, findings.reference = early_hz, "first seconds"
        else:
            findings.early_hz.append(hz)
            findings.early_peak = findings.peaks[0]

    def note_lasting(self, findings: AxisFindings, loss: float, hz: float, event: str | None) -> None:
        findings.lasting_loss = max(findings.lasting_loss or 0.0, loss)
        if loss < self.limits.yellow_loss:
            return
        if loss > self.alarmed_loss + FURTHER_LOSS and self.alarmed_loss and self.key not in self.book.ledger.active:
            self.book.ledger.silenced.pop(self.key, None)
        if self.key not in self.book.ledger.silenced or not self.alarmed_loss:
            self.alarmed_loss = loss
        drifted = self.worst_drift(findings)[0] is not None
        severity: Severity = "critical" if drifted and loss >= self.limits.red_loss else "warning"
        source = {"configured": "configured ", "baseline": "baseline of "}.get(findings.reference or "", "")
        message = (
            f"The frequency of axis {self.axis.name} has stayed at least {100 * loss:.0f} % below the "
            f"{source}{findings.reference_hz:.3g} Hz, and is {hz:.3g} Hz."
        )
        self.book.raise_(self.key, "frequency_drop", severity, message, axis=self.axis.name, event=event)

    def _follow_drift(
        self,
        findings: AxisFindings,
        tick: AxisTicks,
        faults: list[str | None],
        seconds: float,
        wait_s: float,
        event: str,
    ) -> None:
        for pair, ((lower, upper), drift_m) in enumerate(zip(self.pairs, tick.pairs["drift_m"].tolist(), strict=True)):
            trusted = self.agreement.trusts(pair)
            if faults[lower] or faults[upper] or trusted is False:
                findings.pending[pair] = (0.0, 0.0, 0.0)
                continue
            latest, first, age_s = findings.pending[pair]
            latest = max(latest, drift_m / self.spans_m[pair])
            if latest <= findings.drifts[pair]:
                continue
            if age_s >= (CONFIRM_S if trusted else 2 * wait_s if self.agreement.suspects(pair) else wait_s):
                findings.drifts[pair], findings.pending[pair] = first, (latest, latest, 0.0)
                self.raise_drift(findings, event)
            else:
                # A value past a limit starts its own wait at once, and does not queue behind a smaller one.
                restart = age_s == 0 or first < self.drift_limits[pair][0] <= latest
                findings.pending[pair] = (
                    latest,
                    latest if restart else first,
                    seconds if restart else age_s + seconds,
                )

    def counted_pairs(self, findings: AxisFindings) -> list[int]:
        """Neighbours, and the two ends where a sensor between them has failed."""
        bridging = any(findings.faults[1:-1]) or any(0 < s < len(self.columns) - 1 for s in self.agreement.faults)
        return [p for p in range(len(self.pairs) if bridging else len(self.columns) - 1) if self.judges_drift(p)]

    def worst_drift(self, findings: AxisFindings) -> tuple[Severity | None, int]:
        """How far past its limits the worst pair is, and which that is."""
        shares = {p: findings.drifts[p] / self.drift_limits[p][0] for p in self.counted_pairs(findings)}
        if not shares:
            return None, -1
        pair = max(shares, key=lambda p: shares[p])
        red = findings.drifts[pair] >= self.drift_limits[pair][1]
        return "critical" if red else "warning" if shares[pair] >= 1 else None, pair

    def describe_drift(self, findings: AxisFindings, pair: int, red: bool) -> str:
        lower, upper = (self.axis.sensors[sensor].channel for sensor in self.pairs[pair])
        limit = self.drift_limits[pair][red]
        side = "over" if findings.drifts[pair] >= limit else "under"
        return (
            f"drift between {lower} and {upper} reached {100 * findings.drifts[pair]:.2g} %, "
            f"{side} the {'red' if red else 'yellow'} limit of {100 * limit:.2g} %"
        )

    def raise_drift(self, findings: AxisFindings, event: str) -> None:
        severity, pair = self.worst_drift(findings)
        if severity:
            message = f"On axis {self.axis.name}, {self.describe_drift(findings, pair, severity == 'critical')}."
            self.book.raise_(
                f"drift:{self.axis.name}:{event}",
                "drift",
                severity,
                message,
                axis=self.axis.name,
                event=event,
            )
            if (findings.lasting_loss or 0.0) >= self.limits.red_loss and findings.after_hz:
                self.note_lasting(findings, findings.lasting_loss or 0.0, findings.after_hz, event)

    def _follow_acceleration(self, findings: AxisFindings, tick: AxisTicks, sound: list[bool], event: str) -> None:
        peaks, levels = tick.sensors["peak"].tolist(), tick.sensors["level"].tolist()
        for sensor, (peak, level) in enumerate(zip(peaks, levels, strict=True)):
            if sound[sensor]:
                findings.peaks[sensor] = max(findings.peaks[sensor], peak)
                findings.levels[sensor] = max(findings.levels[sensor], level)
        self.raise_acceleration(findings, event, decided_only=True)

    def raise_acceleration(self, findings: AxisFindings, event: str, decided_only: bool) -> None:
        key = f"acceleration:{self.axis.name}:{event}"
        for sensor in range(min(1, len(self.columns) - 1), len(self.columns)):
            peak = min(findings.peaks[sensor], BAND_LIMITED * findings.levels[sensor])
            if peak < self.limits.info_acceleration_m_s2 or sensor in self.agreement.faults:
                continue
            severity: Severity = "warning" if peak >= self.limits.warning_acceleration_m_s2 else "info"
            if self.book.knows(key, severity):
                continue
            trust = [self.agreement.trusts(p) for p, pair in enumerate(self.pairs) if sensor in pair]
            if not decided_only or not trust or any(trust):
                name = self.axis.sensors[sensor].channel
                message = f"Floor acceleration at {name} reached {peak:.2g} m/s²; contents and fittings may be damaged."
                self.book.raise_(key, "acceleration", severity, message, axis=self.axis.name, channel=name, event=event)

    def learn_from(self, findings: AxisFindings) -> None:
        """After a green event: how the building softens with amplitude, and a first baseline if calm gave none."""
        after_hz, reference_hz = findings.after_hz, findings.reference_hz
        if not after_hz or len(findings.recent_hz) < 20:
            return
        unchanged = after_hz > 0.96 * (findings.before_hz or findings.first_hz or reference_hz or after_hz)
        if not self.baseline.established:
            near = after_hz > (1 - RECOVERED * self.limits.yellow_loss) * (reference_hz or after_hz)
            self.baseline.adopt(after_hz if unchanged and near else reference_hz or after_hz)
        if unchanged and after_hz > 0.96 * (self.baseline.frequency_hz or 0.0):
            for key, (total, ticks) in findings.by_amplitude.items():
                if ticks >= 10:
                    self.baseline.learn_softening(total / ticks, 10 ** (key / BINS_PER_DECADE))
