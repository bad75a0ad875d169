"""`shmd import` and `shmd export`: samples into and out of the store's archive."""

import time
from pathlib import Path
from typing import Annotated

import typer

from shmd.cli.options import ConfigFile, Files
from shmd.errors import InputError

WAIT_S = 300.0  # for a running daemon's verdict
HOUR_NS = 3600 * 10**9


def import_(files: Files, config: ConfigFile) -> None:
    """Add a recorder's files to the archive, and have the daemon judge them."""
    from contextlib import closing

    from shmd.cli.summary import say, show_event
    from shmd.config import load_config
    from shmd.records import to_datetime
    from shmd.store.database import Database
    from shmd.store.importing import import_files
    from shmd.store.store import is_in_use
    from shmd.wording import Voice

    settings = load_config(config)
    imported, directory = import_files(files, settings), settings.store.directory
    voice = Voice.of(settings.site)
    for part in imported:
        seconds, start = (part.end_ns - part.start_ns) / 1e9, to_datetime(part.start_ns)
        say(voice.say("terminal.imported", seconds=seconds, channels=", ".join(part.channels), start=start))
    deadline = time.monotonic() + WAIT_S
    while any(path.exists() for part in imported for path in part.requests):
        if not is_in_use(directory) or time.monotonic() > deadline:
            say(voice.say("terminal.judged_later"))
            return
        time.sleep(0.2)
    with closing(Database(directory)) as database:
        events = [event for part in imported for event in database.events_between(part.start_ns, part.end_ns)]
    for event in events:
        show_event(event, voice)
    if not events:
        say(voice.say("terminal.no_earthquake"))


def export(
    config: ConfigFile,
    start: Annotated[str, typer.Option("--from", help="A time in ISO 8601, UTC unless it says; or 12h or 30d ago.")],
    end: Annotated[str, typer.Option("--to", help="Likewise.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The miniSEED file to write.")] = Path("export.mseed"),
    seed: Annotated[
        bool, typer.Option("--seed", help="Write miniSEED 2 with SEED names, for ObsPy, and not for `shmd replay`.")
    ] = False,
) -> None:
    """Cut a span of every channel from the archive, in m/s²."""
    from shmd.cli.history import time_ns
    from shmd.cli.summary import say
    from shmd.config import load_config
    from shmd.formats.readers import mseed
    from shmd.store.archive import Archive, encode

    settings, start_ns, end_ns = load_config(config), time_ns(start), time_ns(end)
    if not 0 < end_ns - start_ns <= 24 * 366 * HOUR_NS:
        raise InputError("--to must lie after --from, by a year at most")
    archive, draft, seconds = Archive(settings.store.directory), out.with_name(f"{out.name}.part"), 0.0
    try:
        with draft.open("wb") as file:
            for first_ns in range(start_ns, end_ns, HOUR_NS):
                for column, name in enumerate(settings.channel_names):
                    for part in archive.read(name, first_ns, min(first_ns + HOUR_NS, end_ns)):
                        seconds += len(part.values) / part.rate_hz / len(settings.channel_names)
                        file.write(encode(part) if seed else mseed.encode_channel(column, *part))
        if not seconds:
            raise InputError(f"the archive in {archive.root} holds nothing of that time")
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
    say(f"Wrote {out}, with {seconds:.0f} s of the {(end_ns - start_ns) / 1e9:.0f} s asked for")
