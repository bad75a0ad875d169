"""A simulated archive, and a real Dask cluster on loopback."""

import contextlib
import os
import subprocess
import sys

from shmd.simulate.scenario import Scenario
from tests import writers
from tests.rig import free_port


def write_building(folder, hz, records=4, damaged_from=3):
    """One earthquake a year, in files whose names are not in time order. Damage lowers the frequency by a quarter."""
    folder.mkdir(parents=True)
    for year in range(records):
        scenario = Scenario(year, frequency_hz=hz * (0.75 if year >= damaged_from else 1), peak=0.2 + 0.1 * (year % 4))
        gal = 100 * scenario.run().acceleration
        text = writers.bri_text({"090-01F": gal[:, 0], "090-10F": gal[:, 1]}, time=f"{1995 + year}/06/14 08:43:50")
        (folder / f"{records - year:03}.ac").write_text(text)


@contextlib.contextmanager
def cluster(folder, workers=2):
    """The scheduler's address, and the workers' processes, which nothing restarts."""
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address, local = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny", "--local-directory", str(folder)]
    commands = [
        [*dask, "scheduler", "--port", str(port), "--dashboard-address", "127.0.0.1:0", *local],
        *[worker] * workers,
    ]
    with (folder / "dask.log").open("w") as log:
        processes = [
            subprocess.Popen(c, stdout=log, stderr=log, env=os.environ | {"OMP_NUM_THREADS": "1"}) for c in commands
        ]
    try:
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()
