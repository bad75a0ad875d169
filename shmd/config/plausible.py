"""Settings that are valid, but probably not what was meant. Loading never depends on this."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

from shmd import units
from shmd.config.site import Config
from shmd.config.sources import SerialSource
from shmd.config.structure import Axis
from shmd.messages import Values
from shmd.text import fold


@dataclass(frozen=True)
class Doubt:
    code: str
    setting: str
    """Its key, as in the errors of loading: `axes[1].frequency_hz`."""
    values: Values = field(default_factory=dict)
    impossible: bool = False
    """No building can have meant it."""


class Usual(NamedTuple):
    """Outside `low` to `high` a value is doubtful, and above `most` it is impossible."""

    code: str
    low: float
    high: float
    most: float = math.inf

    def doubts(self, setting: str, value: float | None) -> Iterator[Doubt]:
        if value is not None and not self.low <= value <= self.high:
            yield Doubt(self.code, setting, {"value": value, "low": self.low, "high": self.high}, value > self.most)


# Ratios. Partitions crack from about 1/1000, and hardly a frame stands beyond 1/10.
YELLOW_DRIFT, RED_DRIFT = Usual("drift", 0.001, 0.02, 0.1), Usual("drift", 0.003, 0.05, 0.1)
# Shares of the frequency. Weather moves it by a few per cent, and a loss of 0.7 leaves a tenth of the stiffness.
YELLOW_LOSS, RED_LOSS = Usual("loss", 0.05, 0.35, 0.7), Usual("loss", 0.1, 0.6, 0.9)
SLOW_LOSS, STOREY_LOSS = Usual("loss", 0.05, 0.6), Usual("loss", 0.05, 0.7)
# m/s². These set no tag, so a huge one may be meant to turn the alarm off.
INFO_FLOOR, WARNING_FLOOR = Usual("acceleration", 0.1, 20), Usual("acceleration", 0.8, 30)
# m/s². Everyone indoors feels 0.25, and damage begins at about 2.
TRIGGER, SLIGHT = Usual("trigger", 1e-4, 0.25, 2), Usual("slight", 0.001, 0.5, 2)
FULL_SCALE = Usual("full_scale", 4.5, 200)  # m/s², of sensors made for 0.5 g to 20 g
COUNT = Usual("count", 1e-10, 0.02, 100)  # m/s² in one count, from 32 bits over 0.25 g to 12 bits over 4 g
FACTOR = Usual("factor", 1e-10, 100)  # to m/s², where the source's values may be in any unit
RATE = Usual("rate", 20, 2000)  # Hz; slower misses a low building's mode
HEIGHT = Usual("height", 2, 350, 1000)  # m; few buildings pass 350, and none 1000
SPACING = Usual("spacing", 1, math.inf)  # m between sensors; a pit of bearings is deeper than this
STOREY = Usual("storey", 2, 15, 100)  # m, from a mezzanine to a hall
PLAN = Usual("plan", 1, 300, 1000)  # m across a building
TRAVEL = Usual("travel", 0.05, 1.2, 3)  # m; moats are mostly 0.4 to 0.8 wide
MASS = Usual("mass", 2000, 1e8)  # kg of one floor, from a timber house to a stadium
# Frequency times height, in m/s. The periods of Japan's code, 0.02 H to 0.03 H, give 33 to 50.
STIFFNESS = Usual("frequency", 10, 160, 1000)
MODEL_FACTOR = 4.0  # in frequency; a first guess may be off by 3, but tonnes or kN are off by 32
COUNTING_SOURCES = ("seedlink", "win", "shake")
_DIRECTIONS = (("x", "y"), ("ns", "ew"), ("南北", "東西"), ("長辺", "短辺"), ("longitudinal", "transverse"))


def doubts(config: Config) -> list[Doubt]:
    """The impossible first."""
    found = [*_limits(config), *_scales(config), *_verticals(config), *_sources(config)]
    numbered = [(f"axes[{number}]", axis) for number, axis in enumerate(config.axes, 1)]
    for key, axis in numbered:
        found += [*_heights(key, axis), *_movement(key, axis), *_model(key, axis)]
    for (_, first), (key, second) in combinations(numbered, 2):
        found += _shared(f"{key}.sensors", first, second)
    return sorted(found, key=lambda doubt: not doubt.impossible)


def gives_counts(config: Config) -> bool:
    return bool(config.source) and all(source.kind in COUNTING_SOURCES for source in config.source)


def _limits(config: Config) -> Iterator[Doubt]:
    alarms = config.alarms
    for name, usual in (
        *(("yellow_drift", YELLOW_DRIFT), ("red_drift", RED_DRIFT)),
        *(("yellow_loss", YELLOW_LOSS), ("red_loss", RED_LOSS), ("slow_loss", SLOW_LOSS)),
        *(("storey_loss", STOREY_LOSS), ("yellow_storey_loss", STOREY_LOSS)),
        *(("info_acceleration_m_s2", INFO_FLOOR), ("warning_acceleration_m_s2", WARNING_FLOOR)),
    ):
        yield from usual.doubts(f"alarms.{name}", getattr(alarms, name))
    if alarms.info_acceleration_m_s2 > alarms.warning_acceleration_m_s2:
        yield Doubt("order", "alarms.info_acceleration_m_s2", {"other": "warning_acceleration_m_s2"})
    yield from TRIGGER.doubts("events.trigger_m_s2", config.events.trigger_m_s2)
    yield from SLIGHT.doubts("events.slight_m_s2", config.events.slight_m_s2)


def _scales(config: Config) -> Iterator[Doubt]:
    usual = COUNT if gives_counts(config) else FACTOR
    for name, channel in config.channels.items():
        yield from FULL_SCALE.doubts(f'channels."{name}".full_scale_m_s2', channel.full_scale_m_s2)
        if channel.scale:
            yield from usual.doubts(
                f'channels."{name}".scale', abs(channel.scale) * units.TO_SI[channel.unit or units.SI]
            )


def _sources(config: Config) -> Iterator[Doubt]:
    yield from RATE.doubts("files.rate_hz", config.files.rate_hz)
    used = [fold(name) for name in config.channel_names]
    for number, source in enumerate(config.source, 1):
        if isinstance(source, SerialSource):
            yield from RATE.doubts(f"source[{number}].rate_hz", source.rate_hz)
            names = [fold(source.prefix + name) for name in source.channels]
            for name in dict.fromkeys(source.prefix + name for name in source.channels):
                if names.count(fold(name)) > 1 and fold(name) in used:
                    yield Doubt("twice", f"source[{number}].channels", {"channel": name}, impossible=True)


def _heights(key: str, axis: Axis) -> Iterator[Doubt]:
    if not axis.heights_known:
        return
    if len(axis.sensors) > 1:
        extent_m = axis.sensors[-1].height_m - axis.sensors[0].height_m
        suits_frequency = axis.frequency_hz and STIFFNESS.low <= axis.frequency_hz * extent_m <= STIFFNESS.high
        if not (suits_frequency and extent_m <= HEIGHT.most):
            yield from HEIGHT.doubts(f"{key}.sensors", extent_m)
    if len(axis.sensors) > 2 and not axis.isolation:
        yield from SPACING.doubts(f"{key}.sensors", min(b.height_m - a.height_m for a, b in pairwise(axis.sensors)))
    if axis.frequency_hz:
        yield from _against_height(STIFFNESS, f"{key}.frequency_hz", axis.frequency_hz, axis)


def _against_height(usual: Usual, setting: str, hz: float, axis: Axis) -> Iterator[Doubt]:
    """Heights may count from the ground, a basement or the sea, so the reading that suits the frequency is taken."""
    sensors = axis.superstructure.sensors
    foot_m, top_m = sensors[0].height_m, sensors[-1].height_m
    readings = [top_m, top_m - foot_m, *axis.levels_m[-1:]]
    if heights := [height_m for height_m in readings if height_m > 0]:
        middle = math.sqrt(usual.low * usual.high)
        height_m = min(heights, key=lambda height_m: abs(math.log(hz * height_m / middle)))
        if not usual.low <= hz * height_m <= usual.high:
            about: Values = {"value": hz, "height_m": height_m, "low": usual.low / height_m}
            yield Doubt(usual.code, setting, about | {"high": usual.high / height_m}, hz * height_m > usual.most)


def _movement(key: str, axis: Axis) -> Iterator[Doubt]:
    if axis.isolation:
        yield from TRAVEL.doubts(f"{key}.isolation.yellow_m", axis.isolation.yellow_m)
        yield from TRAVEL.doubts(f"{key}.isolation.red_m", axis.isolation.red_m)
    if axis.rocking:
        yield from PLAN.doubts(f"{key}.rocking.distance_m", axis.rocking.distance_m)
    if axis.torsion:
        yield from PLAN.doubts(f"{key}.torsion.offset_m", abs(axis.torsion.offset_m))
        if edges := axis.torsion.edges_m:
            yield from PLAN.doubts(f"{key}.torsion.edges_m", abs(edges[1] - edges[0]))


def _model(key: str, axis: Axis) -> Iterator[Doubt]:
    if not (building := axis.building):
        return
    storeys_m = [upper - lower for lower, upper in pairwise(axis.levels_m)]
    masses = building.each(building.mass_kg)
    if axis.heights_known:
        name = "storey_heights_m" if building.storey_heights_m else "storeys"
        yield from _worst(STOREY, f"{key}.building.{name}", storeys_m)
    if set(masses) != {1.0}:  # which makes the springs per unit of mass
        yield from _worst(MASS, f"{key}.building.mass_kg", masses)
    if building.stiffness_n_m is None:
        return
    setting, hz = f"{key}.building.stiffness_n_m", _first_mode_hz(masses, building.each(building.stiffness_n_m))
    if axis.frequency_hz:
        if not 1 / MODEL_FACTOR <= hz / axis.frequency_hz <= MODEL_FACTOR:
            yield Doubt("model", setting, {"value": hz, "configured": axis.frequency_hz})
    elif not STIFFNESS.low / MODEL_FACTOR <= hz * axis.levels_m[-1] <= STIFFNESS.high * MODEL_FACTOR:
        yield Doubt("model", setting, {"value": hz})


def _worst(usual: Usual, setting: str, values: list[float]) -> Iterator[Doubt]:
    return usual.doubts(setting, max(values) if max(values) > usual.high else min(values))


def _first_mode_hz(masses: list[float], stiffnesses: list[float]) -> float:
    """Rayleigh's quotient on the deflection under a uniform acceleration; infinite for absurd numbers."""
    shears = list(accumulate(reversed(masses)))[::-1]
    shape = list(accumulate(shear / stiffness for shear, stiffness in zip(shears, stiffnesses, strict=True)))
    work = sum(mass * u for mass, u in zip(masses, shape, strict=True))
    inertia = sum(mass * u * u for mass, u in zip(masses, shape, strict=True))
    return math.sqrt(work / inertia) / (2 * math.pi) if inertia else math.inf


def _shared(setting: str, first: Axis, second: Axis) -> Iterator[Doubt]:
    """Parallel axes may share what they stand on, as towers on one podium do, and one may stand on the other."""
    names = [[fold(sensor.channel) for sensor in axis.sensors] for axis in (first, second)]
    for upper, sensor in enumerate(second.sensors):
        if names[1][upper] not in names[0]:
            continue
        index = names[0].index(names[1][upper])
        about: Values = {"channel": sensor.channel, "first": first.name, "second": second.name}
        tops = [index == len(names[0]) - 1, upper == len(names[1]) - 1]
        a_foot = 0 in (index, upper)
        if all(tops):
            # The same sensors under two trackers are a comparison of those.
            yield Doubt("same_top", setting, about, impossible=first.tracker == second.tracker)
        elif _are_perpendicular(first.name, second.name):
            yield Doubt("perpendicular", setting, about)
        elif first.sensors[index].height_m != sensor.height_m:
            about |= {"first_m": first.sensors[index].height_m, "second_m": sensor.height_m}
            yield Doubt(
                "two_heights", setting, about, impossible=not a_foot and first.heights_known and second.heights_known
            )
        elif not a_foot and names[0][0] != names[1][0]:
            yield Doubt("shared", setting, about)


def _are_perpendicular(first: str, second: str) -> bool:
    ours, theirs = (set(re.findall(r"[a-z]+|[^\W\da-z_]{2}", fold(name))) for name in (first, second))
    return any((ours & {a, b}, theirs & {a, b}) in (({a}, {b}), ({b}, {a})) for a, b in _DIRECTIONS)


def _verticals(config: Config) -> Iterator[Doubt]:
    horizontal = {fold(sensor.channel): axis.name for axis in config.axes for sensor in axis.sensors}
    horizontal |= {fold(axis.torsion.channel): axis.name for axis in config.axes if axis.torsion}
    vertical = [(f"verticals[{number}]", sensor.channel) for number, sensor in enumerate(config.verticals, 1)]
    for number, axis in enumerate(config.axes, 1):
        if axis.rocking:
            vertical += [(f"axes[{number}].rocking", name) for name in (axis.rocking.rising, axis.rocking.falling)]
    for setting, name in vertical:
        if fold(name) in horizontal:
            yield Doubt("vertical", setting, {"channel": name, "axis": horizontal[fold(name)]}, impossible=True)
    heights_m: dict[str, float] = {}
    for number, sensor in enumerate(config.verticals, 1):
        setting, name = f"verticals[{number}]", fold(sensor.channel)
        beside = [fold(s.channel) for axis in config.axes for s in axis.sensors if s.height_m == sensor.height_m]
        if name in heights_m:
            yield Doubt("twice", setting, {"channel": sensor.channel}, impossible=heights_m[name] != sensor.height_m)
        elif len(beside) != 2 or len(set(beside)) != 2:
            yield Doubt("no_intensity", setting, {"channel": sensor.channel, "height_m": sensor.height_m})
        heights_m[name] = sensor.height_m
