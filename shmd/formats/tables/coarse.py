"""Times that are rounded, or given to whole packets, are evidence of the rate and not each sample's true time.

A line is fitted through the rows at which the time moves on. A gap is a lasting step off that line.
"""

import itertools

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import checked_rate
from shmd.records import Samples

PIECE = 2**16  # rows
MOST_ANCHORS = 2**19  # a longer table is thinned, so that memory does not grow
BUNCHED = 0.3  # of the mean interval; rows closer than this share one stamp
LASTING = 12  # anchors; a computer that stalls has caught up by then, and a gap has not
GAP_DEVIATIONS = 5.0  # of the stamps' own scatter
LONGEST_STAMP_S = 90.0  # a spreadsheet leaves minutes; a longer step is a pause between recordings
LONGEST_PACKET_S = 5.0  # the same, where each row has a time of its own
ROW_BY_ROW_S = 2e-4, 3e-3  # a computer may take this long to stamp each row of a packet
MOST_PACKET_ROWS = 500  # where it does; longer stretches are fast sampling between gaps
STALL_ROWS = 4  # in a row at almost one time; uneven sampling does not give that by chance
JITTER = 3.0  # intervals; times that wander further from a line are truly uneven


def fitted_times(times: Samples, slots: Samples | None, stated_hz: float | None) -> tuple[float, Samples] | None:
    """The rate and each row's time on its grid; None if the times can be taken as they stand."""
    bunched, uneven = _survey(times, stated_hz)
    if not (bunched or uneven):
        return None
    rows, before, after = _anchors(times, slots, bunched)
    first_s = float(times.read(0, 1)[0])
    if len(rows) < 2:
        if not stated_hz:
            raise InputError("its times do not advance enough to give the sample rate; set rate_hz under [files]")
        origin_s = float(after[0] - rows[0] / stated_hz) if len(rows) else first_s
        return stated_hz, _on_grid(times, slots, stated_hz, np.zeros(1), np.array([origin_s]))
    per_row = np.diff(after) / np.diff(rows)
    pauses = int((per_row > 2 * np.median(per_row)).sum())
    lag = max(1, min(len(rows) // (8 + 4 * pauses), 20))  # so that most spans hold no pause
    interval = float(np.median((after[lag:] - after[:-lag]) / (rows[lag:] - rows[:-lag])))
    # A rounded time lies amid its rows, a truncated one at their first, and a packet's at its last.
    stamps = min((after, before, (before + after) / 2), key=lambda s: abs(np.diff(s - rows * interval)).sum().round(6))
    breaks = _breaks(stamps - rows * interval, after - before, interval)
    parts = [slice(a + 1 if a and b - a > 2 else a, b) for a, b in itertools.pairwise([0, *breaks, len(rows)])]
    rate_hz = _rate(rows, stamps, parts, interval, stated_hz)
    if not bunched and max(np.ptp(stamps[p] * rate_hz - rows[p]) for p in parts) > JITTER:
        return None
    ticks = (after - before) / np.median(after - before)
    if np.mean(abs(ticks - ticks.round()) < 1e-3) > 0.9 or not bunched:
        levels = np.array([np.median(after[p] - rows[p] / rate_hz) for p in parts])
        levels += max(0.0, first_s - levels[0]) if bunched else first_s - levels[0]
    else:
        levels = np.array([np.median(before[p] - (rows[p] - 1) / rate_hz) for p in parts])
    levels = levels[0] + np.maximum.accumulate(np.round((levels - levels[0]) * rate_hz)) / rate_hz
    return rate_hz, _on_grid(times, slots, rate_hz, np.r_[0, _after_gaps(rows, breaks, slots)], levels)


def _after_gaps(rows: Floats, breaks: list[int], slots: Samples | None) -> Floats:
    """A gap lies where a garbled line is, if one is near. Otherwise it is put where the time moves on."""
    firsts = rows[breaks]
    for start in range(0, len(slots) if slots and breaks else 0, PIECE):
        piece = _slots(slots, start, PIECE + 1)
        damaged = piece[1:][np.diff(piece) > 1]
        for index, at in enumerate(breaks if len(damaged) else []):
            near = damaged[(damaged > rows[at - 1]) & (damaged < rows[min(at + 1, len(rows) - 1)])]
            firsts[index] = near[0] if len(near) else firsts[index]
    return np.sort(firsts)


def _mean_step(steps: Floats) -> float:
    """Without the pauses between recordings."""
    steps = steps[steps < (LONGEST_PACKET_S if np.median(steps) >= ROW_BY_ROW_S[0] else LONGEST_STAMP_S)]
    moving = steps[steps > 0]
    if not len(moving):
        return 0.0
    longest = np.sort(moving)[-3:][0] if len(moving) > 4 else np.median(moving)
    return float(np.minimum(steps, longest).mean())


def _survey(times: Samples, stated_hz: float | None) -> tuple[bool, bool]:
    """Whether rows share stamps, and whether steps are other than whole multiples of the usual one."""
    bunched = uneven = False
    for start in range(0, len(times) - 1, PIECE):
        steps = np.diff(times.read(start, start + PIECE + 1))
        if steps.min() < 0:
            return False, False
        if np.ptp(steps) < 0.01 * steps[0]:
            continue
        usual, mean = float(np.median(steps)), _mean_step(steps)
        as_stated = stated_hz is not None and abs(usual * stated_hz - 1) < 0.1
        row_by_row = usual < ROW_BY_ROW_S[1] and np.mean(steps > 2 * usual) > 1 / MOST_PACKET_ROWS
        in_packets = usual < mean * (0.5 if row_by_row else 0.1) and not as_stated
        if np.mean(steps == 0) > 0.01 or in_packets or not usual:
            bunched = True
        else:
            close = steps < 0.05 * min(mean, 4 * usual)
            bunched |= bool(close.mean() > 0.25 or np.convolve(close, np.ones(STALL_ROWS)).max() == STALL_ROWS)
            uneven |= bool(np.mean(abs(steps / usual - 1) > 0.1) > 0.1 or not steps.all())
    return bunched, uneven


def _slots(slots: Samples | None, start: int, count: int) -> Floats:
    return slots.read(start, start + count) - slots.read(0, 1) if slots else np.arange(start, start + count, 1.0)


def _anchors(times: Samples, slots: Samples | None, bunched: bool) -> tuple[Floats, Floats, Floats]:
    """The rows at which the time moves on, and the times before and after."""
    found = []
    for start in range(0, len(times) - 1, PIECE):
        piece = times.read(start, start + PIECE + 1)
        steps = np.diff(piece)
        usual, mean = np.median(steps), _mean_step(steps)
        at = np.flatnonzero(steps > max(BUNCHED * mean, 2 * usual if usual < mean / 2 else 0) * bunched)
        if (stride := len(at) * len(times) // (len(piece) * MOST_ANCHORS) + 1) > 1:
            at = np.union1d(at[::stride], at[steps[at] > 2.5 * np.median(steps[at])])
        found.append((_slots(slots, start, len(piece))[at + 1], piece[at], piece[at + 1]))
    rows, before, after = map(np.concatenate, zip(*found, strict=True))
    return rows, before, after


def _breaks(offsets: Floats, steps: Floats, interval: float) -> list[int]:
    """The anchors that follow a gap."""
    jumps = np.diff(offsets)
    least = max(1.5 * interval, GAP_DEVIATIONS * 1.48 * float(np.median(abs(jumps))))
    breaks: list[int] = []
    for at in (np.flatnonzero(jumps > least) + 1).tolist():
        since = max(at - LASTING, breaks[-1] if breaks else 0)
        if offsets[at : at + LASTING].min() - np.median(offsets[since:at]) <= least:
            continue
        # One gap shows at both ends of the stamp that it cuts short.
        if breaks and at == breaks[-1] + 1 and steps[at] < 1.5 * np.median(steps[max(0, at - LASTING) : at + LASTING]):
            continue
        breaks.append(at - 1 if steps[at - 1] > 2 * steps[at] and at - 1 > since else at)
    return breaks


def _rate(rows: Floats, stamps: Floats, parts: list[slice], interval: float, stated_hz: float | None) -> float:
    """One slope through all parts. A round rate is taken if the stamps cannot tell it from the fitted one."""
    x, y = (np.concatenate([values[p] - values[p].mean() for p in parts]) for values in (rows, stamps))
    if not x.any():
        return checked_rate(1 / interval)
    slope = float(x @ y / (x @ x))
    doubt = max(4 * float(np.std(y - slope * x) / np.sqrt(x @ x)) / slope, 1 / float(np.ptp(x)))
    tidy = (stated_hz or 0.0, *(round(1 / slope, digits) for digits in range(4)))
    return checked_rate(next((hz for hz in tidy if abs(hz * slope - 1) <= min(doubt, 0.02)), 1 / slope))


def _on_grid(times: Samples, slots: Samples | None, rate_hz: float, firsts: Floats, levels: Floats) -> Samples:
    fitted = Samples(times.spool)
    for start in range(0, len(times), PIECE):
        rows = _slots(slots, start, min(PIECE, len(times) - start))
        fitted.extend(rows / rate_hz + levels[np.searchsorted(firsts, rows, "right") - 1])
    return fitted
