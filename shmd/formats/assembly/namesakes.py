"""Different sensors whose channels have one name. They are told apart, so that none overwrites another."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shmd.formats.labels import floor_of, read_label
from shmd.records import NS, Trace
from shmd.text import fold

COMPARED = 2**14  # samples
NEIGHBOURS = 20  # traces of one channel, in order of time, among which an overlap is looked for
SAME_MOTION = 0.9  # correlation; two triggers of one sensor may overlap, each corrected in its own way
WITHOUT_STATIONS = ("table", "K-NET CSV", "xlsx", "Parquet", "TDMS", "UFF 58")  # their channels carry no station's code
_SENSOR = re.compile(r"(?<![a-z])(sensor|node|device|channel|ch|センサー?)[-_ ]?\d+")


def rivals(traces: list[Trace], exact: bool) -> Iterator[tuple[Trace, Trace]]:
    """Pairs from different files that give one channel different samples for most of the same time."""
    by_channel: dict[str, list[Trace]] = {}
    for trace in sorted((t for t in traces if t.start_ns is not None), key=lambda t: t.start_ns or 0):
        earlier = by_channel.setdefault(fold(trace.channel), [])
        yield from ((t, trace) for t in earlier[-NEIGHBOURS:] if t.file != trace.file and _differ(t, trace, exact))
        earlier.append(trace)


def _differ(first: Trace, second: Trace, exact: bool) -> bool:
    late_ns = (second.start_ns or 0) - (first.start_ns or 0)
    if first.duration_ns - late_ns <= min(first.duration_ns, second.duration_ns) / 2:
        return False
    if abs(first.rate_hz / second.rate_hz - 1) > 1e-6:
        return exact
    skipped = round(late_ns / NS * first.rate_hz)
    a = first.samples.read(skipped, skipped + min(COMPARED, len(second.samples)))
    b = second.samples.read(0, len(a))
    known = np.isfinite(a) & np.isfinite(b)
    a, b = a[known], b[known]
    if exact or len(a) < 2:
        return not np.allclose(a, b, rtol=1e-4, atol=1e-4 * abs(a).max(initial=0))
    a, b = a - a.mean(), b - b.mean()
    return bool(a @ b < SAME_MOTION * np.sqrt((a @ a) * (b @ b)))


def named_by_file(traces: list[Trace], wanted: bool | None) -> list[Trace]:
    """Tables with the same header, one for each sensor, put the part of their paths that differs before each name."""
    tables = [trace for trace in traces if trace.format in WITHOUT_STATIONS]
    if wanted is False or not tables:
        return traces
    pairs = {(a.file, b.file) for a, b in rivals(tables, exact=True)}
    holders: dict[str, dict[str, Trace]] = {}
    for trace in tables:
        holders.setdefault(fold(trace.channel), {})[trace.file] = trace
    for files in holders.values():
        # Undated tables are successive records, unless their paths name different floors or sensors.
        undated = [file for file, trace in files.items() if trace.start_ns is None]
        floors = {floor_of(" ".join(_parts(file)[-2:])) for file in undated} - {None}
        sensors = {found[0] for file in undated if (found := _SENSOR.search(fold("/".join(_parts(file)[-2:]))))}
        if wanted or len(floors) > 1 or len(sensors) > 1:
            pairs |= set(itertools.combinations(undated[:100], 2))
    rival_files = {file for pair in pairs for file in pair}
    shared = {name for name, files in holders.items() if wanted or len(rival_files & files.keys()) > 1}
    labels = _labels({file for name in shared for file in holders[name]}, pairs)
    return [_renamed(t, labels[t.file]) if t.file in labels and fold(t.channel) in shared else t for t in traces]


def _renamed(trace: Trace, label: str) -> Trace:
    name = f"{label}.{trace.channel}"
    return replace(trace, channel=name, place=trace.place or read_label(name).place)


def _parts(file: str) -> list[str]:
    *folders, name = re.split(r"[/\\]", file)
    return [*folders, re.sub(r"(\.[A-Za-z]\w{1,6}){1,2}$", "", name)]


def _word(file: str, index: int) -> str:
    """A number keeps the word before it, as in floor_3."""
    words = re.split(r"[-_ ]+", _parts(file)[-1])
    return "_".join(words[index - 1 if index and "".join(words[index : index + 1]).isdecimal() else index : index + 1])


def _labels(files: set[str], pairs: set[tuple[str, str]]) -> dict[str, str]:
    """The least that tells every pair apart, so that a sensor keeps its name from one hour's file to the next."""
    folders = [{file: "".join(_parts(file)[-depth:][:1]) for file in files} for depth in range(2, 6)]
    words = [{file: _word(file, index) for file in files} for index in range(8)]
    tails = [{file: "/".join(_parts(file)[-depth:]) for file in files} for depth in (1, 2)]
    for labels in (*folders, *words, *tails) if pairs else tails:
        if all(labels.values()) and all(fold(labels[a]) != fold(labels[b]) for a, b in pairs):
            return labels
    return {file: file for file in files}


def numbered_within_files(traces: list[Trace]) -> list[Trace]:
    """Different recordings that one file gives the same name and start become name.1, name.2 and so on."""
    groups: dict[tuple[object, ...], list[int]] = {}
    for index, t in enumerate(traces):
        groups.setdefault((t.file, fold(t.channel), t.start_ns, t.offset_s, t.processed), []).append(index)
    named = list(traces)
    for indices in (indices for indices in groups.values() if len(indices) > 1):
        least = min(COMPARED, *(len(traces[index].samples) for index in indices))
        contents = [traces[index].samples.read(0, least).tobytes() for index in indices]
        if len(numbers := {content: n for n, content in enumerate(dict.fromkeys(contents), 1)}) > 1:
            for index, content in zip(indices, contents, strict=True):
                named[index] = replace(traces[index], channel=f"{traces[index].channel}.{numbers[content]}")
    return named
