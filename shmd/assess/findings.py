"""What is known so far about an event. It is plain data, so that a checkpoint can hold it."""

from pydantic import BaseModel

from shmd.messages import Event, Reference, StoreyStiffness, Tag


class AxisFindings(BaseModel):
    reference_hz: float | None = None
    reference: Reference | None = None
    before_hz: float | None = None  # from calm, or from the last event
    first_hz: float | None = None  # from this event's first seconds
    early_hz: list[float] = []
    early_peak: float = 0.0  # the base's peak so far, when those were complete
    lowest_hz: float | None = None
    after_hz: float | None = None
    after_std_hz: float | None = None
    recent_hz: list[float] = []
    recent_losses: list[float] = []  # since the strong motion ended
    lasting_loss: float | None = None
    loss_now: float = 0.0
    by_amplitude: dict[int, tuple[float, float]] = {}  # sum of frequencies, and ticks
    damping_sum: float = 0.0
    damping_weight: float = 0.0
    base_power: float = 0.0
    peak_base_power: float = 0.0
    peaks: list[float]  # by sensor
    levels: list[float]
    faults: list[list[str]]
    drifts: list[float]  # by pair of sensors: those that have been confirmed
    pending: list[tuple[float, float, float]]  # a larger drift that awaits confirmation, now and at first; its age
    storeys: list[StoreyStiffness] = []
    storey_reference: Reference | None = None
    storey_note: str | None = None  # why none could be measured
    settled: bool = False


class Findings(BaseModel):
    id: str
    start_ns: int
    rate_hz: float
    end_ns: int | None = None
    axes: list[AxisFindings]
    age_s: float = 0.0
    quiet_s: float = 0.0
    cut_short: bool = False  # the data ended while it was still shaking
    peak_power: float = 0.0
    trough_power: float = 0.0
    subsided_s: float = 0.0
    rising_s: float = 0.0
    tag: Tag = "unknown"
    summary: Event | None = None  # as last published, once closed
