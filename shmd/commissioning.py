"""Checks a site's wiring on a record, or on a stretch of its archive."""

from dataclasses import dataclass

import numpy as np

from shmd.config import Config
from shmd.errors import InputError
from shmd.formats.assembly.record import Record, Take
from shmd.measure.spectra import duration_share
from shmd.pipeline.output import EventData
from shmd.records import NS, Spool, Trace, Waveforms, to_ns
from shmd.replay import Replay
from shmd.signals.calibrate import Calibration
from shmd.store.archive import Archive
from shmd.units import SI
from shmd.wiring.check import Checked, check_wiring
from shmd.wiring.result import Wiring

LONGEST_CALM_S, MOST_VALUES = 3600.0, 2**24  # of the calm that is used; more adds only time and memory
MOST_EARTHQUAKES = 3  # the latest
BEFORE_EVENT_S = 2.0  # in which the shaking may have begun
STEADY, STEADY_S = 0.75, 120.0  # an event whose motion fills this share of so long a time is no earthquake


def commission(record: Record, config: Config | None) -> tuple[Config, Checked]:
    """With the configuration, in case its axes had to be taken from the record."""
    replay, quakes, spans = Replay(record, config), list[EventData](), list[tuple[int, int]]()
    for _, output in replay.run():
        for data in (data for data in output.judged if not _is_steady(data.waveforms)):
            quakes = [*quakes, data][-MOST_EARTHQUAKES:]
            spans.append((to_ns(data.event.start), to_ns(data.event.end or data.event.start)))
    calm = _longest_calm(replay.config, replay.takes, spans)
    return replay.config, check_wiring(replay.config, calm, [(data.event, data.waveforms) for data in quakes])


def archived(config: Config, start_ns: int, end_ns: int) -> Record:
    """A channel that the archive lacks is there all the same, as one missing sample."""
    archive, spool = Archive(config.store.directory), Spool()
    traces = [
        Trace(name, part.rate_hz, spool.keep(part.values), SI, part.start_ns, calibrated=True)
        for name in config.channel_names
        for part in archive.read(name, start_ns, end_ns)
    ]
    if not traces:
        raise InputError(f"the archive in {archive.root} holds nothing of that time; is `shmd run` receiving data?")
    absent, first = set(config.channel_names) - {trace.channel for trace in traces}, traces[0]
    blank = spool.keep(np.array([np.nan]))
    return Record(traces + [Trace(name, first.rate_hz, blank, SI, first.start_ns, calibrated=True) for name in absent])


@dataclass(frozen=True)
class CalmCheck:
    """The daemon's task, for a time that it knows to have been calm."""

    config: Config
    start_ns: int
    end_ns: int

    def run(self) -> Wiring:
        takes = archived(self.config, self.start_ns, self.end_ns).takes(self.config.channel_names)
        return check_wiring(self.config, _longest_calm(self.config, takes, []), [], modes=False).wiring


def _is_steady(waves: Waveforms) -> bool:
    changes = np.nan_to_num(np.diff(waves.samples, axis=0))
    return len(changes) > STEADY_S * waves.rate_hz and duration_share(np.linalg.norm(changes, axis=1)) > STEADY


def _longest_calm(config: Config, takes: list[Take], events: list[tuple[int, int]]) -> Waveforms:
    """Where all is shaking, the first second stands in, and gives at least the offsets."""
    runs = []
    for take in takes:
        edges = [0]
        for start_ns, end_ns in sorted(events):
            rows = [round((ns - take.start_ns) / NS * take.rate_hz) for ns in (start_ns - BEFORE_EVENT_S * NS, end_ns)]
            edges += [min(max(row, 0), take.length) for row in rows]
        runs += [(first, last, take) for first, last in zip(edges[::2], [*edges[1::2], take.length], strict=True)]
    first, last, take = max(runs, key=lambda run: (run[1] - run[0]) / run[2].rate_hz)
    if last - first < take.rate_hz:
        first, last = 0, min(round(take.rate_hz), take.length)
    first = max(first, last - min(round(LONGEST_CALM_S * take.rate_hz), MOST_VALUES // len(config.channel_names)))
    calibration, pieces, row = Calibration(config), [], 0
    for block in take.blocks(config.channel_names, 2**14):
        if row < last and row + len(block.samples) > first:
            pieces.append(calibration.apply(block).samples[max(first - row, 0) : last - row])
        row += len(block.samples)
    start_ns = take.start_ns + round(first * NS / take.rate_hz)
    return Waveforms(config.channel_names, start_ns, take.rate_hz, np.concatenate(pieces))
