"""What an event teaches an axis's baseline."""

from shmd.config import Axis
from shmd.evidence import AxisEvidence, Frequencies
from shmd.memory.baseline import LEAST_CARRIED, ON_BEARINGS, Baseline
from shmd.memory.known_storeys import KnownStoreys
from shmd.messages import AxisSummary

NEAR = 0.9  # of a configured frequency, which a measurement then replaces
SAME_FAMILY = 0.85  # of the frequency in the last shaking: a calm that lies lower shows another mode


def learn_from_event(baseline: Baseline, axis: Axis, evidence: AxisEvidence, green: bool, slight: bool) -> None:
    """Called before the calm afterwards is known."""
    hz = evidence.frequencies
    if not hz.reference_hz:
        return
    unchanged = green and (hz.after_hz or 0.0) > (1 - LEAST_CARRIED) * (hz.before_hz or hz.reference_hz)
    healthy_hz = _healthy_hz(hz, green, unchanged)
    known_hz = baseline.frequency_hz or (None if baseline.distrusts_configuration else axis.frequency_hz)
    if baseline.shaken_hz or (known_hz and not 1 / ON_BEARINGS < hz.reference_hz / known_hz < ON_BEARINGS):
        if healthy_hz and hz.reference == "first seconds":
            baseline.shaken_hz = healthy_hz
    else:
        if healthy_hz and not baseline.established:
            baseline.adopt(healthy_hz)
        if unchanged and (hz.after_hz or 0.0) > (1 - LEAST_CARRIED) * (baseline.frequency_hz or 0.0):
            for amplitude, frequency_hz in hz.by_amplitude:
                baseline.learn_softening(frequency_hz, amplitude)
        if hz.after_hz and not unchanged and not slight:
            baseline.carry(hz.after_hz)
    for span in evidence.spans:
        if healthy := span.stiffness_before or (span.stiffness_after if unchanged else None):
            baseline.stiffness.setdefault(" ".join(span.channels), healthy)
    if green and axis.building:
        KnownStoreys(axis.superstructure, baseline).learn(evidence.summary.storeys)


def _healthy_hz(hz: Frequencies, green: bool, unchanged: bool) -> float | None:
    """The frequency in health, if the event vouches for one."""
    if not hz.after_hz:
        # Nothing has tested a configured one. One that the calm had begun to show must outlast a possible loss.
        return hz.reference_hz if hz.reference == "baseline" and not green else None
    if hz.late_start:
        return hz.after_hz if green else None
    return hz.after_hz if unchanged and hz.after_hz > NEAR * (hz.reference_hz or 0.0) else hz.reference_hz


def learn_from_calm_after(baseline: Baseline, evidence: AxisEvidence, summary: AxisSummary, slight: bool) -> None:
    assert evidence.calm
    calm_hz, before_hz = evidence.calm.frequency_hz, summary.frequency_before_hz or evidence.calm.reference_hz
    if evidence.calm.reference_hz is None and summary.frequency_after_hz:
        if calm_hz < SAME_FAMILY * summary.frequency_after_hz and baseline.frequency_hz:
            # The shaking showed another mode. The calm's is the one that later calm is compared with.
            baseline.adopt(calm_hz * baseline.frequency_hz / summary.frequency_after_hz)
    elif before_hz and calm_hz < (1 - LEAST_CARRIED) * before_hz and not slight:
        if not baseline.established:
            baseline.adopt(before_hz)
        baseline.carry(calm_hz)
