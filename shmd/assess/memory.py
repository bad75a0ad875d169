"""What an assessor has learned and found, which is all that a restart needs besides the waveforms."""

from pydantic import BaseModel

from shmd.assess.alarms import Ledger
from shmd.assess.findings import Findings
from shmd.messages import TAGS, Placard
from shmd.tracking.baseline import Baseline


class Placards(BaseModel):
    """Yellow and red stand until a person resets the baseline: a mild aftershock does not mend a building."""

    latest: Placard | None = None  # which can still change
    earlier: Placard | None = None  # the gravest that stands from before it

    def post(self, placard: Placard) -> None:
        if self.latest and self.latest.event != placard.event and self.latest.tag in ("yellow", "red"):
            self.earlier = self.standing()
        self.latest = placard

    def standing(self, unjudged_event: str | None = None) -> Placard | None:
        unjudged = Placard(event=unjudged_event, tag="unknown") if unjudged_event else None
        candidates = [placard for placard in (self.latest, self.earlier, unjudged) if placard]
        return max(candidates, key=lambda placard: TAGS.index(placard.tag), default=None)


class Memory(BaseModel):
    version: int = 1
    ledger: Ledger = Ledger()
    placards: Placards = Placards()
    baselines: dict[str, Baseline] = {}
    last_hz: dict[str, float] = {}
    open_event: Findings | None = None
    settling_event: Findings | None = None
