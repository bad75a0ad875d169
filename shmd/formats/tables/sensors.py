"""Finds the columns that name each row's sensor, in a table with one row for each."""

import itertools
import re

import numpy as np

from shmd import units
from shmd.formats.tables.titles import SECONDS, Column, is_time, may_count
from shmd.text import fold

_TITLE = re.compile(
    r"(sensor|device|node|station|channel|ch|unit|logger)?.?(id|name|no\.?)|sensor|device|node|station|channel|ch"
    r"|floor|level|location|position|place|axis|component|direction|topic|mac|addr(ess)?|serial(.?(no\.?|number))?"
    r"|(センサー?|チャン?ネル|測点)(名|id|番号)?|階|成分|方向|軸"
)
IN_TURN = 0.8  # of the rows keep the order of the sensors; the others follow a row that was lost
MOST_IN_BLOCKS = 3  # sensors that follow one another among the first rows, with nothing else to show it
ROUGHER = 1.3  # one sensor's signal changes by more than this many times as much over several rows as over one


def sensor_columns(
    columns: list[Column], cells: list[tuple[str, ...]], numbers: dict[int, list[float]], times: tuple[str, ...]
) -> list[int]:
    """`cells` and `times` are of the first rows. `numbers` has those of the columns that are not text."""
    found = []
    measured = [c for c in columns if c.index in numbers and not is_time(c)]
    for column in columns:
        held, text = cells[column.index], column.index not in numbers
        count, others = len(set(held)), [numbers[c.index] for c in measured if c is not column]
        if count > len(held) / 2 or is_time(column) or units.canonical(column.unit or ""):
            continue
        in_turn = count > 1 and len(set(held[:count])) == count and _share_alike(held, count) > IN_TURN
        titled = bool(_TITLE.fullmatch(fold(column.name))) and not column.unit
        if text:
            names = (in_turn or titled) and not column.unit
        elif titled and all(map(str.isdecimal, held)):
            # A packet's number never comes again, and neither does its time.
            packets = count > MOST_IN_BLOCKS and not _comes_again(held) and not _comes_again(times)
            names = bool(others) and (bool(times) or len(others) > 1) and not packets
        else:
            # A row's place in its packet comes in turn too, but there one signal runs through all the rows.
            counts = may_count(column) or fold(column.name) in SECONDS or not column.name
            shared = bool(times) and _share_alike(times, 1) > IN_TURN * (1 - 1 / count)
            names = in_turn and shared and not counts and any(_interleaved(values, count) for values in others)
        if names:
            found.append(column.index)
    return found


def _comes_again(cells: tuple[str, ...]) -> bool:
    return len(list(itertools.groupby(cells))) > len(set(cells))


def _share_alike(cells: tuple[str, ...], apart: int) -> float:
    return sum(a == b for a, b in zip(cells, cells[apart:], strict=False)) / max(1, len(cells) - apart)


def _interleaved(numbers: list[float], count: int) -> bool:
    values = np.array(numbers)
    if len(values) <= count:
        return False
    return bool(abs(values[count:] - values[:-count]).mean() < ROUGHER * abs(np.diff(values)).mean())
