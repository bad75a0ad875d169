"""How a table was saved: its separator and decimal mark, and where its rows begin."""

import csv
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from shmd.formats.tables.timestamps import DATE, is_stamp

WHITESPACE = " "
SEPARATORS = ("\t", ";", ",", "|", WHITESPACE)
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "—", "–"}
LONGEST_LINE = 2**16  # characters
SAMPLED_LINES = 80  # spread over the file's head; enough to outvote a title and a few blemishes
SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|VALUE!|REF!|NUM!|NAME\?|N/A)")
_FORTRAN = str.maketrans("dD_", "ee?")  # Python would take 1_000 for a number


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal_comma: bool = False

    def cells(self, line: str) -> list[str]:
        if self.separator == WHITESPACE:
            # Brackets and quotes keep a name and its unit together.
            found = re.findall(r'"[^"]*"|[^\s"\[(]+(?: ?[\[(][^\])]*[\])])?|[\[(][^\])]*[\])]', line)
            return [cell.strip('"') for cell in found]
        if '"' in line and len(line) < LONGEST_LINE:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))]
        return [cell.strip() for cell in line.split(self.separator)]

    def number(self, cell: str) -> float:
        """NaN for a missing value. Raises ValueError for anything else that is not a number."""
        if not cell.isascii():
            cell = unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
        if cell.lower() in MISSING:
            return math.nan
        if cell[:2] in ("+ ", "- "):  # Graphtec pads between the sign and the digits
            cell = cell[0] + cell[1:].lstrip()
        if (" " in cell or "'" in cell) and re.fullmatch(r"[-+]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d+)?", cell):
            cell = cell.replace(" ", "").replace("'", "")
        if self.decimal_comma:
            cell = (cell.replace(".", "") if "," in cell else cell).replace(",", ".")
        elif "," in cell and re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+\.\d+", cell):
            cell = cell.replace(",", "")
        return float(cell.translate(_FORTRAN))

    def kind(self, cell: str) -> str:
        try:
            return "missing" if math.isnan(self.number(cell)) else "number"
        except ValueError:
            cell = unicodedata.normalize("NFKC", cell)
            return "stamp" if is_stamp(cell) else "date" if DATE.fullmatch(cell) else "text"


@dataclass(frozen=True)
class Body:
    dialect: Dialect
    first_line: int  # from 0
    cells: int  # in most rows


def trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


def find_body(lines: list[str]) -> Body | None:
    """The dialect in which most lines are rows of numbers, and the first such line."""
    filled = [line for line in lines if line.strip(" \t,;\0") and len(line) < LONGEST_LINE]
    sample = filled[:: len(filled) // SAMPLED_LINES + 1]
    best: tuple[tuple[float, ...], Body] | None = None
    for separator in SEPARATORS:
        if separator != WHITESPACE and not any(separator in line for line in sample):
            continue
        cells = [Dialect(separator).cells(line) for line in sample]
        later = [cell for row in cells[len(cells) // 2 :] for cell in row[:50]]
        commas = sum(bool(re.fullmatch(r"[-+−]?[\d.]*,\d+([eE][-+]?\d+)?", cell)) for cell in later)
        dialect = Dialect(separator, commas > sum(bool(re.fullmatch(r"[-+−]?\d*\.\d+(?!\.)\S*", c)) for c in later))
        rows = [row for row in cells if _is_data(dialect, row)]
        if len(rows) < max(2, 0.15 * len(sample)):
            continue
        width = Counter(map(len, rows)).most_common(1)[0][0]
        texts = Counter(_texts(dialect, row) for row in rows).most_common(1)[0][0]
        used = Counter(len(trimmed(row)) for row in rows).most_common(1)[0][0]
        first = _first_row(lines, dialect, width, used, texts)
        filled_width = len(trimmed(rows[-1]))
        headed = any(len(trimmed(dialect.cells(line))) == filled_width for line in lines[max(0, first - 40) : first])
        score = (round(len(rows) / len(sample), 1), headed, width)
        if best is None or score > best[0]:
            best = score, Body(dialect, first, width)
    return best[1] if best else None


def _texts(dialect: Dialect, row: list[str]) -> frozenset[int]:
    return frozenset(index for index, cell in enumerate(row[:50]) if dialect.kind(cell) == "text")


def _is_data(dialect: Dialect, row: list[str]) -> bool:
    kinds = [dialect.kind(cell) for cell in row[:50]]
    values, texts = kinds.count("number") + kinds.count("stamp"), kinds.count("text")
    if values > texts and kinds[0] != "text":
        return True
    # Rows may name their sensor. Pieces of numbers that were split at the wrong mark are no names.
    names = (cell for cell, kind in zip(row, kinds, strict=False) if kind == "text")
    enough = values >= max(2, texts + 1 if dialect.separator == WHITESPACE else texts - 1)
    return enough and all(re.search(r"[^\W\d]|\d[-:.]\d", name) and not re.search(r"[,;|\t]", name) for name in names)


def _first_row(lines: list[str], dialect: Dialect, width: int, used: int, texts: frozenset[int]) -> int:
    """A title may hold numbers too, so the body is where rows of data first follow one another.

    Most rows have `width` cells and fill the first `used`. Notes may stand to the right of those.
    """

    def fits(row: list[str]) -> bool:
        wide = len(row) >= min(width - 1 + (width <= 2), max(used, 2))
        return wide and _is_data(dialect, row[:used]) and _texts(dialect, row[:used]) <= texts

    above: list[tuple[int, list[str]]] = []
    fitting = 0
    for number, line in enumerate(lines):
        if any(row := dialect.cells(line[:LONGEST_LINE])):
            above.append((number, row))
            if (fitting := (fitting + 1) * fits(row)) == 2:
                break
    else:
        return next((number for number, row in above if _is_data(dialect, row)), 0)
    at = len(above) - 2
    while at:
        if _is_damaged_data(dialect, above[at - 1][1], width):
            at -= 1
        elif at > 1 and len(trimmed(above[at - 1][1])) < used <= len(above[at - 2][1]) and fits(above[at - 2][1]):
            at -= 2  # the second row is the garbled one
        else:
            break
    return above[at][0]


def _is_damaged_data(dialect: Dialect, row: list[str], width: int) -> bool:
    if SPREADSHEET_ERROR.match(row[0]):
        return True
    measured = any(dialect.kind(cell) == "number" and not cell.isdecimal() for cell in row)
    return dialect.kind(row[0]) in ("number", "stamp", "date") and (measured or len(row) >= width)
