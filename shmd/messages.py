"""What shmd says: on the wire, in the result files, and to a program that uses the library."""

from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, TypeAdapter

from shmd import schemas

State = Literal["tracking", "ambient", "holding", "unavailable"]
Severity = Literal["info", "warning", "critical"]
Tag = Literal["green", "yellow", "red", "unknown"]
AlarmKind = Literal[
    "frequency_drop",
    "drift",
    "acceleration",
    "storey",
    "sensor",
    "feed",
    "storage",
    "tracker",
    "delivery",
    "test",
    "inspection",
]
Language = Literal["en", "ja"]
Reference = Literal["baseline", "configured", "first seconds"]
Values = dict[str, bool | int | float | str | None]

SEVERITIES: tuple[Severity, ...] = ("info", "warning", "critical")
TAGS: tuple[Tag, ...] = ("green", "unknown", "yellow", "red")  # by rising concern
STRUCTURAL: tuple[AlarmKind, ...] = ("frequency_drop", "drift", "acceleration", "storey")


class Part(BaseModel):
    """Unknown fields are ignored, so that a client outlives the daemon's next release."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=schemas.described)


class Envelope(Part):
    type: str
    version: int = 1
    """Of the message format. Fields may be added within a version."""
    site: str
    time: AwareDatetime
    """By the recorder's clock, in UTC. A heartbeat's is by the daemon's."""
    t_s: float
    """Seconds since the first sample of the run."""
    run: str = ""
    """Changes when the daemon restarts."""
    sequence: int = 0
    """Counts every message of a run, of all types, from 1."""

    @property
    def topic(self) -> str:
        axis = vars(self).get("axis")
        return f"{self.type}.{self.site}" + (f".{axis}" if axis else "")


class Estimate(Envelope):
    type: Literal["estimate"] = "estimate"
    axis: str
    mode: int = 1
    """Above 1 only where `tracker.modes` asks for it."""
    frequency_hz: float | None
    frequency_std_hz: float | None
    damping: float | None
    damping_std: float | None
    amplitude_m_s2: float | None = None
    """The top's rms acceleration near this mode."""
    state: State


class Alarm(Envelope):
    type: Literal["alarm"] = "alarm"
    id: str
    kind: AlarmKind | str
    """A later release may add kinds."""
    severity: Severity
    state: Literal["raised", "acknowledged", "cleared"]
    axis: str | None = None
    channel: str | None = None
    message: str
    event: str | None = None
    """The id of the event that raised it."""
    by: str | None = None
    """Who acknowledged it."""
    note: str | None = None
    serial: int = 0
    """Counts every alarm message of a site, across restarts."""
    code: str | None = None
    """What was found, as in an event's `findings`."""
    values: Values = {}
    """Its numbers. `borne_out` is false for an early warning that the verdict did not confirm."""


class Finding(Part):
    """One thing that was checked or found."""

    code: str
    """Such as `drift.yellow`. A later release may add codes."""
    tag: Tag
    axis: str | None = None
    channels: list[str] = []
    values: Values = {}
    text: str = ""


class SensorPeaks(Part):
    channel: str
    height_m: float
    acceleration_m_s2: float | None
    velocity_m_s: float | None = None
    displacement_m: float | None = None
    spectrum_m_s2: list[float] | None = None
    """Peak absolute acceleration of 5 % damped oscillators, at the event's `periods_s`."""
    faults: list[str] = []
    """What was wrong with the channel during the event, whether or not it could be corrected."""
    mended: int = 0
    """Single samples that were spikes or missing, and were interpolated."""
    noise_m_s2: float | None = None
    """Its rms noise, from the quietest part of the record."""
    gain: float | None = None
    """Against the other floors, where they could be compared. The record was divided by it."""
    delay_s: float | None = None
    """Likewise; positive for a channel that is late."""
    tilt_rad: float | None = None
    """The lasting change of its offset, over g. A sensor that does not respond at 0 Hz shows none."""


class Drift(Part):
    lower: str
    upper: str
    ratio: float | None
    """Peak relative displacement over the height between the sensors. It lacks any permanent offset."""
    yellow_limit: float
    """The `ratio` at which the worst storey between these sensors would be expected to reach the yellow limit."""
    red_limit: float
    worst_storey_ratio: tuple[float, float] | None = None
    """Bounds on the worst single storey between them."""
    stiffness_after: float | None = None
    """Shear over drift after the strong motion, per unit of the building's mass, in 1/s²."""
    stiffness_share: float | None = None
    """That, as a share of what it was before."""


class StoreyStiffness(Part):
    storey: int
    """From 1 at the ground."""
    top_m: float
    stiffness_n_m: float | None = None
    stiffness_std_n_m: float | None = None
    share: float | None = None
    """Of the reference's stiffness."""
    share_std: float | None = None
    together: int = 1
    """Storeys between the same two sensors cannot be told apart, and have one share. This counts them."""
    weakened: bool = False
    """Decided when the event closes."""


class Storeys(Envelope):
    """Each second of an event, for an axis that has a building."""

    type: Literal["storeys"] = "storeys"
    axis: str
    event: str
    reference: Reference | None
    storeys: list[StoreyStiffness]


class AxisSummary(Part):
    frequency_before_hz: float | None = None
    frequency_min_hz: float | None = None
    frequency_after_hz: float | None = None
    reference_hz: float | None = None
    """The healthy frequency that losses are measured from."""
    reference: Reference | None = None
    lasting_loss: float | None = None
    """The share of the reference that was lost for longer than the strong motion."""
    damping: float | None = None
    """During the strong motion."""
    peak_drift_ratio: float | None = None
    """The largest between neighbouring sensors, without the isolators, and without rocking where that is measured."""
    worst_storey_drift_ratio: tuple[float, float] | None = None
    """The least and the most that the worst single storey can have drifted."""
    linear: bool | None = None
    """Whether one unchanging linear model explains the whole response."""
    isolator_travel_m: float | None = None
    rocking_rad: float | None = None
    """The foundation's peak rotation."""
    twist_rad: float | None = None
    """The top floor's peak rotation in plan."""
    edge_drift_ratio: float | None = None
    """From base to top, at the edge of the plan that moved most."""
    peak_base_acceleration_m_s2: float | None = None
    peak_top_acceleration_m_s2: float | None = None
    sensors: list[SensorPeaks] = []
    drifts: list[Drift] = []
    storeys: list[StoreyStiffness] = []
    """Where a building is configured: after the strong motion or, in an open event, as last followed."""
    storey_reference: Reference | None = None
    weakened_storeys: list[int] = []


class ModeState(Part):
    """A mode of the whole site, found in calm and followed by its shape."""

    number: int
    """Stays with the mode when frequencies change or cross."""
    frequency_hz: float
    damping: float
    shape: dict[str, float]
    """By channel. The largest is 1."""
    time: AwareDatetime
    """When it was last seen."""


class Event(Envelope):
    type: Literal["event"] = "event"
    id: str
    state: Literal["open", "closed", "settled"]
    """`settled` follows `closed` once the calm afterwards has given a frequency."""
    start: AwareDatetime
    end: AwareDatetime | None
    tag: Tag
    """`green` means that no limit was passed. It never means that the building is safe."""
    reasons: list[str]
    """The texts of `findings`."""
    findings: list[Finding] = []
    """The gravest first."""
    revision: int = 0
    """1 for the first verdict, and one more each time that the event is judged again. The last stands."""
    axes: dict[str, AxisSummary]
    periods_s: list[float] = []
    jma_intensity: dict[str, float] = {}
    """By the name of the vertical channel of each three-component sensor."""
    long_period_m_s: float | None = None
    """The ground's largest absolute velocity response, at 5 % damping from 1.6 to 7.8 s."""
    long_period_class: int | None = None
    """JMA's class of long-period ground motion, from 0 to 4."""
    modes: list[ModeState] = []
    """As last seen in calm before the event."""


class FeedHealth(Part):
    state: Literal["waiting", "flowing", "silent"]
    age_s: float | None
    """Since samples last reached the pipeline."""
    rate_hz: float | None = None
    clock_offset_s: float | None = None
    """The recorder's time minus the daemon's, delivery included. It changes no estimate."""
    counts: dict[str, int] = {}
    """Since the start: malformed, repeated and late packets, clock steps and so on."""
    files_only: bool = False
    """The site has no live source, so `waiting` is its normal state."""

    @property
    def is_lacking(self) -> bool:
        return self.state != "flowing" and not self.files_only


class Inspection(Part):
    time: AwareDatetime
    """When it was recorded, by the daemon's clock."""
    tag: Literal["green", "yellow", "red"]
    by: str
    note: str | None = None


class Placard(Part):
    event: str | None
    """None for an inspection, and for a loss of frequency that was found in calm."""
    tag: Tag
    since: AwareDatetime | None = None
    """When its event began, its loss was found or its inspection was recorded."""
    inspection: Inspection | None = None
    """The one that set it."""


class AxisLayout(Part):
    name: str
    heights_m: dict[str, float]
    """By channel, lowest first."""
    bearings_m: float | None = None


class SiteInfo(Part):
    """What a display needs of the configuration."""

    language: Language = "en"
    timezone: str | None = None
    advice: dict[Tag, str] = {}
    """The owner's own texts of what to do."""
    axes: list[AxisLayout] = []


class Interval(Part):
    start: AwareDatetime
    end: AwareDatetime


class Heartbeat(Envelope):
    type: Literal["heartbeat"] = "heartbeat"
    feed: FeedHealth
    channels: dict[str, str]
    """`ok`, or the fault."""
    alarms: list[Alarm] = []
    """Those that are active."""
    alarm_serial: int = 0
    """Of the latest alarm message."""
    placard: Placard | None = None
    """The tag that stands: the latest event's or, until an inspection or a reset, an earlier yellow or red one."""
    unwatched: Interval | None = None
    """A break in the data that may have hidden an earthquake, until every axis is measured again or an hour passes."""
    verified: list[str] = []
    """Channels that have been seen to follow the building. Of any other, `ok` says only that its samples arrive."""


Message = Estimate | Alarm | Event | Heartbeat | Storeys
MESSAGE: TypeAdapter[Message] = TypeAdapter(Annotated[Message, Field(discriminator="type")])
