"""Finished tasks, each under a digest of all that it depends on. Whatever has changed is simply not found."""

import hashlib
import sqlite3
import threading
from functools import cache
from pathlib import Path

from shmd.errors import InputError

FILE_NAME, VERSION = "batch.sqlite", 1


@cache
def code_digest() -> bytes:
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()


def key_of(paths: list[Path], *settings: str) -> bytes:
    files = [(path, (status := path.stat()).st_size, status.st_mtime_ns) for path in paths]
    return hashlib.sha256(code_digest() + repr((files, settings)).encode()).digest()


class Journal:
    def __init__(self, folder: Path) -> None:
        self.lock, self.path = threading.Lock(), folder / FILE_NAME
        try:
            self.connection = sqlite3.connect(self.path, timeout=1, check_same_thread=False, isolation_level=None)
            self.connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            if self.connection.execute("PRAGMA user_version").fetchone()[0] > VERSION:
                raise InputError(f"{self.path} was written by a later release of shmd; use another --out")
            self.connection.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
                f"CREATE TABLE IF NOT EXISTS done (key BLOB PRIMARY KEY, result TEXT); PRAGMA user_version = {VERSION};"
            )
        except sqlite3.Error as error:
            raise InputError(
                f"{self.path}: {error}. If no other batch is using it, delete it to start afresh"
            ) from None

    def close(self) -> None:
        with self.lock:
            self.connection.close()

    def get(self, key: bytes) -> str | None:
        rows = self._execute("SELECT result FROM done WHERE key = ?", key)
        return rows[0][0] if rows else None

    def put(self, key: bytes, result: str) -> None:
        self._execute("REPLACE INTO done VALUES (?, ?)", key, result)

    def _execute(self, query: str, *values: object) -> list[tuple[str]]:
        try:
            with self.lock:
                return self.connection.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: {error}") from None
