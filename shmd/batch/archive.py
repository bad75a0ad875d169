"""An archive's buildings, and which of their files make one record."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel, Field

from shmd.errors import InputError
from shmd.formats.archives import is_hidden, walk
from shmd.formats.assembly.record import SEPARATE_S
from shmd.records import NS

SITE_FILE = "site.toml"
LONG_S = 3600  # continuous recordings are cut between files once they are this long, so that each part can resume


class Contents(BaseModel):
    """What a first look at a file found."""

    path: Path = Field(Path(), exclude=True)  # its name need not be valid text
    channels: list[str] = []
    span_ns: tuple[int, int] | None = None  # None if undated
    scales: bool = False  # it holds no samples, but scales other files'
    problem: str | None = None


@dataclass(frozen=True)
class Building:
    name: str
    files: list[Path]
    site_file: Path | None


def buildings_in(archive: Path, leave_out: Path) -> tuple[list[Building], list[tuple[Path, str]]]:
    """Also returns what belongs to no building that can be read, and why."""
    if not archive.is_dir():
        raise InputError(f"{archive}: it is not a folder; give the one that holds a folder for each building")
    entries = sorted(path for path in archive.iterdir() if not is_hidden(path.name) and path != leave_out)
    folders, buildings = [path for path in entries if path.is_dir()], []
    problems = [(path, "it is in no building's folder") for path in entries if path not in folders]
    if not folders or (archive / SITE_FILE).exists():
        folders, problems = [archive], []
    for folder in folders:
        try:
            files = [p for p in walk(folder) if p != folder / SITE_FILE and not p.is_relative_to(leave_out)]
            buildings += [Building(folder.name, files, _if_there(folder / SITE_FILE))] if files else []
        except InputError as error:
            problems.append((folder, f"the building was left out: {error}"))
    return buildings, problems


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
            beside = not file.span_ns and not first.span_ns and file.path.parent == first.path.parent
            return beside and self.channels.isdisjoint(file.channels)
        # Channels' files are split between their records, and so overlap a little.
        follows = file.span_ns[0] > self.end_ns - min(SEPARATE_S * NS, (file.span_ns[1] - file.span_ns[0]) / 2)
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
