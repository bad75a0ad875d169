"""The table of events, and each building's plots."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np

from shmd.messages import TAGS, Alarm, Event
from shmd.text import printable, spreadsheet_safe

MEASURES = (
    *("frequency_before_hz", "frequency_min_hz", "frequency_after_hz", "reference_hz", "lasting_loss", "damping"),
    *("peak_drift_ratio", "peak_base_acceleration_m_s2", "peak_top_acceleration_m_s2"),
)
COLUMNS = (
    "building",
    "event",
    "start",
    "tag",
    "standing_tag",
    "axis",
    *MEASURES,
    "weakened_storeys",
    "reasons",
    "files",
)
MOST_AXES = 8
Row = dict[str, Any]


def rows_of(events: list[Event], losses: list[Alarm], missing: list[str]) -> list[Row]:
    """In time order. `missing` are channels that the record should have had, so that it cannot be green."""
    rows: list[Row] = [
        {"start": alarm.time, "tag": "yellow", "axis": alarm.axis, "reasons": alarm.message} for alarm in losses
    ]
    doubt = [f"It lacks {', '.join(missing)}, which the record before it had."] * bool(missing)
    for event in events:
        tag, reasons = ("unknown", event.reasons[1:]) if doubt and event.tag == "green" else (event.tag, event.reasons)
        shared = {"event": event.id, "start": event.start, "tag": tag, "reasons": " ".join(doubt + reasons)}
        for name, axis in event.axes.items():
            weakened = " ".join(map(str, axis.weakened_storeys))
            rows.append(shared | axis.model_dump(include=set(MEASURES)) | {"axis": name, "weakened_storeys": weakened})
    return [dict.fromkeys(COLUMNS) | row for row in sorted(rows, key=lambda row: row["start"])]


def finished(rows: list[Row], building: str, dated: bool, files: list[str]) -> list[Row]:
    shared = {"building": building, "files": "; ".join(files)}
    return [row | shared | {"start": f"{row['start']:%Y-%m-%dT%H:%M:%SZ}" if dated else ""} for row in rows]


def mark_standing(rows: list[Row]) -> None:
    """A yellow or red tag stands through all that follows: an archive knows of no inspection."""
    gravest = "green"
    for row in rows:
        row["standing_tag"] = max(row["tag"], gravest, key=TAGS.index)
        gravest = row["standing_tag"] if row["tag"] in ("yellow", "red") else gravest


def as_csv(rows: Iterable[Iterable[Any]]) -> str:
    def cell(value: Any) -> str:
        return (
            "" if value is None else f"{value:.5g}" if isinstance(value, float) else spreadsheet_safe(printable(value))
        )

    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(map(cell, row) for row in rows)
    return text.getvalue()


def plot(building: str, rows: list[Row]) -> str:
    """As SVG, so that the reader's own fonts show its names."""
    import matplotlib
    from matplotlib.ticker import LogLocator

    from shmd.report.canvas import AMBER, BLUE, GREY, RED, as_svg, panels, styled

    axes = list(dict.fromkeys(row["axis"] for row in rows))[:MOST_AXES]
    with styled(), matplotlib.rc_context({"date.converter": "concise"}):
        figure, plots = panels(
            len(axes), 2, 0.7 + 2.7 * len(axes), sharey="row", gridspec_kw={"hspace": 0.4, "wspace": 0.1, "right": 0.96}
        )
        for axis, (years, sizes) in zip(axes, plots.reshape(-1, 2), strict=True):
            own = [row for row in rows if row["axis"] == axis]
            dated = any(row["start"] for row in own)
            when = np.array([row["start"][:-1] for row in own], "datetime64[s]") if dated else np.arange(len(own)) + 1
            before, lowest, after, peak = (
                np.array([row[key] for row in own], float) for key in (*MEASURES[:3], MEASURES[-1])
            )
            years.vlines(when, lowest, np.fmax(before, after), GREY, linewidth=0.6)
            years.plot(when, before, "_", color=GREY, label="before")
            years.plot(when, after, "o", color=BLUE, markersize=3, label="after")
            years.plot(when, lowest, "v", color=BLUE, markersize=3, fillstyle="none", label="lowest")
            for tag, colour, marker in (("yellow", AMBER, "^"), ("red", RED, "s")):
                if (tagged := np.array([row["tag"] == tag for row in own])).any():
                    for place, x, y in ((years, when, after), (sizes, peak, lowest)):
                        place.plot(
                            x[tagged], y[tagged], marker, color=colour, fillstyle="none", markersize=9, label=tag
                        )
            years.set(title=printable(f"{building}, axis {axis}"), ylabel="Hz", xlabel="" if dated else "Event")
            years.legend(ncols=2)
            dots = sizes.scatter(peak, lowest, 14, np.arange(len(own)), cmap="viridis", zorder=3)
            sizes.set(title="Lowest frequency against amplitude", xlabel="Peak at the top, m/s²")
            if (peak > 0).any():
                sizes.set_xscale("log")
                sizes.xaxis.set_major_formatter("{x:g}")
                sizes.xaxis.set_major_locator(
                    LogLocator(subs=(1, 2, 5) if np.nanmax(peak) < 100 * np.nanmin(peak) else (1,))
                )
                sizes.xaxis.set_minor_formatter("")
            if len(own) > 1:
                figure.colorbar(dots, ax=sizes, pad=0.02).set_ticks([0, len(own) - 1], labels=["first", "last"])
        return as_svg(figure)
