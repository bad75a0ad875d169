"""Replays a stretch of the archive through a pipeline of its own."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce

from shmd.formats.assembly.record import Record
from shmd.memory.baseline import Baseline
from shmd.memory.knowledge import AxisMemory
from shmd.memory.site import SiteMemory
from shmd.messages import Alarm, Event, Interval
from shmd.pipeline import Pipeline
from shmd.pipeline.late import Review, Reviewed
from shmd.policy import found
from shmd.records import NS, Spool, Trace, to_datetime, to_ns
from shmd.store import event_files
from shmd.store.archive import Archive, Segment
from shmd.units import SI

CALM_S = 600  # replayed on each side, which gives the frequency before and after
SMALL_GAP_S = 1.0  # that still counts as filled


@dataclass(frozen=True)
class Reviewing:
    review: Review

    def run(self) -> Reviewed:
        review, config = self.review, self.review.config
        start_ns = min([review.start_ns, *(to_ns(event.start) for event in review.known)]) - CALM_S * NS
        end_ns = max([review.end_ns, *(to_ns(event.end or event.start) for event in review.known)]) + CALM_S * NS
        archive, spool, names = Archive(config.store.directory), Spool(), config.channel_names
        traces, covered = [], []
        for name in names:
            segments = archive.read(name, start_ns, end_ns)
            covered.append(_joined(segments))
            traces += [Trace(name, s.rate_hz, spool.keep(s.values), SI, s.start_ns, calibrated=True) for s in segments]
        pipeline, outputs = Pipeline(config, SiteMemory(axes=self._memory())), []
        for take in Record(traces).takes(sorted({trace.channel for trace in traces})):
            outputs += [replace(pipeline.advance(block), estimates=None) for block in take.blocks(names, 2**14)]
        outputs.append(pipeline.finish())
        notices = [notice for output in outputs for notice in output.notices]
        final = {notice.id: notice for notice in notices if isinstance(notice, Event)}
        calm = [n for n in notices if isinstance(n, Alarm) and n.kind == "frequency_drop" and n.state == "raised"]
        return Reviewed(
            events=[replace(data, event=final[data.event.id]) for output in outputs for data in output.judged],
            losses=[found(n.code, n.axis, **n.values) for n in calm if n.code and not n.event],
            memory=pipeline.memory.axes,
            settling=pipeline.memory.settling,
            heard_ns=pipeline.memory.coverage.heard_ns,
            filled=[Interval(start=to_datetime(a), end=to_datetime(b)) for a, b in reduce(_common, covered)],
        )

    def _memory(self) -> list[AxisMemory]:
        """An event is judged again against the baselines that it began with."""
        memory, known = self.review.memory, sorted(self.review.known, key=lambda event: event.start)
        with suppress(OSError, ValueError, LookupError):
            folder = self.review.config.store.directory / "events" / known[0].id
            stored = json.loads((folder / event_files.EVENT).read_bytes())["baselines"]
            return [axis.model_copy(update={"baseline": Baseline.model_validate(stored[axis.name])}) for axis in memory]
        return memory


def _joined(segments: list[Segment]) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for segment in segments:
        if spans and segment.start_ns - spans[-1][1] < SMALL_GAP_S * NS:
            spans[-1] = spans[-1][0], max(spans[-1][1], segment.end_ns)
        else:
            spans.append((segment.start_ns, segment.end_ns))
    return spans


def _common(one: list[tuple[int, int]], other: list[tuple[int, int]]) -> list[tuple[int, int]]:
    return [(max(a, c), min(b, d)) for a, b in one for c, d in other if max(a, c) < min(b, d)]
