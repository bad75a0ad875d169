"""What an event teaches an axis's baseline."""

from shmd.config import Axis
from shmd.evidence import AxisEvidence
from shmd.memory.baseline import LEAST_CARRIED, Baseline
from shmd.memory.storeys import KnownStoreys
from shmd.messages import AxisSummary

ON_BEARINGS = 1.5  # a structure this far from its frequency in calm does not share that mode with its base
NEAR = 0.9  # of a configured frequency, which a measurement then replaces
SAME_FAMILY = 0.85


def learn_from_event(baseline: Baseline, axis: Axis, evidence: AxisEvidence, green: bool, slight: bool) -> None:
    """Called before the calm afterwards is known."""
    hz = evidence.frequencies
    if not hz.reference_hz:
        return
    known_hz = baseline.frequency_hz or (None if baseline.distrusts_configuration else axis.frequency_hz)
    unchanged = green and (hz.after_hz or 0.0) > (1 - LEAST_CARRIED) * (hz.before_hz or hz.reference_hz)
    if baseline.shaken_hz or (known_hz and not 1 / ON_BEARINGS < hz.reference_hz / known_hz < ON_BEARINGS):
        baseline.shaken_hz = hz.reference_hz
    elif not baseline.established and not hz.late_start:
        measured = unchanged and hz.after_hz and hz.after_hz > NEAR * hz.reference_hz
        if hz.after_hz or not green:
            baseline.adopt(hz.after_hz if measured and hz.after_hz else hz.reference_hz)
    elif not baseline.established and green and hz.after_hz:
        baseline.adopt(hz.after_hz)
    if unchanged and not baseline.shaken_hz and (hz.after_hz or 0) > (1 - LEAST_CARRIED) * (baseline.frequency_hz or 0):
        for amplitude, frequency_hz in hz.by_amplitude:
            baseline.learn_softening(frequency_hz, amplitude)
    if hz.after_hz and not unchanged and not slight and not baseline.shaken_hz:
        baseline.carry(hz.after_hz)
    for span in evidence.spans:
        if healthy := span.stiffness_before or (span.stiffness_after if unchanged else None):
            baseline.stiffness.setdefault(" ".join(span.channels), healthy)
    if green and axis.building:
        KnownStoreys(axis.superstructure, baseline).learn(evidence.summary.storeys)


def learn_from_calm_after(baseline: Baseline, evidence: AxisEvidence, summary: AxisSummary, slight: bool) -> None:
    assert evidence.calm
    calm_hz, before_hz = evidence.calm.frequency_hz, summary.frequency_before_hz or evidence.calm.reference_hz
    if evidence.calm.reference_hz is None and summary.frequency_after_hz:
        if calm_hz < SAME_FAMILY * summary.frequency_after_hz and baseline.frequency_hz:
            # The shaking showed another mode. The calm's is the one that later calm is compared with.
            baseline.adopt(calm_hz * baseline.frequency_hz / summary.frequency_after_hz)
    elif before_hz and calm_hz < (1 - LEAST_CARRIED) * before_hz and not slight:
        baseline.carry(calm_hz)
