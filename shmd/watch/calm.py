"""One axis in calm: a loss of frequency with no earthquake, and what the baseline may learn."""

from shmd.alarms import AlarmBook
from shmd.config import Axis, Config
from shmd.evidence import Calm
from shmd.judge import frequency
from shmd.memory.baseline import Baseline
from shmd.memory.knowledge import AxisMemory
from shmd.memory.site import Placards
from shmd.policy import found
from shmd.records import NS
from shmd.tracking.reading import Reading

LOSS_S = 60.0  # for which a loss must hold
RECOVERED = 2 / 3  # of the yellow loss, so that an estimate near the limit does not flap


class CalmWatch:
    def __init__(self, config: Config, axis: Axis, memory: AxisMemory, book: AlarmBook) -> None:
        self.config, self.axis, self.memory, self.book = config, axis, memory, book
        self.key = f"frequency_drop:{axis.name}"
        self.low_s = 0.0
        self.failures = self.corrections = 0

    def forget_baseline(self) -> None:
        self.memory.baseline, self.low_s = Baseline(distrusts_configuration=True), 0.0
        self.memory.inspected_hz = None
        for key in (self.key, f"slow:{self.axis.name}"):
            self.book.ledger.silenced.pop(key, None)

    def heed_tracker(self, reading: Reading) -> bool:
        """Pass on what the tracker has admitted. Returns whether it had been following a higher mode."""
        wrong_mode = reading.corrections > self.corrections
        if reading.failures > self.failures:
            self.book.raise_(found("tracker.reset", self.axis.name))
        if wrong_mode:
            self.book.raise_(found("tracker.wrong_mode", self.axis.name))
            self.forget_baseline()
        self.failures, self.corrections = int(reading.failures), int(reading.corrections)
        return wrong_mode

    def compare(self, hz: float, std_hz: float, seconds: float) -> Calm:
        reference_hz, source = self.memory.reference(self.axis)
        if source == "baseline" and not self.memory.baseline.established:
            reference_hz, source = None, None
        calm = Calm(
            frequency_hz=hz,
            std_hz=std_hz,
            reference_hz=reference_hz,
            reference=source,
            inspected_hz=self.memory.inspected_hz,
        )
        self.low_s = self.low_s + seconds if frequency.in_calm(self.config, self.axis.name, calm) else 0.0
        if not reference_hz or 1 - hz / reference_hz < RECOVERED * self.config.alarms.yellow_loss:
            self.book.clear(self.key, "ended.recovered", axis=self.axis.name, now_hz=hz)
            self.memory.inspected_hz = None
        return calm

    @property
    def undecided(self) -> bool:
        return 0 < self.low_s < LOSS_S

    def alarm(self, calm: Calm, placards: Placards) -> None:
        """For a loss that no event accounts for."""
        if self.low_s >= LOSS_S and (finding := frequency.in_calm(self.config, self.axis.name, calm)):
            self.book.raise_(finding)
            placards.hold_yellow(self.book.now.time_ns)

    def learn(self, calm: Calm, amplitude: float, seconds: float, time_ns: int) -> None:
        baseline, hz = self.memory.baseline, calm.frequency_hz
        if calm.reference_hz and hz - 2 * calm.std_hz <= (1 - self.config.alarms.yellow_loss) * calm.reference_hz:
            return
        baseline.learn(hz, amplitude, seconds, time_ns / NS)
        first_year_hz = baseline.first_year_hz(time_ns / NS)
        if first_year_hz and baseline.frequency_hz:
            now_hz = baseline.kept * baseline.frequency_hz
            if finding := frequency.over_the_years(self.config, self.axis.name, now_hz, first_year_hz):
                self.book.raise_(finding)
