"""Findings about single storeys: those that a model shows to be weakened, and those that no sensor watches."""

from itertools import groupby

from shmd.config import Axis, Config
from shmd.evidence import LOWEST_STOREY_M, AxisEvidence, storeys_in
from shmd.judge.drift import is_slight
from shmd.messages import Finding
from shmd.policy import found


def weakened(config: Config, evidence: AxisEvidence) -> list[Finding]:
    """A model is no measurement, so a storey that is only softer than the model changes no tag."""
    if evidence.storey_note:
        return [found("storey.unmeasured", evidence.name, cause=evidence.storey_note)]
    reference, findings = evidence.summary.storey_reference, []
    for (weak, loss), group in groupby(evidence.summary.storeys, lambda r: (r.weakened, round(1 - (r.share or 1), 2))):
        rows = list(group)
        if weak and reference:
            yellow = loss >= config.alarms.yellow_storey_loss and reference != "configured"
            about = {"first": rows[0].storey, "last": rows[-1].storey, "loss": loss, "reference": reference}
            findings.append(found("storey.weakened" if yellow else "storey.softer", evidence.name, **about))
    return findings


def unwatched(config: Config, axis: Axis, evidence: AxisEvidence) -> list[Finding]:
    """Only the frequency in the calm afterwards says anything about the storeys under the lowest sensor."""
    sensors, foot_m = axis.superstructure.sensors, axis.isolation.height_m if axis.isolation else 0.0
    lowest = axis.superstructure.floors.get(sensors[0].channel)
    if not axis.building and len(sensors) > 1 and sensors[0].height_m - foot_m >= LOWEST_STOREY_M:
        lowest = storeys_in(sensors[0].height_m - foot_m)
    if not lowest:
        return []
    excused = evidence.calm is not None or is_slight(config, evidence)
    return [found("storey.unwatched_calm" if excused else "storey.unwatched", axis.name, first=1, last=lowest)]
