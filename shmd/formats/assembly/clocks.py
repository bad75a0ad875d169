"""Recorders that are wired to start together, but keep their own clocks."""

from dataclasses import replace
from statistics import median_low

from shmd.records import Trace


def on_one_clock(traces: list[Trace]) -> list[Trace]:
    """Channels with a doubtful clock take the start of their recording's sound clocks, or else the median start."""
    recordings: dict[tuple[str | None, int], list[Trace]] = {}
    for trace in traces:
        recordings.setdefault(_recording(trace), []).append(trace)
    starts = {key: _agreed_start_ns(together) for key, together in recordings.items()}
    return [replace(t, start_ns=starts[_recording(t)]) if t.recording and t.doubtful_clock else t for t in traces]


def _recording(trace: Trace) -> tuple[str | None, int]:
    """Only channels of one length can be taken to have started together."""
    return trace.recording, trace.duration_ns


def _agreed_start_ns(traces: list[Trace]) -> int | None:
    dated = [(trace.start_ns, trace.doubtful_clock) for trace in traces if trace.start_ns is not None]
    starts = {start for start, doubtful in dated if not doubtful} or {start for start, _ in dated}
    return median_low(starts) if starts else None
