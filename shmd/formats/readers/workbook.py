"""Excel workbooks, through openpyxl. Each sheet is a table."""

import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from shmd.errors import InputError
from shmd.formats.archives import FREE_BYTES, MOST_GROWTH
from shmd.formats.files import File, NotARecord, Options
from shmd.formats.losses import Loss
from shmd.formats.readers.libraries import reading, told_apart
from shmd.formats.tables.rows import read_rows
from shmd.records import Trace

NAME = "xlsx"
LARGEST_UNPACKED_BYTES = 2**30
LARGEST_HELD_BYTES = 64 * 2**20  # of the parts that are not sheets, such as shared text, which openpyxl holds in memory
MOST_ROWS, MOST_CELLS = 2**20, 100_000_000  # Excel's own limit; and cells of a sheet, with the empty ones between
_ADVICE = "; save the table as CSV"


def recognises(file: File) -> bool:
    """Other zip files were unpacked before they came here."""
    return file.head.startswith(b"PK\x03\x04")


def read(file: File, options: Options) -> Iterator[Trace]:
    import openpyxl

    sheets: list[tuple[str, list[Trace]]] = []
    refusals: list[tuple[str, InputError]] = []
    with reading("a workbook or a document", _ADVICE), file.open() as stream:
        _check_parts(file)
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)) as book:
            for sheet in book.worksheets:
                told = len(options.losses)
                name = file.name if len(book.worksheets) == 1 else f"{file.name}/{sheet.title}"
                try:
                    sheets.append((sheet.title, list(read_rows(name, _rows(sheet), options))))
                except InputError as error:
                    # Notes and summaries lie beside the samples. Only a line's number shows a record that broke.
                    if str(error).startswith("line") or isinstance(error, _TooLarge):
                        raise InputError(f'sheet "{sheet.title}": {error}') from None
                    del options.losses[told:]
                    if any(any(cell is not None for cell in row) for row in _rows(sheet)):
                        refusals.append((sheet.title, error))
    if refusals and not sheets:
        title, cause = next((pair for pair in refusals if not isinstance(pair[1], NotARecord)), refusals[0])
        raise (NotARecord if file.found or isinstance(cause, NotARecord) else InputError)(f'sheet "{title}": {cause}')
    options.losses.extend(Loss(f"{file.name}/{title}", "text", 1) for title, _ in refusals)
    return told_apart(sheets)


class _TooLarge(InputError):
    pass


def _check_parts(file: File) -> None:
    with zipfile.ZipFile(file.path) as archive:
        sizes = {info.filename: info.file_size for info in archive.infolist()}
    if "xl/workbook.bin" in sizes:
        raise NotARecord(f"it is a binary workbook (.xlsb), which shmd does not read{_ADVICE} or as xlsx")
    if not any(name.startswith("xl/") for name in sizes):
        raise NotARecord(f"it is a document and not a workbook{_ADVICE}")
    held = sum(size for name, size in sizes.items() if name.endswith(".xml") and not name.startswith("xl/worksheets/"))
    allowed = min(LARGEST_UNPACKED_BYTES, max(FREE_BYTES, MOST_GROWTH * file.size))
    if sum(sizes.values()) > allowed or held > LARGEST_HELD_BYTES:
        raise InputError(
            f"too large unpacked; a workbook's limits are {LARGEST_UNPACKED_BYTES >> 30} GB, {MOST_GROWTH} times its "
            f"size and {LARGEST_HELD_BYTES >> 20} MB of text and styles{_ADVICE}"
        )


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs state a wrong extent, and rows past it would be dropped
    cells = width = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if (cells := cells + len(row)) > MOST_CELLS or number > MOST_ROWS:
            raise _TooLarge(f"it has over {MOST_ROWS:,} rows or {MOST_CELLS:,} cells, which is the limit")
        # An empty cell at the end of a row is not stored, and is a gap like any other.
        filled = next((index for index in range(len(row), 0, -1) if row[index - 1] is not None), 0)
        is_text = all(cell is None or isinstance(cell, str) for cell in row)
        width = max(width, filled)
        yield row[:filled] if is_text else (*row[:filled], *[None] * (width - filled))
