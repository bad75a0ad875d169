"""Findings about how far an axis moved: its storeys, its bearings and its lean."""

from shmd.config import Axis, Config
from shmd.evidence import AxisEvidence, Bounds, Fault, Span
from shmd.messages import Finding
from shmd.policy import found

UNCOMPARED_CYCLES = 12.0  # that an early alarm waits for the floors' sign, gain and clock to be checked
ODD_ONE_CYCLES = 30.0  # and for a sensor that will not compare although the others do, or a base that drives nothing
EARLY_SPREAD = 1.2  # of the worst storey over the mean, which even an evenly built frame has
LEAN_RAD = 0.005  # 1 in 200, from which a floor's slope is felt and is more than builders leave
CARRIED = 0.25  # of a floor's slope, which those above it show at the least
ISOLATED_SHARE, ISOLATED_HEIGHT = 0.8, 0.2  # the lowest span takes this much of the motion in this much of the height


def is_slight(config: Config, evidence: AxisEvidence) -> bool:
    """Too weak to have harmed anything, so that a frequency need not be compared."""
    highs = [span.worst.high for span in evidence.spans if span.basis != "implied"]
    barely = bool(highs) and all(high is not None and high < config.alarms.drift_limits[0] / 10 for high in highs)
    return barely or evidence.shaking_m_s2 < config.events.slight_m_s2


def _about(span: Span, limit: float) -> dict[str, float | str | None]:
    worst = span.worst
    return {"ratio": span.ratio, "low": worst.low, "likely": worst.likely, "high": worst.high, "limit": limit}


def is_trusted(evidence: AxisEvidence, channels: list[str]) -> bool:
    """In an open event: they agree with the other floors, or there has been time to find and correct a fault."""
    corrected = {name for fault in evidence.faults for name in fault.channels}
    odd = set(channels) - set(evidence.compared) and (evidence.compared or not evidence.driven)
    wait = ODD_ONE_CYCLES if odd else UNCOMPARED_CYCLES
    return set(channels) <= set(evidence.compared) - corrected or evidence.cycles >= wait


def _passed(evidence: AxisEvidence, span: Span, ended: bool) -> float:
    """What is held against a limit. While the shaking goes on, that is only what is certain."""
    bounds = span.worst
    if ended:
        return max(bounds.low, bounds.likely)
    return min(bounds.likely, EARLY_SPREAD * bounds.low) if is_trusted(evidence, span.channels) else 0.0


def storey_drift(config: Config, evidence: AxisEvidence, ended: bool) -> list[Finding]:
    yellow, red = config.alarms.drift_limits
    name, spans = evidence.name, evidence.spans
    worst = max(spans, key=lambda span: _passed(evidence, span, ended))
    passed, findings = _passed(evidence, worst, ended), []
    if passed >= yellow:
        code, limit = ("drift.red", red) if passed >= red else ("drift.yellow", yellow)
        findings.append(found(code, name, worst.channels, **_about(worst, limit)))
    elif ended and (mostly := [span for span in spans if _is_mostly_past(span, yellow)]):
        passed = yellow
        findings.append(found("drift.probable", name, mostly[0].channels, **_about(mostly[0], yellow)))
    if not ended:
        return findings
    for span in spans:
        if span.worst.high is None:
            lone = len(span.channels) == 1 and evidence.summary.peak_top_acceleration_m_s2 is not None
            code = "drift.slight" if lone and is_slight(config, evidence) else "drift.unchecked"
            findings.append(found(code, name, span.channels))
    bounded = [span for span in spans if span.worst.high is not None]
    if passed >= red or not bounded:
        return findings
    span, limit = max(bounded, key=lambda span: span.worst.high or 0.0), red if passed >= yellow else yellow
    if (span.worst.high or 0.0) >= limit:
        code = "drift.no_height" if span.basis == "no height" else "drift.uncertain"
        findings.append(found(code, name, span.channels, **_about(span, limit), add_m=_sensor_to_add_m(span)))
    elif passed < yellow:
        code = "drift.within" if span.basis == "measured" else "drift.bounded"
        findings.append(found(code, name, span.channels, **_about(span, yellow), basis=span.basis))
    return findings


def _is_mostly_past(span: Span, limit: float) -> bool:
    """It yielded, and more of its range lies over the limit than under it."""
    return span.yielded and span.worst.low + (span.worst.high or 0.0) >= 2 * limit and span.worst.likely >= limit / 2


def _sensor_to_add_m(span: Span) -> float | None:
    """A storey that yields is most often the lowest. None where the doubt is the sensors' own."""
    if span.basis == "implied":
        return span.lower_m
    if span.storeys == 1:
        return None
    return span.lower_m + (span.upper_m - span.lower_m) / span.storeys * (1 if span.yielded else span.storeys // 2)


def travel(axis: Axis, evidence: AxisEvidence, ended: bool) -> list[Finding]:
    if not axis.isolation:
        return _isolation_suspected(evidence) if ended else []
    bounds = evidence.travel or Bounds(low=0.0, likely=0.0, high=None)
    yellow, red = axis.isolation.yellow_m, axis.isolation.red_m
    if len(axis.superstructure.sensors) == len(axis.sensors) and bounds.high is not None and bounds.high < yellow:
        return [found("isolator.unmeasured", axis.name, high_m=bounds.high, limit_m=yellow)] if ended else []
    if not evidence.travel_agreed and (bounds.high or 0.0) >= yellow:
        return [found("isolator.unchecked", axis.name)] if ended else []
    passed = bounds.likely if ended else bounds.low
    about = {"travel_m": bounds.likely, "high_m": bounds.high, "limit_m": red if passed >= red else yellow}
    if passed >= yellow:
        return [found("isolator.red" if passed >= red else "isolator.yellow", axis.name, **about)]
    if not ended:
        return []
    if bounds.high is None:
        return [found("isolator.unchecked", axis.name)]
    return [found("isolator.uncertain" if bounds.high >= yellow else "isolator.within", axis.name, **about)]


def _isolation_suspected(evidence: AxisEvidence) -> list[Finding]:
    lowest, highest, share = evidence.spans[0], evidence.spans[-1], evidence.lowest_span_share or 0.0
    short = lowest.upper_m - lowest.lower_m < ISOLATED_HEIGHT * (highest.upper_m - lowest.lower_m)
    return [found("isolator.suspected", evidence.name, lowest.channels, share=share)] * (
        short and share > ISOLATED_SHARE
    )


def lean(evidence: AxisEvidence) -> list[Finding]:
    """Of a floor's slope. A storey that has sheared keeps its floors level, and does not show here."""
    if evidence.lean_rad is not None and abs(evidence.lean_rad) >= LEAN_RAD:
        return [found("drift.lean", evidence.name, lean_rad=evidence.lean_rad, limit=LEAN_RAD)]
    tilted = [fault for fault in evidence.faults if fault.code == "sensor.tilt" and _may_slope(evidence, fault)]
    return [found("drift.tilt", evidence.name, fault.channels, tilt_rad=fault.value) for fault in tilted[:1]]


def _may_slope(evidence: AxisEvidence, fault: Fault) -> bool:
    """Otherwise it was knocked: a slope carries the floors above with it, and an elastic structure keeps none."""
    sensors, tilt = evidence.summary.sensors, fault.value or 0.0
    place = next((i for i, sensor in enumerate(sensors) if sensor.channel in fault.channels), len(sensors))
    above = [sensor for sensor in sensors[place + 1 :] if sensor.acceleration_m_s2 is not None]
    if above and all((sensor.tilt_rad or 0.0) / tilt < CARRIED for sensor in above):
        return False
    return bool(above) or any(span.yielded or span.basis != "measured" for span in evidence.spans)
