import numpy as np
import pytest
from scipy import signal

from shmd.signals.octaves import new_octaves, remember
from shmd.tracking import lanes, search

RATE_HZ = 100.0


def shaken(rows):
    rng, omega = np.random.default_rng(0), 2 * np.pi * 2.0
    base = rng.standard_normal(rows)
    sway = signal.lfilter(*signal.bilinear([-1.3, 0, 0], [1, 0.06 * omega, omega**2], RATE_HZ), base)
    octaves = new_octaves(RATE_HZ, 2)
    remember(octaves, np.column_stack([base, base + sway + 0.1 * rng.standard_normal(rows)]))
    return octaves


def least_misfit_by_scipy(octaves, hz, below_hz):
    level = octaves.level_of(hz)
    share, band = hz / octaves.rate_of(level), search.NARROW if below_hz else search.WIDE
    pair = octaves.recent(level, int((lanes.WINDOW_CYCLES + lanes.LEAD_CYCLES) / share))
    if below_hz:
        omega = 2 * np.tan(np.pi * below_hz / octaves.rate_of(level))
        pair = signal.lfilter(*signal.bilinear([1, 0, omega**2], [1, 2 * omega, omega**2]), pair)
    for edge, kind in zip(band, ("highpass", "lowpass"), strict=True):
        pair = signal.sosfilt(signal.butter(4, edge * share, kind, fs=1, output="sos"), pair)
    base, top = pair[:, -int(lanes.WINDOW_CYCLES / share) :]
    omega, misfits = 2 * np.tan(np.pi * share), []
    for damping in lanes.DAMPINGS:
        numerator, denominator = signal.bilinear([-1, 0, 0], [1, 2 * damping * omega, omega**2])
        free = np.roots(denominator)[0] ** np.arange(len(base))
        terms = np.column_stack([free.real, free.imag, signal.lfilter(numerator, denominator, base)])
        terms = np.column_stack([terms, base]) if below_hz else terms
        misfits.append(np.linalg.norm(top - base - terms @ np.linalg.lstsq(terms, top - base)[0]))
    return min(misfits) / np.linalg.norm(top)


@pytest.mark.parametrize("rows", [900, 9000], ids=["fewer samples than the slowest windows", "ample samples"])
@pytest.mark.parametrize("below_hz", [0.0, 0.4])
def test_each_lane_fits_its_own_frequency_as_scipy_does(rows, below_hz):
    octaves, grid = shaken(rows), search.GRID_STEP ** np.arange(-5, 110)
    trials = search.Trial.table(len(grid))
    search._search(octaves, grid, trials, below_hz, rows / RATE_HZ, False, *search.PARTICIPATIONS[1])
    assert trials["misfit"] == pytest.approx([least_misfit_by_scipy(octaves, hz, below_hz) for hz in grid], rel=1e-5)
