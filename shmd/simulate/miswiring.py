"""Mistakes that an installer can make with the top sensor of an axis: (sample, sensor), lowest first."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.units import GRAVITY

LATE_ROWS, VERY_LATE_ROWS = 8, 400  # at 100 Hz: a recorder that buffers, and one with no network time
ELSEWHEN = 0.37  # of the record: the same sway from another time is as unrelated as that of the other direction


class Mistake(NamedTuple):
    codes: tuple[str, ...]  # any of these names it fairly
    top: Callable[[Floats, Floats], Floats]  # the top sensor's values, from the axis's and from sensor noise


def _resampled(values: Floats, speed: float) -> Floats:
    rows = np.arange(len(values))
    return np.interp(rows / speed, rows, values)


MISTAKES = {
    "reversed": Mistake(("sensor.reversed",), lambda axis, _: -axis[:, -1]),
    "twice the gain": Mistake(("sensor.gain",), lambda axis, _: 2 * axis[:, -1]),
    "gal for m/s²": Mistake(("sensor.gain",), lambda axis, _: 100 * axis[:, -1]),
    "80 ms late": Mistake(("sensor.clock",), lambda axis, _: np.roll(axis[:, -1], LATE_ROWS)),
    "4 s late": Mistake(("sensor.clock",), lambda axis, _: np.roll(axis[:, -1], VERY_LATE_ROWS)),
    "125 Hz for 100 Hz": Mistake(("sensor.rate",), lambda axis, _: _resampled(axis[:, -1], 1.25)),
    "a clock 1 % fast": Mistake(("sensor.rate",), lambda axis, _: _resampled(axis[:, -1], 1.01)),
    "unplugged": Mistake(("sensor.silent", "sensor.flat"), lambda _, noise: noise),
    "vertical": Mistake(("sensor.vertical",), lambda axis, noise: GRAVITY + noise + 0.4 * np.roll(axis[:, 0], 137)),
    "turned by 90°": Mistake(("sensor.axis",), lambda axis, _: np.roll(axis[:, -1], int(ELSEWHEN * len(axis)))),
    "a copy of the floor below": Mistake(("sensor.duplicate",), lambda axis, _: axis[:, -2]),
    "swapped with the base": Mistake(("sensor.order",), lambda axis, _: axis[:, 0]),
    "swapped with the floor below": Mistake(("sensor.order",), lambda axis, _: axis[:, -2]),
}


def miswired(axis: Floats, mistake: str, noise: Floats) -> Floats:
    wired = axis.copy()
    wired[:, -1] = MISTAKES[mistake].top(axis, noise)
    if mistake.startswith("swapped"):
        wired[:, 0 if mistake.endswith("base") else -2] = axis[:, -1]
    return wired
