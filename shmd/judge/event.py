"""An event's findings, from every check of every axis."""

from shmd.config import Axis, Config
from shmd.evidence import AxisEvidence, Evidence
from shmd.judge import drift, frequency, storey_findings
from shmd.messages import TAGS, Finding, Tag
from shmd.policy import found

# A late clock looks like a silent sensor at first, and a failing building like a fault.
EARLY_FAULT_CYCLES = 20.0


def judge(evidence: Evidence, config: Config) -> list[Finding]:
    """The gravest come first."""
    findings = [
        finding
        for axis, measured in zip(config.axes, evidence.axes, strict=True)
        for finding in _axis(config, axis, measured, evidence.ended)
    ]
    if not evidence.ended:
        findings.append(found("event.open"))
    elif any(axis.cut_short and not drift.is_slight(config, axis) for axis in evidence.axes):
        findings.append(found("event.cut_short"))
    return ordered(findings)


def ordered(findings: list[Finding]) -> list[Finding]:
    findings = sorted(findings, key=lambda finding: -TAGS.index(finding.tag))
    return [found("event.green"), *findings] if tag_of(findings) == "green" else findings


def tag_of(findings: list[Finding]) -> Tag:
    return max((finding.tag for finding in findings), key=TAGS.index, default="green")


def _axis(config: Config, axis: Axis, evidence: AxisEvidence, ended: bool) -> list[Finding]:
    findings = drift.storey_drift(config, evidence, ended)
    drifted = tag_of(findings) in ("yellow", "red")
    findings += drift.travel(axis, evidence, ended)
    findings += frequency.after_an_event(config, axis, evidence, drifted, ended)
    findings += _acceleration(config, evidence, ended)
    if ended:
        findings += drift.lean(evidence) + storey_findings.weakened(config, evidence)
        findings += storey_findings.unwatched(config, axis, evidence)
    sensors = _sensors(config, evidence, ended) if ended or evidence.cycles >= EARLY_FAULT_CYCLES else []
    # Floors that yield lag as a late clock does, and only the weak shaking afterwards tells the two apart.
    yielding = not ended and evidence.summary.linear is False
    return findings + [finding for finding in sensors if not (yielding and finding.code == "sensor.clock")]


def _acceleration(config: Config, evidence: AxisEvidence, ended: bool) -> list[Finding]:
    waited = ended or len(evidence.summary.sensors) == 1
    peaks = {name: peak for name, peak in evidence.floor_peaks.items() if waited or drift.is_trusted(evidence, [name])}
    channel = max(peaks, key=lambda name: peaks[name], default=None)
    if channel is None or peaks[channel] < config.alarms.info_acceleration_m_s2:
        return []
    code = "acceleration.high" if peaks[channel] >= config.alarms.warning_acceleration_m_s2 else "acceleration.notable"
    return [found(code, evidence.name, [channel], peak_m_s2=peaks[channel])]


def _sensors(config: Config, evidence: AxisEvidence, ended: bool) -> list[Finding]:
    units = {"gain": "gain", "reversed": "gain", "clock": "delay_s", "tilt": "tilt_rad", "spiking": "spikes"}
    findings = []
    for fault in evidence.faults:
        values = {} if fault.value is None else {units.get(fault.code.removeprefix("sensor."), "seconds"): fault.value}
        findings.append(found(fault.code, evidence.name, fault.channels, **values))
    used = dict.fromkeys(name for span in evidence.spans if span.basis == "measured" for name in span.channels)
    if ended and not drift.is_slight(config, evidence) and (rest := [n for n in used if n not in evidence.compared]):
        findings.append(found("sensor.not_compared", evidence.name, rest))
    return findings
