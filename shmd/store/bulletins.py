"""The verdicts that wait to be told. The table of events has only each one's last message, and so cannot be a queue."""

from typing import NamedTuple

from pydantic import BaseModel

from shmd.messages import Event, Tag


class Place(NamedTuple):
    """In the two queues."""

    serial: int  # of an alarm message
    number: int  # of a bulletin


class Bulletin(BaseModel):
    """An event's first verdict, or a later one with another tag or a higher peak."""

    number: int  # rises, with gaps
    after_serial: int  # its place among the alarm messages
    event: Event
    late: bool = False  # judged from samples that came long afterwards
    former_tag: Tag | None = None
    former_peak_m_s2: float | None = None


def peak_m_s2(event: Event) -> float | None:
    """On any floor, since people high in a building feel what the ground hardly shows."""
    peaks = [sensor.acceleration_m_s2 for axis in event.axes.values() for sensor in axis.sensors]
    return max((peak for peak in peaks if peak is not None), default=None)
