"""Gets back the corrected signals behind a verdict, which keeps only its figures."""

import logging
import math
from collections.abc import Iterator

from shmd.config import Config
from shmd.evidence import MISPLACED, FaultCode
from shmd.measure.exhibits import Exhibits, exhibit
from shmd.memory.knowledge import AxisMemory
from shmd.messages import AxisSummary
from shmd.pipeline.output import EventData
from shmd.records import NS, EventRecord, to_ns

SAME, NOTHING = 0.005, 1e-6  # relative and absolute: under the last digit that the report prints


def onset_s(data: EventData) -> float:
    return (to_ns(data.event.start) - data.waveforms.start_ns) / NS


def retrace(config: Config, data: EventData) -> Iterator[tuple[int, Exhibits | None]]:
    """Each axis once with its index, as it is found, so that a wide site's signals need not all be held.

    None comes last, where measuring does not give the verdict's own figures, as for one of an earlier release.
    """
    summaries = [data.event.axes[axis.name] for axis in config.axes]
    before_hz = tuple(summary.frequency_before_hz for summary in summaries)
    record = EventRecord(data.waveforms, max(0, round(onset_s(data) * data.waveforms.rate_hz)), True, before_hz)
    missing = set(range(len(summaries)))
    # The tracker's last frequency guided the search for the first mode, and is not kept with the event.
    for hints in dict.fromkeys(((None,) * len(summaries), before_hz, tuple(s.frequency_after_hz for s in summaries))):
        if not any(summaries[index].sensors for index in missing):
            break
        memories = [
            AxisMemory(name=axis.name, baseline=baseline, last_hz=hint, miswired=_miswired(data, axis.name))
            for axis, baseline, hint in zip(config.axes, data.baselines, hints, strict=True)
        ]
        try:
            for index, shown in enumerate(exhibit(record, memories, config)):
                if index in missing and _agrees(shown, summaries[index]):
                    missing.remove(index)
                    yield index, shown
        except Exception:  # whatever it is, the verdict must still be reported
            logging.getLogger(__name__).exception("the record could not be measured for its report")
            break
    yield from ((index, None) for index in sorted(missing))


def _miswired(data: EventData, axis: str) -> dict[str, FaultCode]:
    """The channels that the verdict did without, because of what the calm had shown."""
    findings = [finding for finding in data.event.findings if finding.axis == axis and finding.code in MISPLACED]
    return {channel: MISPLACED[finding.code] for finding in findings for channel in finding.channels}


def _agrees(shown: Exhibits, summary: AxisSummary) -> bool:
    again, ratios = shown.evidence.summary, {tuple(span.channels): span.ratio for span in shown.evidence.spans}
    if len(again.sensors) != len(summary.sensors):
        return False
    pairs = [(ratios.get((drift.lower, drift.upper)), drift.ratio) for drift in summary.drifts]
    pairs += [(max((r for r in ratios.values() if r is not None), default=None), summary.peak_drift_ratio)]
    pairs += [(again.isolator_travel_m, summary.isolator_travel_m)]
    for one, other in zip(again.sensors, summary.sensors, strict=True):
        pairs += [(one.acceleration_m_s2, other.acceleration_m_s2), (one.gain, other.gain)]
    return all(
        a is b if a is None or b is None else math.isclose(a, b, rel_tol=SAME, abs_tol=NOTHING) for a, b in pairs
    )
