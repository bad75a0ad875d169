"""Watches a folder into which a recorder writes a file when it triggers. The files are left as they are."""

import hashlib
import json
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path

from shmd.config import Config
from shmd.config.sources import FolderSource
from shmd.errors import InputError
from shmd.formats.losses import may_be_unfinished, tell
from shmd.formats.reading import read_quietly
from shmd.logs import Complaints, log
from shmd.store.atomic import write_whole
from shmd.store.importing import import_record
from shmd.text import printable
from shmd.wording import Voice

VERSION = 1
POLL_S = 0.5
POLLING_SHARE = 0.02  # of the time, at most, for a folder that has grown large
UNFINISHED = (".part", ".tmp", ".crdownload", ".filepart")
PATIENCE = 5  # times `settle_s`, before a cut file is taken or a bad one reported: its writer may only have paused
Stamp = tuple[int, int]  # size, and time of change


class FolderThread(threading.Thread):
    def __init__(
        self, source: FolderSource, config: Config, stop: threading.Event, report: Callable[[str, str | None], None]
    ) -> None:
        """`report` takes a file's name, and why it could not be read or None."""
        super().__init__(name=str(source.directory), daemon=True)
        self.source, self.config, self.stop, self.report, self.complaints = source, config, stop, report, Complaints()
        digest = hashlib.sha256(os.fsencode(source.directory.name + source.prefix)).hexdigest()[:8]
        self.ledger, self.trouble = config.store.directory / f"folder-{digest}.json", ""
        self.seen: dict[str, tuple[Stamp, float]] = {}  # and since when it has been so
        self.taken: dict[str, Stamp] = {}
        try:
            self.taken = {
                name: (size, ns) for name, (size, ns) in json.loads(self.ledger.read_bytes())["files"].items()
            }
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            log.info("every file in the folder will be read", folder=self.name)

    def run(self) -> None:
        pause_s = 0.0
        while not self.stop.wait(pause_s):
            try:
                began, files = time.monotonic(), self._files()
                pause_s = max(POLL_S, (time.monotonic() - began) / POLLING_SHARE)
                self._take_new(files)
                self.trouble = ""
            except OSError as error:
                self.trouble, pause_s = error.strerror or str(error), 10 * POLL_S
                self.complaints.note("cannot read the folder", error, source=self.name)

    def _files(self) -> dict[str, Stamp]:
        files, folders = {}, [self.source.directory]
        while folders:
            with os.scandir(folders.pop()) as entries:
                for entry in entries:
                    if entry.name.startswith((".", "~")) or entry.name.lower().endswith(UNFINISHED):
                        continue
                    if entry.is_dir(follow_symlinks=False) and Path(entry.path) != self.config.store.directory:
                        folders.append(Path(entry.path))
                    elif entry.is_file():
                        name = os.path.relpath(entry.path, self.source.directory)
                        files[name] = entry.stat().st_size, entry.stat().st_mtime_ns
        return files

    def _take_new(self, files: dict[str, Stamp]) -> None:
        now, new = time.monotonic(), {name: stamp for name, stamp in files.items() if self.taken.get(name) != stamp}
        self.seen = {
            name: self.seen[name] if self.seen.get(name, [0])[0] == new[name] else (new[name], now) for name in new
        }
        for name in sorted(new, key=lambda name: (new[name][1], name)):
            still_s = now - self.seen[name][1]
            if still_s >= self.source.settle_s and not self.stop.is_set() and self._take(name, still_s):
                self.taken = {known: stamp for known, stamp in self.taken.items() if known in files} | {name: new[name]}
                write_whole(self.ledger, json.dumps({"version": VERSION, "files": self.taken}).encode())

    def _take(self, name: str, still_s: float) -> bool:
        """Returns whether it is done with, until it changes."""
        path, patient = self.source.directory / name, still_s < PATIENCE * self.source.settle_s
        try:
            record = read_quietly(path, config=self.config)
            if patient and may_be_unfinished(record.losses):
                return False
            import_record(record, [path], self.config, self.source.prefix)
        except OSError:
            raise  # the store's, since a reader words its own
        except Exception as error:  # no file may stop those after it
            if patient:
                return False
            cause = str(error).removeprefix(f"{path}: ") if isinstance(error, InputError) else repr(error)
            self.report(printable(name), printable(cause)[:300])
        else:
            log.info("read", file=printable(name))
            for sentence in tell(record.losses, Voice.of(self.config.site)):
                log.warning("part of a file was not used", file=printable(name), detail=sentence)
            self.report(printable(name), None)
        return True
