"""Publishes events and keeps their alarms and the standing tag in step, from the first look to the calm after."""

from dataclasses import dataclass, field
from typing import Any

from shmd.alarms import AlarmBook
from shmd.config import Config
from shmd.evidence import Calm
from shmd.judge.drift import is_slight
from shmd.judge.event import ordered, tag_of
from shmd.memory import learning
from shmd.memory.site import Settling, SiteMemory, Unjudged, placard_of
from shmd.messages import TAGS, AxisSummary, Event, Finding
from shmd.policy import POLICY, alarm_key, found
from shmd.records import NS, to_datetime, to_ns
from shmd.signals.long_period import long_period_class
from shmd.signals.spectra import PERIODS_S
from shmd.verdict import Verdict, verdict_on

SETTLE_S, SETTLE_CYCLES = 3600.0, 1500.0  # the longer of these, for the calm to give a frequency
HEALING_S = 86_400.0  # for which a tag that rests on the frequency alone is judged again
MOST_SETTLING = 20
# Faults that go once the sensor is seen to move. The others need a comparison with another floor.
SEEN_BY_ITSELF = ("sensor.silent", "sensor.tilt")
# In a part of a record, yielding can pass for these. A look corrects for them, but accuses no sensor.
TOLD_BY_THE_WHOLE = ("sensor.gain", "sensor.clock", "sensor.jump")


@dataclass
class Events:
    config: Config
    memory: SiteMemory
    book: AlarmBook
    misdated: set[str] = field(default_factory=set)  # channels whose packets are being shifted in time

    def _message(self, state: Unjudged, findings: list[Finding], axes: dict[str, AxisSummary], **more: Any) -> Event:
        findings = [finding if finding.text else self.book.voice.word(finding) for finding in findings]
        return Event(
            site=self.config.site.name,
            time=to_datetime(self.book.now.time_ns),
            t_s=self.book.now.t_s,
            id=state.id,
            state="open" if state.end_ns is None else "closed",
            start=to_datetime(state.start_ns),
            end=None if state.end_ns is None else to_datetime(state.end_ns),
            tag=tag_of(findings),
            reasons=[finding.text for finding in findings],
            findings=findings,
            revision=state.revision + (state.end_ns is not None),
            axes=axes,
            **more,
        )

    def opened(self, state: Unjudged, axes: dict[str, AxisSummary]) -> None:
        # The next calm follows this event too, so it can clear an earlier one but cannot count against it.
        self.memory.settling = [entry for entry in self.memory.settling if _may_lift(entry.event)][-MOST_SETTLING:]
        event = self._message(state, [found("event.open")], axes)
        self.memory.placards.post(placard_of(event), state.start_ns)
        self.book.news.append(event)

    def looked_at(self, state: Unjudged, verdict: Verdict) -> None:
        """What a look has found against the building stands until the verdict."""
        before = tag_of([*state.early, found("event.open")])
        kept = [finding for finding in state.early if not finding.code.startswith("sensor.")]
        alarming = [f for f in verdict.findings if POLICY[f.code].alarm and f.code not in TOLD_BY_THE_WHOLE]
        state.early = list(
            {(f.code, f.axis, *f.channels[-1:] * (f.tag == "green")): f for f in kept + alarming}.values()
        )
        for finding in alarming:
            self.book.raise_(finding, state.id)
        if state.end_ns is None and tag_of([*state.early, found("event.open")]) != before:
            event = self._message(state, ordered([*state.early, found("event.open")]), verdict.axes)
            self.memory.placards.revise(placard_of(event))
            self.book.news.append(event)

    def failed(self, state: Unjudged, error: str) -> Event:
        axes = {axis.name: AxisSummary() for axis in self.config.axes}
        return self._publish(self._message(state, ordered([*state.early, found("event.failed", error=error)]), axes))

    def judged(self, state: Unjudged, verdict: Verdict) -> Event:
        """A paused event may yet go on, so it teaches nothing."""
        evidence, response = verdict.evidence, verdict.evidence.long_period_m_s
        event = self._message(
            state,
            verdict.findings,
            verdict.axes,
            periods_s=PERIODS_S.tolist(),
            jma_intensity=evidence.jma_intensity,
            long_period_m_s=response,
            long_period_class=None if response is None else long_period_class(response),
            modes=self.memory.modes,
        )
        self.clear_sensors(event)
        self._publish(event)
        if state.paused:
            return event
        references = []
        for axis, memory, measured in zip(self.config.axes, self.memory.axes, evidence.axes, strict=True):
            references.append(memory.reference(axis))
            green, slight = event.tag == "green", is_slight(self.config, measured)
            learning.learn_from_event(memory.baseline, axis, measured, green, slight)
        self.memory.settling.append(Settling(event=event, evidence=evidence, references=references))
        return event

    def clear_sensors(self, event: Event) -> None:
        """A fault that an earlier event showed is checked afresh."""
        standing = {alarm_key(finding) for finding in event.findings}
        for axis in event.axes.values():
            for index, sensor in enumerate(axis.sensors):
                compared = any(other.gain for other in ([sensor] if index else axis.sensors))
                if compared and not sensor.faults and sensor.channel not in self.memory.wiring.verified:
                    self.memory.wiring.verified.append(sensor.channel)
                alarm = self.book.ledger.active.get(key := f"agreement:{sensor.channel}")
                seen = alarm and sensor.acceleration_m_s2 and (compared or alarm.code in SEEN_BY_ITSELF)
                if seen and key not in standing and sensor.channel not in self.misdated:
                    self.book.clear(key, "ended.agrees", channel=sensor.channel)

    def reviewed(self, event: Event, known: Event | None) -> Event:
        """An event that a replay of the archive found. `known` is the same earthquake, as it was judged before."""
        if known is None:
            self.book.ledger.events += 1
        changes = {
            "time": to_datetime(self.book.now.time_ns),
            "t_s": self.book.now.t_s,
            "id": known.id if known else f"{event.start:%Y%m%dT%H%M%S}-{self.book.ledger.events}",
            "revision": max(known.revision, 1) + 1 if known else 1,
        }
        event = event.model_copy(update=changes)
        self.memory.settling = [entry for entry in self.memory.settling if entry.event.id != event.id]
        placards = self.memory.placards
        if known and placards.latest and placards.latest.event == event.id:
            placards.revise(placard_of(event))
        else:
            placards.post_late(placard_of(event), to_ns(event.start))
        return self._announce(event)

    def _publish(self, event: Event) -> Event:
        self.memory.placards.revise(placard_of(event))
        return self._announce(event)

    def _announce(self, event: Event) -> Event:
        self.book.square_with(event)
        unjudged = self.book.ledger.active.get("verdict")
        latest = self.memory.placards.latest
        is_latest = latest is not None and latest.event == event.id
        measured = event.tag != "green" or any(axis.frequency_after_hz for axis in event.axes.values())
        if event.tag == "unknown":
            self.book.raise_(found("event.unjudged", event=event.id, reason=event.reasons[0]), event.id)
        elif unjudged and (unjudged.event == event.id or (measured and is_latest and event.revision == 1)):
            self.book.clear("verdict", "ended.judged", event=event.id, tag=event.tag)
        self.book.news.append(event)
        return event

    def awaits_calm(self, axis: int) -> bool:
        """Whether the baseline must wait, since an event has not been compared with it yet."""
        return any(entry.evidence.axes[axis].calm is None for entry in self.memory.settling)

    def accounts_for_loss(self, axis: int) -> bool:
        name = self.config.axes[axis].name
        lost = [f for entry in self.memory.settling for f in entry.event.findings if f.axis == name]
        return self.awaits_calm(axis) or any(f.code in ("frequency.loss", "frequency.red") for f in lost)

    def in_calm(self, calms: list[Calm | None]) -> None:
        """Judge again, with each axis's frequency in calm where that is precise."""
        for entry in list(self.memory.settling):
            latest = self.memory.placards.latest
            self._settle(entry, calms, is_last=latest is None or latest.event == entry.event.id)

    def _settle(self, entry: Settling, calms: list[Calm | None], is_last: bool) -> None:
        old, axes = entry.event, list(entry.evidence.axes)
        was_settled = all(axis.calm for axis in axes)
        for index, (calm, (reference_hz, source)) in enumerate(zip(calms, entry.references, strict=True)):
            # Once measured, only a clear rise counts: a fall is the calm's own to report.
            last = axes[index].calm
            if calm and (last is None or calm.frequency_hz - 2 * calm.std_hz > last.frequency_hz):
                calm = calm.model_copy(update={"reference_hz": reference_hz, "reference": source})
                axes[index] = axes[index].model_copy(update={"calm": calm})
        fresh = [i for i, (a, b) in enumerate(zip(axes, entry.evidence.axes, strict=True)) if a.calm and not b.calm]
        changed = any(a is not b for a, b in zip(axes, entry.evidence.axes, strict=True))
        lowest_hz = min(axis.frequencies.after_hz or axis.frequencies.reference_hz or 1.0 for axis in axes)
        waited_s = (self.book.now.time_ns - to_ns(old.end or old.time)) / NS
        longest_s = HEALING_S if _may_lift(old) else max(SETTLE_S, SETTLE_CYCLES / lowest_hz)
        expired, settled = not 0 <= waited_s < longest_s, all(axis.calm for axis in axes)
        if changed or (expired and not settled and any(axis.calm for axis in axes)):
            entry.evidence = entry.evidence.model_copy(update={"axes": axes})
            verdict = verdict_on(entry.evidence, self.config)
            for index in fresh if is_last else []:
                summary, slight = verdict.axes[axes[index].name], is_slight(self.config, axes[index])
                learning.learn_from_calm_after(self.memory.axes[index].baseline, axes[index], summary, slight)
            milder = TAGS.index(verdict.tag) < TAGS.index(old.tag)
            if milder or (is_last and (verdict.tag != old.tag or ((settled or expired) and not was_settled))):
                entry.event = self._publish(self._revised(old, verdict))
        if expired or (settled and not _may_lift(entry.event)):
            self.memory.settling.remove(entry)

    def _revised(self, event: Event, verdict: Verdict) -> Event:
        changes = {
            "time": to_datetime(self.book.now.time_ns),
            "t_s": self.book.now.t_s,
            "state": "settled",
            "revision": event.revision + 1,
            "tag": verdict.tag,
            "findings": verdict.findings,
            "reasons": [finding.text for finding in verdict.findings],
            "axes": verdict.axes,
        }
        return event.model_copy(update=changes)


def _may_lift(event: Event) -> bool:
    """A tag that rests on drift never lifts by itself."""
    setting = [finding.code for finding in event.findings if finding.tag == event.tag]
    return event.tag in ("unknown", "yellow") and all(
        code.startswith("frequency.") or code == "storey.unwatched" for code in setting
    )
