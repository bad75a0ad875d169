"""How every result shows itself: as a few lines of text, as HTML in a notebook, and as a frame."""

from abc import ABC, abstractmethod
from html import escape
from typing import Any, NamedTuple

from shmd.errors import require_extra
from shmd.text import printable

MOST_ROWS, MOST_NOTES = 30, 12


class Summary(NamedTuple):
    headline: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str]
    colour: str = "#7b8794"


class Result(ABC):
    @abstractmethod
    def _summary(self) -> Summary: ...

    @abstractmethod
    def _columns(self) -> dict[str, Any]: ...

    def to_frame(self) -> Any:
        """As a pandas frame, in SI units, with NaN for what is unknown."""
        require_extra("pandas", "pandas")
        import pandas

        return pandas.DataFrame(self._columns())

    def __repr__(self) -> str:
        return printable(f"<{type(self).__name__}: {self._summary().headline}>")

    def __str__(self) -> str:
        headline, headings, rows, notes, _ = self._short()
        table = [headings, *rows] if rows else []
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in table]
        return "\n".join(map(printable, [headline, *lines, *(f"- {note}" for note in notes)]))

    def _repr_html_(self) -> str:
        headline, headings, rows, notes, colour = self._short()
        table = _row("th", headings) + "".join(_row("td", row) for row in rows)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore" style="border-left: 4px solid {colour}; padding-left: 0.8em">'
            f"<p><strong>{escape(headline)}</strong></p>{f'<table>{table}</table>' if rows else ''}"
            f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul></div>"
        )

    def _short(self) -> Summary:
        whole = self._summary()
        rows = whole.rows[:MOST_ROWS] + [["…"] * len(whole.headings)] * (len(whole.rows) > MOST_ROWS)
        notes = list(dict.fromkeys(whole.notes))
        return whole._replace(rows=rows, notes=notes[:MOST_NOTES] + ["…"] * (len(notes) > MOST_NOTES))


def _row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
