"""Archived records: the pipeline from miniSEED, and `shmd replay` of a CSV. As a program, it times one file."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

import shmd
from shmd.replay import Replay

SHORT_HOURS, CSV_HOURS, HOURS_PER_EARTHQUAKE, REPEATS = 12, 24, 12, 3


def _once(path, site):
    began, config = time.perf_counter(), shmd.load_config(site)
    outputs = Replay(shmd.read(path, config=config), config).run()
    tags = {notice.id: notice.tag for _, output in outputs for notice in output.notices if notice.type == "event"}
    return time.perf_counter() - began, list(tags.values())


def from_mseed(folder):
    """By hours of record: each run's seconds, and each run's peak memory in MB. The two lengths take turns."""
    from benchmarks import records

    (site := folder / "counts.toml").write_text('[site]\nname = "bench"\n' + records.site_text(counts=True))
    records.write_mseed(folder / "warm", records.hours(2, HOURS_PER_EARTHQUAKE))
    _once(folder / "warm", site)
    runs = {SHORT_HOURS: [], 10 * SHORT_HOURS: []}
    for hours in runs:
        records.write_mseed(folder / f"{hours} hours", records.hours(hours, HOURS_PER_EARTHQUAKE))
    for hours in [SHORT_HOURS, 10 * SHORT_HOURS, SHORT_HOURS] * REPEATS:
        command = [sys.executable, "-m", __name__, folder / "warm", folder / f"{hours} hours", site]
        seconds, tags, peak_mb = json.loads(subprocess.check_output(command))
        assert tags == ["green"] * (hours // HOURS_PER_EARTHQUAKE), tags
        runs[hours].append((seconds, peak_mb))
    return {hours: list(zip(*found, strict=True)) for hours, found in runs.items()}


def from_csv(folder):
    """Nanoseconds per row, for the whole command."""
    from benchmarks import records

    (site := folder / "si.toml").write_text('[site]\nname = "bench"\n' + records.site_text())
    records.write_csv(folder / "long.csv", records.hours(CSV_HOURS, HOURS_PER_EARTHQUAKE))
    command, times = [sys.executable, "-m", "shmd", "replay", folder / "long.csv", "-c", site, "-o", folder / "out"], []
    for _ in range(REPEATS):
        began = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - began)
    with (folder / "out" / "estimates.csv").open() as file:
        assert sum(1 for _ in file) == 1 + CSV_HOURS * 3600 * 10 * 2
    return min(times) / (CSV_HOURS * records.HOUR) * 1e9


if __name__ == "__main__":
    _once(sys.argv[1], sys.argv[3])
    seconds, tags = _once(*sys.argv[2:])
    peak_mb = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
    print(json.dumps([seconds, tags, peak_mb]))
