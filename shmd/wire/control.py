"""Requests to the control endpoint, and the snapshot. A request that fails is answered with `{"error": ...}`."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from shmd.messages import Alarm, Estimate, Event, Heartbeat, Inspection, ModeState, Part, Severity, SiteInfo

MISSED_PER_REPLY = 500
EVENTS_PER_SNAPSHOT = 20
Person = Annotated[str, Field(min_length=1, max_length=200)]
Note = Annotated[str, Field(max_length=2000)]


class Request(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)


class SnapshotRequest(Request):
    op: Literal["snapshot"]
    since: int | None = Field(None, ge=0, lt=2**62)
    """Also return the alarm messages whose `serial` is above this."""


class Acknowledge(Request):
    op: Literal["ack"]
    id: str
    by: Person = "unnamed"
    note: Note | None = None


class ResetBaseline(Request):
    op: Literal["reset_baseline"]
    axis: str | None = None
    """Every axis, if absent."""
    by: Person = "unnamed"
    note: Note | None = None


class RecordInspection(Request):
    op: Literal["inspection"]
    tag: Literal["green", "yellow", "red"]
    by: Person
    note: Note | None = None


class TestAlarm(Request):
    op: Literal["test_alarm"]
    severity: Severity = "warning"
    by: Person = "unnamed"


class HistoryRequest(Request):
    op: Literal["history"]
    seconds: float = Field(gt=0, le=4e9)
    """Back from the latest estimate."""
    points: int = Field(500, ge=1, le=5000)


class EventsRequest(Request):
    op: Literal["events"]
    skip: int = Field(0, ge=0, lt=2**62)
    """Of the newest."""


class WaveformRequest(Request):
    op: Literal["waveforms"]


class ReportRequest(Request):
    op: Literal["report"]
    event: str = Field(pattern=r"^[0-9T-]{1,40}$")


AnyRequest = (
    SnapshotRequest
    | Acknowledge
    | ResetBaseline
    | RecordInspection
    | TestAlarm
    | HistoryRequest
    | EventsRequest
    | WaveformRequest
    | ReportRequest
)
REQUEST: TypeAdapter[AnyRequest] = TypeAdapter(Annotated[AnyRequest, Field(discriminator="op")])


class AxisState(Part):
    reference_hz: float | None
    """The healthy frequency: the baseline or, until there is one, the configured value."""
    learned: bool
    scatter: float
    """The baseline's normal relative standard deviation."""
    yellow_hz: float | None
    red_hz: float | None
    first_year_hz: float | None = None
    """The baseline in the same month of the first year, against which slow change shows."""


class Snapshot(Part):
    version: int = 1
    site: str
    run: str
    sequence: int
    """Of the last message published."""
    alarm_serial: int
    alarms: list[Alarm]
    """Those that are active."""
    missed: list[Alarm] = []
    """Up to 500 messages after `since`, oldest first. Ask again while they stop short of `alarm_serial`."""
    estimates: list[Estimate]
    events: list[Event]
    """The latest, newest first."""
    axes: dict[str, AxisState]
    heartbeat: Heartbeat | None
    modes: list[ModeState] = []
    """The site's modes, as last seen in calm."""
    info: SiteInfo = SiteInfo()
    inspections: list[Inspection] = []
    """The latest 20, newest first."""
