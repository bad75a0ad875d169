"""The files inside folders, zip and tar archives, and gzip."""

import gzip
import lzma
import os
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from shmd.errors import InputError
from shmd.formats.files import File

MOST_BYTES, MOST_MEMBERS, DEEPEST = 8 * 2**30, 100_000, 4  # of one archive, unpacked
MOST_GROWTH, FREE_BYTES = 250, 64 * 2**20  # records do not pack this well; what does may still be this large
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, ValueError)


def walk(path: Path) -> list[Path]:
    """Every visible file under a folder, in order of name. Links to folders are not followed."""

    def fail(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}")

    paths = []
    for folder, folders, names in os.walk(path, onerror=fail):
        folders[:] = [name for name in folders if not is_hidden(name)]
        paths += [Path(folder, name) for name in names if not is_hidden(name)]
    return sorted(path for path in paths if path.is_file())


def is_hidden(name: str) -> bool:
    return any(part.startswith((".", "__MACOSX", "~$")) and part not in (".", "..") for part in name.split("/"))


def files_in(path: Path) -> Iterator[File]:
    """An unpacked file lasts only until the next is asked for."""
    for member in walk(path) if path.is_dir() else [path]:
        try:
            if member.is_file():
                file = File(str(member), member, found=member != path)
                yield from _unpacked(file, _Budget(min(MOST_BYTES, max(FREE_BYTES, MOST_GROWTH * file.size))), 0)
            else:
                with member.open("rb") as pipe:
                    yield from _copied(File(str(member), member), pipe, _Budget(MOST_BYTES), 0)
        except OSError as error:
            raise InputError(f"{member}: {error.strerror or error}") from None
        except _DAMAGE as error:
            raise InputError(f"{member}: the archive is truncated or damaged: {error}") from None
        except (RuntimeError, NotImplementedError) as error:
            raise InputError(f"{member}: cannot unpack it: {error}") from None


@dataclass
class _Budget:
    limit: int
    used: int = 0
    members: int = 0

    def check(self, name: str, more_bytes: int) -> None:
        if self.used + more_bytes > self.limit or self.members > MOST_MEMBERS:
            raise InputError(
                f"{name}: too large unpacked; the limits are {MOST_BYTES >> 30} GB, {MOST_GROWTH} times the archive's "
                f"size and {MOST_MEMBERS:,} files. Unpack it yourself if it is genuine"
            )


def _is_document(file: File) -> bool:
    """Workbooks and documents are zip files too. An archive that only holds one is not."""
    marks = ("[Content_Types].xml", "mimetype")
    try:
        with zipfile.ZipFile(file.path) as archive:
            return any(name in marks for name in archive.namelist())
    except _DAMAGE:
        return marks[0].encode() in file.head[:64] or file.name.lower().endswith(".xlsx")


def _unpacked(file: File, budget: _Budget, depth: int) -> Iterator[File]:
    if file.head.startswith(b"\x1f\x8b"):
        with gzip.open(file.path) as stream:
            inner = File(file.name.removesuffix(".gz"), file.path, file.found)
            yield from _copied(inner, cast(IO[bytes], stream), budget, depth)
    elif file.head.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not _is_document(file):
        with zipfile.ZipFile(file.path) as archive:
            budget.members += len(archive.infolist())
            budget.check(file.name, sum(info.file_size for info in archive.infolist()))
            for info in sorted(archive.infolist(), key=lambda info: info.filename):
                if not (info.is_dir() or is_hidden(info.filename)):
                    with archive.open(info) as member:
                        yield from _copied(File(f"{file.name}/{info.filename}", file.path, True), member, budget, depth)
    elif file.head[257:262] == b"ustar":
        with tarfile.open(file.path, "r:") as tar:
            for entry in tar:
                budget.members += 1
                budget.check(file.name, entry.size)
                if entry.isfile() and not is_hidden(entry.name) and (content := tar.extractfile(entry)):
                    yield from _copied(File(f"{file.name}/{entry.name}", file.path, True), content, budget, depth)
    else:
        yield file


def _copied(file: File, stream: IO[bytes], budget: _Budget, depth: int) -> Iterator[File]:
    """To a temporary file of our own naming, so that no name in an archive becomes a path."""
    if depth >= DEEPEST:
        raise InputError(f"{file.name}: archives are nested over {DEEPEST} deep")
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "member")).open("wb") as copy:
            while piece := stream.read(2**22):
                budget.check(file.name, len(piece))
                budget.used += copy.write(piece)
        yield from _unpacked(File(file.name, path, file.found), budget, depth + 1)
