"""The buildings and structures of a configuration, in the one form that reconstruction needs."""

from dataclasses import dataclass

from shmd.config import Config
from shmd.ground.deconvolution import ELASTIC, Bilinear
from shmd.models.masses import Masses, Shear
from shmd.stiffness.configured import masses_of, shear_of


@dataclass(frozen=True)
class Target:
    name: str
    structure: Masses
    sensors: dict[str, int]  # the mass that each channel is on
    supports: dict[str, str | None]  # the channel, if any, that records each
    doubt: float
    coherence: float = 0.0
    shear: Shear | None = None
    law: Bilinear = ELASTIC
    is_guess: bool = False

    @property
    def channels(self) -> list[str]:
        return [*self.sensors, *filter(None, self.supports.values())]


def targets_of(config: Config) -> list[Target]:
    targets = []
    for axis in config.axes:
        if building := axis.building:
            shear, floors = shear_of(axis), axis.floors
            targets.append(
                Target(
                    axis.name,
                    shear.masses(),
                    {channel: floor - 1 for channel, floor in floors.items() if floor},
                    {axis.name: next((channel for channel, floor in floors.items() if not floor), None)},
                    building.stiffness_doubt,
                    shear=shear,
                    law=Bilinear(building.yield_m, building.post_yield) if building.yield_m else ELASTIC,
                    is_guess=not building.stiffness_n_m,
                )
            )
    for given in config.structures:
        sensors = {mass.channel: index for index, mass in enumerate(given.masses) if mass.channel}
        supports = {mass.support: mass.support_channel for mass in given.masses}
        targets.append(
            Target(given.name, masses_of(given), sensors, supports, given.stiffness_doubt, given.support_coherence)
        )
    return targets
