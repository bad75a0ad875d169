"""The result files of a replay."""

import csv
import io
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from shmd.arrays import Ints
from shmd.config import Config
from shmd.messages import TAGS, Alarm, Event
from shmd.pipeline import Output
from shmd.pipeline.output import ESTIMATE, MEASURED, EventData
from shmd.report.history import History, Run, past_of
from shmd.report.origin import ALL_DIGESTS, MOST_FILES, Origin
from shmd.report.press import render_here
from shmd.text import spreadsheet_safe
from shmd.tracking.reading import AMBIENT, STATES

COLUMNS = ("time", "t_s", "axis", "mode", *MEASURED, "state")
STOREY_COLUMNS = ("storey", "stiffness_n_m", "stiffness_std_n_m", "share", "share_std")
TREND_POINTS = 3000


class Digest:
    """What a summary and a report need of a run, in bounded memory."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.alarms: list[Alarm] = []
        self.events: dict[str, Event] = {}
        self.trend = np.empty(0, ESTIMATE)  # measured estimates, thinned
        self.last: dict[tuple[int, int], Any] = {}  # the last measured estimate of each axis and mode
        self._stride, self._seen = 1, 0

    def add(self, output: Output) -> None:
        for notice in output.notices:
            if isinstance(notice, Event):
                self.events[notice.id] = notice
            else:
                self.alarms.append(notice)
        width = sum(axis.tracker.modes for axis in self.config.axes)
        table = output.estimates.reshape(-1, width)
        for column in table.T:
            if len(measured := np.flatnonzero(column["state"] >= AMBIENT)):
                self.last[int(column[0]["axis"]), int(column[0]["mode"])] = column[measured[-1]].copy()
        self.trend = np.concatenate([self.trend, table[-self._seen % self._stride :: self._stride].ravel()])
        self._seen += len(table)
        while len(self.trend) > TREND_POINTS * width:
            self.trend, self._stride = self.trend.reshape(-1, width)[::2].ravel(), 2 * self._stride


class ResultFiles:
    """Writes estimates as they come. `report.html` is of the gravest event; each has its own if there are more."""

    def __init__(
        self, folder: Path, digest: Digest, origin: Origin, render: Callable[..., bytes] = render_here
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.digest, self.origin, self.render = folder, digest, origin, render
        self.estimates = (folder / "estimates.csv").open("w", encoding="utf-8", newline="")
        self.estimates.write(",".join(COLUMNS) + "\n")
        self.axes = [_cell(axis.name) for axis in digest.config.axes]
        self.storeys = None
        if any(axis.building for axis in digest.config.axes):
            self.storeys = (folder / "stiffness.csv").open("w", encoding="utf-8", newline="")
            self.storeys.write(",".join(("t_s", "event", "axis", *STOREY_COLUMNS)) + "\n")
        self.latest: EventData | None = None
        self.gravest: EventData | None = None

    def write(self, output: Output) -> None:
        self.estimates.write(csv_rows(output.estimates, self.axes))
        for message in output.storeys:
            assert self.storeys
            start = f"{message.t_s},{message.event},{_cell(message.axis)}"
            for row in message.storeys:
                cells = ("" if (value := getattr(row, name)) is None else f"{value:.5g}" for name in STOREY_COLUMNS)
                self.storeys.write(f"{start},{','.join(cells)}\n")
        for data in output.judged:
            self._retire_latest(own_report=True)
            self.latest = data

    def close(self) -> None:
        self.estimates.close()
        if self.storeys:
            self.storeys.close()
        for name, messages in (("alarms", self.digest.alarms), ("events", self.digest.events.values())):
            lines = "".join(message.model_dump_json() + "\n" for message in messages)
            (self.folder / f"{name}.jsonl").write_text(lines, encoding="utf-8")
        if len(self.origin.files) > MOST_FILES:
            lines = "".join(f"{file.sha256}  {file.path}\n" for file in self.origin.files if file.sha256)
            (self.folder / ALL_DIGESTS).write_text(lines, encoding="utf-8", errors="surrogateescape")
        self._retire_latest(own_report=len(self.digest.events) > 1)
        self._report(self.folder / "report.html", self.gravest, whole_run=True)

    def _retire_latest(self, own_report: bool) -> None:
        """An event can change until the next one begins."""
        if self.latest:
            final = replace(self.latest, event=self.digest.events[self.latest.event.id])
            self.gravest = max(filter(None, (self.gravest, final)), key=_gravity)
            if own_report:
                (self.folder / "events").mkdir(exist_ok=True)
                self._report(self.folder / "events" / f"{final.event.id}.html", final, whole_run=False)

    def _report(self, path: Path, data: EventData | None, whole_run: bool) -> None:
        digest = self.digest
        run = Run(list(digest.events.values()), digest.trend) if whole_run else None
        earlier = takewhile(lambda event: event.id != data.event.id, digest.events.values()) if data else []
        history = History(earlier=past_of(list(earlier)))
        path.write_bytes(self.render(digest.config, data, digest.alarms, self.origin, history, run))


def _gravity(data: EventData) -> tuple[int, float]:
    peak = max(axis.peak_top_acceleration_m_s2 or 0.0 for axis in data.event.axes.values())
    return TAGS.index(data.event.tag), peak


def _cell(text: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow([spreadsheet_safe(text)])
    return line.getvalue().removesuffix("\r\n")


def csv_rows(estimates: Any, axes: list[str]) -> str:
    """A time stands for every axis, and in calm a reading for many times, so each is formatted once."""
    cells = np.empty((len(estimates), 2), object)
    firsts, counts = _runs(estimates, ("time_ns", "t_s"))
    times = np.datetime_as_string(((firsts["time_ns"] + 500) // 1000).astype("datetime64[us]")).tolist()
    heads = [f"{time}Z,{t_s}," for time, t_s in zip(times, firsts["t_s"].tolist(), strict=True)]
    cells[:, 0] = np.array(heads, object).repeat(counts)
    order, fields = np.lexsort((estimates["mode"], estimates["axis"])), ("axis", "mode", *MEASURED, "state")
    firsts, counts = _runs(estimates[order], fields)
    tails = []
    for axis, mode, *values, state in firsts[list(fields)].tolist():
        numbers = ",".join(f"{value:.7g}" if abs(value) < np.inf else "" for value in values)
        tails.append(f"{axes[axis]},{mode},{numbers},{STATES[state]}\n")
    cells[order, 1] = np.array(tails, object).repeat(counts)
    return "".join(cells.ravel().tolist())


def _runs(table: Any, fields: tuple[str, ...]) -> tuple[Any, Ints]:
    """The first of each run of rows that agree in these fields, and the runs' lengths."""
    begins = np.arange(len(table)) == 0
    for name in fields:
        bits = table[name].view(f"i{table[name].itemsize}")  # so that NaN equals NaN
        begins[1:] |= bits[1:] != bits[:-1]
    return table[begins], np.diff(np.flatnonzero(begins), append=len(table))
