"""The look that every plot shares, and figures as inline SVG."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from shmd.arrays import Floats

INK, BLUE, GREY, AMBER, RED, GREEN = "#1c2530", "#1f5fa8", "#7b8794", "#b7791f", "#b3261e", "#1b7a43"
SERIES = (BLUE, "#d1701c", "#2a8c82", "#8a4fb0", GREY, "#a8325e")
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


def as_svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]


def outline(t: Floats, values: Floats, columns: int = 900) -> tuple[Floats, Floats]:
    """A long waveform, thinned so that it keeps every peak."""
    size = len(values) // columns
    if size < 3:
        return t, values
    rows = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    order = np.sort([rows.argmin(axis=1), rows.argmax(axis=1)], axis=0).T + size * np.arange(len(rows))[:, None]
    kept = np.minimum(order.ravel(), len(values) - 1)
    return t[kept], values[kept]
