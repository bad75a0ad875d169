"""A month of wind, stillness and earthquakes through one pipeline, with both filters."""

import sys
import time
from collections import Counter

import numpy as np
from scipy import signal

from benchmarks import machine
from shmd import Block, Pipeline
from shmd.config import Config
from shmd.records import NS
from shmd.simulate.ground import earthquake
from shmd.tracking.reading import AMBIENT
from validation.pages import Page

RATE_HZ, HOUR = 100.0, 360_000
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


def main():
    sensors = [{"channel": "base", "height_m": 0}, {"channel": "top", "height_m": 31.5}]
    axes = [{"name": name, "sensors": sensors, "tracker": {"filter": name}} for name in ("ekf", "ukf")]
    pipeline = Pipeline(Config.model_validate({"site": {"name": "soak"}, "axes": axes}))
    counts, tags, memory_mb, squares, began = Counter(), {}, [], 0.0, time.monotonic()
    for hour, (hz, samples) in enumerate(hours(np.random.default_rng(0))):
        output = pipeline.advance(Block(("base", "top"), hour * 3600 * NS, RATE_HZ, samples))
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
        guards = [axis.tracker.modes[0].guard for axis in pipeline.span.axes]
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
