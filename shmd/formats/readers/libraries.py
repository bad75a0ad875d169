"""What the readers that rest on a library have in common."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

from shmd import units
from shmd.errors import InputError, require_extra
from shmd.formats.files import MOST_CHANNELS, File, NotAcceleration, NotARecord, Options
from shmd.formats.labels import read_label
from shmd.formats.losses import Loss
from shmd.records import Trace
from shmd.text import fold

ROUNDING_NS = 10**6  # spreadsheets keep times to the millisecond


def require(kind: str, extra: str, module: str) -> None:
    try:
        require_extra(extra, module)
    except InputError as error:
        raise NotARecord(f"it is {kind}, and {error}") from None


@contextmanager
def reading(kind: str, advice: str = "") -> Iterator[None]:
    """Libraries raise whatever they meet in a damaged file, and warn of what does not concern the samples."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise InputError(f"it is {kind}, but truncated or damaged ({cause}){advice}") from None


def accelerations(file: File, stated: list[tuple[str, str]], options: Options) -> dict[int, str | None]:
    """Of channels given by name and unit, the units of those to read, by index. The others are reported."""
    if len(stated) > MOST_CHANNELS:
        raise InputError(f"it has over {MOST_CHANNELS:,} channels, which is the limit")
    kept = {i: units.canonical(unit) for i, (_, unit) in enumerate(stated) if not unit or units.canonical(unit)}
    # Like counts, volts mean nothing until the configuration scales them.
    only_volts = not any(kept.values())
    for index, (name, unit) in enumerate(stated):
        if units.is_voltage(unit) and (only_volts or fold(name) in options.channels_with_units):
            kept[index] = units.COUNTS
    if stated and not kept:
        raise NotAcceleration(", ".join(f"{name} [{unit}]" for name, unit in stated[:3]))
    options.losses.extend(
        Loss(file.name, "column", 0, what=name) for i, (name, _) in enumerate(stated) if i not in kept
    )
    return dict(sorted(kept.items()))


def labelled(trace: Trace) -> Trace:
    label = read_label(trace.channel)
    return replace(trace, place=label.place, azimuth_deg=label.azimuth_deg, vertical=label.vertical)


def told_apart(parts: list[tuple[str, list[Trace]]]) -> Iterator[Trace]:
    """The traces of a file's sheets or groups. Channels that share a name and a time take their part's name too."""
    spans: dict[str, list[tuple[float, float]]] = {}
    for _, traces in parts:
        own: dict[str, tuple[float, float]] = {}
        for t in traces:
            span = (-float("inf"), float("inf")) if t.start_ns is None else (t.start_ns, t.start_ns + t.duration_ns)
            earlier = own.get(fold(t.channel), span)
            own[fold(t.channel)] = min(earlier[0], span[0]), max(earlier[1], span[1])
        for name, span in own.items():
            spans.setdefault(name, []).append(span)
    shared = {name for name, found in spans.items() if _overlap(sorted(found))}
    seen = Counter[str]()
    for part, traces in parts:
        seen[part] += 1
        prefix = part if seen[part] == 1 else f"{part} {seen[part]}"
        for t in traces:
            name = f"{prefix}.{t.channel}"
            yield replace(t, channel=name, place=t.place or read_label(name).place) if fold(t.channel) in shared else t


def _overlap(spans: list[tuple[float, float]]) -> bool:
    return any(later[0] < earlier[1] - ROUNDING_NS for earlier, later in pairwise(spans))
