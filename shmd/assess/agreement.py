"""Faults that show only when the floors of an axis are compared, and so only in shaking.

Well below the first mode every floor moves with the ground, which reveals a reversed or wrongly scaled sensor.
"""

from collections import deque
from dataclasses import dataclass

from shmd.assess.alarms import AlarmBook
from shmd.assess.ticks import WAKING_TICKS, AxisTicks
from shmd.config import Axis
from shmd.signals.motion import BUSY_TICKS, RETUNED, sensor_pairs

COHERENT = 0.93
SAME_GAIN = 1.5  # or its inverse
# Small, near earthquakes have little there, and the filters of recorders and agencies then set the gain.
FAINT_SHARE, FAINT_GAIN, FAINTEST_SHARE = 0.008, 2.5, 4e-4
DECIDE_S, DECIDE_CYCLES = 2.0, 4.0  # that a finding must hold: at an onset the upper floors lag
SILENT_SHARE = 0.04  # of the other floor's level; isolated buildings pass several times as much
WILD_RATIO = 40.0  # of the other floor's roughness; resonance in an earthquake gives about ten
CLEARLY_SHAKING = 5.0  # times the trigger level
COLLAPSE, COLLAPSE_TICKS = 30.0, 4  # a fall that no vibration makes so fast
RINGING = 3.5  # the wide integrator over the narrow one, once an offset has entered it
FORGET_S = 60.0
FAULTS = {
    "reversed": "moves against {other}: one of them is mounted or wired the other way (set scale = -1)",
    "wrong scale": "reads {gain:.2g} times {other} where floors move together: one has the wrong scale or unit",
    "unresponsive": "stays still while {other} shakes",
    "wild": "is far rougher than {other}: it is noisy or wrongly scaled, or that one is dead",
    "offset jump": "has drifted or tilted against {other}",
}


@dataclass
class Link:
    lower: int
    upper: int
    finding: str | None = None  # at the moment; "agrees", or a fault
    held: float = 0.0  # as a share of the time that it must hold
    verdict: str | None = None
    gain: float = 1.0
    suspect: int = -1
    final: bool = False  # for this event


class Agreement:
    def __init__(self, axis: Axis, book: AlarmBook) -> None:
        self.axis, self.book = axis, book
        self.links = [Link(*pair) for pair in sensor_pairs(len(axis.sensors))]
        # For each tick, every sensor's roughness and then every sensor's peak.
        self.history: deque[list[float]] = deque(maxlen=BUSY_TICKS + COLLAPSE_TICKS)
        self.roughest, self.levels = [0.0] * len(axis.sensors), [0.0] * len(axis.sensors)
        self.faults: dict[int, str] = {}  # by sensor
        self.calm_s, self.judged_at_hz = FORGET_S, axis.rough_hz
        self.channels_by_key = {f"agreement:{sensor.channel}": sensor.channel for sensor in axis.sensors}

    @property
    def idle(self) -> bool:
        return self.calm_s >= FORGET_S

    def tick(self, tick: AxisTicks, usable: list[bool], seconds: float, frequency_hz: float) -> None:
        shaking = max(tick.sensors["busy"].tolist())
        if self.idle and shaking < WAKING_TICKS:
            return
        self.calm_s = 0.0 if shaking else self.calm_s + seconds
        if not shaking and not any(link.finding or link.verdict for link in self.links):
            self.calm_s = FORGET_S  # a gust left nothing to remember
        if self.idle:
            self._rest()
            return
        if not 1 / RETUNED < frequency_hz / self.judged_at_hz < RETUNED:
            # What looked like a fault may only have been a poor guess at the frequency.
            self.links = [k if k.suspect >= 0 or k.verdict == "agrees" else Link(k.lower, k.upper) for k in self.links]
            self.judged_at_hz = frequency_hz
            for name in (self.axis.sensors[sensor].channel for sensor in self.faults):
                self.book.clear(f"agreement:{name}", f"Channel {name} is judged again, at the measured frequency.")
        roughness = tick.sensors["roughness"].tolist()
        self.history.append(roughness + tick.sensors["peak"].tolist())
        self.roughest = list(map(max, self.roughest, roughness))
        keep = 1 - seconds / max(2.0, 1 / frequency_hz)
        self.levels = [
            max(keep * old, new) for old, new in zip(self.levels, tick.sensors["level"].tolist(), strict=True)
        ]
        thresholds, progress = tick.sensors["threshold"].tolist(), seconds / max(DECIDE_S, DECIDE_CYCLES / frequency_hz)
        collapsed = self._fallen(COLLAPSE)
        for link, pair in zip(self.links, tick.pairs.tolist(), strict=True):
            if usable[link.lower] and usable[link.upper]:
                self._judge(link, pair, thresholds[link.lower], progress, collapsed)
        self._blame()

    def _judge(
        self, link: Link, pair: tuple[float, ...], threshold: float, progress: float, collapsed: set[int]
    ) -> None:
        _, wide_m, narrow_m, gain, coherence, share = pair
        lower, upper, strong = link.lower, link.upper, CLEARLY_SHAKING * threshold
        span_m = self.axis.sensors[upper].height_m - self.axis.sensors[lower].height_m
        if link.final:
            return
        for still, other in ((lower, upper), (upper, lower)):
            if still in collapsed and self.levels[still] > strong and other not in self._fallen(3.0):
                link.verdict, link.suspect, link.final = "unresponsive", still, True
                return
        finding = None
        if self.levels[lower] > strong and self.levels[upper] < SILENT_SHARE * self.levels[lower]:
            finding = "unresponsive"
        elif (lower and self.levels[upper] > strong and self.levels[lower] < SILENT_SHARE / 4 * self.levels[upper]) or (
            self.levels[upper] > 4 * strong and self.roughest[upper] > WILD_RATIO * self.roughest[lower]
        ):
            finding = "wild"
        elif wide_m > max(RINGING * narrow_m, 5e-4 * span_m):
            finding, progress = "offset jump", 4 * progress
        elif link.verdict == "agrees":
            # Wiring does not change within an earthquake, but a failing building can look as if it had.
            finding = "agrees"
        elif coherence > COHERENT and share > FAINTEST_SHARE and self.levels[lower] > threshold:
            most = SAME_GAIN if share > FAINT_SHARE else FAINT_GAIN
            finding = "reversed" if gain < 0 else "agrees" if 1 / most < gain < most else "wrong scale"
        link.held = link.held + progress if finding == link.finding else 0.0
        link.finding = finding
        if finding and link.held >= (0.5 if finding == "agrees" else 1.0):
            link.verdict, link.gain, link.final = finding, gain, finding == "offset jump"

    def _fallen(self, times: float) -> set[int]:
        """The sensors whose roughness or peak has just fallen this many times, after a sustained level."""
        found: set[int] = set()
        if len(self.history) < 4 * COLLAPSE_TICKS:
            return found
        earlier = [self.history[-back] for back in range(COLLAPSE_TICKS + 1, 2 * COLLAPSE_TICKS + 1)]
        for column, (recent, latest) in enumerate(zip(map(max, *earlier), self.history[-1], strict=True)):
            if recent > times * latest:  # nearly always, the last tick alone rules it out
                series = [row[column] for row in self.history]
                sustained = sorted(series[:-COLLAPSE_TICKS])[-2 * COLLAPSE_TICKS]
                if min(sustained, recent) > times * (max(series[-COLLAPSE_TICKS:]) + 1e-12):
                    found.add(column % len(self.levels))
        return found

    def trusts(self, index: int) -> bool | None:
        """Whether a pair's drift can be believed; None while that is undecided."""
        link = self.links[index]
        if link.verdict not in (None, "agrees") or link.lower in self.faults or link.upper in self.faults:
            return False
        return True if link.verdict == "agrees" and link.finding == "agrees" else None

    def suspects(self, index: int) -> bool:
        ends = {self.links[index].lower, self.links[index].upper}
        return any(link.finding not in (None, "agrees") and ends & {link.lower, link.upper} for link in self.links)

    def _blame(self) -> None:
        """The sensor that disagrees with all its partners; of just two, the upper."""
        bad = [link for link in self.links if link.verdict not in (None, "agrees")]
        self.faults = {}
        for link in bad:
            votes = [sum(sensor in (other.lower, other.upper) for other in bad) for sensor in (link.lower, link.upper)]
            sensor = link.suspect if link.suspect >= 0 else link.lower if votes[0] > votes[1] else link.upper
            if sensor not in self.faults and link.verdict:
                self.faults[sensor], name = link.verdict, self.axis.sensors[sensor].channel
                other = self.axis.sensors[link.lower + link.upper - sensor].channel
                gain = link.gain if sensor == link.upper else 1 / (link.gain or 1.0)
                message = f"Channel {name} {FAULTS[link.verdict].format(other=other, gain=gain)}."
                self.book.raise_(f"agreement:{name}", "sensor", "warning", message, channel=name)
        if all(link.verdict == "agrees" for link in self.links):
            for key, name in self.channels_by_key.items():
                if key in self.book.ledger.active or key in self.book.ledger.silenced:
                    self.book.clear(key, f"Channel {name} agrees with the others.")

    def _rest(self) -> None:
        """Each earthquake is judged afresh. The alarms stay, since calm cannot show that a fault has gone."""
        self.links = [Link(link.lower, link.upper) for link in self.links]
        self.history.clear()
        self.roughest, self.levels, self.faults = [0.0] * len(self.levels), [0.0] * len(self.levels), {}
