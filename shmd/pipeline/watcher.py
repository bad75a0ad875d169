"""Acts on what the watch finds in the ticks, and sends each event's record to the desk."""

import numpy as np

from shmd.alarms import AlarmBook, Moment
from shmd.config import Config
from shmd.evidence import Calm
from shmd.memory.site import SiteMemory, Unjudged
from shmd.messages import Storeys
from shmd.pipeline.desk import Case, Desk
from shmd.pipeline.events import SETTLE_CYCLES, Events
from shmd.pipeline.tasks import Result
from shmd.records import NS, Waveforms, to_datetime
from shmd.signals.align import Grid
from shmd.signals.health import Screened
from shmd.signals.layout import layout_of
from shmd.signals.motion import BUSY_TICKS, tick_samples
from shmd.tracking.reading import AMBIENT, Reading, plain
from shmd.watch import course, sifting
from shmd.watch.calm import CalmWatch
from shmd.watch.modes import ModeWatch, Survey
from shmd.watch.open_event import OpenEvent, stretch_of
from shmd.watch.sensors import SensorWatch
from shmd.watch.tape import Tape, readings_between
from shmd.watch.ticks import CALM_TICKS, Ticks

STOREY_TICKS = 10  # between messages about the storeys
TRIGGER_DELAY_S = 2.0  # an event starts at most this long before its trigger
SETTLED_STD = 0.007  # relative
RECENT_S = 10.0  # of centred samples, from which a storey filter starts
RESUME_S = 120.0  # an event goes on across a restart that loses less than this
LONGEST_LEAD_S = 300.0


class Watcher:
    """With `deferred`, tasks wait at the desk for the caller. Otherwise they are done on the spot."""

    def __init__(self, config: Config, memory: SiteMemory, book: AlarmBook, deferred: bool) -> None:
        self.config, self.memory, self.book, self.deferred = config, memory, book, deferred
        self.sensors, self.modes = SensorWatch(config.channel_names, book), ModeWatch(config, memory)
        self.layout = layout_of(config)
        self.sieve = sifting.new_sieve(self.layout, self.sensors.conditions)
        self.no_course = course.new_course(self.layout)
        self.calms = [CalmWatch(config, a, known, book) for a, known in zip(config.axes, memory.axes, strict=True)]
        self.events = Events(config, memory, book)
        self.desk = Desk(self.events, self.modes)
        self.storey_news: list[Storeys] = []
        self.before_hz: list[float | None] = [None] * len(config.axes)  # measured in this span, outside an event
        self.open: OpenEvent | None = None
        self.samples, self.centred, self.readings = Tape(), Tape(), Tape()
        self.unsurveyed = 0  # the first centred sample that the watch on the modes has not had
        self.grid: Grid | None = None
        self.heard = self.span_ns = 0  # samples of this span, and when it began

    def reconfigure(self, config: Config) -> None:
        """For new limits. The axes and channels must be the same."""
        self.config = self.events.config = config
        for calm in self.calms:
            calm.config = config
        if self.open:
            self.open.reconfigure(config)

    def take_up(self, state: Unjudged, waveforms: Waveforms) -> None:
        """An event from before a restart."""
        onset = max(0, round((state.start_ns - waveforms.start_ns) / NS * waveforms.rate_hz))
        self.grid = Grid(waveforms.start_ns, 0.0, waveforms.rate_hz)
        self.book.now = self.book.now._replace(time_ns=self.grid.time_ns(len(waveforms.samples)))
        if state.end_ns is not None:
            self._submit(Case(state, waveforms, onset, readings_between(Tape(), 0, 0, 1.0, len(self.calms))))
            return
        self.heard = len(waveforms.samples)
        self.open = OpenEvent(self.config, self.layout, state, self.memory.axes, onset)
        self.samples.append(0, waveforms.samples)

    def unjudged_waveforms(self) -> dict[str, Waveforms]:
        found = {case.state.id: case.waveforms for case in self.desk.closed}
        if self.open:
            found[self.open.state.id] = self._waveforms(self.open, self.heard)[1]
        return found

    def recent(self, seconds: float) -> Waveforms | None:
        if not (self.grid and len(self.samples)):
            return None
        first, samples = self.samples.between(self.heard - round(seconds * self.grid.rate_hz), self.heard)
        return Waveforms(self.config.channel_names, self.grid.time_ns(first), self.grid.rate_hz, samples)

    def begin_span(self, grid: Grid) -> None:
        """The data start, or start again after a break. An open event goes on if the break was short."""
        old, carried = self.grid, None
        self.memory.coverage.resume(grid.origin_ns)
        missing = round((grid.origin_ns - old.time_ns(self.heard)) / NS * grid.rate_hz) if old else 0
        if self.open and old and old.rate_hz == grid.rate_hz and 0 <= missing < RESUME_S * grid.rate_hz:
            first, waveforms = self._waveforms(self.open, self.heard)
            carried = np.pad(waveforms.samples, ((0, missing), (0, 0)), constant_values=np.nan)
            self.open.onset -= first + len(carried)
            for storeys in self.open.storeys.values():
                storeys.used = []
        else:
            self.end_of_data()
        longest_s = min(self.config.events.longest_s * stretch_of(self.config), course.LONGEST_S)
        # The tape may still hold as much again as the lead, and the rest is to spare.
        room = round((longest_s + 3 * (self._lead_s() + TRIGGER_DELAY_S)) * grid.rate_hz)
        self.grid, self.heard, self.samples, self.centred, self.readings = grid, 0, Tape(room), Tape(), Tape()
        self.before_hz, self.span_ns, self.unsurveyed = [None] * len(self.calms), grid.origin_ns, 0
        self.modes.begin_span(grid.rate_hz, grid.origin_ns)
        if carried is not None:
            self.samples.append(-len(carried), carried)
        for calm in self.calms:
            calm.failures = calm.corrections = 0
        self.sieve.admitted[:] = 0

    def pause(self) -> None:
        """After a long silence the open event gets a verdict. It stays open, since the link may catch up."""
        if self.open and not self.open.state.paused:
            assert self.grid
            self.open.state.paused = True
            so_far = self.open.state.model_copy(update={"end_ns": self.grid.time_ns(self.heard)}, deep=True)
            self._submit(self._case(self.open, so_far, self.heard))

    def end_of_data(self) -> None:
        if self.open:
            self._close(self.open, self.heard)

    def watch(self, grid: Grid, screened: Screened, ticks: Ticks) -> None:
        """Take in new samples, and the ticks that they complete."""
        self.grid, rate_hz, size = grid, grid.rate_hz, tick_samples(grid.rate_hz)
        if self.open:
            self.open.state.paused = False
        self.samples.append(self.heard, screened.raw)
        self.centred.append(self.heard, screened.centred)
        self.readings.append(ticks.first, ticks.readings)
        self.heard += len(screened.raw)
        if len(ticks.flags):
            self._sift(ticks, size)
            self._set_clock((ticks.first + len(ticks.flags)) * size)
            self.memory.coverage.hear(self.book.now.time_ns, all(self.before_hz))
        keep = self.open.onset if self.open else self.heard - round(TRIGGER_DELAY_S * rate_hz) - size
        keep -= round(self._lead_s() * rate_hz)
        self.samples.forget_before(keep)
        self.centred.forget_before(min(self.heard - round(RECENT_S * rate_hz), self.unsurveyed))
        self.readings.forget_before(keep // size)

    def _lead_s(self) -> float:
        """By the configuration alone, so that what is kept does not depend on when it was dropped."""
        return min(self.config.events.before_s * stretch_of(self.config), LONGEST_LEAD_S)

    def _set_clock(self, samples: int) -> None:
        assert self.grid
        self.book.now = Moment(self.grid.time_ns(samples - 1), round(self.grid.t_s(samples - 1), 6))

    def _sift(self, ticks: Ticks, size: int) -> None:
        tick, heeded = 0, False
        while tick < len(ticks.flags):
            tick, news = sifting.sift(
                self.sieve, self.open.course if self.open else self.no_course, ticks, tick, heeded
            )
            if self.open:
                self.open.write_back()
            if not news:
                return
            sample = (ticks.first + tick + 1) * size
            self._set_clock(sample)
            if self.open and news == sifting.EVENT_NEWS:
                self._follow(self.open, sample, (ticks.first + tick + 1) % STOREY_TICKS == 0)
            else:
                self._heed(news, plain(ticks.readings[tick]), sample, size, ticks.seconds)
            heeded = news != sifting.EVENT_NEWS and self.open is not None
            tick += not heeded

    def _heed(self, news: int, readings: list[Reading], sample: int, size: int, seconds: float) -> None:
        if news & sifting.SENSOR_NEWS:
            self.sensors.tell_news()
        for index, calm in enumerate(self.calms if news & sifting.TRACKER_NEWS else []):
            if calm.heed_tracker(readings[index]):
                self._forget_frequency(index)
        if news & sifting.PERIODIC:
            for memory, reading in zip(self.memory.axes, readings, strict=True):
                if reading.state >= AMBIENT:
                    memory.last_hz = reading.frequency_hz
            self.modes.hear(self.centred.between(self.unsurveyed, sample)[1])
            self.unsurveyed = sample
        if news & sifting.BEGINS:
            self._open(max(0, sample - BUSY_TICKS * size))
        elif news & sifting.PERIODIC and not self.open:
            self._look_at_calm(readings, CALM_TICKS * seconds)

    def _forget_frequency(self, axis: int) -> None:
        self.before_hz[axis], self.memory.settling = None, []
        if self.open:
            self.open.forget_frequency(axis)

    def _follow_storeys(self, event: OpenEvent, sample: int, publish: bool) -> None:
        assert self.grid
        event.faulty.update(self.sensors.conditions["fault"].nonzero()[0].tolist())
        for name, watch in event.storeys.items():
            watch.follow(event.faulty | event.doubted, self.centred, sample, self.grid.rate_hz)
            if publish:
                (reference, rows), (time_ns, t_s) = watch.so_far(), self.book.now
                about = {"site": self.config.site.name, "axis": name, "event": event.state.id}
                self.storey_news.append(
                    Storeys(**about, time=to_datetime(time_ns), t_s=t_s, reference=reference, storeys=rows)
                )

    def _open(self, onset: int) -> None:
        assert self.grid
        start_ns, ledger = self.grid.time_ns(onset), self.book.ledger
        ledger.events += 1
        name = f"{to_datetime(start_ns):%Y%m%dT%H%M%S}-{ledger.events}"
        state = Unjudged(id=name, start_ns=start_ns, rate_hz=self.grid.rate_hz, before_hz=self.before_hz)
        self.memory.unjudged.append(state)
        self.open = OpenEvent(self.config, self.layout, state, self.memory.axes, onset)
        self.events.opened(state, self.open.opening_summaries())

    def _follow(self, event: OpenEvent, sample: int, publish_storeys: bool) -> None:
        assert self.grid
        event.tell_dips(self.book)
        if event.storeys:
            self._follow_storeys(event, sample, publish_storeys)
        if (turn := event.course.progress.turn) == course.AFTERSHOCK:
            onset = sample - round(event.course.progress.aftershock_age_s * self.grid.rate_hz)
            self._close(event, onset)
            self._open(onset)
        elif turn == course.OVER:
            self._close(event, sample)
        elif turn == course.LOOK:
            first, waveforms = self._waveforms(event, sample)
            self._submit(Case(event.state, waveforms, max(0, event.onset - first)))

    def _waveforms(self, event: OpenEvent, stop: int) -> tuple[int, Waveforms]:
        assert self.grid
        first, samples = self.samples.between(event.onset - round(self._lead_s() * self.grid.rate_hz), stop)
        return first, Waveforms(self.config.channel_names, self.grid.time_ns(first), self.grid.rate_hz, samples)

    def _close(self, event: OpenEvent, stop: int) -> None:
        assert self.grid
        self.open, event.state.end_ns, event.state.paused = None, self.grid.time_ns(stop), False
        self.modes.disturbed(event.state.end_ns, event.was_strong)
        self._submit(self._case(event, event.state, stop))

    def _case(self, event: OpenEvent, state: Unjudged, stop: int) -> Case:
        first, waveforms = self._waveforms(event, stop)
        readings = readings_between(self.readings, first, stop, waveforms.rate_hz, len(self.calms))
        return Case(state, waveforms, max(0, event.onset - first), readings)

    def _submit(self, work: Case | Survey) -> None:
        self.desk.submit(work)
        while not self.deferred and (task := self.desk.next_task()):
            self.accept(task.run())

    def accept(self, result: Result) -> None:
        case = self.desk.out
        verdict = self.desk.accept(result)
        self.sensors.heed_alarms()
        if verdict and isinstance(case, Case) and (case.state.end_ns or 0) >= self.span_ns:
            after = [axis.frequency_after_hz for axis in verdict.axes.values()]
            self.before_hz = [new or old for new, old in zip(after, self.before_hz, strict=True)]
            for later in self.memory.unjudged:  # an aftershock may have begun meanwhile
                later.before_hz = list(self.before_hz)
        if self.open:
            self.open.heed_findings()

    def _look_at_calm(self, readings: list[Reading], seconds: float) -> None:
        now_ns, settled = self.book.now.time_ns, list[Calm | None]()
        if self.memory.unjudged:
            return
        shown_hz = [reading.frequency_hz for reading in readings if reading.state == AMBIENT]
        if shown_hz and (survey := self.modes.survey_due(shown_hz, now_ns)):
            self._submit(survey)
        for index, (watch, reading) in enumerate(zip(self.calms, readings, strict=True)):
            self.book.clear(f"reset:{watch.axis.name}", "ended.tracking", axis=watch.axis.name)
            settled.append(self._axis_in_calm(index, watch, reading, seconds))
        self.events.in_calm(settled)

    def _axis_in_calm(self, index: int, watch: CalmWatch, reading: Reading, seconds: float) -> Calm | None:
        """Returns its frequency if that is good enough to settle an event."""
        if reading.state != AMBIENT:
            return None
        now_ns, baseline = self.book.now.time_ns, watch.memory.baseline
        reference_hz = watch.memory.reference(watch.axis)[0]
        if not (hz := self.modes.same_mode_hz(baseline, reference_hz, reading.frequency_hz, now_ns, seconds)):
            return None
        calm, self.before_hz[index] = watch.compare(hz, reading.frequency_std_hz, seconds), hz
        if not self.events.accounts_for_loss(index):
            watch.alarm(calm, self.memory.placards)
        if not self.events.awaits_calm(index):
            watch.learn(calm, reading.amplitude, seconds, now_ns)
            if baseline.frequency_hz and not watch.low_s:
                self.modes.name_mode(baseline, baseline.kept * baseline.frequency_hz)
        waited = (now_ns - self.modes.calm_since_ns) / NS * hz >= SETTLE_CYCLES / 3
        return calm if (calm.std_hz < SETTLED_STD * hz or waited) and not watch.undecided else None
