"""`shmd commission`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shmd.cli.options import AsJson, MaybeConfig
from shmd.errors import InputError

if TYPE_CHECKING:
    from shmd.wiring.result import Wiring
    from shmd.wording import Voice

HOUR_NS = 3600 * 10**9
When = "A time in ISO 8601, UTC unless it says; or 30m or 12h ago."


def commission(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="Without any, the site's archive is read.")
    ] = None,
    config: MaybeConfig = None,
    start: Annotated[str | None, typer.Option("--from", help=f"{When} By default, the archive's last hour.")] = None,
    end: Annotated[str | None, typer.Option("--to", help="Likewise.")] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="The sheet to write; commissioning.html, but none with --json.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check the sensors' wiring, and write a sheet for the handover. Exits 0 if the site is ready, and 1 if not."""
    from shmd import commissioning
    from shmd.cli.history import time_ns
    from shmd.cli.summary import say
    from shmd.config import load_config
    from shmd.formats.reading import read
    from shmd.store.archive import Archive
    from shmd.wording import Voice

    settings = load_config(config) if config else None
    if files and (start or end):
        raise InputError("--from and --to choose from the archive; give them or files, not both")
    if files:
        record = read(*files, config=settings)
    elif settings:
        # By the recorder's clock, which may well be wrong on the day of the installation.
        end_ns = time_ns(end) if end else Archive(settings.store.directory).latest_ns(settings.channel_names)
        start_ns = time_ns(start) if start else end_ns - HOUR_NS
        if not 0 < end_ns - start_ns <= 24 * HOUR_NS:
            raise InputError("--from must lie before the end, by a day at most; --to sets the end")
        record = commissioning.archived(settings, start_ns, end_ns)
    else:
        raise InputError("give record files, or the --config of a running site")
    settings, checked = commissioning.commission(record, settings)
    voice = Voice.of(settings.site)
    print(checked.wiring.model_dump_json()) if as_json else _show(checked.wiring, voice)
    if out or not as_json:
        from shmd.report.sheet import render

        out = out or Path("commissioning.html")
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(render(settings, checked), encoding="utf-8")
        if not as_json:
            say(voice.say("sheet.written", path=out))
    raise typer.Exit(int(not checked.wiring.ready))


def _show(wiring: "Wiring", voice: "Voice") -> None:
    from shmd.cli.summary import number, say, table
    from shmd.wiring.result import ASPECTS

    say(voice.say("sheet.data", **wiring.model_dump(include={"start", "calm_s", "earthquakes"})) + "\n")
    headings = [voice.say(f"sheet.{key}") for key in ("channel", *ASPECTS, "noise", "step", "offset")]
    rows = [
        [
            state.channel,
            *(voice.say(f"sheet.{state.checks[aspect]}") if aspect in state.checks else "-" for aspect in ASPECTS),
            *(number(value, 1, 2) for value in (state.noise_m_s2, state.step_m_s2, state.offset_m_s2)),
        ]
        for state in wiring.channels
    ]
    table(headings, rows, left=1 + len(ASPECTS))
    modes = [voice.say("sheet.mode", hz=mode.frequency_hz, percent=100 * mode.damping) for mode in wiring.modes]
    say("\n" + voice.say("sheet.modes") + ": " + ("; ".join(modes) or voice.say("sheet.no_modes")))
    for heading, findings, style in (("faults", wiring.findings, "red"), ("open", wiring.unchecked, "")):
        if findings:
            say("\n" + voice.say(f"sheet.{heading}"), "bold")
        for finding in findings:
            say(f"- {finding.text}", style)
    say("\n" + voice.say(f"sheet.{wiring.outcome}"), "bold green" if wiring.ready else "bold red")
