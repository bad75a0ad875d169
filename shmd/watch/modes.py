"""Finds the site's modes in calm now and then, and follows each by its shape."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from shmd.arrays import Floats
from shmd.config import Config
from shmd.memory.baseline import Baseline
from shmd.memory.site import SiteMemory
from shmd.messages import ModeState
from shmd.modal.matching import match
from shmd.modal.modes import Mode, calm_modes
from shmd.records import NS, to_datetime, to_ns
from shmd.signals.octaves import Octaves, new_octaves, remember

FEWEST_CYCLES = 400.0  # of unbroken calm
BAND = (0.5, 4.0)  # around the axes' first frequencies
LONGEST_WAIT_S = 86_400.0  # between surveys; the wait doubles up to it
SAME_MODE, FAMILY = 1.04, 1.6  # modes within the second ratio can be taken for each other
PATIENCE = 1.2  # times the calm that a survey needs, after which none is waited for
MOST_MODES = 12  # four in each direction and in twist; it bounds the memory


@dataclass(frozen=True)
class Survey:
    samples: Floats
    rate_hz: float
    band_hz: tuple[float, float]
    time_ns: int

    def run(self) -> list[Mode]:
        return calm_modes(self.samples, self.rate_hz, self.band_hz)


class ModeWatch:
    def __init__(self, config: Config, memory: SiteMemory) -> None:
        names = [sensor.channel for axis in config.axes for sensor in axis.sensors]
        names += [axis.torsion.channel for axis in config.axes if axis.torsion]
        self.columns = sorted({config.column_of(name) for name in names})
        self.channels, self.memory = [config.channel_names[column] for column in self.columns], memory
        memory.modes = [mode for mode in memory.modes if list(mode.shape) == self.channels]
        self.octaves: Octaves | None = None
        self.calm_since_ns, self.wait_s, self.wanted = 0, 0.0, False
        self.awaited_cycles: defaultdict[int, float] = defaultdict(float)  # of calm, by mode, since the last survey

    def begin_span(self, rate_hz: float, time_ns: int) -> None:
        self.octaves, self.calm_since_ns = new_octaves(rate_hz, len(self.columns)), time_ns

    def hear(self, centred: Floats) -> None:
        assert self.octaves
        remember(self.octaves, centred.take(self.columns, axis=1))

    def disturbed(self, time_ns: int, strongly: bool) -> None:
        self.calm_since_ns = time_ns
        if strongly:
            self.wait_s, self.memory.surveyed_ns = 0.0, None

    def survey_due(self, first_hz: list[float], time_ns: int) -> Survey | None:
        """`first_hz` are those of the axes that the calm shows."""
        assert self.octaves
        calm_s, surveyed_ns = (time_ns - self.calm_since_ns) / NS, self.memory.surveyed_ns
        needed_s = FEWEST_CYCLES / min(first_hz)
        waited_s = np.inf if surveyed_ns is None else abs(time_ns - surveyed_ns) / NS
        if calm_s < needed_s or waited_s < (needed_s if self.wanted else self.wait_s):
            return None
        self.wait_s, self.wanted = min(2 * max(self.wait_s, needed_s), LONGEST_WAIT_S), False
        level = self.octaves.level_of(BAND[1] / 2 * max(first_hz))
        rate_hz = self.octaves.rate_of(level)
        band_hz = BAND[0] * min(first_hz), min(BAND[1] * max(first_hz), 0.4 * rate_hz)
        return Survey(self.octaves.recent(level, int(calm_s * rate_hz)).T, rate_hz, band_hz, time_ns)

    def take(self, found: list[Mode], time_ns: int) -> None:
        known = self.memory.modes
        earlier = [Mode(m.frequency_hz, 0.005 * m.frequency_hz, m.damping, tuple(m.shape.values()), 1.0) for m in known]
        numbers = {new: known[old].number for old, new in match(earlier, found)}
        unused = max((mode.number for mode in known), default=0) + 1
        seen = [
            ModeState(
                number=numbers.get(index) or unused + sum(other not in numbers for other in range(index)),
                frequency_hz=mode.frequency_hz,
                damping=mode.damping,
                shape=dict(zip(self.channels, mode.shape, strict=True)),
                time=to_datetime(time_ns),
            )
            for index, mode in enumerate(found)
        ]
        unseen = sorted((m for m in known if m.number not in numbers.values()), key=lambda m: m.time, reverse=True)
        self.memory.modes = sorted((seen + unseen)[:MOST_MODES], key=lambda mode: mode.frequency_hz)
        self.memory.surveyed_ns = time_ns
        self.awaited_cycles.clear()

    def name_mode(self, baseline: Baseline, reference_hz: float) -> None:
        """While the building is healthy, note which mode has the baseline's frequency."""
        near = [m for m in self._latest() if 1 / SAME_MODE < m.frequency_hz / reference_hz < SAME_MODE]
        if near and baseline.mode not in {mode.number for mode in self._latest()}:
            baseline.mode = min(near, key=lambda mode: abs(mode.frequency_hz - reference_hz)).number

    def _latest(self) -> list[ModeState]:
        surveyed_ns = self.memory.surveyed_ns
        return [mode for mode in self.memory.modes if surveyed_ns and abs(to_ns(mode.time) - surveyed_ns) < 1000]

    def same_mode_hz(
        self, baseline: Baseline, reference_hz: float | None, hz: float, time_ns: int, seconds: float
    ) -> float | None:
        """The frequency of the baseline's mode, where the tracker may be on a neighbour. None until that is known."""
        own = next((mode for mode in self.memory.modes if mode.number == baseline.mode), None)
        if own is None or reference_hz is None or 1 / SAME_MODE < hz / reference_hz < SAME_MODE:
            return hz
        others = [mode for mode in self.memory.modes if mode is not own and mode.time >= own.time]
        if not any(1 / FAMILY < mode.frequency_hz / own.frequency_hz < FAMILY for mode in others):
            return hz
        surveyed_ns = self.memory.surveyed_ns
        age_cycles = np.inf if surveyed_ns is None else abs(time_ns - surveyed_ns) / NS * hz
        self.wanted |= age_cycles > FEWEST_CYCLES
        if age_cycles <= 2 * FEWEST_CYCLES:
            return own.frequency_hz if own in self._latest() else hz
        # A recorder that wakes only briefly may never give a survey, and a loss must not wait for ever.
        self.awaited_cycles[own.number] += seconds * hz
        return None if self.awaited_cycles[own.number] < PATIENCE * FEWEST_CYCLES else hz
