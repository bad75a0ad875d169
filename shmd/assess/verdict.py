"""The tag of an event, and its reasons in plain words."""

from itertools import groupby

from shmd.assess.axis import AxisJudge
from shmd.assess.findings import AxisFindings, Findings
from shmd.messages import TAGS, StoreyStiffness, Tag

Reason = tuple[Tag, str]
SOURCES = {
    "baseline": "the baseline of",
    "configured": "the configured",
    "first seconds": "the first seconds'",
}
STOREY_SOURCES = {
    "baseline": "in earlier earthquakes",
    "configured": "in the configured model",
    "first seconds": "in the event's first seconds",
}
NOT_A_CERTIFICATE = "No limit was passed. That does not show that the building is safe."


def verdict(judges: list[AxisJudge], findings: Findings, slight_m_s2: float) -> tuple[Tag, list[str]]:
    """The gravest reasons come first."""
    reasons: list[Reason] = []
    closed = findings.end_ns is not None
    for judge, axis in zip(judges, findings.axes, strict=True):
        found = _drift(judge, axis, closed) + _loss(judge, axis, closed, slight_m_s2) + _sensors(judge, axis)
        found += storey_reasons(judge, axis) + _unwatched(judge, axis, slight_m_s2) if closed else []
        reasons += [(tag, f"Axis {judge.axis.name}: {text}.") for tag, text in found]
    if not closed:
        reasons.append(("unknown", "The shaking is still under way."))
    elif findings.cut_short:
        reasons.append(("unknown", "The data ended during the strong motion."))
    reasons.sort(key=lambda reason: -TAGS.index(reason[0]))
    tag = reasons[0][0] if reasons else "green"
    return tag, [NOT_A_CERTIFICATE] * (tag == "green") + [text for _, text in reasons]


def _drift(judge: AxisJudge, axis: AxisFindings, closed: bool) -> list[Reason]:
    severity, pair = judge.worst_drift(axis)
    if severity:
        red = severity == "critical"
        return [("red" if red else "yellow", judge.describe_drift(axis, pair, red))]
    if closed and pair < 0:
        why = "it has one sensor" if len(judge.columns) == 1 else "the height of its top sensor is unknown"
        return [("green", f"drift was not judged, because {why}")]
    return [("green", judge.describe_drift(axis, pair, False))] if closed and not any(axis.faults) else []


def _loss(judge: AxisJudge, axis: AxisFindings, closed: bool, slight_m_s2: float) -> list[Reason]:
    limits, reference_hz, after_hz = judge.limits, axis.reference_hz, axis.after_hz
    if reference_hz and after_hz and axis.reference:
        against, loss = f"{SOURCES[axis.reference]} {reference_hz:.3g} Hz", 1 - after_hz / reference_hz
        if (lasting := axis.lasting_loss or 0.0) >= limits.yellow_loss:
            red = lasting >= limits.red_loss and judge.worst_drift(axis)[0] is not None
            text = (
                f"the frequency stayed {100 * lasting:.0f} % below {against} after the strong motion, against a "
                + (
                    f"red limit of {100 * limits.red_loss:.0f} % with such drift"
                    if red
                    else f"limit of {100 * limits.yellow_loss:.0f} %"
                )
                + f", and ended at {after_hz:.3g} Hz"
            )
            if axis.before_hz and 1 - axis.before_hz / reference_hz >= limits.yellow_loss:
                text += f"; it was already {axis.before_hz:.3g} Hz before this shaking"
            elif axis.reference == "configured" and axis.first_hz and axis.first_hz < 1.05 * after_hz:
                text += f"; it began at {axis.first_hz:.3g} Hz, so the loss is older, or frequency_hz is too high"
            return [("red" if red else "yellow", text)]
        if not closed:
            return []
        if axis.loss_now >= limits.yellow_loss and not axis.settled:
            seen = f"{100 * axis.loss_now:.0f} % below {against}"
            return [("unknown", f"the frequency was last seen {seen}, too briefly to tell if that lasts")]
        if axis.reference == "first seconds" and _may_have_missed_the_change(judge, axis):
            return [("unknown", "no frequency is known from before the strong motion; set frequency_hz")]
        if axis.settled or axis.lasting_loss is not None or max(axis.peaks) < slight_m_s2 or len(axis.recent_hz) >= 20:
            dip = 1 - (axis.lowest_hz or after_hz) / reference_hz
            dipped = f", after a dip of {100 * dip:.0f} % that did not last" if dip >= limits.yellow_loss else ""
            change = (
                f"{100 * abs(loss):.0f} % {'below' if loss > 0 else 'above'}" if abs(loss) >= 0.005 else "the same as"
            )
            return [("green", f"the frequency ended at {after_hz:.3g} Hz, {change} {against}{dipped}")]
    if not closed or any(axis.faults):
        return []
    if max(axis.peaks) < slight_m_s2:
        return [
            (
                "green",
                f"the shaking was slight, {max(axis.peaks):.2g} m/s², and showed no frequency to compare",
            )
        ]
    missing = "there is no earlier frequency to compare with" if after_hz and not reference_hz else None
    return [("unknown", missing or "no frequency has been measured since the strong motion")]


def _may_have_missed_the_change(judge: AxisJudge, axis: AxisFindings) -> bool:
    """The first frequency came only with the strong motion, and that was strong enough to do damage."""
    limits = [judge.drift_limits[pair][0] for pair in range(len(axis.drifts))]
    strained = any(drift > limit / 3 for drift, limit in zip(axis.drifts, limits, strict=True))
    return strained and axis.early_peak > 0.7 * axis.peaks[0]


def _sensors(judge: AxisJudge, axis: AxisFindings) -> list[Reason]:
    return [
        ("unknown", f"channel {sensor.channel} could not be trusted during the event ({', '.join(faults)})")
        for sensor, faults in zip(judge.axis.sensors, axis.faults, strict=True)
        if faults
    ]


def storey_reasons(judge: AxisJudge, axis: AxisFindings) -> list[Reason]:
    """A model is no measurement, so a storey that is only softer than the model changes no tag."""
    if axis.storey_note:
        return [("green", f"storey stiffness was not measured: {axis.storey_note}")]
    reasons: list[Reason] = []
    for (weak, loss), group in groupby(axis.storeys, lambda row: (row.weakened, round(1 - (row.share or 1), 2))):
        rows = list(group)
        if weak and axis.storey_reference:
            yellow = loss >= judge.limits.yellow_storey_loss and axis.storey_reference != "configured"
            average = " on average" * (rows[0].together > 1)
            text = f"{_named(rows)} {100 * loss:.0f} % less stiff{average} than {STOREY_SOURCES[axis.storey_reference]}"
            reasons.append(("yellow" if yellow else "green", text + ("; inspect there first" if yellow else "")))
    return reasons


def _named(rows: list[StoreyStiffness]) -> str:
    return f"storey {rows[0].storey} is" if len(rows) == 1 else f"storeys {rows[0].storey} to {rows[-1].storey} are"


def _unwatched(judge: AxisJudge, axis: AxisFindings, slight_m_s2: float) -> list[Reason]:
    """Only the frequency in the calm afterwards says anything about the storeys under the lowest sensor."""
    if lowest := judge.axis.floors.get(judge.axis.sensors[0].channel):
        storeys = "storey 1" if lowest == 1 else f"storeys 1 to {lowest}"
        excused = axis.settled or max(axis.peaks) < slight_m_s2
        return [("green" if excused else "unknown", f"no sensor is at the ground, so nothing measured {storeys}")]
    return []
