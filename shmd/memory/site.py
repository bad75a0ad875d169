"""The whole of a site's memory, as the store keeps it."""

from typing import Any

from pydantic import BaseModel, model_validator

from shmd.evidence import Evidence
from shmd.memory.knowledge import AxisMemory
from shmd.memory.migration import from_version_1
from shmd.messages import TAGS, Alarm, Event, Finding, Inspection, Interval, ModeState, Placard, Reference, Severity
from shmd.records import NS, to_datetime, to_ns

VERSION = 2
BREAK_S = 30.0  # longer than a planned restart
DOUBT_S = 3600.0  # for a building whose calm is too still to measure
MOST_PLACARDS, MOST_BREAKS, MOST_INSPECTIONS = 100, 50, 20


class Ledger(BaseModel):
    """An alarm's key names its condition, so that it is raised once."""

    serial: int = 0
    events: int = 0  # numbers them, since a clock may give two the same time
    active: dict[str, Alarm] = {}
    silenced: dict[str, Severity] = {}  # acknowledged while the condition may still hold
    silenced_at: dict[str, float] = {}  # the value from which such a condition has to worsen


class Placards(BaseModel):
    """Yellow and red stand until an inspection or a reset: a mild aftershock does not mend a building."""

    latest: Placard | None = None
    earlier: list[Placard] = []  # the yellow and red ones
    latest_ns: int | None = None  # when the latest event began
    since_ns: int | None = None  # the time of the data at the last of those: what came before no longer stands
    inspected: Placard | None = None

    def after(self, inspection: Inspection, heard_ns: int | None, unjudged: set[str]) -> "Placards":
        """The inspector has seen what earlier earthquakes did, but not what one that is under way will do."""
        inspected = Placard(event=None, tag=inspection.tag, since=inspection.time, inspection=inspection)
        if self.latest and self.latest.event in unjudged and self.latest_ns is not None:
            return Placards(latest=self.latest, latest_ns=self.latest_ns, since_ns=self.latest_ns, inspected=inspected)
        known = [time_ns + 1 for time_ns in (heard_ns, self.latest_ns, self.since_ns) if time_ns is not None]
        return Placards(since_ns=max(known, default=None), inspected=inspected)

    def _is_superseded(self, placard: Placard) -> bool:
        if self.since_ns is None or placard.since is None or (self.latest and self.latest.event == placard.event):
            return False
        return to_ns(placard.since) < self.since_ns

    def post_late(self, placard: Placard, start_ns: int) -> None:
        """Of an event that may lie before others, in the order of the data's time."""
        if self._is_superseded(placard):
            return
        if self.latest_ns is None or start_ns >= self.latest_ns:
            self.earlier = [other for other in self.earlier if other.event != placard.event]
            self.post(placard, start_ns)
        else:
            self.revise(placard)

    def post(self, placard: Placard, start_ns: int | None = None) -> None:
        """Of a new event, or of the latest one again."""
        self.latest_ns = start_ns
        if self.latest and self.latest.event != placard.event and self.latest.tag in ("yellow", "red"):
            self.earlier = sorted([self.latest, *self.earlier], key=_gravity, reverse=True)[:MOST_PLACARDS]
        self.latest = placard

    def revise(self, placard: Placard) -> None:
        """Of any event that has been posted."""
        if self._is_superseded(placard):
            return
        if self.latest is None or self.latest.event == placard.event:
            self.latest = placard
        else:
            self.earlier = [other for other in self.earlier if other.event != placard.event]
            self.earlier += [placard] * (placard.tag in ("yellow", "red"))

    def hold_yellow(self, time_ns: int) -> None:
        """For a loss of frequency in calm."""
        if all(placard.event for placard in self.earlier):
            self.earlier.append(Placard(event=None, tag="yellow", since=to_datetime(time_ns)))

    def standing(self, unjudged_event: str | None = None) -> Placard | None:
        unjudged = Placard(event=unjudged_event, tag="unknown") if unjudged_event else None
        # An engineer's yellow or red says more than an aftershock's. A green one is older than any event here.
        first = self.inspected if self.inspected and self.inspected.tag != "green" else None
        placards = (first, self.latest, *self.earlier, unjudged, self.inspected)
        return max(filter(None, placards), key=_gravity, default=None)


def placard_of(event: Event) -> Placard:
    return Placard(event=event.id, tag=event.tag, since=event.start)


def _gravity(placard: Placard) -> int:
    return TAGS.index(placard.tag)


class Coverage(BaseModel):
    """An earthquake can cut the power before it opens an event, so an old tag says little after a break."""

    heard_ns: int | None = None
    unwatched: Interval | None = None
    breaks: list[Interval] = []  # the latest, until their samples have come

    def resume(self, time_ns: int) -> None:
        if self.heard_ns is not None and time_ns - self.heard_ns > BREAK_S * NS:
            self.note_break(self.heard_ns, time_ns)

    def note_break(self, start_ns: int, end_ns: int) -> None:
        gone = Interval(start=to_datetime(start_ns), end=to_datetime(end_ns))
        self.unwatched = Interval(start=self.unwatched.start if self.unwatched else gone.start, end=gone.end)
        self.breaks = [*self.breaks, gone][-MOST_BREAKS:]

    def hear(self, time_ns: int, all_measured: bool) -> None:
        self.heard_ns = time_ns
        if self.unwatched and (all_measured or abs(time_ns - to_ns(self.unwatched.end)) > DOUBT_S * NS):
            self.unwatched = None


class Unjudged(BaseModel):
    """An event that is open, or that has closed and waits for its verdict."""

    id: str
    start_ns: int
    rate_hz: float
    before_hz: list[float | None]  # by axis
    age_s: float = 0.0
    end_ns: int | None = None
    revision: int = 0  # of the last verdict, which a silence may bring about before the event has ended
    paused: bool = False  # by such a silence
    early: list[Finding] = []  # what has been found while it was open


class Settling(BaseModel):
    """An event that the calm may yet change."""

    event: Event
    evidence: Evidence
    references: list[tuple[float | None, Reference | None]]  # by axis, when it began


class WiringMemory(BaseModel):
    layout: list[list[str]] = []  # each axis's channels, lowest first, of which the rest is known
    verified: list[str] = []  # seen to follow the building
    suspected: list[Finding] = []  # by the last check
    faults: list[Finding] = []  # confirmed, and beyond a verdict's correction
    clear_checks: dict[str, int] = {}  # in a row, in which a channel's resonance stood high


class SiteMemory(BaseModel):
    version: int = VERSION
    ledger: Ledger = Ledger()
    placards: Placards = Placards()
    coverage: Coverage = Coverage()
    axes: list[AxisMemory] = []  # in the configuration's order, once a pipeline has taken it up
    retired: list[AxisMemory] = []  # of axes that are no longer configured
    modes: list[ModeState] = []
    surveyed_ns: int | None = None  # when they were last looked for
    unjudged: list[Unjudged] = []  # oldest first
    settling: list[Settling] = []
    wiring: WiringMemory = WiringMemory()
    inspections: list[Inspection] = []  # the latest, oldest first; the store's alarms hold them all

    @model_validator(mode="before")
    @classmethod
    def _migrate(cls, stored: Any) -> Any:
        return from_version_1(stored) if isinstance(stored, dict) and stored.get("version") == 1 else stored
