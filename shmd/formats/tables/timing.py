"""From a time for every sample to even sampling: finds the rate, keeps gaps as gaps, and resamples if it must."""

import itertools
import math

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import checked_rate
from shmd.formats.tables.coarse import fitted_times
from shmd.records import Samples

HEAD = 200_000  # samples from which the rate is found
PIECE = 2**16
NEW_RUN_S = 60.0  # a shorter gap is filled with NaN
ON_THE_GRID = 0.2  # of an interval
UNEVEN_GAP = 8.0  # intervals; digitised film has fewer points where the trace is smooth
MOST_GROWTH = 50  # by filling gaps

Runs = list[tuple[float, list[Samples]]]


def even_runs(
    times: Samples, columns: list[Samples], slots: Samples | None = None, rate_hz: float | None = None
) -> tuple[float, Runs]:
    """The rate, and for each run its start in seconds and its evenly sampled columns.

    `slots` numbers the rows, counting those that were lost. `rate_hz` serves where the times are too coarse to tell.
    """
    if fitted := fitted_times(times, slots, rate_hz):
        return runs_at(fitted[0], fitted[1], columns)
    edges = _run_edges(times)
    first, last = max(itertools.pairwise(edges), key=lambda run: run[1] - run[0])
    head = times.read(first, min(last, first + HEAD))
    if len(head) < 2 or head[-1] == head[0]:
        raise InputError("its times do not advance, so the sample rate is unknown")
    rate_hz, tolerance_s = _rate(head - head[0])
    return runs_at(rate_hz, times, columns, tolerance_s)


def runs_at(rate_hz: float, times: Samples, columns: list[Samples], tolerance_s: float = 0.0) -> tuple[float, Runs]:
    edges, tolerance_s = _run_edges(times), max(tolerance_s, ON_THE_GRID / rate_hz)
    runs: Runs = []
    for start, stop in itertools.pairwise(edges):
        origin = float(times.read(start, start + 1)[0])
        if len(edges) == 2 and _worst_error(times, 0, stop, rate_hz, counted=True) <= tolerance_s:
            return rate_hz, [(origin, columns)]
        runs.append((origin, _resample(times, columns, range(start, stop), rate_hz, tolerance_s)))
    return rate_hz, runs


def _run_edges(times: Samples) -> list[int]:
    edges = [0]
    for start in range(0, len(times), PIECE):
        piece = times.read(start, start + PIECE + 1)
        steps = np.diff(piece)
        if len(back := np.flatnonzero(steps < 0)):
            before, after = piece[back[0] : back[0] + 2]
            raise InputError(f"time runs backwards at data row {start + back[0] + 2}, from {before:g} to {after:g} s")
        edges += (start + 1 + np.flatnonzero(steps > NEW_RUN_S)).tolist()
    if len(edges) > max(100, len(times) / 100):
        raise InputError(
            f"its samples are over {NEW_RUN_S:g} s apart; is the time column really in seconds? "
            "If not, set time_unit under [files]"
        )
    return [*edges, len(times)]


def _rate(head: Floats) -> tuple[float, float]:
    """The rate, and how far a time may be off its grid point by rounding alone."""
    steps = np.diff(head)
    usual = float(np.median(steps[steps > 0]))
    rounded = next((10.0**-d for d in range(7) if abs(head - np.round(head, d)).max() < 5e-7), 0.0)
    regular = steps[steps < 1.6 * usual + (1.01 * rounded if rounded < 0.7 * usual else 0)]
    rate_hz = float(len(regular) / regular.sum())
    slack = max(2 * rounded / regular.sum(), 1e-6) if abs(regular / usual - 1).max() < 0.6 else 0.02
    for tidy in (round(rate_hz), round(rate_hz, 1), round(rate_hz, 2), round(rate_hz, 3)):
        if abs(tidy / rate_hz - 1) <= min(max(slack, regular.std() / usual / math.sqrt(len(regular))), 0.02):
            rate_hz = float(tidy)
            break
    exact = abs(1 / rate_hz / rounded - round(1 / rate_hz / rounded)) < 1e-6 if rounded else True
    return checked_rate(rate_hz), max(ON_THE_GRID / rate_hz, 1.001 * rounded if not exact else 0.0)


def _worst_error(times: Samples, start: int, stop: int, rate_hz: float, counted: bool) -> float:
    """Seconds from each time to its own place on the grid or, if not `counted`, to the nearest place."""
    origin, worst = times.read(start, start + 1)[0], 0.0
    for at in range(start, stop, PIECE):
        places = (times.read(at, min(at + PIECE, stop)) - origin) * rate_hz
        wanted = np.arange(at - start, at - start + len(places)) if counted else np.round(places)
        worst = max(worst, float(abs(places - wanted).max()) / rate_hz)
    return worst


def _resample(times: Samples, columns: list[Samples], rows: range, rate_hz: float, tolerance_s: float) -> list[Samples]:
    origin, end = times.read(rows.start, rows.start + 1)[0], times.read(rows.stop - 1, rows.stop)[0]
    if (end - origin) * rate_hz > MOST_GROWTH * len(rows) + NEW_RUN_S * rate_hz:
        raise InputError(f"at {rate_hz:g} Hz, over {1 - 1 / MOST_GROWTH:.0%} of its samples would be missing")
    counted = _worst_error(times, rows.start, rows.stop, rate_hz, counted=True) <= tolerance_s
    on_grid = _worst_error(times, rows.start, rows.stop, rate_hz, counted=False) <= min(tolerance_s, 0.45 / rate_hz)
    even, written = [Samples(times.spool) for _ in columns], 0
    for at in range(rows.start, rows.stop, PIECE):
        span = max(at - 1, rows.start), min(at + PIECE, rows.stop)
        places = (times.read(*span) - origin) * rate_hz
        places = np.arange(*span) - rows.start if counted else np.round(places) if on_grid else places
        grid = np.arange(written, math.floor(places[-1] + 1e-6) + 1)
        after = np.minimum(np.searchsorted(places, grid - 1e-6), len(places) - 1)
        hit = abs(places[after] - grid) < 1e-6
        in_gap = ~hit & (places[after] - places[after - 1] > (1.0 if on_grid else UNEVEN_GAP))
        for column, out in zip(columns, even, strict=True):
            values = column.read(*span)
            out.extend(np.where(hit, values[after], np.where(in_gap, np.nan, np.interp(grid, places, values))))
        written += len(grid)
    return even
