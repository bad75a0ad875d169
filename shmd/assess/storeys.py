"""Follows the storeys of one axis through an event, and names those that it has weakened."""

import hashlib
import math

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.assess.findings import AxisFindings
from shmd.assess.recording import Tape
from shmd.config import Axis, Config
from shmd.identification import comparing
from shmd.identification.comparing import Measured
from shmd.identification.configured import shear_of
from shmd.identification.fitting import CLOSE_MISFIT
from shmd.identification.following import Follower
from shmd.identification.runs import Run
from shmd.identification.storeys import POOR_FIT, VAGUEST_STIFFNESS
from shmd.messages import Reference, StoreyStiffness
from shmd.tracking.baseline import Baseline, StoreyBaseline

LEAD_S = 2.0  # of samples from before the event, in which the filter settles
NOISE_FLOOR = 0.1  # of the trigger level
CREEP = 0.05  # a baseline is never replaced by one that is softer than this


class StoreyWatch:
    def __init__(self, config: Config, axis: Axis) -> None:
        assert axis.building
        self.axis, self.limits, self.floor_m_s2 = axis, config.alarms, NOISE_FLOOR * config.events.trigger_m_s2
        self.model, self.is_given, self.levels_m = shear_of(axis), bool(axis.building.stiffness_n_m), axis.levels_m
        self.floors = [axis.floors.get(sensor.channel) for sensor in axis.sensors]
        self.columns = [config.column_of(sensor.channel) for sensor in axis.sensors]
        self.digest = hashlib.sha256(repr((self.floors, self.model.mass.tolist())).encode()).hexdigest()[:12]
        self.follower: Follower | None = None
        self.used: list[int] = []  # the follower's sensors
        self.heard = 0

    def forget(self) -> None:
        self.follower, self.used = None, []

    def _sound(self, findings: AxisFindings, disagreeing: dict[int, str]) -> list[int]:
        on_floors = [sensor for sensor, floor in enumerate(self.floors) if floor is not None]
        return [sensor for sensor in on_floors if not findings.faults[sensor] and sensor not in disagreeing]

    def _run(self, sensors: list[int], baseline: Baseline) -> Run:
        learned, floors = self._learned(baseline), [self.floors[sensor] or 0 for sensor in sensors]
        model = self.model if learned is None else self.model.scaled(learned.stiffness / self.model.stiffness)
        return Run.of(model, floors, floors[0], len(model.mass))

    def _learned(self, baseline: Baseline) -> Measured | None:
        if (kept := baseline.storeys) is None or kept.layout != self.digest:
            return None
        return Measured(np.array(kept.stiffness_n_m), np.array([std or math.inf for std in kept.std]))

    def _standing(self, run: Run, baseline: Baseline) -> tuple[Reference | None, Measured | None]:
        """What was known of these storeys before the event."""
        if learned := self._learned(baseline):
            return "baseline", Measured(learned.stiffness[run.lowest_floor :], learned.std[run.lowest_floor :])
        if self.is_given and not baseline.distrusts_configuration:
            return "configured", Measured(run.guess.stiffness, np.zeros(len(run.guess.mass)))
        return None, None

    def follow(
        self, findings: AxisFindings, disagreeing: dict[int, str], baseline: Baseline, tape: Tape, now: int, rate: float
    ) -> None:
        """Take the tape's samples up to row `now`. The filter starts afresh whenever a sensor drops out."""
        sound = self._sound(findings, disagreeing)
        if sound != self.used or (self.follower and self.follower.lost):
            self.used, self.heard = sound, now - round(2 * LEAD_S * rate)
            self.follower = Follower(self._run(sound, baseline), rate, self.floor_m_s2) if len(sound) > 1 else None
        if self.follower:
            self.follower.push(tape.between(self.heard, now)[1][:, [self.columns[sensor] for sensor in sound]])
        self.heard = now

    def so_far(self, findings: AxisFindings, baseline: Baseline) -> None:
        findings.storeys, findings.storey_reference = self._rows(), None
        if follower := self.follower:
            findings.storey_reference, healthy = self._standing(follower.run, baseline)
            findings.storeys = self._rows(
                follower.run, Measured(follower.shear().stiffness, follower.deviations()), healthy
            )

    def judge(self, findings: AxisFindings, baseline: Baseline, centred: Floats, rate_hz: float, onset: int) -> None:
        """Once the event has ended, from its whole waveforms."""
        sound, follower = self._sound(findings, {}), self.follower
        findings.storeys, findings.storey_reference, findings.storey_note = self._rows(), None, None
        if len(sound) < 2:
            findings.storey_note = "it takes two sound sensors"
            return
        run = self._run(sound, baseline)
        samples = centred[max(0, onset - round(LEAD_S * rate_hz)) :, [self.columns[sensor] for sensor in sound]]
        start = follower.shear() if follower and sound == self.used and not follower.lost else run.guess
        # The tracker follows the whole building, so it can vouch only for a run that starts at the ground.
        whole = run.lowest_floor == 0 and not findings.faults[0] and not findings.faults[-1]
        before_hz, after_hz = (findings.first_hz or findings.before_hz, findings.after_hz) if whole else (None, None)
        after = comparing.after_the_strong_motion(run, samples, rate_hz, start, after_hz)
        if after is None or np.isinf(after.std).all():
            findings.storey_note = POOR_FIT if after and after.misfit > CLOSE_MISFIT else "the shaking told too little"
            return
        references = [self._standing(run, baseline)]
        if references[0][0] != "baseline":
            before = comparing.before_the_strong_motion(run, samples, rate_hz, before_hz)
            references[:0] = [("first seconds", before)] if before and before.precise else []
        results = [
            (name, healthy, comparing.weakened(run, after, healthy, self.limits.storey_loss, name == "configured"))
            for name, healthy in references
            if healthy
        ]
        findings.storey_reference, healthy, weak = max(results, key=lambda r: r[2].any(), default=(None, None, None))
        findings.storeys = self._rows(run, after, healthy, weak)

    def _rows(
        self,
        run: Run | None = None,
        now: Measured | None = None,
        healthy: Measured | None = None,
        weak: Bools | None = None,
    ) -> list[StoreyStiffness]:
        rows = []
        for storey in range(1, len(self.levels_m)):
            values: dict[str, object] = {"storey": storey, "top_m": round(self.levels_m[storey], 3)}
            if run and now and (i := storey - 1 - run.lowest_floor) >= 0 and now.std[i] <= VAGUEST_STIFFNESS:
                values |= {"stiffness_n_m": now.stiffness[i], "stiffness_std_n_m": now.stiffness[i] * now.std[i]}
                values["together"] = int((run.segments == run.segments[i]).sum())
                if healthy and np.isfinite(healthy.std[i]):
                    share = now.stiffness[i] / healthy.stiffness[i]
                    values |= {"share": share, "share_std": share * math.hypot(now.std[i], healthy.std[i])}
                values["weakened"] = weak is not None and bool(weak[i])
            rows.append(StoreyStiffness.model_validate(values))
        return rows

    def learn_from(self, findings: AxisFindings, baseline: Baseline) -> None:
        """After a green event. Only a far more precise measurement replaces the first."""
        rows = findings.storeys
        stiffness = np.array([row.stiffness_n_m or k for row, k in zip(rows, self.model.stiffness, strict=True)])
        new = Measured(stiffness, np.array([row.stiffness_std_n_m or math.inf for row in rows]) / stiffness)
        if not new.precise or any(row.weakened for row in rows):
            return
        old = self._learned(baseline)
        if old is None or (
            np.median(new.std) < np.median(old.std) / 2
            and (np.log(new.stiffness / old.stiffness) > -CREEP - 2 * old.std).all()
        ):
            std = [value if value < math.inf else None for value in new.std.tolist()]
            baseline.storeys = StoreyBaseline(layout=self.digest, stiffness_n_m=stiffness.tolist(), std=std)
