"""What a report knows of the building's life before and after its event."""

from typing import Any, NamedTuple

from pydantic import AwareDatetime, Field

from shmd.messages import Event, Inspection, Part, Tag

MOST_EARLIER = 200  # more marks than a plot can keep apart


class PastAxis(Part):
    base_m_s2: float | None
    drift_ratio: float | None
    after_hz: float | None


class Past(Part):
    start: AwareDatetime
    tag: Tag
    axes: dict[str, PastAxis]


class History(Part):
    version: int = 1
    earlier: list[Past] = Field(default_factory=list)  # oldest first
    inspections: list[Inspection] = Field(default_factory=list)  # that answer the event, oldest first


def past_of(events: list[Event]) -> list[Past]:
    """The latest of these."""
    return [
        Past(
            start=event.start,
            tag=event.tag,
            axes={
                name: PastAxis(
                    base_m_s2=axis.peak_base_acceleration_m_s2,
                    drift_ratio=axis.peak_drift_ratio,
                    after_hz=axis.frequency_after_hz,
                )
                for name, axis in event.axes.items()
            },
        )
        for event in events[-MOST_EARLIER:]
    ]


class Run(NamedTuple):
    events: list[Event]
    estimates: Any  # rows of pipeline.output.ESTIMATE
