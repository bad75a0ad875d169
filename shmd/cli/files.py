"""`shmd inspect` and `shmd init`."""

import sys
from typing import Annotated

import typer

from shmd.cli.options import AsJson, Files, MaybeConfig


def inspect(files: Files, config: MaybeConfig = None, as_json: AsJson = False) -> None:
    """List the channels of record files."""
    import json
    from dataclasses import asdict

    from shmd.cli.summary import number, say, show_skipped, table
    from shmd.config import load_config
    from shmd.formats.assembly.survey import survey
    from shmd.formats.reading import read

    settings = load_config(config) if config else None
    record = read(*files, config=settings)
    channels = survey(record, settings)
    if as_json:
        print(json.dumps([asdict(channel) for channel in channels], indent=1))
        return
    columns = {
        "Channel": [c.channel for c in channels],
        "Place": [c.place or "" for c in channels],
        "Points": [
            "up" if c.vertical else c.direction or "" if c.azimuth_deg is None else f"{c.azimuth_deg:g}°"
            for c in channels
        ],
        "Format": [c.format for c in channels],
        "Start": [(c.start or "undated").replace("T", " ").replace("Z", " UTC") for c in channels],
        "Unit": [c.unit or "not stated" for c in channels],
        "Rate, Hz": [f"{c.rate_hz:g}" for c in channels],
        "Samples": [f"{c.samples:,}" for c in channels],
        "Missing": [f"{c.missing:,}" * bool(c.missing) for c in channels],
        "Records": [str(c.stretches) * (c.stretches > 1) for c in channels],
        "Peak": [number(c.peak, 1, 4) for c in channels],
    }
    # What all channels share is said once, so that the table fits a terminal.
    shared = {key: columns[key][0] for key in ("Format", "Start", "Unit", "Rate, Hz") if len(set(columns[key])) == 1}
    shown = {key: cells for key, cells in columns.items() if key not in shared and any(cells)}
    say("   ".join(f"{key}: {value}" for key, value in shared.items()), "bold")
    words = sum(key in shown for key in list(columns)[:6])
    table(list(shown), [list(row) for row in zip(*shown.values(), strict=True)], words)
    show_skipped(record.skipped)


def init(
    files: Files,
    rate_hz: Annotated[float | None, typer.Option("--rate", min=1, max=20_000, help="For tables with no time.")] = None,
    date_order: Annotated[str | None, typer.Option(metavar="dmy|mdy", help="For dates like 03/04/2024.")] = None,
) -> None:
    """Print a commented configuration for record files: shmd init FILE... > site.toml"""
    from shmd.config import Config
    from shmd.errors import InputError
    from shmd.formats.assembly.template import MARK, template
    from shmd.formats.reading import read

    if date_order not in (None, "dmy", "mdy"):
        raise InputError("--date-order must be dmy or mdy")
    given = {key: value for key, value in (("rate_hz", rate_hz), ("date_order", date_order)) if value}
    try:
        text = template(read(*files, config=Config.model_validate({"site": {"name": "new"}, "files": given})))
    except InputError as error:
        hint = " (for `shmd init`, with --rate or --date-order)" * ("[files]" in str(error))
        raise InputError(f"{error}{hint}") from None
    text += "\n[files]\n" * bool(given) + "".join(f"{key} = {value!r}\n" for key, value in given.items())
    sys.stdout.buffer.write(text.encode())
    print(f"Now look at the {text.count(MARK) - 1} lines marked {MARK}.", file=sys.stderr)
