"""The look that every plot shares, and figures as inline SVG."""

import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from shmd.arrays import Floats

INK, BLUE, GREY, AMBER, RED, GREEN = "#1c2530", "#1f5fa8", "#7b8794", "#b7791f", "#b3261e", "#1b7a43"
SERIES = (BLUE, "#d1701c", "#2a8c82", "#8a4fb0", GREY, "#a8325e")
TAG_COLOURS = {"green": GREEN, "unknown": GREY, "yellow": AMBER, "red": RED}
BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
STYLE: Any = {
    "svg.fonttype": "none",  # text stays text, and the browser finds a font for Japanese
    "svg.hashsalt": "shmd",
    "text.parse_math": False,
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "grid.color": "#e7eaee",
    "grid.linewidth": 0.6,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.2,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """Margins are set in inches: automatic layout would double the time that a report takes."""
    figure = Figure(figsize=(8.2, height))
    margins = {
        "left": 0.085,
        "right": 0.985,
        "top": 1 - 0.28 / height,
        "bottom": 0.45 / height,
        "wspace": 0.3,
    }
    spacing = options.pop("gridspec_kw", {})
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins | spacing, **options).ravel()


def legend(plot: Any, above: bool = False, **options: Any) -> None:
    """Each label once; inside the plot, or in one row above it."""
    handles, labels = plot.get_legend_handles_labels()
    if named := dict(zip(labels, handles, strict=True)):
        row = {"ncols": 6, "loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0, "borderaxespad": 0.3}
        compact = {"handlelength": 1.4, "handletextpad": 0.4, "columnspacing": 1.0}
        plot.legend(named.values(), map(_with_room, named), **compact | (row if above else {}) | options)


def _with_room(label: str) -> str:
    """Matplotlib lays out a letter that its font lacks as a box, which may be narrower than the browser draws it."""
    wide = "".join(letter for letter in label if unicodedata.east_asian_width(letter) in "WF")
    if not wide:
        return label
    font = FontProperties(size=100)
    laid_out, space = (text_to_path.get_text_width_height_descent(t, font, False)[0] for t in (wide, "\u00a0"))
    return label + "\u00a0" * max(0, round((100 * len(wide) - laid_out) / (space or 32)))


def plain_log(axis: Any) -> None:
    """Numbers such as 0.5 and 20 on a logarithmic axis, in place of powers of ten."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: np.format_float_positional(value, 3, False, False, "-")))
    axis.set_minor_locator(NullLocator())


@styled()
def as_svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()[text.getvalue().index("<svg") :]
    # A hundredth of a point is finer than any printer, and the further digits would be a third of the file.
    return re.sub(r'<path d="[^"]*"', lambda path: re.sub(r"(?<=\.\d\d)\d+| (?=\n)", "", path[0]), svg)


def outline(t: Floats, values: Floats, columns: int = 900) -> tuple[Floats, Floats]:
    """A long waveform, thinned so that it keeps every peak."""
    size = len(values) // columns
    if size < 3:
        return t, values
    rows = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    order = np.sort([rows.argmin(axis=1), rows.argmax(axis=1)], axis=0).T + size * np.arange(len(rows))[:, None]
    kept = np.minimum(order.ravel(), len(values) - 1)
    return t[kept], values[kept]
