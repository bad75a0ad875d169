"""An archive's buildings, and which of their files make one record."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel

from shmd.errors import InputError
from shmd.formats.archives import walk
from shmd.formats.record import SEPARATE_S
from shmd.records import NS

SITE_FILE = "site.toml"
LONG_S = 3600  # continuous recordings are cut between files once they are this long, so that each part can resume


class Contents(BaseModel):
    """What a first look at a file found."""

    path: str
    channels: list[str] = []
    span_ns: tuple[int, int] | None = None  # None if undated
    scales: bool = False  # it holds no samples, but scales other files'
    problem: str | None = None


@dataclass(frozen=True)
class Building:
    name: str
    files: list[Path]
    site_file: Path | None


def buildings_in(archive: Path, leave_out: Path) -> tuple[list[Building], list[Path]]:
    """Also returns the files that are in no building's folder."""
    if not archive.is_dir():
        raise InputError(f"{archive}: it is not a folder; give the one that holds a folder for each building")
    files = [path for path in walk(archive) if not path.is_relative_to(leave_out)]
    single = (archive / SITE_FILE).exists() or all(path.parent == archive for path in files)
    by_folder: dict[Path, list[Path]] = {}
    for path in files:
        by_folder.setdefault(archive if single or path.parent == archive else _top(archive, path), []).append(path)
    strays = [] if single else by_folder.pop(archive, [])
    if not by_folder:
        raise InputError(f"{archive}: there are no files in it")
    return [
        Building(folder.name, [p for p in paths if p != folder / SITE_FILE], _if_there(folder / SITE_FILE))
        for folder, paths in by_folder.items()
    ], strays


def _top(archive: Path, path: Path) -> Path:
    return archive / path.relative_to(archive).parts[0]


def _if_there(path: Path) -> Path | None:
    return path if path.exists() else None


@dataclass
class _Group:
    files: list[Contents] = field(default_factory=list)
    channels: set[str] = field(default_factory=set)
    end_ns: int = 0

    def takes(self, file: Contents) -> bool:
        first = self.files[0]
        if not (file.span_ns and first.span_ns):
            beside = not file.span_ns and not first.span_ns and Path(file.path).parent == Path(first.path).parent
            return beside and self.channels.isdisjoint(file.channels)
        follows = file.span_ns[0] > self.end_ns - NS
        long = self.end_ns - first.span_ns[0] >= LONG_S * NS
        return file.span_ns[0] <= self.end_ns + SEPARATE_S * NS and not (follows and long)


def records_of(files: list[Contents]) -> list[list[Contents]]:
    """In time order, and then the undated ones by name."""
    groups: list[_Group] = []
    for file in sorted((f for f in files if f.channels), key=lambda f: (not f.span_ns, f.span_ns or (0, 0), f.path)):
        if not (groups and groups[-1].takes(file)):
            groups.append(_Group(end_ns=file.span_ns[1] if file.span_ns else 0))
        groups[-1].files.append(file)
        groups[-1].channels.update(file.channels)
        groups[-1].end_ns = max(groups[-1].end_ns, file.span_ns[1]) if file.span_ns else 0
    return [group.files for group in groups]
