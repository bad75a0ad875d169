"""Picks a site's channels out of a block, in m/s²."""

from typing import NamedTuple

import numpy as np

from shmd import units
from shmd.arrays import Floats
from shmd.config import Config
from shmd.errors import InputError
from shmd.records import Block
from shmd.text import fold

MOST_LAYOUTS = 1000  # remembered, so that a sender of ever new names cannot fill the memory


class Packet(NamedTuple):
    columns: list[int]  # in `Config.channel_names`
    start_ns: int
    rate_hz: float
    samples: Floats


class Calibration:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.columns = {fold(name): column for column, name in enumerate(config.channel_names)}
        self.layouts: dict[object, tuple[list[int], list[int], Floats]] = {}

    def apply(self, block: Block) -> Packet:
        key = (block.channels, block.unit, block.calibrated)
        if key not in self.layouts:
            if len(self.layouts) > MOST_LAYOUTS:
                self.layouts.clear()
            self.layouts[key] = self._layout(block)
        columns, picked, factors = self.layouts[key]
        with np.errstate(over="ignore", invalid="ignore"):
            return Packet(columns, block.start_ns, block.rate_hz, block.samples.take(picked, axis=1) * factors)

    def _layout(self, block: Block) -> tuple[list[int], list[int], Floats]:
        stated = block.unit if isinstance(block.unit, tuple) else (block.unit,) * len(block.channels)
        found = {self.columns[fold(name)]: i for i, name in enumerate(block.channels) if fold(name) in self.columns}
        picked = [found[column] for column in sorted(found)]
        factors = [1.0 if block.calibrated else to_si(self.config, block.channels[i], stated[i]) for i in picked]
        return sorted(found), picked, np.array(factors)


def to_si(config: Config, name: str, stated: str | None) -> float:
    """The factor from a source's values to m/s². A unit is never guessed."""
    channel, table = config.channel(name), f'[channels."{name}"]'
    if stated == units.ABSENT:
        return 1.0
    if stated == units.COUNTS and (channel.scale is None or channel.unit is None):
        raise InputError(f'channel "{name}" is in counts; give its scale and unit under {table}')
    if stated is None and channel.unit is None:
        raise InputError(f'channel "{name}" has no unit; set one, such as unit = "gal", under {table}')
    if stated in units.TO_SI and channel.unit not in (None, stated):
        raise InputError(f'channel "{name}" is in {stated}, but {table} says {channel.unit}; remove that unit')
    return units.TO_SI[channel.unit or str(stated)] * (channel.scale or 1.0)
