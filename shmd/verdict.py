"""An event's verdict: measure, judge, word. It is a pure function, so it can run anywhere and run again."""

from dataclasses import dataclass

from shmd.config import Config
from shmd.evidence import Evidence
from shmd.judge.event import judge, tag_of
from shmd.judge.summary import summarise
from shmd.measure.event import measure
from shmd.memory.knowledge import AxisMemory
from shmd.messages import AxisSummary, Finding, Tag
from shmd.records import EventRecord
from shmd.wording import Voice


@dataclass(frozen=True)
class Verdict:
    evidence: Evidence
    findings: list[Finding]
    axes: dict[str, AxisSummary]

    @property
    def tag(self) -> Tag:
        return tag_of(self.findings)


def verdict(record: EventRecord, memory: list[AxisMemory], config: Config) -> Verdict:
    """`memory` is what was known of each axis when the event began."""
    return verdict_on(measure(record, memory, config), config)


def verdict_on(evidence: Evidence, config: Config) -> Verdict:
    """For evidence that has been added to, as by the calm afterwards."""
    axes = {axis.name: summarise(config, axis, found) for axis, found in zip(config.axes, evidence.axes, strict=True)}
    voice = Voice.of(config.site)
    return Verdict(evidence, [voice.word(finding) for finding in judge(evidence, config)], axes)
