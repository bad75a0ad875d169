"""What the numbers in a time column count, and from when."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import Options, checked_time
from shmd.formats.tables.titles import SECONDS, Column
from shmd.records import FASTEST_HZ, SLOWEST_HZ

EPOCH_SECONDS = 3e8  # a time column that starts above this, 1979, counts from 1970
LATEST_SECONDS = 3.3e9  # 2074; LabVIEW's seconds from 1904 and NTP's from 1900 lie beyond
DAY_S = 86_400.0
# The day numbers of 1954 to 2119, and the number of 1 January 1970, in spreadsheets, MATLAB and Julian days.
DAY_NUMBERS = ((20_000, 80_000, 25_569), (713_960, 773_960, 719_529), (2_435_000, 2_495_000, 2_440_587.5))
# The same in ticks of 100 ns, for 1997 to 2060, in .NET and Windows.
TICKS = ((6.3e17, 6.5e17, 62_135_596_800), (1.25e17, 1.45e17, 11_644_473_600))


class Scale(NamedTuple):
    seconds: float  # for each unit of the column
    start_ns: int | None  # of the first number


def scale_of(column: Column, head: Floats, options: Options) -> Scale:
    """`head` is the column's first numbers, in rising order."""
    unit, first = (column.unit or "").casefold(), float(head[0])
    unit = options.time_unit or ("" if unit in ("utc", "jst", "unix", "epoch", "ticks", "excel", "serial") else unit)
    if unit and unit not in SECONDS:
        raise InputError(f'the time column is in "{unit}"; give it in s or ms, or set time_unit under [files]')
    steps = np.diff(head)
    step = float(np.median(steps)) if len(steps) else 0.0
    for least, most, unix_s in TICKS:
        if not unit and least < first < most:
            return Scale(1e-7, checked_time(round((first * 1e-7 - unix_s) * 1e6) * 1000))
    factor = SECONDS[unit] if unit else _unstated(first, float(head[-1] - first) / len(head))
    if step * factor > 1.5 / SLOWEST_HZ:
        raise InputError(
            f'its times are {step * factor:g} s apart; if "{column.name}" is not in {unit or "seconds"}, '
            'set time_unit = "ms", "us" or "ns" under [files]'
        )
    if options.time_origin:
        return Scale(factor, options.local_ns(options.time_origin + timedelta(seconds=first * factor)))
    if factor == DAY_S:
        for least, most, unix_day in DAY_NUMBERS:
            if least < first < most:
                moment = datetime(1970, 1, 1) + timedelta(milliseconds=round((first - unix_day) * DAY_S * 1000))
                return Scale(factor, options.local_ns(moment.replace(tzinfo=UTC) if unix_day % 1 else moment))
    if first * factor > LATEST_SECONDS:
        raise InputError(
            "its start time is not a plausible date when counted from 1970; set time_origin under [files], "
            "such as 1904-01-01T00:00:00Z for LabVIEW"
        )
    return Scale(factor, checked_time(round(first * factor * 1e6) * 1000) if first * factor > EPOCH_SECONDS else None)


def _unstated(first: float, step: float) -> float:
    """Seconds, unless only another unit gives a possible date or rate."""
    for factor in (1e-3, 1e-6, 1e-9):
        if EPOCH_SECONDS < first * factor < LATEST_SECONDS:
            return factor
    return DAY_S if 0 < step < 0.5 / FASTEST_HZ and step * DAY_S > 0.5 / FASTEST_HZ and first > 0.01 else 1.0
