"""An axis's figures as an event publishes them."""

from itertools import pairwise

from shmd.config import Axis, Config
from shmd.evidence import AxisEvidence, Span
from shmd.judge.frequency import final, loss_of
from shmd.messages import AxisSummary, Drift


def summarise(config: Config, axis: Axis, evidence: AxisEvidence) -> AxisSummary:
    hz, spans = final(evidence), {tuple(span.channels): span for span in evidence.spans}
    loss, highs = loss_of(hz), [span.worst.high for span in evidence.spans]
    low = max(span.worst.low for span in evidence.spans)
    pairs = [(lower.channel, upper.channel) for lower, upper in pairwise(axis.sensors)]
    return evidence.summary.model_copy(
        update={
            "frequency_before_hz": hz.before_hz,
            "frequency_min_hz": hz.lowest_hz and min(hz.lowest_hz, hz.after_hz or hz.lowest_hz),
            "frequency_after_hz": hz.after_hz,
            "reference_hz": hz.reference_hz,
            "reference": hz.reference,
            "lasting_loss": max(loss, 0.0) if loss is not None and hz.lasting else None,
            "damping": hz.damping,
            "peak_drift_ratio": max((span.ratio for span in evidence.spans if span.ratio is not None), default=None),
            "worst_storey_drift_ratio": None if None in highs else (low, max(high or 0.0 for high in highs)),
            "drifts": [_drift(config, pair, spans.get(pair)) for pair in pairs],
        }
    )


def _drift(config: Config, pair: tuple[str, str], span: Span | None) -> Drift:
    yellow, red = config.alarms.drift_limits
    if span is None or span.ratio is None:
        return Drift(lower=pair[0], upper=pair[1], ratio=None, yellow_limit=yellow, red_limit=red)
    share = span.ratio / span.worst.likely if span.worst.likely else 1.0
    after, before = span.stiffness_after, span.stiffness_before
    return Drift(
        lower=pair[0],
        upper=pair[1],
        ratio=span.ratio,
        yellow_limit=share * yellow,
        red_limit=share * red,
        worst_storey_ratio=(span.worst.low, span.worst.high or 0.0),
        stiffness_after=after,
        stiffness_share=after / before if after and before else None,
    )
