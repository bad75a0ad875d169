"""Copies a store while a daemon writes to it. The copy opens as the store would after a power cut.

What refers to samples is copied before the samples, so that it never points past them.
"""

import os
import shutil
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from shmd.errors import InputError
from shmd.store import checkpoint, database
from shmd.store.database import Database

UNFINISHED = "unfinished.part"  # holds the copy until it is whole; inside the target, which may be a mount point
ARCHIVE, OPEN_EVENTS = "archive", "open"
TRANSIENT = (".part", "-wal", "-shm", "-journal")
CHUNK_BYTES = 2**20  # read at once, which bounds the memory


def back_up(store: Path, target: Path, archive: bool = True) -> None:
    _check(store, target)
    target.mkdir(stat.S_IMODE(store.stat().st_mode) | stat.S_IRWXU, parents=True, exist_ok=True)
    (draft := target / UNFINISHED).mkdir()
    try:
        _copy_store(store, draft, archive)
        for folder, _, _ in os.walk(draft):
            _sync(Path(folder))
    except BaseException:
        shutil.rmtree(draft, ignore_errors=True)
        raise
    for entry in sorted(draft.iterdir(), key=lambda entry: entry.name == database.FILE_NAME):
        entry.rename(target / entry.name)
    _sync(target)
    draft.rmdir()
    _sync(target)


def _check(store: Path, target: Path) -> None:
    if not (store / database.FILE_NAME).exists():
        raise InputError(f"there is no store in {store} yet; `shmd run` makes it")
    # A part of the store, such as the archive, may be a link to another disk.
    if any(target.resolve().is_relative_to(part.resolve()) for part in (store, *store.iterdir())):
        raise InputError(f"{target} is inside the store; choose a folder outside {store}")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} is not an empty folder; choose a new one")


def _copy_store(store: Path, draft: Path, archive: bool) -> None:
    files = [entry.name for entry in _entries(store) if not entry.is_dir()]
    others = sorted(set(files) - {checkpoint.FILE_NAME, database.FILE_NAME, "lock"})
    # An open event's samples go when it closes, which may be just after the database is copied: so before, too.
    for name in (checkpoint.FILE_NAME, *others, OPEN_EVENTS):
        _copy(store / name, draft / name)
    _copy_database(store, draft / database.FILE_NAME)
    folders = [entry.name for entry in _entries(store) if entry.is_dir() and (archive or entry.name != ARCHIVE)]
    for name in sorted(folders, key=lambda name: (name != OPEN_EVENTS, name == ARCHIVE, name)):
        _copy(store / name, draft / name)


def _copy_database(store: Path, target: Path) -> None:
    try:
        with closing(Database(store)) as source, closing(sqlite3.connect(target)) as copy:
            shutil.copymode(store / database.FILE_NAME, target)
            source.connection.backup(copy)  # in one step, so from one snapshot
            source.check_undisturbed()
            copy.execute("PRAGMA journal_mode = DELETE")  # one file, which also opens on a read-only disk
            (verdict,) = copy.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise InputError(f"cannot copy {store / database.FILE_NAME}: {verdict}")
    _sync(target)


def _entries(folder: Path) -> Iterator[Path]:
    return (entry for entry in folder.iterdir() if not entry.name.endswith(TRANSIENT))


def _copy(source: Path, target: Path) -> None:
    try:
        mode = source.stat().st_mode
        if stat.S_ISDIR(mode):
            target.mkdir(stat.S_IMODE(mode) | stat.S_IRWXU, exist_ok=True)
            for entry in _entries(source):
                _copy(entry, target / entry.name)
        elif stat.S_ISREG(mode):
            _copy_file(source, target)
    except FileNotFoundError as error:
        if error.filename != str(source):  # the daemon may prune a file, but nothing may take the copy away
            raise


def _copy_file(source: Path, target: Path) -> None:
    with source.open("rb") as original, target.open("wb") as copy:
        status = os.fstat(original.fileno())
        os.fchmod(copy.fileno(), stat.S_IMODE(status.st_mode) & 0o666 | stat.S_IWUSR)
        left = status.st_size  # a file that grows is not chased
        while left and (chunk := original.read(min(left, CHUNK_BYTES))):
            left -= copy.write(chunk)
        copy.flush()
        os.utime(copy.fileno(), ns=(status.st_atime_ns, status.st_mtime_ns))
        os.fsync(copy.fileno())


def _sync(path: Path) -> None:
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
