"""What a tracker knows of one mode at one sample."""

import math
from collections import namedtuple
from typing import Any, cast

from shmd.compiled import Scalars

STATES = ("unavailable", "holding", "ambient", "tracking")
UNAVAILABLE, HOLDING, AMBIENT, TRACKING = range(4)


class Reading(Scalars):
    frequency_hz: float = math.nan
    frequency_std_hz: float = math.nan
    damping: float = math.nan
    damping_std: float = math.nan
    amplitude: float = math.nan  # rms acceleration of the top near the mode, m/s²
    state: int = HOLDING
    failures: int  # times that the filter has broken down and been reset
    corrections: int  # times that what was followed turned out to be a higher mode


_PlainReading: Any = namedtuple("_PlainReading", Reading.__annotations__)  # type: ignore[misc]


def plain(readings: Any) -> list[Reading]:
    """As tuples of Python's own numbers, whose fields are far quicker to read than a record's."""
    return [cast(Reading, _PlainReading._make(row)) for row in readings.tolist()]
