"""Findings about an axis's frequency: after an event, and in calm."""

from shmd.config import Axis, Config
from shmd.evidence import AxisEvidence, Calm, Frequencies
from shmd.judge.drift import is_slight
from shmd.memory.baseline import ON_BEARINGS
from shmd.messages import Finding
from shmd.policy import found

EARLY_MARGIN = 0.02  # beyond the limit, for a warning before the shaking has ended: a sound building is still healing
FALLEN = 1 / 3  # of the yellow loss: a smaller fall within an event is what any building shows in shaking
SIGNIFICANT = 3.0  # deviations by which the calm must contradict the last shaking, which is more precise
SINCE_INSPECTION = 0.05  # a further loss, which no weather explains and the inspector has not seen
STRAINED = 1 / 3  # of the yellow drift, from which a loss could have come before the first measurement


def final(evidence: AxisEvidence) -> Frequencies:
    """With what the calm afterwards has shown, if there has been one. Calm is compared with calm."""
    hz, calm = evidence.frequencies, evidence.calm
    if calm is None:
        return hz
    update: dict[str, object] = {"lasting": True}
    # A configured frequency that the event's start has shown to be too low is no reference for the calm either.
    refuted = calm.reference == "configured" and (hz.reference_hz or 0.0) > (calm.reference_hz or 0.0)
    if calm.reference_hz and not refuted:
        if _is_blind(hz, calm):
            return hz
        update |= {"reference_hz": calm.reference_hz, "reference": calm.reference, "late_start": False, "doubt": 0.0}
    elif hz.after_hz and calm.frequency_hz < hz.after_hz:
        return hz  # with no calm before, this may be another mode than the one that the shaking showed
    if not hz.after_hz or abs(calm.frequency_hz - hz.after_hz) > SIGNIFICANT * calm.std_hz:
        update |= {"after_hz": calm.frequency_hz, "allowance": 1.0}
    return hz.model_copy(update=update)


def _is_blind(hz: Frequencies, calm: Calm) -> bool:
    """The calm's mode is mostly the bearings' or the soil's, so it cannot deny a loss in the structure above."""
    if not (calm.reference_hz and hz.reference_hz and hz.after_hz) or hz.reference_hz < ON_BEARINGS * calm.reference_hz:
        return False
    return calm.frequency_hz / calm.reference_hz > hz.after_hz / hz.reference_hz


def loss_of(hz: Frequencies) -> float | None:
    return 1 - hz.after_hz / (hz.reference_hz * hz.allowance) if hz.after_hz and hz.reference_hz else None


def _was_inspected(now_hz: float | None, inspected_hz: float | None, allowance: float) -> bool:
    return bool(now_hz and inspected_hz and now_hz > (1 - SINCE_INSPECTION) * allowance * inspected_hz)


def after_an_event(config: Config, axis: Axis, evidence: AxisEvidence, drifted: bool, ended: bool) -> list[Finding]:
    limits, hz, name = config.alarms, final(evidence), evidence.name
    loss, margin = loss_of(hz), hz.doubt if ended else max(hz.doubt, EARLY_MARGIN)
    about = {"after_hz": hz.after_hz, "reference_hz": hz.reference_hz, "reference": hz.reference, "loss": loss}
    if not ended and hz.intact_hz and (hz.after_hz or 0.0) > (1 - FALLEN * limits.yellow_loss) * hz.intact_hz:
        return []  # it began so low: an older loss can wait, and only the whole record tells it from a close mode
    if (
        loss is not None
        and loss >= limits.yellow_loss
        and _was_inspected(hz.after_hz, hz.inspected_hz, hz.allowance * (1 - margin))
    ):
        return [found("frequency.inspected", name, **about, inspected_hz=hz.inspected_hz)] if ended else []
    if loss is not None and loss >= limits.yellow_loss + margin and hz.lasting:
        red = drifted and loss >= limits.red_loss + (0.0 if ended else margin)
        limit = limits.red_loss if red else limits.yellow_loss
        findings = [found("frequency.red" if red else "frequency.loss", name, **about, limit=limit)]
        if hz.before_hz and hz.before_hz < (1 - limits.yellow_loss) * (hz.reference_hz or 0.0):
            findings.append(found("frequency.older", name, before_hz=hz.before_hz, reference=hz.reference))
        return findings
    if not ended:
        return []
    if loss is None:
        if is_slight(config, evidence):
            return [found("frequency.slight", name, peak_m_s2=evidence.shaking_m_s2)]
        if axis.isolation and len(axis.superstructure.sensors) == 1:
            return [found("frequency.isolated", name)]
        return [found("frequency.no_reference" if hz.after_hz else "frequency.unmeasured", name)]
    if loss >= limits.yellow_loss:
        return [found("frequency.brief", name, **about)]
    if hz.late_start:
        highs = [span.worst.high for span in evidence.spans]
        if any(high is None or high > STRAINED * limits.drift_limits[0] for high in highs):
            code = "frequency.steady" if evidence.summary.linear else "frequency.no_reference"
            return [found(code, name, after_hz=hz.after_hz)]
    dip = 1 - hz.lowest_hz / hz.reference_hz if hz.lowest_hz and hz.reference_hz else 0.0
    code = "frequency.kept" if abs(loss) >= 0.005 else "frequency.same"
    return [found("frequency.recovered" if dip >= limits.yellow_loss else code, name, **about, dip=dip)]


def in_calm(config: Config, axis: str, calm: Calm) -> Finding | None:
    """A loss past the limit, beyond its doubt."""
    if not calm.reference_hz:
        return None
    loss, limit = 1 - calm.frequency_hz / calm.reference_hz, config.alarms.yellow_loss
    if loss - 2 * calm.std_hz / calm.reference_hz < limit:
        return None
    if _was_inspected(calm.frequency_hz + 2 * calm.std_hz, calm.inspected_hz, 1.0):
        return None
    about = {"after_hz": calm.frequency_hz, "reference_hz": calm.reference_hz, "reference": calm.reference}
    return found("frequency.loss", axis, **about, loss=loss, limit=limit)


def over_the_years(config: Config, axis: str, now_hz: float, first_year_hz: float) -> Finding | None:
    loss, limit = 1 - now_hz / first_year_hz, config.alarms.slow_loss
    about = {"now_hz": now_hz, "first_year_hz": first_year_hz, "loss": loss, "limit": limit}
    return found("frequency.slow", axis, **about) if loss >= limit else None
