"""Gathers live samples for the archive, with the sources' positions that they cover."""

import json
from collections import deque
from contextlib import suppress
from pathlib import Path

import numpy as np

from shmd.records import NS, Position, Waveforms
from shmd.signals.calibrate import Packet
from shmd.store.archive import Archive, Segment
from shmd.store.atomic import write_whole

POSITIONS, VERSION = "positions.json", 1
MOST_WAITING = 50_000_000  # samples that wait for room on a full disk; the oldest go first


class Intake:
    """The sample loop adds, and the writer's thread writes."""

    def __init__(self, store: Path, channels: list[str]) -> None:
        self.archive, self.path, self.channels = Archive(store), store / POSITIONS, channels
        self.waiting: deque[Packet | Position] = deque()
        self.unwritten: list[Segment] = []
        try:
            saved = [Position(*row) for row in json.loads(self.path.read_bytes())["positions"]]
        except (OSError, ValueError, LookupError, TypeError):
            saved = []
        self.positions = {(position.source, position.station): position for position in saved}
        self.moved = False

    def recover(self, journalled: Waveforms) -> None:
        """After a kill, the journal has an earthquake's last seconds and the archive has not. A review needs them."""
        for channel, values in zip(journalled.channels, journalled.samples.T, strict=True):
            whole = Segment(channel, journalled.start_ns, journalled.rate_hz, values)
            with suppress(OSError):  # the writer meets the same trouble, and reports it
                held = self.archive.read(channel, whole.start_ns, whole.end_ns)
                self.unwritten.append(whole.cut(held[-1].end_ns, whole.end_ns) if held else whole)

    def write(self) -> None:
        runs: dict[tuple[int, ...], list[list[Packet]]] = {}
        for _ in range(len(self.waiting)):
            item = self.waiting.popleft()
            if isinstance(item, Position):
                self.positions[item.source, item.station], self.moved = item, True
                continue
            own = runs.setdefault(tuple(item.columns), [])
            if own and _follows(own[-1], item):
                own[-1].append(item)
            else:
                own.append([item])
        for run in (run for own in runs.values() for run in own):
            samples, first = np.concatenate([packet.samples for packet in run]), run[0]
            for index, column in enumerate(first.columns):
                self.unwritten.append(Segment(self.channels[column], first.start_ns, first.rate_hz, samples[:, index]))
        while sum(len(segment.values) for segment in self.unwritten) > MOST_WAITING:
            del self.unwritten[: len(self.unwritten) // 10 + 1]
        self.archive.append(self.unwritten)
        self.unwritten = []
        if self.moved:
            rows = [[p.source, p.station, p.value] for p in self.positions.values()]
            write_whole(self.path, json.dumps({"version": VERSION, "positions": rows}).encode())
            self.moved = False


def _follows(run: list[Packet], packet: Packet) -> bool:
    last = run[-1]
    missed = (packet.start_ns - last.start_ns) / NS * last.rate_hz - len(last.samples)
    return packet.rate_hz == last.rate_hz and abs(missed) < 0.5
