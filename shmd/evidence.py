"""What was measured of an event. It holds no limit and no tag, and is enough to judge the event again."""

from typing import Literal

from shmd.messages import AxisSummary, Part, Reference

FaultCode = Literal[
    "sensor.gap",
    "sensor.fill",
    "sensor.flat",
    "sensor.clipped",
    "sensor.spiking",
    "sensor.jump",
    "sensor.silent",
    "sensor.tilt",
    "sensor.reversed",
    "sensor.gain",
    "sensor.clock",
    "sensor.vertical",
    "sensor.axis",
    "sensor.order",
    "sensor.duplicate",
    "sensor.rate",
]
# The calm shows these. No verdict can correct them, so it does without the channel.
MISPLACED: dict[str, FaultCode] = {
    "sensor.vertical": "sensor.vertical",
    "sensor.axis": "sensor.axis",
    "sensor.order": "sensor.order",
    "sensor.duplicate": "sensor.duplicate",
    "sensor.rate": "sensor.rate",
}
# As `sensors[].faults` and the heartbeat call them.
FAULT_NAMES: dict[str, str] = {
    "sensor.gap": "gap",
    "sensor.fill": "fill value",
    "sensor.flat": "flat",
    "sensor.clipped": "clipped",
    "sensor.spiking": "spiking",
    "sensor.jump": "offset jump",
    "sensor.silent": "unresponsive",
    "sensor.tilt": "tilted",
    "sensor.reversed": "reversed",
    "sensor.gain": "wrong scale",
    "sensor.clock": "wrong time",
    "sensor.vertical": "vertical",
    "sensor.axis": "wrong axis",
    "sensor.order": "wrong height",
    "sensor.duplicate": "duplicate",
    "sensor.rate": "wrong rate",
}
STOREY_M, LOWEST_STOREY_M = 3.5, 2.8  # the usual and the least, where the configuration does not give the storeys


def storeys_in(height_m: float) -> int:
    return max(1, round(height_m / STOREY_M))


class Fault(Part):
    code: FaultCode
    channels: list[str]  # two where nothing shows which of them is wrong
    value: float | None = None  # the gain, the delay, the tilt, the seconds lost or the number of spikes


class Bounds(Part):
    low: float
    likely: float
    high: float | None  # None where nothing limits it


class Span(Part):
    """The storeys between two sensors, or those under or over the sensors that can be used."""

    channels: list[str]
    lower_m: float
    upper_m: float
    storeys: int
    basis: Literal["measured", "partial", "no height", "implied", "none"]
    ratio: float | None = None  # the mean drift
    worst: Bounds  # of a single storey's drift
    yielded: bool = False  # `worst` counts what was not elastic
    stiffness_after: float | None = None
    stiffness_before: float | None = None


class Frequencies(Part):
    reference_hz: float | None = None
    reference: Reference | None = None
    inspected_hz: float | None = None  # in calm, when an inspection found the building fit for use
    before_hz: float | None = None
    intact_hz: float | None = None  # in the shaking before the strong motion, whatever the calm had shown
    lowest_hz: float | None = None
    after_hz: float | None = None
    doubt: float = 0.0  # by which the loss may be overstated: the reference is rough, or the building is still healing
    allowance: float = 1.0  # the share that the healthy building keeps at the amplitude of `after_hz`
    lasting: bool = False  # `after_hz` is from weak shaking, or held long after the strong motion
    late_start: bool = False  # the event's first frequency came only with its strong motion
    damping: float | None = None
    by_amplitude: list[tuple[float, float]] = []  # rms at the top, and frequency


class Calm(Part):
    """The frequency in the calm after an event, and that of the same mode in health."""

    frequency_hz: float
    std_hz: float
    reference_hz: float | None
    reference: Reference | None
    inspected_hz: float | None = None


class AxisEvidence(Part):
    name: str
    summary: AxisSummary  # what is published as it was measured
    faults: list[Fault]
    compared: list[str]  # channels whose sign, gain and clock could be checked
    driven: bool = True  # the lowest sensor's motion does work on the floors, as it must if sign and clock are right
    spans: list[Span]
    travel: Bounds | None = None
    travel_agreed: bool = True  # False where the two sides of the bearings contradict each other; only `high` holds
    frequencies: Frequencies
    calm: Calm | None = None
    shaking_m_s2: float  # the peak of the lowest sensor that can be used
    floor_peaks: dict[str, float] = {}  # of the upper floors, without what only knocks give
    cycles: float  # of the first mode, since the event began
    cut_short: bool = False
    lean_rad: float | None = None
    lowest_span_share: float | None = None  # of the top's displacement
    storey_note: Literal["sensors", "model", "shaking"] | None = None  # what kept the storeys from being measured


class Evidence(Part):
    ended: bool
    axes: list[AxisEvidence]
    jma_intensity: dict[str, float] = {}
    long_period_m_s: float | None = None
