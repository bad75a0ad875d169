"""The healthy frequency of an axis. It follows the weather, and not what earthquakes have taken."""

import math
from statistics import median_high

from pydantic import BaseModel

HOUR_S, DAY_S, MONTH_S = 3600, 86_400, 365.25 * 86_400 / 12
DAYS = 3  # with data, over which the median is taken: a thaw takes about as long
ESTABLISHED_S, ESTABLISHED_CYCLES = 240.0, 200.0  # until both have passed, a disagreement starts it afresh
DISAGREEMENT = 0.06  # relative; the calm's estimates of one mode scatter by less
LARGEST_RISE = 0.15  # more than frost gives in three days, so another mode
LEAST_CARRIED = 0.04  # a smaller loss across an earthquake is within what the two measurements can tell
ON_BEARINGS = 1.5  # a structure this far from its frequency in calm does not share that mode with its base
BINS_PER_DECADE = 2  # of amplitude; softening changes by a per cent or so from one to the next
SOFTENING_MEMORY = 20.0  # observations, so that one odd earthquake does not set it
LARGEST_ALLOWANCE = 0.10  # of softening that amplitude may excuse


class StoreyBaseline(BaseModel):
    layout: str  # of the sensors and masses, for which alone it holds
    stiffness_n_m: list[float]
    std: list[float | None]  # relative; None for a storey that was not measured


class Mean(BaseModel):
    hz: float
    seconds: float = 0.0

    def add(self, hz: float, seconds: float) -> None:
        self.seconds += seconds
        self.hz += (hz - self.hz) * seconds / self.seconds


class Baseline(BaseModel):
    frequency_hz: float | None = None
    variance: float = 0.0  # relative
    learned_s: float = 0.0
    established: bool = False
    hours: dict[int, Mean] = {}  # of the last days, by hour since 1970, as if no earthquake had softened it
    kept: float = 1.0  # the share of the frequency that earthquakes have left
    first_s: float | None = None  # when learning began
    first_year: dict[int, Mean] = {}  # by month since then
    shaken_hz: float | None = None  # on a fixed base, where soil or bearings give the calm another mode
    softening: dict[int, tuple[float, float]] = {}  # by amplitude bin: frequency over the baseline's, and weight
    stiffness: dict[str, float] = {}  # between sensors, by their two channels
    storeys: StoreyBaseline | None = None
    mode: int | None = None  # the number of the site's mode that has this frequency
    distrusts_configuration: bool = False  # after a repair, or when the configured mode was not the first

    @property
    def scatter(self) -> float:
        """The normal relative standard deviation."""
        return math.sqrt(self.variance)

    def learn(self, frequency_hz: float, amplitude: float, seconds: float, time_s: float) -> None:
        """From calm that shows no loss past the limit."""
        healthy_hz = frequency_hz / self.kept
        change = healthy_hz / self.frequency_hz - 1 if self.frequency_hz else math.inf
        if not self.established and abs(change) > DISAGREEMENT:
            self.frequency_hz, self.variance, self.learned_s, change = healthy_hz, 0.0, 0.0, 0.0
            self.hours, self.first_year = {}, {}
        assert self.frequency_hz
        if frequency_hz > (1 + LARGEST_RISE) * self.frequency_hz:
            return
        if self.kept < 1 and change > LEAST_CARRIED / 2:
            self.kept = min(1.0, frequency_hz / self.frequency_hz)  # it has healed
            healthy_hz = frequency_hz / self.kept
        self.learned_s += seconds
        self.variance += seconds / min(self.learned_s, MONTH_S) * (change**2 - self.variance)
        self._add(healthy_hz, seconds, time_s)
        self.established |= self.learned_s >= max(ESTABLISHED_S, ESTABLISHED_CYCLES / frequency_hz)
        self.learn_softening(healthy_hz, amplitude)

    def _add(self, hz: float, seconds: float, time_s: float) -> None:
        assert self.frequency_hz
        hour = int(time_s // HOUR_S)
        if not self.hours and self.established:
            self.hours[hour - 1] = Mean(hz=self.frequency_hz, seconds=seconds)
        if hour not in self.hours:
            self.hours[hour] = Mean(hz=hz)
            # In the order of arrival, since a recorder's clock may step back.
            days = list(dict.fromkeys(other * HOUR_S // DAY_S for other in self.hours))[-DAYS:]
            self.hours = {other: mean for other, mean in self.hours.items() if other * HOUR_S // DAY_S in days}
        self.hours[hour].add(hz, seconds)
        self.frequency_hz = median_high(mean.hz for mean in self.hours.values())
        self.first_s = time_s if self.first_s is None else self.first_s
        if 0 <= (month := int((time_s - self.first_s) // MONTH_S)) < 12:
            self.first_year.setdefault(month, Mean(hz=hz)).add(hz, seconds)

    def first_year_hz(self, time_s: float) -> float | None:
        """In the same month of the first year or, within that year, in its first month."""
        if self.first_s is None or not self.first_year or not self.established:
            return None
        month = int((time_s - self.first_s) // MONTH_S)
        first = self.first_year[min(self.first_year)]
        return self.first_year.get(month % 12, first).hz if month >= 12 else first.hz

    def adopt(self, frequency_hz: float) -> None:
        """Start from an earthquake's measurement, where there has been no calm to learn from."""
        self.frequency_hz, self.hours = frequency_hz, {}
        self.established, self.learned_s, self.variance = True, ESTABLISHED_S, 0.0

    def carry(self, after_hz: float) -> None:
        """Keep an earthquake's loss out of what is learned, so that the losses of a sequence add up."""
        if self.frequency_hz and self.established:
            share = after_hz / self.frequency_hz
            self.kept = share if share < 1 - LEAST_CARRIED else 1.0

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
