"""Continues a signal beyond its end, so that the end is no shock to a transform."""

import numpy as np

from shmd.arrays import Floats

FLOOR = 1e-4  # of the power, as if it were noise: a signal with no high frequencies is otherwise predicted wildly


def continuation(samples: Floats, count: int, order: int) -> Floats:
    """The next rows of each column, by Burg's linear prediction, which is stable. NaN stays NaN."""
    from scipy import signal  # slow to import, and most reports never come here

    columns = []
    for values in samples.T:
        terms, ahead, behind = np.ones(1), values[1:], values[:-1]
        for _ in range(min(order, len(values) // 3)):
            reflection = -2 * (ahead @ behind) / (ahead @ ahead + behind @ behind + FLOOR * values @ values + 1e-300)
            terms = np.append(terms, 0) + reflection * np.append(0, terms[::-1])
            ahead, behind = (ahead + reflection * behind)[1:], (behind + reflection * ahead)[:-1]
        if len(terms) == 1 or not np.isfinite(terms).all():
            columns.append(np.full(count, 0 * values.sum()))
        else:
            memory = signal.lfiltic([1.0], terms, values[::-1][: len(terms)])
            columns.append(signal.lfilter([1.0], terms, np.zeros(count), zi=memory)[0])
    return np.column_stack(columns)
