"""Derives the reference pages (commands, settings, findings) and docs/schemas from the code. Run by `make docs`."""

import json
import re
import typing
from enum import EnumType
from pathlib import Path

import typer
from pydantic import BaseModel

from shmd import messages
from shmd.cli import app
from shmd.config import Config
from shmd.config.dashboard import Dashboard
from shmd.policy import POLICY
from shmd.wire import control, feed
from shmd.wording.english import CATALOGUE

DOCS = Path(__file__).resolve().parent.parent / "docs"
INTRODUCTION = """# Configuration

`make docs` writes this page from the code. A site is one TOML file, in any common encoding; an unknown key is an
error. Units are SI, and damping, drift and loss are ratios. [configs/nine-storey.toml](../configs/nine-storey.toml)
is a commented example, and `shmd check --config FILE` says what a file means. `[[source]]` and `[[notify]]` may be
repeated, or written once with single brackets.
"""
FINDINGS = """# Findings

`make docs` writes this page from the code. A finding is one thing that shmd checked or found, and its `code` names it.
An event lists its findings, and takes the gravest of their tags. So `green` in this table means that the finding does
not raise the tag. [The verdict](verdict.md) explains the checks, and [alarms](alarms.md#alarms) how each alarm ends.

In a sentence, `{name}` stands for the finding's axis, its channels or one of its `values`. A part in `[[brackets]]` is
left out when a value in it is unknown. Programs should read `code` and `values`, since the wording may change.
"""
UNCHECKED = """## `unchecked`

These come only from [`shmd commission`](commissioning.md), which lists them under `unchecked`. Each says what the data
could not show yet. They are not faults, and they raise no alarm.

| Code | Sentence |
| --- | --- |
"""
COMMANDS = """# Commands

`make docs` writes this page from the code. `shmd COMMAND --help` prints the same in a terminal, and `shmd --version`
prints the version. A mistake in a file or a setting ends a command with one line that names it, and exit status 1.
"""
ENDINGS = {
    "either": "with its cause, or by acknowledgement",
    "condition": "with its cause",
    "event": "with the event",
    "acknowledgement": "by acknowledgement",
}


def _sentence(code):
    return re.sub(r"\{(\w+):[^}]*\}", r"{\1}", CATALOGUE[code])  # without the numbers' formats


def _findings():
    groups = {}
    for code, (tag, rule) in POLICY.items():
        alarm = f"`{rule.kind}`, {rule.severity}; ends {ENDINGS[rule.ends]}" if rule else "none"
        groups.setdefault(code.partition(".")[0], []).append(f"| `{code}` | {tag} | {alarm} | `{_sentence(code)}` |")
    head = ["| Code | Tag | Alarm | Sentence |", "| --- | --- | --- | --- |"]
    tables = ["\n".join([f"## `{name}`", "", *head, *rows, ""]) for name, rows in groups.items()]
    unchecked = "".join(f"| `{code}` | `{_sentence(code)}` |\n" for code in CATALOGUE if code.startswith("unchecked."))
    return "\n".join([FINDINGS, *tables, UNCHECKED + unchecked])


def _parameter(parameter, annotation):
    is_option = parameter.opts[0].startswith("-")
    name = ", ".join(f"`{flag}`" for flag in parameter.opts) if is_option else f"`{_placeholder(parameter)}`"
    unset = parameter.default is None or parameter.default is False
    default = (
        "required"
        if parameter.required
        else ""
        if unset
        else f"`{getattr(parameter.default, 'value', parameter.default)}`"
    )
    choices = ", ".join(f"`{choice.value}`" for choice in annotation) if isinstance(annotation, EnumType) else ""
    meaning = f"{parameter.help or ''}{f' One of {choices}.' * bool(choices)}".strip()
    return f"| {name} | {default} | {meaning} |"


def _placeholder(parameter):
    return parameter.metavar or parameter.name.upper()


def _commands():
    parts = [COMMANDS]
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [_placeholder(parameter) for parameter in command.params if not parameter.opts[0].startswith("-")]
        usage = f"Usage: `{' '.join(['shmd', name, *arguments, '[OPTIONS]'])}`"
        head = ["| Argument or option | Default | Meaning |", "| --- | --- | --- |"]
        hints = typing.get_type_hints(command.callback)
        rows = [_parameter(parameter, hints[parameter.name]) for parameter in command.params]
        parts.append("\n".join([f"## `shmd {name}`", "", command.help, "", usage, "", *head, *rows, ""]))
    return "\n".join(parts)


def _sections(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for argument in typing.get_args(annotation) for section in _sections(argument)]


def _choices(annotation):
    return typing.get_args(annotation) if typing.get_origin(annotation) is typing.Literal else ()


def _describe(model, path, title):
    rows, below = [], []
    for name, field in model.model_fields.items():
        origin, inner = typing.get_origin(field.annotation), f"{path}.{name}".lstrip(".")
        for section in _sections(field.annotation):
            heading = f"[[{inner}]]" if origin is list else f'[{inner}."NAME"]' if origin is dict else f"[{inner}]"
            kinds = _choices(section.model_fields["kind"].annotation) if "kind" in section.model_fields else ()
            heading = f"## `{heading}`" + (f" with `kind = {' or '.join(map(json.dumps, kinds))}`" if kinds else "")
            below.append(_describe(section, inner, heading + (f"\n\n{field.description}" if field.description else "")))
        if not _sections(field.annotation) and name != "kind":
            default = (
                "required"
                if field.is_required()
                else ""
                if field.default is None
                else f"`{json.dumps(field.default, default=str)}`"
            )
            choices = ", ".join(f"`{choice}`" for choice in _choices(field.annotation))
            rows.append(
                f"| `{name}` | {default} | {' '.join((field.description or '').split())}{f' One of {choices}.' * bool(choices)} |"
            )
    table = "\n".join([title, "", "| Key | Default | Meaning |", "| --- | --- | --- |", *rows, ""]) if rows else title
    return "\n".join([table, *below])


def pages():
    models = {name.lower(): getattr(messages, name) for name in ("Estimate", "Alarm", "Event", "Heartbeat", "Storeys")}
    schemas = {
        name: model.model_json_schema()
        for name, model in (models | {"snapshot": control.Snapshot, "feed-header": feed.FeedHeader}).items()
    }
    schemas["request"] = control.REQUEST.json_schema()
    files = {
        DOCS / "schemas" / f"{name}.json": json.dumps(schema, indent=1, sort_keys=True) + "\n"
        for name, schema in schemas.items()
    }
    title = (
        "# The dashboard's settings\n\n`make docs` writes this page from the code. See [the dashboard](dashboard.md)."
    )
    files[DOCS / "dashboard-settings.md"] = _describe(Dashboard, "", title)
    files[DOCS / "commands.md"] = _commands()
    files[DOCS / "findings.md"] = _findings()
    return files | {DOCS / "configuration.md": _describe(Config, "", INTRODUCTION)}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
