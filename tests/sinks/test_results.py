"""The fast ways to fill and write estimates, each against the plain way."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from shmd.pipeline.output import ESTIMATE, MEASURED, Published, fill_estimates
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
    grid, first = Grid(1_700_000_000_123_456_789, 2.5, rate_hz), round(3.2e7 * rate_hz)
    due = [index for index in range(first, first + 500) if index % 7 == 0]
    table, published = np.empty(len(due), ESTIMATE), Published.of([(0, 0, 1, False)])
    fill_estimates(table, published, Reading.table(500)[None], np.zeros((50, 1), bool), tuple(grid), (first, 7, 10))
    assert table["time_ns"].tolist() == [grid.time_ns(index) for index in due]
    assert table["t_s"] == pytest.approx([grid.t_s(index) for index in due], abs=1e-6, rel=0)


def test_a_distrusted_tick_hides_the_estimates_until_the_next_one():
    readings, published = Reading.table(60).reshape(2, 30), Published.of([(0, 0, 1, True), (1, 1, 1, False)])
    readings["frequency_hz"] = 2.0
    table, distrusted = np.empty(12, ESTIMATE), np.array([[False, True], [False, False], [True, False]])
    fill_estimates(table, published, readings, distrusted, (0, 0.0, 100.0), (0, 5, 10))
    hidden = (table["state"] == UNAVAILABLE).reshape(6, 2).T.tolist()
    assert hidden == [[True, True, False, False, False, False], [False, False, True, True, False, False]]
    assert (np.isnan(table["frequency_hz"]) == (table["state"] == UNAVAILABLE)).all()
    assert published["distrusted"].tolist() == [True, False]
