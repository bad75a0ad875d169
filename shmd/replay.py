"""Archived records through the pipeline."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from shmd.config import Config
from shmd.errors import InputError
from shmd.formats.layout import with_axes
from shmd.formats.record import BLOCK_SAMPLES, Record
from shmd.memory.knowledge import AxisMemory
from shmd.memory.site import SiteMemory
from shmd.messages import Alarm, Event
from shmd.pipeline import Output, Pipeline
from shmd.pipeline.output import MEASURED
from shmd.signals.calibrate import to_si
from shmd.tracking.reading import STATES

SAMPLES_PER_CYCLE = 3.0


class Replay:
    """Checks a record against its configuration at once, so that a mistake stops it before any output."""

    def __init__(self, record: Record, config: Config | None, memory: SiteMemory | None = None) -> None:
        self.config, self.assumed = with_axes(config, record.channels)
        self.takes, self.skipped = record.takes(self.config.channel_names), record.skipped
        for take in self.takes:
            for trace in take.traces:
                if not trace.calibrated:
                    to_si(self.config, trace.channel, trace.unit)
            for axis in self.config.axes:
                if take.rate_hz < SAMPLES_PER_CYCLE * (axis.frequency_hz or 0):
                    raise InputError(f"a record at {take.rate_hz:g} Hz is too slow for axis {axis.name}'s frequency_hz")
        self.duration_s = sum(take.length / take.rate_hz for take in self.takes)
        stored = next((trace.baselines for trace in self.takes[0].traces if trace.baselines), None)
        try:
            known = [AxisMemory(name=name, baseline=value) for name, value in json.loads(stored or "{}").items()]
        except (ValueError, AttributeError):
            raise InputError(f"{self.takes[0].traces[0].file}: the baseline in its header is damaged") from None
        self.pipeline = Pipeline(self.config, memory or SiteMemory(axes=known))

    def run(self, block_s: float | None = None) -> Iterator[tuple[float, Output]]:
        """Each output, with the seconds of record that it took."""
        for take in self.takes:
            size = max(1, round(block_s * take.rate_hz)) if block_s else BLOCK_SAMPLES
            for block in take.blocks(self.config.channel_names, size):
                yield len(block.samples) / block.rate_hz, self.pipeline.advance(block)
        yield 0.0, self.pipeline.finish()


@dataclass(frozen=True)
class Tracked:
    estimates: dict[str, Any]
    """Arrays of equal length, named as the columns of estimates.csv: `pandas.DataFrame` takes them as they are."""
    alarms: list[Alarm]
    events: list[Event]
    """Each in its final state."""
    config: Config


def track(record: Record, config: Config | None = None) -> Tracked:
    """Follow frequency and damping through a record, and judge its events."""
    replay = Replay(record, config)
    outputs = [output for _, output in replay.run()]
    table = np.concatenate([output.estimates for output in outputs])
    notices = [notice for output in outputs for notice in output.notices]
    estimates = {
        "time": table["time_ns"].astype("datetime64[ns]"),
        "t_s": table["t_s"],
        "axis": np.array([axis.name for axis in replay.config.axes])[table["axis"]],
        "mode": table["mode"],
        **{name: table[name] for name in MEASURED},
        "state": np.array(STATES)[table["state"]],
    }
    events = {notice.id: notice for notice in notices if isinstance(notice, Event)}
    return Tracked(estimates, [n for n in notices if isinstance(n, Alarm)], list(events.values()), replay.config)
