"""What an assessor has learned and found, which is all that a restart needs besides the waveforms."""

from pydantic import BaseModel

from shmd.assess.alarms import Ledger
from shmd.assess.findings import Findings
from shmd.messages import TAGS, Interval, Placard
from shmd.records import NS, to_datetime, to_ns
from shmd.tracking.baseline import Baseline

BREAK_S = 30.0  # longer than a planned restart
DOUBT_S = 3600.0  # for a building whose calm is too still to measure


class Placards(BaseModel):
    """Yellow and red stand until a person resets the baseline: a mild aftershock does not mend a building."""

    latest: Placard | None = None  # which can still change
    earlier: Placard | None = None  # the gravest that stands from before it

    def post(self, placard: Placard) -> None:
        if self.latest and self.latest.event != placard.event and self.latest.tag in ("yellow", "red"):
            self.earlier = self.standing()
        self.latest = placard

    def hold_yellow(self) -> None:
        """For a loss of frequency in calm."""
        self.earlier = self.earlier or Placard(event=None, tag="yellow")

    def standing(self, unjudged_event: str | None = None) -> Placard | None:
        unjudged = Placard(event=unjudged_event, tag="unknown") if unjudged_event else None
        candidates = [placard for placard in (self.latest, self.earlier, unjudged) if placard]
        return max(candidates, key=lambda placard: TAGS.index(placard.tag), default=None)


class Coverage(BaseModel):
    """An earthquake can cut the power before it opens an event, so an old tag says little after a break."""

    heard_ns: int | None = None
    unwatched: Interval | None = None

    def resume(self, time_ns: int) -> None:
        if self.heard_ns is not None and time_ns - self.heard_ns > BREAK_S * NS:
            start = self.unwatched.start if self.unwatched else to_datetime(self.heard_ns)
            self.unwatched = Interval(start=start, end=to_datetime(time_ns))

    def hear(self, time_ns: int, all_measured: bool) -> None:
        self.heard_ns = time_ns
        if self.unwatched and (all_measured or abs(time_ns - to_ns(self.unwatched.end)) > DOUBT_S * NS):
            self.unwatched = None


class Memory(BaseModel):
    version: int = 1
    ledger: Ledger = Ledger()
    placards: Placards = Placards()
    coverage: Coverage = Coverage()
    baselines: dict[str, Baseline] = {}
    last_hz: dict[str, float] = {}
    open_event: Findings | None = None
    settling_event: Findings | None = None
