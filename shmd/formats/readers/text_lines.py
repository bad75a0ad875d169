"""A text file's lines by number, with only a window of them in memory."""

import codecs
import io
from collections.abc import Iterator
from typing import overload

from shmd.formats.files import File
from shmd.text import encoding_of

PIECE_BYTES = 2**18
LOOK_BACK = 4  # lines
PADDING = b"\0\x1a \t\r\n"
FEWEST_ZEROS = 4  # bytes; fewer may be part of a wide character


class TextLines:
    """Without the padding at the file's end. Going back beyond the window reads the file again."""

    def __init__(self, file: File) -> None:
        file.check_size()
        self.file, self.encoding = file, encoding_of(file.head)
        unit, size = {"utf-16": 2, "utf-32": 4}.get(self.encoding[:6], 1), file.size
        self.end, written = (-(-_end_without(file, junk) // unit) * unit for junk in (PADDING, b"\0"))
        self.zeros = range(written, size if size - written >= FEWEST_ZEROS else written)
        with file.open() as stream:
            stream.seek(self.end)
            self.last_line_ends = bool({*stream.read(PIECE_BYTES)} & {*b"\r\n\x1a"})
        self._rewind()

    def _rewind(self) -> None:
        self.pieces, self.held, self.first = self._pieces(), list[str](), 0

    def _pieces(self) -> Iterator[list[str]]:
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(self.encoding)("replace"), translate=True)
        rest = ""
        for start in range(0, self.end, PIECE_BYTES):
            with self.file.open() as stream:
                stream.seek(start)
                *lines, rest = (rest + decoder.decode(stream.read(min(PIECE_BYTES, self.end - start)))).split("\n")
            if len(rest) > PIECE_BYTES:  # all the numbers may be on one line
                part = rest.rpartition(" ")[0] or rest
                lines, rest = [*lines, part], rest[len(part) :]
            yield lines if start + PIECE_BYTES < self.end else [*lines, rest + decoder.decode(b"", final=True)]

    @overload
    def __getitem__(self, where: int) -> str: ...
    @overload
    def __getitem__(self, where: slice) -> list[str]: ...
    def __getitem__(self, where: int | slice) -> str | list[str]:
        if isinstance(where, int):
            return self[where : where + 1][0]
        start, stop = where.start or 0, where.stop
        if start < self.first:
            self._rewind()
        while self.first + len(self.held) < stop and (piece := next(self.pieces, None)) is not None:
            passed = min(max(0, start - LOOK_BACK - self.first), len(self.held))
            self.held, self.first = self.held[passed:] + piece, self.first + passed
        return self.held[start - self.first : max(0, stop - self.first)]

    def batch(self, start: int) -> list[str]:
        """Those from `start` on that one piece of the file holds; none at its end."""
        return self.held[start - self.first :] if self[start : start + 1] else []

    def has(self, index: int) -> bool:
        return self.first <= index < self.first + len(self.held) or bool(self[index : index + 1])


def _end_without(file: File, junk: bytes) -> int:
    with file.open() as stream:
        for end in range(file.size, 0, -PIECE_BYTES):
            start = stream.seek(max(0, end - PIECE_BYTES))
            if kept := stream.read(end - start).rstrip(junk):
                return start + len(kept)
    return 0
