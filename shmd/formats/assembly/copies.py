"""An agency's download often holds a channel more than once."""

import numpy as np

from shmd.errors import InputError
from shmd.formats.assembly.namesakes import numbered_within_files, rivals
from shmd.records import NS, Trace
from shmd.text import fold

COMPARED = 2**16  # samples
SHORTEST_S = 10.0  # packets of a continuous recording may repeat or overlap, and that is no second copy


def without_copies(traces: list[Trace]) -> list[Trace]:
    """Corrected copies win over raw ones. Two different recordings of one channel at one time are refused."""
    traces = numbered_within_files(traces)
    corrected: dict[str, list[Trace]] = {}
    for trace in traces:
        if trace.processed:
            corrected.setdefault(fold(trace.channel), []).append(trace)
    kept: list[Trace] = []
    seen: dict[tuple[str, int | None], list[Trace]] = {}
    for trace in traces:
        if trace.processed is False and any(_overlap(trace, o) for o in corrected.get(fold(trace.channel), [])):
            continue
        earlier = seen.setdefault((fold(trace.channel), trace.start_ns), [])
        alike = [other for other in earlier[-20:] if _same(trace, other)]
        if any(len(other.samples) >= len(trace.samples) for other in alike):
            continue
        others = [other for other in earlier[-20:] if other.file != trace.file and not alike]
        if others and trace.start_ns is not None and trace.duration_ns > SHORTEST_S * NS:
            if trace.processed is False:
                continue
            raise _refusal(others[0], trace)
        earlier.append(trace)
        kept.append(trace)
    for first, second in rivals([trace for trace in kept if trace.duration_ns > SHORTEST_S * NS], exact=False):
        raise _refusal(first, second)
    return kept


def _refusal(first: Trace, second: Trace) -> InputError:
    return InputError(
        f'{first.file} and {second.file} hold different recordings of channel "{second.channel}" from the '
        "same moment; give only one of them, or rename the channel in one"
    )


def _overlap(a: Trace, b: Trace) -> bool:
    if a.start_ns is None or b.start_ns is None:
        return a.start_ns == b.start_ns
    return a.start_ns < b.start_ns + b.duration_ns and b.start_ns < a.start_ns + a.duration_ns


def _same(a: Trace, b: Trace) -> bool:
    count = min(len(a.samples), len(b.samples), COMPARED)
    # Undated files that only begin alike are different records.
    comparable = a.start_ns is not None or (len(a.samples) == len(b.samples) <= COMPARED and a.offset_s == b.offset_s)
    alike = comparable and (a.rate_hz, a.unit, a.gain) == (b.rate_hz, b.unit, b.gain)
    return alike and np.array_equal(a.samples.read(0, count), b.samples.read(0, count), equal_nan=True)
