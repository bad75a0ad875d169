"""A site's axes, sensors and pairs of sensors as flat tables, so that one kernel serves all the axes."""

from typing import Any, NamedTuple

from shmd.compiled import Scalars
from shmd.config import Axis, Config


class AxisPlace(Scalars):
    lowest: int  # its sensors, as rows of their table
    highest: int
    first_pair: int
    pair_count: int
    has_base: bool


class SensorPlace(Scalars):
    column: int  # of the samples
    height_m: float


class PairPlace(Scalars):
    lower: int  # rows of the sensors' table
    upper: int
    span_m: float  # 0 where their displacement is no drift: across bearings, or up to a guessed height


class Layout(NamedTuple):
    axes: Any  # AxisPlace
    sensors: Any  # SensorPlace
    pairs: Any  # PairPlace


def layout_of(config: Config) -> Layout:
    axes, sensors, pairs = [], list[tuple[int, float]](), list[tuple[int, int, float]]()
    for axis in config.axes:
        lowest, own = len(sensors), _pairs_of(axis)
        axes.append((lowest, lowest + len(axis.sensors) - 1, len(pairs), len(own), axis.has_base))
        sensors += [(config.column_of(sensor.channel), sensor.height_m) for sensor in axis.sensors]
        pairs += [(lowest + lower, lowest + upper, span_m) for lower, upper, span_m in own]
    return Layout(AxisPlace.of(axes), SensorPlace.of(sensors), PairPlace.of(pairs))


def _pairs_of(axis: Axis) -> list[tuple[int, int, float]]:
    """Neighbours from the ground up. Last, where there are more, the two ends, which can bridge a dead sensor."""
    heights, top = [sensor.height_m for sensor in axis.sensors], len(axis.sensors) - 1
    under = len(axis.sensors) - len(axis.superstructure.sensors)
    return [
        (lower, upper, heights[upper] - heights[lower] if lower >= under and (axis.heights_known or upper < top) else 0)
        for lower, upper in [(i, i + 1) for i in range(top)] + [(0, top)] * (top > 1)
    ]
