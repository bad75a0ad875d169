"""Reads a configuration file, and words its mistakes."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from shmd.config.site import Config
from shmd.errors import InputError
from shmd.text import decode

LARGEST_BYTES = 4 * 2**20
Settings = TypeVar("Settings", bound=BaseModel)


def load_config(path: str | Path) -> Config:
    """Read a TOML file in any common encoding. Raises `InputError` that names each wrong key."""
    return load_toml(Path(path), Config)


def load_toml(path: Path, model: type[Settings]) -> Settings:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the configuration: {error.strerror}") from None
    if len(data) > LARGEST_BYTES:
        raise InputError(f"{path}: over {LARGEST_BYTES >> 20} MB, which is too large for a configuration")
    text = decode(data).rstrip("\x1a")
    try:
        return model.model_validate(tomllib.loads(text), context={"folder": path.resolve().parent})
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_hint(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: brackets are nested too deeply") from None
    except ValidationError as error:
        mistakes = error.errors()
        # A misspelt key also shows as a missing one, which would only distract.
        mistakes = [m for m in mistakes if not _is_other_form(m)]
        unknown = [mistake for mistake in mistakes if mistake["type"] == "extra_forbidden"]
        raise InputError(f"{path}: " + "; ".join(_explain(m, model) for m in (unknown or mistakes)[:5])) from None


def _is_other_form(mistake: ErrorDetails) -> bool:
    """Of a setting that is a list or a number, the complaint about the form that was not meant."""
    wrong = "float_type" if isinstance(mistake["input"], list) else "list_type"
    return mistake["type"] == wrong and any("constrained-" in str(part) for part in mistake["loc"][-1:])


def _hint(text: str, error: str) -> str:
    found = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    if re.search("[“”‘’]", line):
        return '. Use straight quotes ("), not curly ones'
    if re.search("[\u3000\u00a0]", line):
        return ". The line holds a full-width or non-breaking space; retype it"
    if re.search(r"=\s*-?\d+,\d", line):
        return ". Write numbers with a decimal point"
    return ". Write paths with / or in 'single quotes'" if "\\" in line else ""


def _explain(mistake: ErrorDetails, model: type[BaseModel]) -> str:
    # Pydantic also names which side of a union it tried, such as "list[constrained-float]".
    parts = [part for part in mistake["loc"] if "constrained-" not in str(part)]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")
    if mistake["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(mistake["loc"][-1]).lower(), _every_key(model), 1)
        if close == [mistake["loc"][-1]]:
            return f"{key} is in the wrong table"
        return f"unknown key {key}" + (f' (did you mean "{close[0]}"?)' if close else "")
    if mistake["type"].startswith("union_tag"):
        return f'{key}.kind must be "zmq", "serial", "seedlink", "win", "shake" or "folder"'
    if mistake["type"] == "missing":
        return f"{key} is missing"
    if mistake["type"] == "value_error":
        return f"{key}: ".removeprefix(": ") + mistake["msg"].removeprefix("Value error, ")
    if mistake["type"] == "list_type" and isinstance(mistake["input"], dict):
        return f"{key} is a list: write [[{key}]], with double brackets"
    given = "" if isinstance(mistake["input"], dict | list) else f", not {mistake['input']!r}"
    return f"{key}: {mistake['msg'].removeprefix('Input ')}{given}"


def _every_key(model: type[BaseModel]) -> list[str]:
    schema: dict[str, Any] = model.model_json_schema()
    return [key for table in (schema, *schema["$defs"].values()) for key in table.get("properties", ())]
