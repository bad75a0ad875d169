"""The table on the first page: each check with its value, its bounds and its limits. The results are the verdict's."""

from typing import NamedTuple

from shmd.config import Axis, Config
from shmd.evidence import AxisEvidence
from shmd.judge.drift import LEAN_RAD
from shmd.judge.event import tag_of
from shmd.messages import Event, Finding, Tag
from shmd.report.shell import UNKNOWN, figure
from shmd.wording import Voice

LEANING = ("drift.lean", "drift.tilt")


class Check(NamedTuple):
    name: str
    value: str
    bounds: str
    yellow: str
    red: str
    result: str
    tag: Tag | None  # None for what sets no tag, or was not checked


class AxisChecks:
    def __init__(self, config: Config, axis: Axis, event: Event, evidence: AxisEvidence | None) -> None:
        """`evidence` adds the figures that an event does not publish."""
        self.limits, self.axis, self.summary, self.evidence = config.alarms, axis, event.axes[axis.name], evidence
        self.findings = [finding for finding in event.findings if finding.axis == axis.name]
        self.say, self.settled = Voice.of(config.site).say, event.state == "settled"
        self.uncoded = not event.findings  # the first release gave only sentences

    def rows(self) -> list[Check]:
        rows = [self._drift(), self._travel(), self._frequency(), self._stiffness(), self._lean(), self._floors()]
        return [row for row in rows if row]

    def _about(self, *codes: str) -> list[Finding]:
        return [finding for finding in self.findings if finding.code.startswith(codes)]

    def _row(self, name: str, findings: list[Finding], value: str | None, bounds: str | None, *limits: str) -> Check:
        """Green is shown only for what was measured, and judged."""
        tag = tag_of(findings)
        if self.uncoded:
            result = "as_worded"
        else:
            result = tag if tag != "green" or ((value or bounds) and self.findings) else "no_value"
        name, shown = self.say(f"report.check.{name}"), tag if result == tag else None
        yellow, red = (*limits, UNKNOWN)[:2]
        return Check(name, value or UNKNOWN, bounds or UNKNOWN, yellow, red, self.say(f"report.result.{result}"), shown)

    def _ratio(self, ratio: float) -> str:
        return self.say("report.ratio", percent=100 * ratio, inverse=float(f"{1 / ratio:.3g}") if ratio else None)

    def _drift(self) -> Check:
        findings = [finding for finding in self._about("drift.") if finding.code not in LEANING]
        likely, bounds = _number(findings, "likely"), None
        if self.evidence:
            likely = max(span.worst.likely for span in self.evidence.spans) if self.summary.peak_drift_ratio else likely
        if known := self.summary.worst_storey_drift_ratio:
            bounds = self.say("report.percent_range", low=100 * known[0], high=100 * known[1])
        elif low := _number(findings, "low"):
            bounds = self.say("report.at_least", value=figure(low, 100, "%", 2))
        value = self._ratio(likely) if likely else None
        return self._row("drift", findings, value, bounds, *map(self._ratio, self.limits.drift_limits))

    def _travel(self) -> Check | None:
        if not (isolation := self.axis.isolation):
            return None
        findings, travel_m = self._about("isolator."), self.summary.isolator_travel_m
        high_m, low_m = _number(findings, "high_m"), self.evidence and self.evidence.travel and self.evidence.travel.low
        bounds = self.say("report.travel_range", low=low_m or 0, high=high_m) if high_m else None
        value = figure(travel_m, 1, "m", 2) if travel_m is not None else None
        return self._row("travel", findings, value, bounds, f"{isolation.yellow_m:g} m", f"{isolation.red_m:g} m")

    def _frequency(self) -> Check:
        findings, summary, value, bounds = self._about("frequency."), self.summary, None, None
        loss = _number(findings, "loss")
        if (loss := summary.lasting_loss if loss is None else loss) is not None:
            ends = {"start": summary.reference_hz, "end": summary.frequency_after_hz}
            value = self.say("report.loss", percent=100 * max(loss, 0.0), **ends)
            if self.evidence and not self.settled and 0 < self.evidence.frequencies.doubt < loss:
                bounds = self.say("report.at_least", value=f"{100 * (loss - self.evidence.frequencies.doubt):.1f} %")
        elif steady := self._about("frequency.steady"):
            value = self.say("report.steady", hz=_number(steady, "after_hz"))
        red = self.say("report.with_drift", limit=self.limits.red_loss)
        return self._row("frequency", findings, value, bounds, _percent(self.limits.yellow_loss), red)

    def _stiffness(self) -> Check | None:
        if not self.axis.building:
            return None
        findings, value, bounds = self._about("storey."), None, None
        measured = [row for row in self.summary.storeys if row.share is not None]
        if worst := min(measured, key=lambda row: (not row.weakened, row.share), default=None):
            loss, spread = 1 - (worst.share or 0.0), 2 * (worst.share_std or 0.0)
            value = self.say("report.storey_loss", loss=max(loss, 0.0), storey=worst.storey)
            bounds = self.say("report.loss_range", low=max(loss - spread, 0.0), high=max(loss + spread, 0.0))
        row = self._row("stiffness", findings, value, bounds, _percent(self.limits.yellow_storey_loss))
        # A loss that all storeys share, or one from a model's stiffness, is past the limit and yet sets no tag.
        excused = row.tag == "green" and worst and 1 - (worst.share or 0.0) >= self.limits.yellow_storey_loss
        return row._replace(result=self.say("report.result.no_tag"), tag=None) if excused else row

    def _lean(self) -> Check:
        findings, sound = self._about(*LEANING), [s for s in self.summary.sensors if s.acceleration_m_s2 is not None]
        lean_rad = _number(findings, "lean_rad") or _number(findings, "tilt_rad")
        lean_rad = lean_rad or (self.evidence.lean_rad if self.evidence else None)
        unseen = self.say("report.none_seen") if self.evidence and len(sound) > 1 else None
        return self._row(
            "lean", findings, self._ratio(abs(lean_rad)) if lean_rad else unseen, None, self._ratio(LEAN_RAD)
        )

    def _floors(self) -> Check:
        peak = _number(self._about("acceleration."), "peak_m_s2")
        peak = peak or (max(self.evidence.floor_peaks.values(), default=None) if self.evidence else None)
        limit = self.say("report.warns_at", limit=self.limits.warning_acceleration_m_s2)
        row = self._row("floors", [], figure(peak, 1, "m/s²", 2) if peak else None, None, limit)
        result = "warned" if self._about("acceleration.high") else "no_tag" if peak else "no_value"
        return row if self.uncoded else row._replace(result=self.say(f"report.result.{result}"), tag=None)


def _number(findings: list[Finding], name: str) -> float | None:
    """From the gravest finding that has it."""
    return next((float(value) for f in findings if isinstance(value := f.values.get(name), int | float)), None)


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"
