"""What a report was made from, so that its reader can check that and make it again."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from shmd.config import Config
from shmd.messages import Finding

MOST_FILES, ALL_DIGESTS = 60, "inputs.sha256"  # more files than two pages hold are listed beside the report


class InputFile(NamedTuple):
    path: Path
    size: int | None
    sha256: str | None  # None for a pipe, which cannot be read twice


@dataclass(frozen=True)
class Origin:
    files: list[InputFile] = field(default_factory=list)
    command: list[str] = field(default_factory=list)
    assumptions: list[Finding] = field(default_factory=list)  # made in reading the files
    skipped: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)  # as sentences


def digest_of(path: Path) -> InputFile:
    if not path.is_file():
        return InputFile(path, None, None)
    with path.open("rb") as file:
        return InputFile(path.absolute(), path.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest())


def settings_of(config: Config) -> dict[str, dict[str, str]]:
    """By table and key, as the configuration file would have them. Only those that results depend on, so no secret."""
    described: dict[str, Any] = config.description() | {"files": config.files.model_dump(exclude_none=True)}
    described["alarms"] |= dict(zip(("yellow_drift", "red_drift"), config.alarms.drift_limits, strict=True))
    tables: dict[str, Any] = {}
    for name, content in described.items():
        if name == "axes":
            tables |= {f"axes: {axis.pop('name')}": axis for axis in content}
        else:
            tables[name] = content if isinstance(content, dict) else {name: content}
    return {name: rows for name, table in tables.items() if (rows := dict(_flattened(table)))}


def _flattened(table: dict[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value != []:
            yield prefix + key, _cell(value)


def _cell(value: object) -> str:
    match value:
        case list():
            return ", ".join(map(_cell, value))
        case {"channel": channel, "height_m": height_m}:
            return f"{channel} ({_cell(height_m)} m)"
        case float():
            return f"{value:.10g}"
        case str():
            return value
    return json.dumps(value, ensure_ascii=False)
