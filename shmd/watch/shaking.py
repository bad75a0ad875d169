"""One axis in an open event: its causal measures, and whether they give cause for a closer look."""

from statistics import median

from shmd.alarms import AlarmBook
from shmd.config import Axis, Config
from shmd.memory.knowledge import AxisMemory
from shmd.messages import AxisSummary
from shmd.policy import found
from shmd.signals.motion import sensor_pairs
from shmd.tracking.reading import TRACKING, Reading
from shmd.watch.ticks import AxisTicks

RMS_S = 2.0  # memory of the base's rms
SUBSIDED = 0.5  # of its peak
CONVERGED = 0.05  # relative deviation of an estimate that may count
STEADY_TICKS = 5
BAND_LIMITED = 1.5  # a peak far above that of the trigger's band is a spike
SPREAD = 1.2  # of the worst storey over the mean
SLIDING_M_S2 = 0.5  # above bearings, from which they may be travelling far
RINGING = 0.25  # of the top's peak: while it sways more than that, the event goes on


class AxisWatch:
    def __init__(self, config: Config, axis: Axis, memory: AxisMemory) -> None:
        self.axis, self.limits, self.memory = axis, config.alarms, memory
        self.columns = [config.column_of(sensor.channel) for sensor in axis.sensors]
        under = len(axis.sensors) - len(axis.superstructure.sensors)
        heights = [sensor.height_m for sensor in axis.sensors]
        self.pairs = [
            (index, lower, upper, heights[upper] - heights[lower])
            for index, (lower, upper) in enumerate(sensor_pairs(len(heights)))
            if lower >= under and (axis.heights_known or upper < len(heights) - 1)
        ]
        self.reference_hz = memory.baseline.shaken_hz or memory.reference(axis)[0]
        self.peaks = [0.0] * len(heights)
        self.drift = self.floor_peak = self.top_level = self.loss = 0.0
        self.base_power = self.peak_base_power = self.subsided_s = 0.0
        self.recent_hz: list[float] = []
        self.rings = False

    def tick(self, tick: AxisTicks, sound: list[bool], seconds: float, stretch: float) -> None:
        peaks, levels = tick.sensors["peak"].tolist(), tick.sensors["level"].tolist()
        for sensor in (sensor for sensor, usable in enumerate(sound) if usable):
            self.peaks[sensor] = max(self.peaks[sensor], peaks[sensor])
            if sensor or len(sound) == 1:
                self.floor_peak = max(self.floor_peak, min(peaks[sensor], BAND_LIMITED * levels[sensor]))
        drifts_m = tick.pairs["drift_m"].tolist()
        for index, lower, upper, span_m in self.pairs:
            if sound[lower] and sound[upper]:
                self.drift = max(self.drift, drifts_m[index] / span_m)
        power = float(tick.sensors["power"][sound.index(True)]) if any(sound) else self.base_power
        self.base_power += seconds / (RMS_S * stretch) * (power - self.base_power)
        self.peak_base_power = max(self.peak_base_power, self.base_power)
        self.subsided_s = self.subsided_s + seconds if self.base_power <= SUBSIDED**2 * self.peak_base_power else 0.0
        self.top_level = max(self.top_level, levels[-1] * sound[-1])
        self.rings = sound[-1] and levels[-1] > max(RINGING * self.top_level, float(tick.sensors["threshold"][-1]))

    def follow_frequency(self, reading: Reading, book: AlarmBook, event: str) -> None:
        if reading.state != TRACKING or reading.frequency_std_hz > CONVERGED * reading.frequency_hz:
            return
        self.recent_hz = [*self.recent_hz, reading.frequency_hz][-STEADY_TICKS:]
        if len(self.recent_hz) < STEADY_TICKS:
            return
        hz = median(self.recent_hz)
        self.reference_hz = self.reference_hz or hz
        self.loss = 1 - hz / (self.reference_hz * self.memory.baseline.allowance(reading.amplitude))
        if self.loss >= self.limits.yellow_loss and not book.knows(f"frequency_drop:{self.axis.name}", "info"):
            book.raise_(found("frequency.dip", self.axis.name, loss=self.loss, now_hz=hz), event)

    def concern(self, raised: set[str]) -> float:
        """The nearest of the live measures to a limit that no finding has passed yet, as a share of that limit."""
        limits, shares = self.limits, [0.0]
        if "drift.red" not in raised:
            shares.append(SPREAD * self.drift / limits.drift_limits["drift.yellow" in raised])
        if "acceleration.high" not in raised:
            notable = "acceleration.notable" in raised
            shares.append(
                self.floor_peak / (limits.warning_acceleration_m_s2 if notable else limits.info_acceleration_m_s2)
            )
        if self.axis.isolation and "isolator.red" not in raised:
            shares.append(self.floor_peak / SLIDING_M_S2)
        return max(shares)

    def loss_undecided(self, raised: set[str]) -> bool:
        if "frequency.red" in raised:
            return False
        if "frequency.loss" in raised:
            return self.loss >= self.limits.red_loss and bool(raised & {"drift.yellow", "drift.red"})
        return self.loss >= self.limits.yellow_loss

    def so_far(self) -> AxisSummary:
        return AxisSummary(
            reference_hz=self.reference_hz,
            peak_drift_ratio=self.drift or None,
            peak_base_acceleration_m_s2=self.peaks[0] or None if self.axis.has_base else None,
            peak_top_acceleration_m_s2=self.peaks[-1] or None,
        )
