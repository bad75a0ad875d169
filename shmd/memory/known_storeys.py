"""An axis's shear model together with what its baseline has learned of the storeys."""

import hashlib
import math

import numpy as np

from shmd.arrays import Bools
from shmd.config import Axis
from shmd.memory.baseline import Baseline, StoreyBaseline
from shmd.messages import Reference, StoreyStiffness
from shmd.stiffness.comparing import Measured
from shmd.stiffness.configured import shear_of
from shmd.stiffness.methods import VAGUEST_STIFFNESS
from shmd.stiffness.runs import Run

CREEP = 0.05  # a baseline is never replaced by one that is softer than this


class KnownStoreys:
    def __init__(self, axis: Axis, baseline: Baseline) -> None:
        assert axis.building
        self.model, self.levels_m, self.baseline = shear_of(axis), axis.levels_m, baseline
        self.is_given = bool(axis.building.stiffness_n_m)
        self.floors = [axis.floors.get(sensor.channel) for sensor in axis.sensors]
        self.digest = hashlib.sha256(repr((self.floors, self.model.mass.tolist())).encode()).hexdigest()[:12]

    def on_floors(self, usable: list[bool]) -> list[int]:
        return [sensor for sensor, floor in enumerate(self.floors) if floor is not None and usable[sensor]]

    def run(self, sensors: list[int]) -> Run:
        learned, floors = self._learned(), [self.floors[sensor] or 0 for sensor in sensors]
        model = self.model if learned is None else self.model.scaled(learned.stiffness / self.model.stiffness)
        return Run.of(model, floors, floors[0], len(model.mass))

    def _learned(self) -> Measured | None:
        if (kept := self.baseline.storeys) is None or kept.layout != self.digest:
            return None
        return Measured(np.array(kept.stiffness_n_m), np.array([std or math.inf for std in kept.std]))

    def healthy(self, run: Run) -> tuple[Reference | None, Measured | None]:
        """What was known of these storeys before the event."""
        if learned := self._learned():
            return "baseline", Measured(learned.stiffness[run.lowest_floor :], learned.std[run.lowest_floor :])
        if self.is_given and not self.baseline.distrusts_configuration:
            return "configured", Measured(run.guess.stiffness, np.zeros(len(run.guess.mass)))
        return None, None

    def rows(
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

    def learn(self, rows: list[StoreyStiffness]) -> None:
        """After a green event. Only a far more precise measurement replaces the first."""
        stiffness = np.array([row.stiffness_n_m or k for row, k in zip(rows, self.model.stiffness, strict=True)])
        new = Measured(stiffness, np.array([row.stiffness_std_n_m or math.inf for row in rows]) / stiffness)
        if not new.precise or any(row.weakened for row in rows):
            return
        old = self._learned()
        if old is None or (
            np.median(new.std) < np.median(old.std) / 2
            and (np.log(new.stiffness / old.stiffness) > -CREEP - 2 * old.std).all()
        ):
            std = [value if value < math.inf else None for value in new.std.tolist()]
            self.baseline.storeys = StoreyBaseline(layout=self.digest, stiffness_n_m=stiffness.tolist(), std=std)
