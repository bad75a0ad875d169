"""Settings that model a structure as masses and springs."""

from itertools import accumulate
from typing import Annotated, Self

from pydantic import Field, model_validator

from shmd.config.section import Name, Positive, Section, Share

MOST_STOREYS, MOST_MASSES = 200, 50
NEAR_A_FLOOR = 1 / 3  # of a storey's height
Values = Annotated[list[Positive], Field(min_length=1, max_length=MOST_STOREYS)]


class Building(Section):
    """Lists run from the ground up. One number stands for every storey."""

    storeys: int | None = Field(None, ge=1, le=MOST_STOREYS)
    """Needed only if no list gives their number."""
    storey_heights_m: Values | Positive | None = None
    """Without it, the storeys are equal and the highest sensor is on the roof."""
    mass_kg: Values | Positive = 5e5
    """Of the floor above each storey. Stiffness and damping scale with it, but their changes do not."""
    stiffness_n_m: Values | Positive | None = None
    """The healthy model, or a first guess. Without it, a starting model is made from the axis's `frequency_hz`."""
    damping_n_s_m: Values | Positive | None = None
    """Without it, the first mode has 3 %."""
    stiffness_doubt: float = Field(0.05, ge=0, lt=1)
    """The model's relative deviation. It widens a reconstructed ground motion's band; 0 stops the frequency fit."""
    yield_m: Positive | None = None
    """Makes a single storey bilinear for `reconstruct --method deconvolution`: the drift at which it yields."""
    post_yield: Share = 0.5
    """Its stiffness beyond that, as a share of the first."""

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        lengths = {name: len(value) for name, value in self if isinstance(value, list)}
        lengths |= {"storeys": self.storeys} if self.storeys else {}
        if len(set(lengths.values())) != 1:
            counts = ", ".join(f"{name} has {count}" for name, count in lengths.items())
            raise ValueError(f"the number of storeys differs: {counts}" if lengths else "give storeys, or a list")
        if self.yield_m and self.count > 1:
            raise ValueError("yield_m is for a building of one storey")
        return self

    @property
    def count(self) -> int:
        return self.storeys or next(len(value) for _, value in self if isinstance(value, list))

    def each(self, values: list[float] | float) -> list[float]:
        return values if isinstance(values, list) else [values] * self.count

    def levels_m(self, highest_sensor_m: float) -> list[float]:
        """Of every floor, from the ground."""
        return list(accumulate(self.each(self.storey_heights_m or highest_sensor_m / self.count), initial=0.0))

    def floor_at(self, height_m: float, highest_sensor_m: float) -> int | None:
        """None for a basement."""
        if not self.storey_heights_m and highest_sensor_m <= 0:
            raise ValueError("building.storey_heights_m is needed, since no sensor is above the ground")
        levels = self.levels_m(highest_sensor_m)
        floor = min(range(len(levels)), key=lambda i: abs(levels[i] - height_m))
        beside = min(max(floor - (height_m < levels[floor]), 0), self.count - 1)
        if abs(levels[floor] - height_m) <= NEAR_A_FLOOR * (levels[beside + 1] - levels[beside]):
            return floor
        if height_m < 0:
            return None
        raise ValueError(
            f"the sensor at {height_m:g} m is on no floor of the building, whose nearest is at {levels[floor]:.4g} m; "
            "mend its height_m, or building.storey_heights_m"
        )


class Mass(Section):
    """A mass on its own support, and its link to the mass before it."""

    support: Name
    """Names the support's column in `input.csv`."""
    mass_kg: Positive
    """With `1`, the springs and dashpots are per unit of mass."""
    support_stiffness_n_m: Positive
    """`identify --method pair` measures it."""
    support_damping_n_s_m: Positive
    """Likewise."""
    link_stiffness_n_m: float = Field(0.0, ge=0)
    """To the mass before it."""
    link_damping_n_s_m: float = Field(0.0, ge=0)
    """Likewise."""
    channel: Name | None = None
    """The mass's accelerometer, if it has one."""
    support_channel: Name | None = None
    """The support's, if it has one. `reconstruct` does not use it, but compares with it."""


class Structure(Section):
    """A bridge or a pipeline with a different input at every support, for `reconstruct` and `identify`."""

    name: Name
    """Such as `"transverse"`."""
    masses: list[Mass] = Field(min_length=1, max_length=MOST_MASSES)
    stiffness_doubt: float = Field(0.05, ge=0, lt=1)
    """As for a building."""
    support_coherence: float = Field(0.8, ge=0, lt=1)
    """How alike neighbouring supports are expected to move. It fills in for masses that have no sensor."""

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.masses[0].link_stiffness_n_m or self.masses[0].link_damping_n_s_m:
            raise ValueError("the first mass has none before it to be linked to; give the link with the second")
        if not any(mass.channel for mass in self.masses):
            raise ValueError("no mass has a channel")
        return self

    @property
    def channel_names(self) -> list[str]:
        return [name for mass in self.masses for name in (mass.channel, mass.support_channel) if name]
