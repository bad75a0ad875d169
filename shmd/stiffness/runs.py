"""Which storeys a set of sensors can tell about."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shmd.arrays import Ints
from shmd.models.masses import Shear


@dataclass(frozen=True)
class Run:
    """The storeys above one sensor: up to the roof or, if `closed`, up to another sensor."""

    guess: Shear
    lowest_floor: int
    floors: Ints  # of its sensors, from 0 at the lowest
    closed: bool

    @classmethod
    def of(cls, building: Shear, sensor_floors: list[int], lowest: int, highest: int) -> "Run":
        floors = np.array([floor - lowest for floor in sensor_floors if lowest <= floor <= highest])
        return cls(building.between(lowest, highest), lowest, floors, highest < len(building.mass))

    @property
    def storeys(self) -> range:
        """Numbered from 1 at the ground."""
        return range(self.lowest_floor + 1, self.lowest_floor + 1 + len(self.guess.mass))

    @property
    def inner(self) -> slice:
        """The sensors that are no boundaries."""
        return slice(1, len(self.floors) - self.closed)

    @cached_property
    def segments(self) -> Ints:
        """For each storey, which stretch between neighbouring sensors it is in. Any above join the last."""
        return (
            np.minimum(np.searchsorted(self.floors, np.arange(len(self.guess.mass)), "right"), len(self.floors) - 1) - 1
        )


def candidate_runs(building: Shear, floors: list[int], wanted: range) -> list[Run]:
    """The run that uses the most sensors, then the shortest that will do; none if there is only one sensor.

    Storeys under the lowest sensor leave no trace that the unknown ground motion could not explain as well.
    """
    roof = len(building.mass)
    if len(floors) < 2 or wanted[-1] <= floors[0]:
        return []
    widest = floors[0], floors[-1] if wanted[-1] <= floors[-1] and len(floors) > 2 else roof
    lowest = max((floor for floor in floors[:-1] if floor < wanted[0]), default=floors[0])
    inside = floors[floors.index(lowest) + 1]
    tops = [floor for floor in floors if floor > inside and floor >= wanted[-1]]
    shortest = lowest, tops[0] if tops else roof
    if not tops and len(floors) > 2 and floors[-1] < roof and wanted[0] <= floors[-1]:
        shortest = min(lowest, floors[-3]), floors[-1]
    return [Run.of(building, floors, *ends) for ends in dict.fromkeys([widest, shortest])]
