"""Which alarms and verdicts a target is told, and when. It has no clock of its own."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel

from shmd.config.notify import Notify
from shmd.messages import SEVERITIES, Alarm, Tag
from shmd.store.bulletins import Bulletin, peak_m_s2

TOLD_SINGLY = 3  # within `gather_s`: a main shock and its first aftershocks
STRONGER = 1.5  # times the peak, which is about a third of a step of intensity


class Brief(BaseModel):
    event: str
    number: int  # of its bulletin
    start: AwareDatetime
    peak_m_s2: float
    at_s: float  # when it was told or held, by the PC's clock


class Progress(BaseModel):
    """What a target has heard of the verdicts. It is stored, so that a restart loses none that were held."""

    number: int
    told: list[Brief] = []
    held: list[Brief] = []
    standing: Tag | None = None  # as it was at the last message

    def recent(self, settings: Notify, now_s: float) -> list[Brief]:
        return [brief for brief in self.told if abs(now_s - brief.at_s) < settings.gather_s]

    def is_due(self, settings: Notify, now_s: float) -> bool:
        return bool(self.held) and len(self.recent(settings, now_s)) < TOLD_SINGLY

    def held_besides(self, bulletin: Bulletin) -> list[Brief]:
        return [brief for brief in self.held if brief.event != bulletin.event.id]


def brief_of(bulletin: Bulletin, now_s: float) -> Brief:
    event = bulletin.event
    return Brief(event=event.id, number=bulletin.number, start=event.start, peak_m_s2=peak_m_s2(event) or 0, at_s=now_s)


def is_inspection(settings: Notify, alarm: Alarm) -> bool:
    return settings.events and alarm.code == "inspection.recorded"


def wants_alarm(settings: Notify, alarm: Alarm) -> bool:
    if is_inspection(settings, alarm):
        return alarm.state == "raised"
    grave = SEVERITIES.index(alarm.severity) >= SEVERITIES.index(settings.severity)
    return alarm.kind == "test" or (settings.alarms and grave)


def choose(
    settings: Notify, progress: Progress, bulletin: Bulletin, standing: Tag | None, now_s: float
) -> Literal["tell", "hold", "skip"]:
    def is_felt(peak: float | None) -> bool:
        return peak is None or peak >= settings.felt_m_s2

    tag, former, peak = bulletin.event.tag, bulletin.former_tag, peak_m_s2(bulletin.event)
    if not settings.events:
        return "skip"
    if tag != (former or "green"):
        return "tell"
    # With the same tag again, the only news is that a fuller record shows the earthquake to have been felt.
    if tag != "green" or not is_felt(peak) or (former and is_felt(bulletin.former_peak_m_s2)):
        return "skip"
    recent = progress.recent(settings, now_s)
    if len(recent) < TOLD_SINGLY or standing != progress.standing:
        return "tell"
    return "tell" if (peak or 0) > STRONGER * max(brief.peak_m_s2 for brief in recent) else "hold"
