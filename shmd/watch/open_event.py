"""An event while it is open: when to look at its record so far, and when it is over."""

import math

from shmd.alarms import AlarmBook
from shmd.config import Config
from shmd.memory.knowledge import AxisMemory
from shmd.memory.site import Unjudged
from shmd.watch import trigger
from shmd.watch.live_stiffness import StoreyWatch
from shmd.watch.shaking import AxisWatch
from shmd.watch.ticks import AxisTicks

SLOW_HZ, LONGEST_S = 0.7, 3600.0  # below the first, an event's times are stretched with the building's period
RINGING_S = 60.0  # for which the top's sway alone keeps it open, since wind could do so for ever
CONFIRM_S = 0.5  # a look waits this long for the peak, and for a sensor's failure to be noticed
NEAR, RISEN = 0.9, 1.12  # a look is due near a limit, and again when the measure has risen so much
BACK_OFF, MOST_REPEATS = 1.6, 5
CHECK_S, CHECK_CYCLES = 10.0, 21.0  # after which the sensors are compared in any case
LOSS_LOOK_S = 3.0


def _lowest_hz(config: Config, memories: list[AxisMemory] | None) -> float:
    measured = [memory.last_hz for memory in memories] if memories else [None] * len(config.axes)
    return min(hz or axis.rough_hz for axis, hz in zip(config.axes, measured, strict=True))


def stretch_of(config: Config, memories: list[AxisMemory] | None = None) -> float:
    return min(max(1.0, SLOW_HZ / _lowest_hz(config, memories)), 10.0)


class OpenEvent:
    def __init__(self, config: Config, state: Unjudged, memories: list[AxisMemory], onset: int) -> None:
        self.config, self.state, self.onset, self.memories = config, state, onset, memories
        self.axes = [AxisWatch(config, axis, memory) for axis, memory in zip(config.axes, memories, strict=True)]
        self.storeys = {
            axis.name: StoreyWatch(config, axis.superstructure, memory.baseline)
            for axis, memory in zip(config.axes, memories, strict=True)
            if axis.building
        }
        self.stretch, self.shocks = stretch_of(config, memories), trigger.Shocks()
        self.faulty: set[int] = set()  # columns that have failed
        self.doubted: set[int] = set()  # and those that the last look found wrong
        self.raised: list[set[str]] = []  # the codes of each axis's early findings
        self.quiet_s = self.base_quiet_s = self.concern = self.loss_look_s = 0.0
        self.look_s, self.repeats, self.checked = math.inf, 0, False
        self.heed_findings()

    def heed_findings(self) -> None:
        early = self.state.early
        self.raised = [{f.code for f in early if f.axis == axis.name} for axis in self.config.axes]
        doubted = [f for f in early if f.code in ("sensor.reversed", "sensor.gain", "sensor.clock", "sensor.silent")]
        self.doubted = {self.config.column_of(name) for finding in doubted for name in finding.channels}
        self.concern = min(self.concern, self._concern())

    def _concern(self) -> float:
        return max(axis.concern(raised) for axis, raised in zip(self.axes, self.raised, strict=True))

    def distrusts(self, axis: int) -> bool:
        columns = self.axes[axis].columns
        return columns[0] in self.doubted or columns[-1] in self.doubted

    def tick(self, ticks: list[AxisTicks], usable: list[list[bool]], seconds: float, book: AlarmBook) -> None:
        self.state.age_s += seconds
        self.stretch = stretch_of(self.config, self.memories)
        for index, (axis, tick, sound) in enumerate(zip(self.axes, ticks, usable, strict=True)):
            self.faulty.update(column for column, works in zip(axis.columns, sound, strict=True) if not works)
            axis.tick(tick, sound, seconds, self.stretch)
            if sound[0] and sound[-1] and not self.distrusts(index):
                axis.follow_frequency(tick.reading, book, self.state.id)
        shaking = trigger.goes_on(self.config, ticks, usable)
        self.base_quiet_s = 0.0 if shaking else self.base_quiet_s + seconds
        rings = any(axis.rings for axis in self.axes) and self.base_quiet_s < RINGING_S * self.stretch
        self.quiet_s = 0.0 if shaking or rings else self.quiet_s + seconds

    def aftershock_age_s(self, seconds: float) -> float | None:
        power = max(axis.base_power for axis in self.axes)
        age_s = self.shocks.age_s(power, seconds / self.stretch, self.config.events.trigger_m_s2)
        return age_s and age_s * self.stretch

    @property
    def is_over(self) -> bool:
        """By the samples alone: when a look's result comes back must not change the record that is judged."""
        settings = self.config.events
        longest_s = min(settings.longest_s * self.stretch, LONGEST_S)
        return self.quiet_s >= settings.quiet_s * self.stretch or self.state.age_s >= longest_s

    def wants_look(self) -> bool:
        age_s, concern = self.state.age_s, self._concern()
        if concern >= max(NEAR, RISEN * self.concern):
            self.concern, self.repeats, self.look_s = concern, 0, min(self.look_s, age_s + CONFIRM_S)
        if age_s >= self.look_s:
            # The floors may not have been comparable yet.
            again = concern >= 1 and self.repeats < MOST_REPEATS
            self.repeats += 1
            self.look_s = age_s + CONFIRM_S * self.stretch * BACK_OFF**self.repeats if again else math.inf
            return True
        if not self.checked and age_s >= CHECK_S and age_s * _lowest_hz(self.config, self.memories) >= CHECK_CYCLES:
            self.checked = True
            if max(max(axis.peaks) for axis in self.axes) >= self.config.events.slight_m_s2:
                return True
        if age_s >= self.loss_look_s and any(
            axis.loss_undecided(raised) and axis.subsided_s >= self.config.alarms.lasting_s
            for axis, raised in zip(self.axes, self.raised, strict=True)
        ):
            self.loss_look_s = age_s + max(LOSS_LOOK_S * self.stretch, age_s / 15)
            return True
        return False
