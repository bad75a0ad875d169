"""Settings for the ways in which a building moves besides bending: on bearings, on its soil, and in plan."""

from typing import Self

from pydantic import Field, model_validator

from shmd.config.section import Name, Positive, Section


class Isolation(Section):
    """For a base-isolated building. Drift and frequency are then those of the structure above the bearings."""

    height_m: float = Field(ge=-1000, le=2000)
    """Of the floor just above the bearings. Sensors below it count as under them."""
    yellow_m: Positive
    """The limit on travel across the bearings, from their design."""
    red_m: Positive
    """Likewise; usually the clearance of the moat."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.yellow_m > self.red_m:
            raise ValueError("yellow_m is above red_m")
        return self


class Rocking(Section):
    """Two vertical sensors on the foundation, in line with the axis. Their rotation is removed from drift."""

    rising: Name
    """The channel that goes up when the roof sways the positive way."""
    falling: Name
    """The one that goes down."""
    distance_m: Positive
    """Between them."""


class Torsion(Section):
    """A second sensor on the floor of the axis's highest one, and parallel to it. Drift is then judged at the edges."""

    channel: Name
    """As the source names it."""
    offset_m: float = Field(ge=-2000, le=2000)
    """Its distance from the axis's own sensors, measured across the axis."""
    edges_m: tuple[float, float] | None = None
    """The two edges of the plan, measured in the same way, such as `[-5, 25]`. By default, where the sensors are."""

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if abs(self.offset_m) < 0.1:
            raise ValueError("offset_m must be at least 0.1 m from 0: sensors in one place show no twist")
        return self
