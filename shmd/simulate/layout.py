"""Where a simulated building's sensors are, and how its configuration says so."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Sensors = Literal[2, 4]  # base and roof; or base, first floor, middle and roof


class Place(NamedTuple):
    channel: str
    height_m: float


# These three have the fields of the settings' tables of the same names.
class Isolation(NamedTuple):
    height_m: float
    yellow_m: float
    red_m: float


class Rocking(NamedTuple):
    rising: str
    falling: str
    distance_m: float


class Torsion(NamedTuple):
    channel: str
    offset_m: float
    edges_m: tuple[float, float]


@dataclass(frozen=True)
class Layout:
    """One axis. Its extra sensors are the one below the bearings, the two verticals, or the twin on the roof."""

    name: str
    frequency_hz: float  # healthy; on bearings, that of the structure above them on a fixed base
    places: tuple[Place, ...]  # all four, lowest first; on bearings, the base is the floor just above them
    below: Place | None = None
    isolation: Isolation | None = None
    rocking: Rocking | None = None
    torsion: Torsion | None = None

    def chosen(self, sensors: Sensors) -> tuple[Place, ...]:
        return {2: (self.places[0], self.places[-1]), 4: self.places}[sensors]

    def settings(self, sensors: Sensors, frequency: bool, extras: bool) -> dict[str, Any]:
        """As a table of `[[axes]]`."""
        places = (self.below, *self.chosen(sensors)) if extras and self.below else self.chosen(sensors)
        tables = {"isolation": self.isolation} | ({"rocking": self.rocking, "torsion": self.torsion} if extras else {})
        return {
            "name": self.name,
            "frequency_hz": self.frequency_hz if frequency else None,
            "sensors": [place._asdict() for place in places],
            **{name: table._asdict() for name, table in tables.items() if table},
        }
