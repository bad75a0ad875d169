"""Runs the assessment tick by tick: opens, follows, closes and settles events."""

from bisect import bisect_left
from typing import Any

import numpy as np

from shmd.assess import measures, trigger
from shmd.assess.alarms import AlarmBook
from shmd.assess.axis import CALM_LOSS_S, AxisJudge
from shmd.assess.findings import Findings
from shmd.assess.memory import Memory, Placards
from shmd.assess.recording import Evidence, Tape, Waveforms, readings_between
from shmd.assess.sensors import SensorWatch
from shmd.assess.storeys import StoreyWatch
from shmd.assess.ticks import CALM_TICKS, AxisTicks, Ticks
from shmd.assess.verdict import storey_reasons, verdict
from shmd.config import Config
from shmd.errors import InputError
from shmd.messages import Alarm, AxisSummary, Event, Placard, Storeys
from shmd.records import NS, to_datetime
from shmd.signals.align import Grid
from shmd.signals.health import Screened
from shmd.signals.motion import BUSY_TICKS
from shmd.signals.spectra import PERIODS_S
from shmd.tracking.baseline import Baseline
from shmd.tracking.reading import AMBIENT, Reading

STOREY_TICKS = 10  # between messages about the storeys
TRIGGER_DELAY_S = 2.0  # an event starts at most this long before its trigger
LINGER_S = 30.0  # that an event stays open to see whether a loss lasts
SETTLE_S, SETTLE_CYCLES = 3600.0, 1500.0  # the longer of these, for the calm to give a frequency
SETTLED_STD = 0.007  # relative
RECENT_S = 10.0  # of centred samples, from which a storey filter starts
RESUME_S = 120.0  # an event goes on across a restart that loses less than this


class Assessor:
    def __init__(self, config: Config, memory: Memory, waveforms: Waveforms | None = None) -> None:
        self.config, self.book = config, AlarmBook(config.site.name, memory.ledger)
        self.sensors = SensorWatch(config.channel_names, self.book)
        self.judges = [AxisJudge(config, a, memory.baselines.get(a.name, Baseline()), self.book) for a in config.axes]
        self.watches = {i: StoreyWatch(config, axis) for i, axis in enumerate(config.axes) if axis.building}
        self.storey_news: list[Storeys] = []
        self.last_hz, self.placards, self.coverage = memory.last_hz, memory.placards, memory.coverage
        self.before_hz: dict[str, float] = {}  # measured in this span, outside an event
        self.open, self.settling = (f if self._fits(f) else None for f in (memory.open_event, memory.settling_event))
        self.evidence: list[Evidence] = []
        self.samples, self.centred, self.readings = Tape(), Tape(), Tape()
        self.grid: Grid | None = None
        self.heard = self.onset = 0  # samples of this span; the one at which the open event starts
        if self.open and waveforms and waveforms.channels == config.channel_names:
            self._take_up(waveforms)
        else:
            self.open = None

    def _fits(self, findings: Findings | None) -> bool:
        return bool(findings and [len(a.peaks) for a in findings.axes] == [len(a.sensors) for a in self.config.axes])

    def _take_up(self, waveforms: Waveforms) -> None:
        assert self.open
        self.grid, self.heard = Grid(waveforms.start_ns, 0.0, waveforms.rate_hz), len(waveforms.samples)
        self.onset = max(0, round((self.open.start_ns - waveforms.start_ns) / NS * waveforms.rate_hz))
        self.samples.append(0, waveforms.samples)
        self.book.now = self.book.now._replace(time_ns=self.grid.time_ns(self.heard))

    def memory(self) -> tuple[Memory, Waveforms | None]:
        memory = Memory(
            ledger=self.book.ledger,
            placards=self.placards,
            coverage=self.coverage,
            baselines={judge.axis.name: judge.baseline for judge in self.judges},
            last_hz=self.last_hz,
            open_event=self.open,
            settling_event=self.settling,
        )
        return memory.model_copy(deep=True), self._waveforms(self.heard)[1] if self.open else None

    def health(self) -> dict[str, str]:
        """Each channel's fault, or "ok"."""
        found = {name: c.fault for name, c in zip(self.sensors.channels, self.sensors.conditions, strict=True)}
        active = self.book.ledger.active
        return {
            name: fault or ("disagrees" if f"agreement:{name}" in active else "ok") for name, fault in found.items()
        }

    def placard(self) -> Placard | None:
        unjudged = self.book.ledger.active.get("verdict")
        return self.placards.standing(unjudged.event if unjudged else None)

    def recent(self, seconds: float) -> Waveforms | None:
        if not (self.grid and self.samples.pieces):
            return None
        first, samples = self.samples.between(self.heard - round(seconds * self.grid.rate_hz), self.heard)
        return Waveforms(self.config.channel_names, self.grid.time_ns(first), self.grid.rate_hz, samples)

    def reset_baseline(self, axis: str | None, by: str, note: str | None) -> Alarm:
        """Returns the alarm message that puts it on record."""
        judges = [judge for judge in self.judges if axis in (None, judge.axis.name)]
        if not judges:
            raise InputError(f'there is no axis "{axis}"; there are {", ".join(j.axis.name for j in self.judges)}')
        if self.open:
            raise InputError("an event is under way; reset the baseline once it has ended")
        self.settling = None
        if len(judges) == len(self.judges):
            self.placards = Placards()
            self.book.clear("verdict", "The baseline was reset.")
        for judge in judges:
            judge.forget_baseline()
        message = f"The baseline of axis {', '.join(j.axis.name for j in judges)} was reset, and will be learned anew."
        self.book.raise_("baseline", "tracker", "info", message, by=by, note=note)
        alarm = self.book.ledger.active["baseline"]
        self.book.clear("baseline", message)
        return alarm

    def begin_span(self, grid: Grid) -> None:
        """The data start, or start again after a break. An open event goes on if the break was short."""
        old, self.before_hz = self.grid, {}
        self.coverage.resume(grid.origin_ns)
        missing = round((grid.origin_ns - old.time_ns(self.heard)) / NS * grid.rate_hz) if old else 0
        carried = None
        if self.open and old and old.rate_hz == grid.rate_hz and 0 <= missing < RESUME_S * grid.rate_hz:
            first, waveforms = self._waveforms(self.heard)
            carried = np.pad(waveforms.samples, ((0, missing), (0, 0)), constant_values=np.nan)
            self.onset -= first + len(carried)
            for axis in self.open.axes if missing else []:
                axis.faults = [faults if "gap" in faults else [*faults, "gap"] for faults in axis.faults]
        else:
            self.end_of_data()
        self.grid, self.heard, self.samples, self.centred, self.readings = grid, 0, Tape(), Tape(), Tape()
        for watch in self.watches.values():
            watch.forget()
        if carried is not None:
            self.samples.append(-len(carried), carried)
        for judge in self.judges:
            judge.failures = judge.corrections = 0

    def end_of_data(self) -> None:
        if self.open:
            self.open.cut_short = any(axis.base_power > axis.peak_base_power / 4 for axis in self.open.axes) and (
                max(max(axis.peaks) for axis in self.open.axes) >= self.config.events.slight_m_s2
            )
            self._close(self.heard)

    def assess(self, screened: Screened, ticks: Ticks) -> None:
        """Take in new samples, and the ticks that they complete."""
        self.grid = ticks.grid
        self.samples.append(self.heard, screened.raw)
        if self.watches:
            self.centred.append(self.heard, screened.centred)
        self.readings.append(ticks.first, np.array([axis.reading for axis in ticks.axes], Reading.dtype()).T)
        self.heard += len(screened.raw)
        count = len(ticks.flags)
        tick, places = 0, ticks.notable([judge.failures + judge.corrections for judge in self.judges])
        while (tick := tick if not self._idle else places[bisect_left(places, tick)]) < count:
            self._tick(ticks, tick)
            tick += 1
        if count:
            self.book.now = ticks.moment(count - 1)
            self.coverage.hear(self.book.now.time_ns, len(self.before_hz) == len(self.judges))
        keep = self.onset if self.open else self.heard - round(TRIGGER_DELAY_S * ticks.grid.rate_hz) - ticks.samples
        keep -= round(self.config.events.before_s * ticks.grid.rate_hz)
        self.samples.forget_before(keep)
        self.centred.forget_before(self.heard - round(RECENT_S * ticks.grid.rate_hz))
        self.readings.forget_before(keep // ticks.samples)

    @property
    def _idle(self) -> bool:
        return not self.open and self.sensors.idle and all(judge.agreement.idle for judge in self.judges)

    def _tick(self, ticks: Ticks, tick: int) -> None:
        self.book.now, seconds, sample = ticks.moment(tick), ticks.seconds, ticks.last_sample(tick) + 1
        axes = [axis.at(tick) for axis in ticks.axes]
        self.sensors.tick(ticks.flags[tick].tolist(), seconds, self.open is not None)
        faults = [[self.sensors.conditions[column].fault for column in judge.columns] for judge in self.judges]
        usable = [[not fault for fault in row] for row in faults]
        periodic = (ticks.first + tick + 1) % CALM_TICKS == 0
        for index, (judge, axis) in enumerate(zip(self.judges, axes, strict=True)):
            judge.heed_tracker(axis.reading, self.open.axes[index] if self.open else None)
            if axis.reading.state >= AMBIENT and (self.open or periodic):
                self.last_hz[judge.axis.name] = float(axis.reading.frequency_hz)
            hz = self.last_hz.get(judge.axis.name) or judge.axis.rough_hz
            judge.agreement.tick(axis, usable[index], seconds, hz)
            if judge.ends_disagree and axis.reading.state != AMBIENT:
                ticks.axes[index].distrusted[tick] = True
        if not self.open and trigger.begins(self.config, axes, usable):
            self._open(max(0, sample - BUSY_TICKS * ticks.samples))
        if self.open:
            for judge, findings, axis, row in zip(self.judges, self.open.axes, axes, faults, strict=True):
                judge.in_event(findings, axis, row, seconds, self.open.id)
            self._follow_storeys(self.open, sample, (ticks.first + tick + 1) % STOREY_TICKS == 0)
            self._follow(self.open, trigger.goes_on(self.config, axes, usable), seconds, sample)
        elif periodic:
            self._look_at_calm(axes, CALM_TICKS * seconds)

    def _follow_storeys(self, event: Findings, sample: int, publish: bool) -> None:
        assert self.grid
        for index, watch in self.watches.items():
            judge, axis = self.judges[index], event.axes[index]
            watch.follow(axis, judge.agreement.faults, judge.baseline, self.centred, sample, self.grid.rate_hz)
            if publish:
                watch.so_far(axis, judge.baseline)
                about = self._envelope() | {"axis": judge.axis.name, "event": event.id}
                self.storey_news.append(Storeys(**about, reference=axis.storey_reference, storeys=axis.storeys))

    def _envelope(self) -> dict[str, Any]:
        return {"site": self.config.site.name, "time": to_datetime(self.book.now.time_ns), "t_s": self.book.now.t_s}

    def _open(self, onset: int) -> None:
        assert self.grid
        start_ns, self.onset, self.settling = self.grid.time_ns(onset), onset, None
        axes = [judge.open(self.before_hz.get(judge.axis.name)) for judge in self.judges]
        self.book.ledger.events += 1
        name = f"{to_datetime(start_ns):%Y%m%dT%H%M%S}-{self.book.ledger.events}"
        self.open = Findings(id=name, start_ns=start_ns, rate_hz=self.grid.rate_hz, axes=axes)
        self._publish(self.open)

    def _follow(self, event: Findings, shaking: bool, seconds: float, sample: int) -> None:
        assert self.grid
        settings, yellow = self.config.events, self.config.alarms.yellow_loss
        event.age_s, event.quiet_s = event.age_s + seconds, 0.0 if shaking else event.quiet_s + seconds
        undecided = any(axis.loss_now >= yellow > (axis.lasting_loss or 0.0) for axis in event.axes)
        if age_s := trigger.aftershock_age_s(event, seconds, settings.trigger_m_s2):
            onset = sample - round(age_s * self.grid.rate_hz)
            self._close(onset)
            self._open(onset)
        elif event.quiet_s >= settings.quiet_s + LINGER_S * undecided or event.age_s >= settings.longest_s:
            self._close(sample)
        elif verdict(self.judges, event, settings.slight_m_s2)[0] != event.tag:
            self._publish(event)

    def _waveforms(self, stop: int) -> tuple[int, Waveforms]:
        assert self.grid
        first, samples = self.samples.between(self.onset - round(self.config.events.before_s * self.grid.rate_hz), stop)
        return first, Waveforms(self.config.channel_names, self.grid.time_ns(first), self.grid.rate_hz, samples)

    def _close(self, stop: int) -> None:
        assert self.open and self.grid
        event, self.open, rate_hz = self.open, None, self.grid.rate_hz
        event.end_ns = self.grid.time_ns(stop)
        first, waveforms = self._waveforms(stop)
        screened, onset = measures.screen(self.config, waveforms), max(0, self.onset - first)
        summaries = {}
        for judge, axis in zip(self.judges, event.axes, strict=True):
            for sensor, fault in judge.agreement.faults.items():
                axis.faults[sensor] += [fault] * (fault not in axis.faults[sensor])
            summaries[judge.axis.name] = measures.measure_axis(judge, axis, screened, rate_hz, onset)
            judge.raise_drift(axis, event.id)
            judge.raise_acceleration(axis, event.id, decided_only=False)
            self.book.clear(f"acceleration:{judge.axis.name}:{event.id}", "The event has ended.")
            if axis.loss_now < self.config.alarms.yellow_loss:
                self.book.clear(judge.key, f"The dip in the frequency of axis {judge.axis.name} did not last.")
            if axis.after_hz:
                self.before_hz[judge.axis.name] = axis.after_hz
        for index, watch in self.watches.items():
            judge, axis = self.judges[index], event.axes[index]
            watch.judge(axis, judge.baseline, screened.centred, rate_hz, onset)
            watch.forget()
            if texts := [text for tag, text in storey_reasons(judge, axis) if tag == "yellow"]:
                name, text = judge.axis.name, f"On axis {judge.axis.name}, {'. And '.join(texts)}."
                self.book.raise_(f"storey:{name}:{event.id}", "storey", "warning", text, axis=name, event=event.id)
        faulty = {sensor.channel for summary in summaries.values() for sensor in summary.sensors if sensor.faults}
        intensity = measures.intensities(self.config, screened, rate_hz, onset, faulty)
        baselines = [judge.baseline.model_copy(deep=True) for judge in self.judges]
        message = self._publish(event, summaries, intensity)
        for index, (judge, axis) in enumerate(zip(self.judges, event.axes, strict=True)):
            if event.tag == "green":
                judge.learn_from(axis)
                if index in self.watches:
                    self.watches[index].learn_from(axis, judge.baseline)
            elif axis.reference_hz and not judge.baseline.established:
                judge.baseline.adopt(axis.reference_hz)
        self.settling = event
        readings = readings_between(self.readings, first, stop, rate_hz, len(self.judges))
        self.evidence.append(Evidence(message, waveforms, *readings, baselines))

    def _look_at_calm(self, axes: list[AxisTicks], seconds: float) -> None:
        event = self.settling
        waited_s = (self.book.now.time_ns - (event.end_ns or 0)) / NS if event else 0.0
        for index, (judge, axis) in enumerate(zip(self.judges, axes, strict=True)):
            findings = event.axes[index] if event and not event.axes[index].settled else None
            judge.in_calm(axis.reading, seconds, findings, event.id if event and findings else None)
            if judge.low_in_calm_s >= CALM_LOSS_S:
                self.placards.hold_yellow()
            hz, std = float(axis.reading.frequency_hz), float(axis.reading.frequency_std_hz)
            if axis.reading.state == AMBIENT:
                self.before_hz[judge.axis.name] = hz
            precise = std < SETTLED_STD * hz or waited_s * hz >= SETTLE_CYCLES / 3
            if findings and axis.reading.state == AMBIENT and precise and not 0 < judge.low_in_calm_s < CALM_LOSS_S:
                # The coda's value stands where the calm, which is less precise, does not contradict it.
                if not findings.after_hz or abs(hz - findings.after_hz) > 3 * std:
                    findings.after_hz = hz
                findings.settled = True
        if event:
            lowest_hz = min(axis.after_hz or axis.reference_hz or 1.0 for axis in event.axes)
            expired = not 0 <= waited_s < max(SETTLE_S, SETTLE_CYCLES / lowest_hz)
            if all(axis.settled for axis in event.axes) or expired:
                self.settling = None
            changed = verdict(self.judges, event, self.config.events.slight_m_s2)[0] != event.tag
            if changed or (self.settling is None and any(axis.settled for axis in event.axes)):
                self._publish(event)

    def _publish(
        self,
        event: Findings,
        summaries: dict[str, AxisSummary] | None = None,
        intensity: dict[str, float] | None = None,
    ) -> Event:
        pairs = list(zip(self.judges, event.axes, strict=True))
        summaries = (
            summaries
            or (event.summary and event.summary.axes)
            or {j.axis.name: measures.so_far(j, a) for j, a in pairs}
        )
        event.tag, reasons = verdict(self.judges, event, self.config.events.slight_m_s2)
        self.placards.post(Placard(event=event.id, tag=event.tag))
        closed = event.end_ns is not None
        message = Event(
            **self._envelope(),
            id=event.id,
            state="open" if not closed else "settled" if any(axis.settled for axis in event.axes) else "closed",
            start=to_datetime(event.start_ns),
            end=None if event.end_ns is None else to_datetime(event.end_ns),
            tag=event.tag,
            reasons=reasons,
            axes={
                j.axis.name: measures.with_frequencies(s, a)
                for (j, a), s in zip(pairs, summaries.values(), strict=True)
            },
            periods_s=PERIODS_S.tolist() if closed else [],
            jma_intensity=intensity or (event.summary.jma_intensity if event.summary else {}),
        )
        if closed:
            event.summary = message
            if event.tag == "unknown":
                text = f"Event {event.id} has no verdict. {reasons[0]}"
                self.book.raise_("verdict", "tracker", "warning", text, event=event.id)
            elif event.tag != "green" or any(axis.after_hz for axis in event.axes):
                self.book.clear("verdict", f"Event {event.id} is {event.tag}.")
        self.book.news.append(message)
        return message
