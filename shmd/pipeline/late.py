"""Takes over what a replay of late samples found: earthquakes that were missed, and better verdicts on known ones."""

from dataclasses import dataclass, replace

from shmd.config import Config
from shmd.memory.knowledge import AxisMemory
from shmd.memory.site import Settling
from shmd.messages import TAGS, Event, Finding, Interval
from shmd.pipeline.events import Events
from shmd.pipeline.output import EventData
from shmd.records import NS, to_ns

SAME_EVENT_S = 5.0  # by which two events may miss each other, and still be one earthquake
INCOMPLETE = ("sensor.gap", "event.cut_short", "event.abandoned", "event.failed")


@dataclass(frozen=True)
class Review:
    config: Config
    memory: list[AxisMemory]
    start_ns: int
    end_ns: int
    known: list[Event]  # those that the late samples touch
    around: list[Event]  # and all that the replay may come upon


@dataclass(frozen=True)
class Reviewed:
    events: list[EventData]  # each in its final state
    losses: list[Finding]  # found in calm
    memory: list[AxisMemory]
    settling: list[Settling]
    heard_ns: int | None  # the end of the samples
    filled: list[Interval]  # the times for which every channel had samples


def overlap_ns(event: Event, start_ns: int, end_ns: int) -> int:
    """Negative for the distance between them."""
    return min(to_ns(event.end or event.start), end_ns) - max(to_ns(event.start), start_ns)


def is_incomplete(event: Event) -> bool:
    return any(finding.code in INCOMPLETE for finding in event.findings)


def _is_news(event: Event, known: Event) -> bool:
    """The archive has the samples of a wrongly dated recorder under their wrong date, and so may know less."""
    if is_incomplete(event) and not is_incomplete(known):
        return False

    sooner_s = (known.start - event.start).total_seconds()
    later_s = ((event.end or event.start) - (known.end or known.start)).total_seconds()
    if max(sooner_s, later_s) > SAME_EVENT_S:
        return True
    if _lost_s(event) > _lost_s(known) and TAGS.index(event.tag) <= TAGS.index(known.tag):
        return False
    return (event.tag, is_incomplete(event), _lost_s(event)) != (known.tag, is_incomplete(known), _lost_s(known))


def _lost_s(event: Event) -> int:
    return sum(round(float(f.values.get("seconds") or 0)) for f in event.findings if f.code == "sensor.gap")


def take_over(events: Events, finished: list[EventData], review: Review, result: Reviewed) -> None:
    memory, book, margin_ns = events.memory, events.book, round(SAME_EVENT_S * NS)
    # With nothing later to go by, as for a recorder that only writes files, the replay is what the site knows.
    newest = result.heard_ns is not None and result.heard_ns > (memory.coverage.heard_ns or 0) and not memory.unjudged
    spans = [(to_ns(data.event.start), to_ns(data.event.end or data.event.start)) for data in result.events]
    matches: list[list[Event]] = [[] for _ in spans]
    for known in review.around:
        shared = [overlap_ns(known, *span) for span in spans]
        if shared and max(shared) > -margin_ns:
            matches[shared.index(max(shared))].append(known)
    for data, same in zip(result.events, matches, strict=True):
        if overlap_ns(data.event, review.start_ns, review.end_ns) < -margin_ns and not any(
            k in review.known for k in same
        ):
            continue
        # An earthquake that a break had split gives each part the verdict of the whole.
        outdated: list[Event | None] = [known for known in same if _is_news(data.event, known)] if same else [None]
        for former in outdated:
            event = events.reviewed(data.event, former)
            finished.append(replace(data, event=event))
            waiting = [entry for entry in result.settling if entry.event.id == data.event.id]
            if memory.placards.latest and memory.placards.latest.event == event.id:
                events.clear_sensors(event)
                memory.settling += [entry.model_copy(update={"event": event}) for entry in waiting]
    if newest:
        _carry_on(events, result)
    for gone in list(memory.coverage.breaks):
        if any(whole.start <= gone.start and gone.end <= whole.end for whole in result.filled):
            memory.coverage.breaks.remove(gone)
            book.clear(f"break:{gone.start.isoformat(timespec='seconds')}", "ended.filled")
            if memory.coverage.unwatched and not any(
                b.end > memory.coverage.unwatched.start for b in memory.coverage.breaks
            ):
                memory.coverage.unwatched = None


def _carry_on(events: Events, result: Reviewed) -> None:
    memory = events.memory
    memory.coverage.heard_ns = result.heard_ns
    for known, learned in zip(memory.axes, result.memory, strict=True):
        known.baseline, known.last_hz = learned.baseline, learned.last_hz
    for finding in result.losses:
        events.book.raise_(finding)
        if finding.tag == "yellow":
            memory.placards.hold_yellow(result.heard_ns or 0)
    for axis in result.events[-1].event.axes.values() if result.events else []:
        for sensor in axis.sensors:
            if not sensor.faults:
                events.book.clear(f"sensor:{sensor.channel}", "ended.agrees", channel=sensor.channel)
