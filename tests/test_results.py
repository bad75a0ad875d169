"""The fast ways to fill and write estimates, each against the plain way."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from shmd.pipeline.output import ESTIMATE, MEASURED, fill_estimates, fill_times
from shmd.signals.align import Grid
from shmd.sinks.results import csv_rows
from shmd.tracking.reading import STATES, UNAVAILABLE, Reading


@pytest.mark.parametrize("times", [0, 1, 200])
def test_rows_that_share_their_text_equal_rows_written_one_by_one(times):
    rng, axes = np.random.default_rng(0), ["NS", "EW"]
    rows, expected, standing = [], [], {}
    for step in range(times):
        for axis, mode in [(0, 1), (0, 2), (1, 1)]:
            row = standing.setdefault((axis, mode), np.zeros((), ESTIMATE))
            row["axis"], row["mode"], row["time_ns"], row["t_s"] = axis, mode, step * 100_000_000, step / 10
            # One field at a time, so that each has to end a run by itself.
            if rng.random() < 0.3:
                row[rng.choice(MEASURED)] = rng.choice([np.nan, rng.random()])
            elif rng.random() < 0.1:
                row["state"] = rng.integers(len(STATES))
            rows.append(row.item())
            time = datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=100 * step)
            numbers = ["" if np.isnan(row[name]) else f"{float(row[name]):.7g}" for name in MEASURED]
            cells = [f"{time:%Y-%m-%dT%H:%M:%S.%f}Z", step / 10, axes[axis], mode, *numbers, STATES[row["state"]]]
            expected.append(",".join(map(str, cells)) + "\n")
    assert csv_rows(np.array(rows, ESTIMATE), axes) == "".join(expected)


@pytest.mark.parametrize("rate_hz", [100.0, 128.0, 199.97])
def test_compiled_times_are_the_grids_after_a_year(rate_hz):
    grid, first, rows = Grid(1_700_000_000_123_456_789, 2.5, rate_hz), round(3.2e7 * rate_hz), np.arange(3, 500, 7)
    table = np.empty((len(rows), 2), ESTIMATE)
    fill_times(table, first, rows, grid.origin_ns, grid.origin_s, grid.rate_hz)
    for column in table.T:
        assert column["time_ns"].tolist() == [grid.time_ns(first + row) for row in rows.tolist()]
        assert column["t_s"] == pytest.approx([grid.t_s(first + row) for row in rows], abs=6e-7, rel=0)


@pytest.mark.parametrize("before", [False, True])
def test_an_estimate_is_hidden_if_the_last_tick_before_it_was_distrusted(before):
    readings, table = np.zeros((1, 4), Reading.dtype()), np.empty((4, 1), ESTIMATE)
    readings["state"], readings["frequency_hz"] = STATES.index("tracking"), 2.0
    fill_estimates(table, 0, 0, readings, np.arange(4), np.array([0, 1, 1, 2]), np.array([True, False]), before)
    hidden = [before, True, True, False]
    assert (table["state"][:, 0] == UNAVAILABLE).tolist() == hidden
    assert np.isnan(table["frequency_hz"][:, 0]).tolist() == hidden
