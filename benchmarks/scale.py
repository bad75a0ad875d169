"""How `shmd batch` scales, and what a thousand buildings need."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from distributed import Client

from benchmarks import machine
from tests.archives import cluster, write_building
from tests.rig import SHMD
from validation.pages import Page

BUILDINGS, RECORDS = 8, 40


def _seconds(archive, out, *options):
    began = time.perf_counter()
    subprocess.run([*SHMD, "batch", archive, "--out", out, *map(str, options)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main():
    counts, total = sorted({1, 2, min(os.cpu_count(), BUILDINGS)}), BUILDINGS * RECORDS
    with tempfile.TemporaryDirectory() as name:
        folder, archive, times = Path(name), Path(name, "archive"), {}
        for number in range(BUILDINGS):
            write_building(archive / f"building-{number}", 1.2 + 0.2 * number, RECORDS, damaged_from=RECORDS - 5)
        _seconds(archive / "building-0", folder / "warm")
        for count in counts:
            times["Local", count] = _seconds(archive, folder / f"Local{count}", "--workers", count)
            with cluster(folder, count) as (address, _), Client(address) as client:
                client.wait_for_workers(count)
                times["Dask", count] = _seconds(archive, folder / f"Dask{count}", "--scheduler", address)
        assert len({(folder / f"{kind}{count}" / "events.csv").read_text() for kind, count in times}) == 1
        again_s, page = (
            _seconds(archive, folder / "Local1"),
            Page("scale", "Scaling of batch", "make bench", "benchmarks"),
        )
        shutil.copy(folder / "Local1/buildings/building-2.svg", page.path.with_name("building.svg"))
    page.text(
        f"""{BUILDINGS} simulated buildings with {RECORDS} earthquakes each: `.ac` files of two channels, 90 s at 100 Hz. Times are of
        the whole command, and every run gave the same table. The Dask scheduler and workers share the same cores; more
        machines were not tried. {machine.describe()}"""
    )
    rows = [[kind, n, s, total / s, times[kind, 1] / s] for (kind, n), s in sorted(times.items())]
    page.table(["", "Workers", "Seconds", "Records a second", "Speed-up"], rows)
    page.text(f"With everything done already, it takes {again_s:.1f} s.")
    page.save()
