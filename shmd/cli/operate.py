"""Commands that follow and operate a running daemon."""

import time
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shmd.cli.connection import By, Control, Endpoint, KeyFile, Note, ServerKey, client_for, person
from shmd.cli.options import AsJson, MaybeConfig
from shmd.errors import InputError

if TYPE_CHECKING:
    from shmd.wording import Voice

OK, WARNING, CRITICAL, UNKNOWN = range(4)  # as Nagios and its relatives read them
STALLED_S = 10.0


class Severity(StrEnum):
    info = "info"
    warning = "warning"
    critical = "critical"


class InspectedTag(StrEnum):
    green = "green"
    yellow = "yellow"
    red = "red"


def _configured_voice(config: Path | None) -> "Voice":
    """For as long as no daemon has told its own."""
    from shmd.config import load_config
    from shmd.wording import Voice

    return Voice.of(load_config(config).site) if config else Voice()


def watch(
    config: MaybeConfig = None,
    endpoint: Endpoint = None,
    control: Control = None,
    server_key: ServerKey = None,
    key: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Follow a daemon, or a replay that publishes."""
    from shmd.cli.summary import clock, say, show_alarm, show_estimate, show_event
    from shmd.messages import Alarm, Estimate, Event
    from shmd.wording import Voice

    shown: dict[tuple[str, int], tuple[str, float]] = {}
    silent, configured = False, _configured_voice(config)
    with client_for(config, control, server_key, key, endpoint) as client:
        while True:
            message = client.receive(3.0)
            voice = Voice.of(client.info) if client.info else configured
            if message is None and not silent:
                typer.echo(voice.say("terminal.waiting"), err=True)
            silent = message is None
            if message and as_json:
                print(message.model_dump_json())
            elif isinstance(message, Alarm):
                show_alarm(message, clock(message.time, voice), voice, with_id=True)
            elif isinstance(message, Event) and message.end:
                show_event(message, voice)
            elif isinstance(message, Event):
                say(f"{clock(message.time, voice)}  {voice.say('terminal.under_way', tag=message.tag)}", "bold")
            elif isinstance(message, Estimate):
                state, at = shown.get((message.axis, message.mode), ("", 0.0))
                if state != message.state or time.monotonic() - at >= (1 if state == "tracking" else 10):
                    shown[message.axis, message.mode] = message.state, time.monotonic()
                    show_estimate(message, voice)


def status(
    config: MaybeConfig = None,
    control: Control = None,
    server_key: ServerKey = None,
    key: KeyFile = None,
    as_json: AsJson = False,
    alive: Annotated[
        bool, typer.Option("--alive", help="Exit 0 if the daemon runs, whatever its alarms; else 1.")
    ] = False,
) -> None:
    """Show a daemon's state. Exits 0 if all is well, 1 on a warning, 2 if critical, 3 if unknown."""
    from shmd.cli.standing import show_status
    from shmd.cli.summary import say
    from shmd.wording import Voice

    voice = Voice()
    try:
        voice = _configured_voice(config)
        with client_for(config, control, server_key, key) as client:
            now = client.snapshot()
    except (InputError, TimeoutError) as error:
        say(f"UNKNOWN: {voice.say('terminal.no_answer', error=error)}")
        raise typer.Exit(1 if alive else UNKNOWN) from None
    # A break says nothing against the building: it leaves its state unknown.
    broken = any(alarm.code == "feed.break" for alarm in now.alarms)
    beat, severities = now.heartbeat, {alarm.severity for alarm in now.alarms if alarm.code != "feed.break"}
    running = beat is not None and time.time() - beat.time.timestamp() < STALLED_S
    tag = beat.placard.tag if beat and beat.placard else None
    code = (
        CRITICAL
        if "critical" in severities or tag == "red"
        else WARNING
        if "warning" in severities or tag == "yellow"
        else OK
    )
    if code == OK and (tag == "unknown" or broken or not beat or beat.feed.is_lacking or beat.unwatched):
        code = UNKNOWN
    if as_json:
        print(now.model_dump_json())
    else:
        show_status(now, ("OK", "WARNING", "CRITICAL", "UNKNOWN")[code], running)
    raise typer.Exit(int(not running) if alive else code)


def ack(
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID...]", help="As `shmd status` shows them.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every active alarm.")] = False,
    by: By = None,
    note: Note = None,
    config: MaybeConfig = None,
    control: Control = None,
    server_key: ServerKey = None,
    key: KeyFile = None,
) -> None:
    """Acknowledge alarms. Structural ones end only this way."""
    from shmd.cli.summary import say
    from shmd.wording import Voice

    if bool(ids) == everything:
        raise InputError("give the ids of alarms, or --all")
    with client_for(config, control, server_key, key) as client:
        now = client.snapshot()
        voice = Voice.of(now.info)
        for name in ids or [alarm.id for alarm in now.alarms if alarm.state == "raised"]:
            say(voice.say("terminal.acknowledged", id=name, message=client.acknowledge(name, person(by), note).message))


def inspection(
    tag: Annotated[InspectedTag, typer.Argument(case_sensitive=False, help="What the inspection found.")],
    by: Annotated[str, typer.Option(help="Who inspected the building.")],
    note: Note = None,
    config: MaybeConfig = None,
    control: Control = None,
    server_key: ServerKey = None,
    key: KeyFile = None,
) -> None:
    """Record an inspection, which sets the standing tag. The baseline stays."""
    from shmd.cli.standing import show_placard
    from shmd.cli.summary import say
    from shmd.wording import Voice

    if not by.strip():
        raise InputError("--by must name who inspected the building")
    with client_for(config, control, server_key, key) as client:
        alarm = client.record_inspection(tag.value, by.strip(), note)
        say(alarm.message)
        # An earthquake that is under way may have made the standing tag another.
        with suppress(TimeoutError):  # it is recorded, whatever follows
            now = client.snapshot()
            if now.heartbeat and now.heartbeat.placard:
                show_placard(now.heartbeat.placard, Voice.of(now.info))


def reset_baseline(
    axis: Annotated[str | None, typer.Option(help="By default every axis.")] = None,
    by: By = None,
    note: Note = None,
    config: MaybeConfig = None,
    control: Control = None,
    server_key: ServerKey = None,
    key: KeyFile = None,
) -> None:
    """Take the building as it is now for healthy, after a repair or an alteration."""
    from shmd.cli.summary import say

    with client_for(config, control, server_key, key) as client:
        say(client.request("reset_baseline", axis=axis, by=person(by), note=note)["alarm"]["message"])


def test_alarm(
    severity: Annotated[Severity, typer.Option(help="The severity of the test alarm.")] = Severity.warning,
    by: By = None,
    config: MaybeConfig = None,
    control: Control = None,
    server_key: ServerKey = None,
    key: KeyFile = None,
) -> None:
    """Send a test alarm through the store, the subscribers and the notifications."""
    from shmd.cli.summary import say

    with client_for(config, control, server_key, key) as client:
        name = client.request("test_alarm", severity=severity.value, by=person(by))["alarm"]["id"]
    say(f"Raised {name}. It stays until it is acknowledged with `shmd ack {name}`.")
