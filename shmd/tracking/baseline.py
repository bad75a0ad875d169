"""The healthy frequency of an axis: learned slowly in calm, and never from a building that has changed."""

import math

from pydantic import BaseModel

MEMORY_S = 30 * 86_400.0
ANCHOR_S = 86_400.0  # the first day fixes the anchor
ESTABLISHED_S, ESTABLISHED_CYCLES = 240.0, 200.0  # until both have passed, a disagreement starts it afresh
LARGEST_SINKING = 0.05  # below the anchor, however slowly: creeping damage must reach the alarm in the end
GATE = (0.04, 0.08)  # a fall beyond four deviations, within these bounds, is not learned
LARGEST_RISE = 0.15
BINS_PER_DECADE = 2
SOFTENING_MEMORY = 20.0  # observations
LARGEST_ALLOWANCE = 0.10  # of softening that amplitude may excuse


class StoreyBaseline(BaseModel):
    layout: str  # of the sensors and masses, for which alone it holds
    stiffness_n_m: list[float]
    std: list[float | None]  # relative; None for a storey that was not measured


class Baseline(BaseModel):
    frequency_hz: float | None = None
    anchor_hz: float | None = None
    variance: float = 0.0  # relative
    learned_s: float = 0.0
    established: bool = False
    softening: dict[int, tuple[float, float]] = {}  # by amplitude bin: frequency over the baseline's, and weight
    storeys: StoreyBaseline | None = None
    distrusts_configuration: bool = False  # after a repair, or when the configured mode was not the first

    @property
    def scatter(self) -> float:
        """The normal relative standard deviation."""
        return math.sqrt(self.variance)

    def learn(self, frequency_hz: float, amplitude: float, seconds: float) -> None:
        """From calm, outside any event."""
        change = frequency_hz / self.frequency_hz - 1 if self.frequency_hz else math.inf
        if not -min(max(4 * self.scatter, GATE[0]), GATE[1]) < change < LARGEST_RISE:
            if not self.established:
                self.frequency_hz, self.anchor_hz, self.variance, self.learned_s = (
                    frequency_hz,
                    None,
                    0.0,
                    seconds,
                )
            return
        assert self.frequency_hz
        self.learned_s += seconds
        weight = seconds / min(self.learned_s, MEMORY_S)
        self.variance += weight * (change**2 - self.variance)
        floor = (1 - LARGEST_SINKING) * (self.anchor_hz or 0.0)
        self.frequency_hz = max(self.frequency_hz * (1 + weight * change), floor)
        self.established |= self.learned_s >= max(ESTABLISHED_S, ESTABLISHED_CYCLES / frequency_hz)
        if self.established and self.learned_s <= ANCHOR_S:
            self.anchor_hz = max(self.anchor_hz or 0.0, self.frequency_hz)
        self.learn_softening(frequency_hz, amplitude)

    def adopt(self, frequency_hz: float) -> None:
        """Start from an earthquake's measurement, where there has been no calm to learn from."""
        self.frequency_hz = self.anchor_hz = frequency_hz
        self.established, self.learned_s, self.variance = True, ESTABLISHED_S, 0.0

    def learn_softening(self, frequency_hz: float, amplitude: float) -> None:
        if self.frequency_hz and amplitude > 0:
            ratio, weight = self.softening.get(amplitude_bin(amplitude), (1.0, 0.0))
            weight = min(weight + 1, SOFTENING_MEMORY)
            self.softening[amplitude_bin(amplitude)] = (
                ratio + (frequency_hz / self.frequency_hz - ratio) / weight,
                weight,
            )

    def allowance(self, amplitude: float) -> float:
        """The share of its frequency that the healthy building has kept at up to this rms amplitude."""
        known = [key for key in self.softening if amplitude > 0 and key <= amplitude_bin(amplitude)]
        return min(max(self.softening[max(known)][0], 1 - LARGEST_ALLOWANCE), 1.0) if known else 1.0


def amplitude_bin(amplitude: float) -> int:
    return round(BINS_PER_DECADE * math.log10(amplitude))
