"""The whole pipeline on arrays, in turn with FilterPy's bare step and with the batch fits of mdof and pyOMA2."""

import contextlib
import cProfile
import gc
import io
import logging
import os
import pstats
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import filters, records
from shmd.compiled.functions import Compiled
from shmd.simulate.trial import Trial, site
from validation.modes import pyoma2_fit
from validation.pages import DATA
from validation.real_records import BUILDINGS, load

REPEATS, CALM_HOURS = 7, 12
TOWER, TOWER_HZ, TOWER_BAND_HZ = "ambient/prime-tower-ew", 0.358, 1.5
# Each part of the profile, as the file and the name of the function that does it.
PARTS = {
    "The verdict and the early looks": ("verdict.py", "verdict"),
    "The search that checks the filter": ("tracker.py", "_check_filter"),
    "The spectra of calm": ("tracker.py", "_fit_calm"),
    "The survey of modes": ("modes.py", "calm_modes"),
    "The baseline": ("watcher.py", "_axis_in_calm"),
    "Keeping the recent past at each rate": ("octaves.py", "remember"),
    "The checks of single samples": ("health.py", "push"),
    "Levels and drift": ("ticks.py", "push"),
    "The Kalman filter and its band-pass": ("guarded.py", "follow"),
}
LIBRARIES = ("_pocketfft.py", "_linalg.py")  # whose own time is that of compiled code


class Job(NamedTuple):
    samples: np.ndarray
    rate_hz: float
    heights_m: tuple[float, ...]

    def run(self):
        return Trial.run(site(self.heights_m), self.samples, self.rate_hz)


class Timed(NamedTuple):
    job: Job
    seconds: float
    filterpy_s: float  # for as many steps
    peer_s: float | None

    @property
    def real_time(self):
        return len(self.job.samples) / self.job.rate_hz / self.seconds


def earthquakes():
    """The real ones, where they are at hand."""
    found = BUILDINGS.items() if DATA.exists() else ()
    return {title: Job(*load(f"records/{file}"), heights_m) for title, (file, heights_m, _) in found}


def calm():
    rng = np.random.default_rng(0)
    return Job(np.vstack([records.hour(rng, False)[:, :2] for _ in range(CALM_HOURS)]), records.RATE_HZ, (0.0, 30.0))


def tower():
    return Job(*load(TOWER), (120.0,)) if DATA.exists() else None


def with_mdof(job):
    """Its default method and order, from the base to the floors above."""
    import mdof

    with contextlib.redirect_stderr(io.StringIO()):
        periods_s, _ = mdof.modes(job.samples[:, :1].T, job.samples[:, 1:].T, 1 / job.rate_hz, threads=1)
    assert len(periods_s)


def with_pyoma2(job):
    os.environ.setdefault("TQDM_DISABLE", "1")
    logging.disable(logging.INFO)
    assert np.nanmin(abs(pyoma2_fit(job.samples, job.rate_hz, TOWER_BAND_HZ).Fn_poles / TOWER_HZ - 1)) < 0.02


def _seconds(function, *arguments):
    began = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - began


class Bench:
    def __init__(self):
        self.signals = [values[: filters.SLOW_SAMPLES] for values in filters.record()]
        self.filterpy = filters.with_filterpy_ekf(*self.signals)

    def time(self, job, peer=None, peer_repeats=REPEATS):
        """The best of each, in turn, so that a change in the machine's speed touches all alike."""
        job.run()
        turns = [(_seconds(job.run), _seconds(self.filterpy, *self.signals)) for _ in range(REPEATS)]
        own_s, steps_s = np.min(turns, axis=0)
        peer_s = min(_seconds(peer, job) for _ in range(peer_repeats)) if peer else None
        return Timed(job, float(own_s), float(steps_s) * len(job.samples) / (filters.SLOW_SAMPLES - 1), peer_s)


def shares(job):
    """Of the time under Python's profiler, by part."""
    with cProfile.Profile() as profile:
        for _ in range(3):
            job.run()
    stats = pstats.Stats(profile)
    spent = {(Path(file).name, name): row[3] for (file, _, name), row in stats.stats.items() if "shmd" in file}
    found = {part: spent.get(function, 0.0) / stats.total_tt for part, function in PARTS.items()}
    return found | {"All else": 1 - sum(found.values())}


def compiled_share(job):
    """The time in kernels, Fourier transforms and linear algebra, over that of a run without the profiler."""
    codes = [each.py_func.__code__ for each in gc.get_objects() if type(each) is Compiled]
    kernels, turns = {(code.co_filename, code.co_name) for code in codes}, []
    for _ in range(REPEATS):
        with cProfile.Profile() as profile:
            job.run()
        rows = pstats.Stats(profile).stats.items()
        inside = sum(row[2] for (file, _, name), row in rows if (file, name) in kernels or file.endswith(LIBRARIES))
        turns.append(inside / _seconds(job.run))
    return float(np.median(turns))
