"""An event's measures, from its whole waveforms once it has ended."""

from typing import Any

import numpy as np

from shmd.arrays import Floats
from shmd.assess.axis import AxisJudge
from shmd.assess.findings import AxisFindings
from shmd.assess.recording import Waveforms
from shmd.config import Config
from shmd.messages import AxisSummary, Drift, SensorPeaks
from shmd.signals import health
from shmd.signals.integration import integrate
from shmd.signals.intensity import jma_intensity
from shmd.signals.spectra import response_spectrum

DRIFT_CORNER = 0.15  # of the lowest frequency; floors hardly move against each other below it
MOTION_CORNER_HZ = 0.1  # for a sensor's own velocity and displacement
USUAL_HZ = 1.0


def screen(config: Config, waveforms: Waveforms) -> health.Screened:
    """Mended samples with their mean removed, and zero where there are none, as `centred`."""
    full_scales = [config.channel(name).full_scale_m_s2 for name in waveforms.channels]
    screened = health.screen_whole(waveforms.samples, waveforms.rate_hz, full_scales)
    known = (screened.flags < health.GAP) | (screened.flags == health.CLIPPED)
    values = np.where(known, screened.mended, 0.0)
    means = values.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return screened._replace(centred=np.where(known, values - means, 0.0))


def relative_displacement(lower: Floats, upper: Floats, rate_hz: float, lowest_hz: float | None) -> Floats:
    return integrate(upper - lower, rate_hz, DRIFT_CORNER * (lowest_hz or USUAL_HZ))[1]


def measure_axis(
    judge: AxisJudge, findings: AxisFindings, screened: health.Screened, rate_hz: float, onset: int
) -> AxisSummary:
    """Refines `findings.drifts` too. `onset` is the row at which the event starts."""
    flags, values = screened.flags[:, judge.columns], screened.centred[:, judge.columns]
    lowest_hz = findings.lowest_hz or findings.reference_hz
    # A fault just before the event would ring in the integration, so that starts after it.
    faulty = np.flatnonzero((flags[:onset] >= health.GAP).any(axis=1))
    clean = values[min(faulty.max(initial=-1) + 1, len(values) - 1) :]
    drifts = []
    for pair, (lower, upper) in enumerate(judge.pairs):
        ratio, (yellow, red) = None, judge.drift_limits[pair]
        if not (findings.faults[lower] or findings.faults[upper]):
            moved = relative_displacement(clean[:, lower], clean[:, upper], rate_hz, lowest_hz)
            ratio, live = (
                float(abs(moved[onset + len(clean) - len(values) :]).max(initial=0)) / judge.spans_m[pair],
                findings.drifts[pair],
            )
            # An alarm that the live value raised is not taken back.
            findings.drifts[pair] = live if any(ratio < limit <= live for limit in (yellow, red)) else ratio
        elif findings.drifts[pair] >= yellow:
            ratio = findings.drifts[pair]
        names = [judge.axis.sensors[sensor].channel for sensor in (lower, upper)]
        ratio = ratio if judge.judges_drift(pair) else None
        drifts.append(Drift(lower=names[0], upper=names[1], ratio=ratio, yellow_limit=yellow, red_limit=red))
    sensors = []
    for index, sensor in enumerate(judge.axis.sensors):
        mended = int(np.isin(flags[onset:, index], (health.SPIKE, health.SHORT_GAP)).sum())
        peaks: dict[str, Any] = {"acceleration_m_s2": None}
        if not findings.faults[index]:
            peaks = _peaks(clean[:, index], onset + len(clean) - len(values), rate_hz, lowest_hz)
        sensors.append(SensorPeaks(**sensor.model_dump(), faults=findings.faults[index], mended=mended, **peaks))
    neighbours = drifts[: len(sensors) - 1]
    return AxisSummary(
        peak_drift_ratio=max((drift.ratio for drift in neighbours if drift.ratio is not None), default=None),
        peak_base_acceleration_m_s2=sensors[0].acceleration_m_s2 if judge.axis.has_base else None,
        peak_top_acceleration_m_s2=sensors[-1].acceleration_m_s2,
        sensors=sensors,
        drifts=neighbours,
    )


def _peaks(values: Floats, onset: int, rate_hz: float, lowest_hz: float | None) -> dict[str, Any]:
    velocity, displacement = integrate(values, rate_hz, min(MOTION_CORNER_HZ, (lowest_hz or USUAL_HZ) / 3))
    series = {"acceleration_m_s2": values, "velocity_m_s": velocity, "displacement_m": displacement}
    spectrum = [float(f"{peak:.4g}") for peak in response_spectrum(values[onset:], rate_hz)]
    return {name: float(abs(x[onset:]).max(initial=0)) for name, x in series.items()} | {"spectrum_m_s2": spectrum}


def with_frequencies(summary: AxisSummary, findings: AxisFindings) -> AxisSummary:
    return summary.model_copy(
        update={
            "frequency_before_hz": findings.before_hz or findings.first_hz,
            "frequency_min_hz": findings.lowest_hz and min(findings.lowest_hz, findings.after_hz or np.inf),
            "frequency_after_hz": findings.after_hz,
            "reference_hz": findings.reference_hz,
            "reference": findings.reference,
            "lasting_loss": findings.lasting_loss,
            "storeys": findings.storeys,
            "storey_reference": findings.storey_reference,
            "weakened_storeys": [row.storey for row in findings.storeys if row.weakened],
            "damping": findings.damping_sum / findings.damping_weight if findings.damping_weight else None,
        }
    )


def so_far(judge: AxisJudge, findings: AxisFindings) -> AxisSummary:
    """The live measures of an event that is still open."""
    drifts = [findings.drifts[pair] for pair in judge.counted_pairs(findings)]
    return AxisSummary(
        peak_drift_ratio=max(drifts, default=0.0) or None,
        peak_base_acceleration_m_s2=findings.peaks[0] or None if judge.axis.has_base else None,
        peak_top_acceleration_m_s2=findings.peaks[-1] or None,
    )


def intensities(
    config: Config, screened: health.Screened, rate_hz: float, onset: int, faulty: set[str]
) -> dict[str, float]:
    """Where a vertical channel shares its height with exactly two horizontal ones, and all three were sound."""
    found = {}
    for vertical in config.verticals:
        names = [s.channel for axis in config.axes for s in axis.sensors if s.height_m == vertical.height_m]
        columns = [config.column_of(name) for name in (*names, vertical.channel)]
        if len(names) == 2 and not faulty & set(names) and (screened.flags[onset:, columns] < health.GAP).all():
            intensity = jma_intensity(screened.centred[onset:, columns], rate_hz)
            if intensity is not None:
                found[vertical.channel] = intensity
    return found
