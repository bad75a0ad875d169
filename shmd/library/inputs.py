"""From whatever a caller has to a record and a configuration that agree with each other."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from shmd import units
from shmd.config import Config, Site, load_config
from shmd.errors import InputError
from shmd.formats.assembly.axes import site_name
from shmd.formats.assembly.record import Record
from shmd.formats.labels import floor_of
from shmd.formats.reading import read
from shmd.library import keywords
from shmd.library.samples import UNNAMED, record_of
from shmd.records import Trace
from shmd.text import fold

Settings = Config | str | os.PathLike[str] | None
SAME_RATE = 1e-3  # relative: a rate that is found from rounded times is this near


def prepare(data: Any, settings: Settings, options: Mapping[str, Any], *, placed: bool = True) -> tuple[Record, Config]:
    """`placed` says that the caller needs to know the sensors' floors."""
    given = keywords.plain(options)
    if isinstance(settings, str | os.PathLike):
        settings = load_config(Path(settings))
    if not isinstance(settings, Config | None):
        raise InputError("the second argument is a configuration; give the rate and the rest by name, as rate_hz=100")
    config = keywords.with_site(settings or Config(site=Site(name=given.get("name") or "site")), given)
    record = _named(_record(data, config), config)
    if not settings and "name" not in given:
        config = config.model_copy(update={"site": config.site.model_copy(update={"name": site_name(record.traces)})})
    config = keywords.with_units(config, _in_use(record, config, given), given)
    used = _in_use(record, config := keywords.with_axis(config, record.channels, given), given)
    if rate_hz := "rate_hz" in given and config.files.rate_hz:
        for trace in used:
            if abs(trace.rate_hz / rate_hz - 1) > SAME_RATE:
                found = f'the times of "{trace.channel}" give {trace.rate_hz:g} Hz'
                raise InputError(f"the rate was given as {rate_hz:g} Hz, but {found}")
    if not any(trace.file for trace in used) or given:
        _check_units(config, used if config.axes or config.structures or not placed else used[:1])
    unplaced = len(used) > 1 and all(floor_of(trace.place or "") is None for trace in used)
    if placed and unplaced and not (config.axes or config.structures) and (given or not used[0].file):
        raise InputError(f"give the height of each of the {len(used)} sensors, in heights_m (--heights in a command)")
    return record, config


def _record(data: Any, config: Config) -> Record:
    if isinstance(data, Record):
        return data
    paths = data if isinstance(data, list | tuple) and data else [data]
    if all(isinstance(path, str | os.PathLike) for path in paths):
        return read(*paths, config=config)
    return record_of(data, config.files.rate_hz, config.site.timezone)


def _configured(config: Config) -> list[str]:
    return list(dict.fromkeys([*config.channel_names, *(n for s in config.structures for n in s.channel_names)]))


def _named(record: Record, config: Config) -> Record:
    """Columns that have no names take the configuration's, in its order."""
    names, own = _configured(config), [trace.channel for trace in record.channels]
    if not names or any(t.format != UNNAMED for t in record.traces) or {*map(fold, names)} <= {*map(fold, own)}:
        return record
    if len(names) != len(own):
        raise InputError(f"the data has {len(own)} columns, but the configuration has {len(names)}: {', '.join(names)}")
    return replace(record, traces=[replace(trace, channel=names[own.index(trace.channel)]) for trace in record.traces])


def _in_use(record: Record, config: Config, given: Mapping[str, Any]) -> list[Trace]:
    heights = given.get("heights_m")
    names = {fold(str(name)) for name in _configured(config) or (heights if isinstance(heights, Mapping) else [])}
    return [trace for trace in record.channels if not names or fold(trace.channel) in names]


def _check_units(config: Config, traces: list[Trace]) -> None:
    """In the words of keywords, for a caller who may have no configuration to mend."""
    for trace in traces:
        channel = config.channel(trace.channel)
        if trace.unit == units.COUNTS and not (channel.scale and channel.unit) and not trace.calibrated:
            raise InputError(
                f'channel "{trace.channel}" may be in counts; give unit, and the scale from its values to that unit '
                "(1 if they are in it already), as keywords or under [channels]"
            )
        if trace.unit is None and not channel.unit:
            raise InputError(
                f'channel "{trace.channel}" has no unit, and none is guessed; '
                f"give unit (--unit in a command) as one of {', '.join(units.TO_SI)}"
            )
