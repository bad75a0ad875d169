"""Follows the storeys of one axis through an event, for the live display. The verdict measures them afresh."""

from shmd.config import Axis, Config
from shmd.memory.baseline import Baseline
from shmd.memory.known_storeys import KnownStoreys
from shmd.messages import Reference, StoreyStiffness
from shmd.stiffness.comparing import Measured
from shmd.stiffness.following import Follower
from shmd.watch.tape import Tape

LEAD_S = 4.0  # of samples from before, in which the filter settles
NOISE_FLOOR = 0.1  # of the trigger level


class StoreyWatch:
    """`axis` is the structure above any bearings."""

    def __init__(self, config: Config, axis: Axis, baseline: Baseline) -> None:
        self.known, self.floor_m_s2 = KnownStoreys(axis, baseline), NOISE_FLOOR * config.events.trigger_m_s2
        self.columns = [config.column_of(sensor.channel) for sensor in axis.sensors]
        self.follower: Follower | None = None
        self.used: list[int] = []  # the follower's sensors
        self.heard = 0

    def follow(self, faulty: set[int], tape: Tape, now: int, rate_hz: float) -> None:
        """Take the tape's samples up to row `now`. The filter starts afresh whenever a sensor drops out."""
        sound = self.known.on_floors([column not in faulty for column in self.columns])
        if sound != self.used or (self.follower and self.follower.lost):
            self.used, self.heard = sound, now - round(LEAD_S * rate_hz)
            self.follower = Follower(self.known.run(sound), rate_hz, self.floor_m_s2) if len(sound) > 1 else None
        if self.follower:
            self.follower.push(tape.between(self.heard, now)[1][:, [self.columns[sensor] for sensor in sound]])
        self.heard = now

    def so_far(self) -> tuple[Reference | None, list[StoreyStiffness]]:
        if not (follower := self.follower):
            return None, self.known.rows()
        reference, healthy = self.known.healthy(follower.run)
        now = Measured(follower.shear().stiffness, follower.deviations())
        return reference, self.known.rows(follower.run, now, healthy)
