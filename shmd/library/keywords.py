"""Plain keywords as a configuration. A keyword may add to a given one or repeat it, but never contradict it."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from shmd import units
from shmd.arrays import Floats
from shmd.config import Axis, Channel, Config
from shmd.config.mechanics import Building
from shmd.errors import InputError
from shmd.formats.assembly.axes import lines_of, with_axes
from shmd.messages import Language
from shmd.records import Trace
from shmd.text import fold

Numbers = float | Sequence[float] | Floats
Heights = Numbers | Mapping[str, float]
Table = TypeVar("Table", bound=BaseModel)
AXIS = "X"
BUILDING = ("storey_count", "storey_heights_m", "mass_kg", "stiffness_n_m", "damping_n_s_m")
LIMITS, SITE = ("structure", "yellow_drift", "red_drift"), ("name", "language")


class Keywords(TypedDict, total=False):
    """Each means what the setting of the same name does. `storey_count` is the building's `storeys`."""

    scale: float | None
    frequency_hz: float | None
    storey_count: int | None
    storey_heights_m: Numbers | None
    mass_kg: Numbers | None
    stiffness_n_m: Numbers | None
    damping_n_s_m: Numbers | None
    structure: str | None
    yellow_drift: float | None
    red_drift: float | None
    name: str | None
    language: Language | None


def plain(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those that were given, with NumPy's values as Python's."""
    known = ["rate_hz", "unit", "heights_m", *Keywords.__annotations__]
    for key in keywords:
        if key not in known:
            close = difflib.get_close_matches(key, known, 1)
            raise InputError(f"there is no keyword {key}" + (f"; did you mean {close[0]}?" if close else ""))
    given = {key: list(value) if isinstance(value, tuple | range) else value for key, value in keywords.items()}
    return {k: value.tolist() if hasattr(value, "tolist") else value for k, value in given.items() if value is not None}


def _validated(kind: type[Table], values: dict[str, Any]) -> Table:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        # Of a setting that is a list or a number, pydantic complains of both forms.
        first = min(error.errors(), key=lambda mistake: mistake["type"] in ("list_type", "float_type"))
        key = {"sensors": "heights_m", "storeys": "storey_count"}.get(key := str((*first["loc"], "")[0]), key)
        why = first["msg"].removeprefix("Value error, ").removeprefix("Input ").replace("building.", "")
        why = why.replace("give storeys,", "give storey_count,").replace("storeys has", "storey_count has")
        raise InputError(f"{key}: {why}" if key else why) from None


def filled(table: Table, given: Mapping[str, Any], *keys: str) -> Table:
    """The table with those of these keywords that were given."""
    if not (values := {key: given[key] for key in keys if key in given}):
        return table
    old = {key: value for key in table.model_fields_set if (value := getattr(table, key)) is not None}
    new = _validated(type(table), old | values)
    for key in values:
        if key in old and getattr(new, key) != old[key]:
            raise InputError(f"{key} is {values[key]!r}, but the configuration says {old[key]!r}; give only one")
    return new


def with_site(config: Config, given: Mapping[str, Any]) -> Config:
    tables = {"site": SITE, "alarms": LIMITS, "files": ("rate_hz",)}
    return config.model_copy(
        update={name: filled(getattr(config, name), given, *keys) for name, keys in tables.items()}
    )


def with_axis(config: Config, traces: list[Trace], given: Mapping[str, Any]) -> Config:
    """`traces` has one of each channel."""
    model = {"storeys" if key == "storey_count" else key: given[key] for key in BUILDING if key in given}
    if "heights_m" in given:
        config = _with_heights(config, traces, given["heights_m"])
    if not (model or "frequency_hz" in given):
        return config
    if not config.axes:
        if model or len(traces) > 1:
            raise InputError("give heights_m too, so that it is known which sensor is on which floor")
        config = with_axes(config, traces)[0]
    axes = []
    for axis in config.axes:
        new = filled(axis, given, "frequency_hz")
        if model:
            building = filled(axis.building, model, *model) if axis.building else _validated(Building, model)
            new = _validated(Axis, {key: getattr(new, key) for key in new.model_fields_set} | {"building": building})
        if len(config.axes) > 1 and (new.frequency_hz, new.building) != (axis.frequency_hz, axis.building):
            raise InputError("keywords describe one axis, and the configuration has several; set them there")
        axes.append(new)
    return config.model_copy(update={"axes": axes})


def _with_heights(config: Config, traces: list[Trace], heights: Any) -> Config:
    names = [sensor.channel for axis in config.axes for sensor in axis.sensors]
    traces = [trace for trace in traces if not names or fold(trace.channel) in map(fold, names)]
    placed = _placed(traces, heights)
    axis = _validated(Axis, {"name": AXIS, "sensors": [{"channel": t.channel, "height_m": h} for t, h in placed]})
    if config.axes:
        known = {fold(sensor.channel): sensor.height_m for old in config.axes for sensor in old.sensors}
        if {fold(sensor.channel): sensor.height_m for sensor in axis.sensors} != known:
            there = ", ".join(f"{name} at {known[fold(name)]:g} m" for name in names)
            raise InputError(f"heights_m differs from the configuration, which has {there}; give only one")
        return config
    chosen = [trace for trace, _ in sorted(placed, key=lambda pair: float(pair[1]))]
    if vertical := [trace.channel for trace in chosen if trace.vertical]:
        raise InputError(f'channel "{vertical[0]}" is marked as vertical; heights_m is for one horizontal direction')
    lines = lines_of([trace for trace in chosen if trace.azimuth_deg is not None])
    if len(lines) > 1:
        ways = " and ".join(line.name for line in lines)
        raise InputError(f"the channels point {ways}, but heights_m is for one direction; choose the channels of one")
    channels = dict(config.channels)
    for sensor in (sensor for line in lines for sensor in (*line.sensors, *line.spare) if sensor.reversed):
        if (old := config.channel(name := sensor.trace.channel)).scale is not None or sensor.trace.unit != units.COUNTS:
            channels = {key: value for key, value in channels.items() if fold(key) != fold(name)}
            channels[name] = old.model_copy(update={"scale": -(old.scale or 1.0)})
    return config.model_copy(update={"axes": [axis], "channels": channels})


def _placed(traces: list[Trace], heights: Any) -> list[tuple[Trace, Any]]:
    by_name = {fold(trace.channel): trace for trace in traces}
    there = ", ".join(trace.channel for trace in traces[:20])
    if isinstance(heights, Mapping):
        if missing := [name for name in heights if fold(str(name)) not in by_name]:
            raise InputError(f'heights_m names "{missing[0]}", but the channels are {there}')
        return [(by_name[fold(str(name))], height) for name, height in heights.items()]
    if isinstance(heights, str) or not np.iterable(heights):
        heights = [heights]
    if len(heights := list(heights)) != len(traces):
        raise InputError(f"{len(heights)} heights were given for {len(traces)} channels ({there}); give one for each")
    return list(zip(traces, heights, strict=True))


def with_units(config: Config, traces: list[Trace], given: Mapping[str, Any]) -> Config:
    if "unit" not in given and "scale" not in given:
        return config
    wanted = _validated(Channel, {key: given[key] for key in ("unit", "scale") if key in given})
    channels = {fold(name): (name, channel) for name, channel in config.channels.items()}
    for trace in traces:
        if wanted.unit and trace.unit in units.TO_SI and trace.unit != wanted.unit:
            raise InputError(f'the unit was given as {wanted.unit}, but channel "{trace.channel}" is in {trace.unit}')
        if wanted.scale and trace.calibrated:
            raise InputError(f'channel "{trace.channel}" was stored with its scale applied; leave scale out')
        channels[fold(trace.channel)] = trace.channel, filled(config.channel(trace.channel), given, "unit", "scale")
    return config.model_copy(update={"channels": dict(channels.values())})
