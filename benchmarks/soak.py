"""A month of wind, stillness and earthquakes through one pipeline and the archive, with both filters."""

import os
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks import machine
from shmd import Block, Pipeline
from shmd.config import Config
from shmd.daemon.monitor import HISTORY_S
from shmd.records import NS
from shmd.simulate.ground import earthquake
from shmd.store.archive import Segment, encode
from shmd.store.intake import Intake
from shmd.tracking.reading import AMBIENT
from validation.pages import Page

RATE_HZ, HOUR = 100.0, 360_000
ARCHIVE_BYTES = 5e8
DAYS, HOURS_BETWEEN_EARTHQUAKES, HZ, DAMPING = 30, 10, 1.6, 0.025


def hours(rng):
    """One mode, whose frequency swings by 1 % every day. Every fifth hour has no wind at all."""
    memory, offsets = np.zeros(2), rng.uniform(-0.05, 0.05, 2)
    for hour in range(24 * DAYS):
        hz = HZ * (1 + 0.01 * np.sin(2 * np.pi * hour / 24))
        omega, ground = 2 * RATE_HZ * np.tan(np.pi * hz / RATE_HZ), np.zeros(HOUR)
        if hour % HOURS_BETWEEN_EARTHQUAKES == 3:
            motion = earthquake(rng, RATE_HZ, np.exp(rng.uniform(np.log(0.05), 0)))
            ground[HOUR // 2 :][: len(motion)] = motion
        wind = (hour % 5 > 0) * np.exp(rng.uniform(-1, 1)) * 2e-3 * rng.standard_normal(HOUR)
        transfer = signal.bilinear([2 * DAMPING * omega, omega**2], [1, 2 * DAMPING * omega, omega**2], RATE_HZ)
        top, memory = signal.lfilter(*transfer, ground + wind, zi=memory)
        yield hz, np.column_stack([ground, 1.3 * top - 0.3 * ground]) + offsets + 2e-4 * rng.standard_normal((HOUR, 2))


def as_written_live_mb():
    """Each write ends in a record that is only partly filled."""
    return len(encode(Segment("base", 0, RATE_HZ, np.zeros(round(HISTORY_S * RATE_HZ))))) * 86_400 / HISTORY_S / 1e6


def main():
    with tempfile.TemporaryDirectory() as folder:
        soak(Path(folder))


def soak(store):
    sensors = [{"channel": "base", "height_m": 0}, {"channel": "top", "height_m": 31.5}]
    axes = [{"name": name, "sensors": sensors, "tracker": {"filter": name}} for name in ("ekf", "ukf")]
    pipeline = Pipeline(Config.model_validate({"site": {"name": "soak"}, "axes": axes}))
    intake, sizes_mb = Intake(store, ["base", "top"]), []
    pipeline.tap = intake.waiting.append
    counts, tags, memory_mb, squares, began = Counter(), {}, [], 0.0, time.monotonic()
    for hour, (hz, samples) in enumerate(hours(np.random.default_rng(0))):
        output = pipeline.advance(Block(("base", "top"), hour * 3600 * NS, RATE_HZ, samples))
        intake.write()
        intake.archive.prune(time.time(), 30, ARCHIVE_BYTES)
        files = list(store.glob("archive/*/*/*/*/*"))
        sizes_mb.append(sum(path.stat().st_size for path in files) / 1e6)
        for path in files:  # an hour older, as they would be in real time
            os.utime(path, (path.stat().st_mtime - 3600,) * 2)
        measured = output.estimates[output.estimates["state"] >= AMBIENT]
        values = np.column_stack(
            [measured[name] for name in ("frequency_hz", "frequency_std_hz", "damping", "damping_std")]
        )
        counts["estimates"] += len(measured)
        counts["bad"] += int((~(values > 0)).any(axis=1).sum())
        squares += np.sum((measured["frequency_hz"] / hz - 1) ** 2)
        counts["far"] += int((abs(measured["frequency_hz"] / hz - 1) > 0.1).sum())
        tags |= {n.id: n.tag for n in output.notices if n.type == "event"}
        counts["warnings"] += sum(
            n.type == "alarm" and n.state == "raised" and n.severity != "info" for n in output.notices
        )
        guards = [axis.guarded.modes[0].guard for axis in pipeline.span.axes]
        counts["indefinite"] += sum(np.linalg.eigvalsh(guard.belief.covariance)[0] <= 0 for guard in guards)
        memory_mb.append(machine.resident_mb())
    resets = sum(int(guard.reading.failures) for guard in guards)
    early, late = max(memory_mb[: 24 * 5]), max(memory_mb[-24 * 5 :])
    page = Page("soak", "A month without a restart", "make soak", "benchmarks")
    page.text(
        f"""{DAYS} simulated days of changing wind, still hours, a daily swing of 1 % and an earthquake every
        {HOURS_BETWEEN_EARTHQUAKES} hours, on an undamaged building, with an EKF and a UKF and no prior. It took
        {time.monotonic() - began:.0f} s. {machine.describe()}"""
    )
    page.table(
        ["", "Result"],
        [
            ["Measured estimates", f"{counts['estimates']:,}"],
            ["With a value that is NaN or not positive", counts["bad"]],
            ["Over 10 % off", counts["far"]],
            ["Rms frequency error, %", 100 * float(np.sqrt(squares / counts["estimates"]))],
            ["Filter resets (definiteness is checked once a cycle in shaking)", resets],
            ["Hourly checks that found a covariance indefinite", counts["indefinite"]],
            ["Events, of 72 earthquakes", ", ".join(f"{count} {tag}" for tag, count in Counter(tags.values()).items())],
            ["Warnings", counts["warnings"]],
            ["Archive per channel and day, written hourly, MB", sizes_mb[23] / 2],
            ["The same, written every five seconds as the daemon does, MB", as_written_live_mb()],
            [f"Largest size of the archive under a bound of {ARCHIVE_BYTES / 1e6:.0f} MB, MB", max(sizes_mb)],
            [
                "Highest memory in the first and in the last five days, MB, with the simulation",
                f"{early:.0f}, {late:.0f}",
            ],
        ],
    )
    page.save()
    sys.exit(
        bool(
            counts["bad"] or counts["far"] or resets or counts["indefinite"] or counts["warnings"] or late > early + 10
        )
    )


if __name__ == "__main__":
    main()
