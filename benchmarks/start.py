"""How long shmd takes to start: with a warm cache against importing its libraries, and with an empty one."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import records
from tests.rig import SHMD, Rig

REPEATS, RECORD_S, LEAD_S, PACKET = 7, 60, 15, 10
IMPORTS = [sys.executable, "-c", "import numba, pydantic, scipy.signal"]


class Timing(NamedTuple):
    wall_s: float
    cpu_s: float  # of all its processes


def _children_cpu_s():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def _environment(cache):
    """An installed package has its bytecode, which a checkout gets only if Python may write it."""
    return {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": ""}


def _timed(command, cache):
    began, cpu_s = time.perf_counter(), _children_cpu_s()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | _environment(cache))
    return Timing(time.perf_counter() - began, _children_cpu_s() - cpu_s)


def _first_estimate_s(folder, samples, cache):
    """From launching the daemon, while the recorder sends ten packets a second."""
    with Rig(folder) as rig:
        rig.configure(axes=records.site_text())
        began, start_ns, row = time.perf_counter(), time.time_ns(), 0
        rig.launch(_environment(cache))
        while not any(message["type"] == "estimate" for message in rig.drain(5)):
            assert rig.process.poll() is None, (folder / "log").read_text()
            if row < records.RATE_HZ * (time.perf_counter() - began):
                rig.play(samples, row, row + PACKET, PACKET, start_ns, tuple(records.channels()))
                row += PACKET
        return time.perf_counter() - began


def measure(folder):
    """Seconds and ratios, for a minute of an earthquake on two axes. Warm figures are medians of alternate runs."""
    assert not Path(sys.prefix, "share", "shmd").exists(), "after `shmd compile --shared`, no cache is empty"
    folder = Path(tempfile.mkdtemp(dir=folder))
    samples, rate = records.hour(np.random.default_rng(0), True), round(records.RATE_HZ)
    minute = samples[records.HOUR // 2 - LEAD_S * rate :][: RECORD_S * rate]
    record, site, cache = folder / "minute.csv", folder / "minute.toml", folder / "cache"
    header = ",".join(["time [s]", *(f"{name} [m/s2]" for name in records.channels())])
    np.savetxt(
        record, np.column_stack([np.arange(len(minute)) / rate, minute]), "%.6g", ",", header=header, comments=""
    )
    site.write_text('[site]\nname = "Tower"\n' + records.site_text())
    replay = [*SHMD, "replay", record, "--config", site, "--out", folder / "out"]

    first = _timed(replay, cache)
    assert "<svg" in (folder / "out" / "report.html").read_text()
    turns = [(_timed(IMPORTS, cache), _timed(replay, cache)) for _ in range(REPEATS)]
    imports, warm = (Timing(*column) for column in np.median(turns, axis=0).tolist())
    return {
        "imports_s": imports.wall_s,
        "replay_s": warm.wall_s,
        "replay_ratio": warm.wall_s / imports.wall_s,
        "replay_cpu_ratio": warm.cpu_s / imports.cpu_s,
        "first_replay_s": first.wall_s,
        "first_replay_cpu_s": first.cpu_s,
        "first_run_s": _first_estimate_s(folder, samples, folder / "another cache"),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, value in measure(Path(scratch)).items():
            print(f"{name}: {value:.2f}")
