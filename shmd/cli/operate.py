"""Commands that follow and operate a running daemon."""

import time
from enum import StrEnum
from typing import Annotated

import typer

from shmd.cli.connection import By, Control, Endpoint, KeyFile, Note, ServerKey, client_for, person
from shmd.cli.options import AsJson, MaybeConfig
from shmd.errors import InputError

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


def watch(
    config: MaybeConfig = None,
    endpoint: Endpoint = None,
    control: Control = None,
    server_key: ServerKey = None,
    key: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Follow a daemon, or a replay that publishes."""
    from shmd.cli.summary import say, show_alarm, show_estimate, show_event
    from shmd.messages import Alarm, Estimate, Event

    shown: dict[tuple[str, int], tuple[str, float]] = {}
    silent = False
    with client_for(config, control, server_key, key, endpoint) as client:
        while True:
            message = client.receive(3.0)
            if message is None and not silent:
                typer.echo("Nothing is being published, or this key is not allowed. Waiting.", err=True)
            silent = message is None
            if message and as_json:
                print(message.model_dump_json())
            elif isinstance(message, Alarm):
                show_alarm(message, f"{message.time:%H:%M:%S}", with_id=True)
            elif isinstance(message, Event):
                show_event(message) if message.end else say(
                    f"{message.time:%H:%M:%S}  Event under way: {message.tag}", "bold"
                )
            elif isinstance(message, Estimate):
                state, at = shown.get((message.axis, message.mode), ("", 0.0))
                if state != message.state or time.monotonic() - at >= (1 if state == "tracking" else 10):
                    shown[message.axis, message.mode] = message.state, time.monotonic()
                    show_estimate(message)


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
    from shmd.cli.summary import say, show_alarm, show_estimate

    try:
        with client_for(config, control, server_key, key) as client:
            now = client.snapshot()
    except (InputError, TimeoutError) as error:
        say(f"UNKNOWN: {error}")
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
        word = ("OK", "WARNING", "CRITICAL", "UNKNOWN")[code]
        say(
            f"{word}: {now.site}, feed {beat.feed.state if beat else 'waiting'}, active alarms: {len(now.alarms)}",
            "bold",
        )
        for estimate in now.estimates:
            show_estimate(estimate, now.axes[estimate.axis].reference_hz)
        for alarm in now.alarms:
            show_alarm(alarm, f"{alarm.time:%Y-%m-%d %H:%M:%S}", with_id=True)
        for event in now.events[:1]:
            say(f"Last event: {event.id}, {event.tag}, {event.state}")
        if beat and beat.placard and beat.placard.tag != "green":
            say(f"The {tag} tag stands, from {beat.placard.event or 'a loss of frequency in calm'}.", "bold")
        if beat and beat.unwatched:
            say(
                f"Not watched from {beat.unwatched.start:%Y-%m-%d %H:%M:%S} to {beat.unwatched.end:%H:%M:%S} UTC.",
                "bold",
            )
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

    if bool(ids) == everything:
        raise InputError("give the ids of alarms, or --all")
    with client_for(config, control, server_key, key) as client:
        for name in ids or [alarm.id for alarm in client.snapshot().alarms if alarm.state == "raised"]:
            say(f"Acknowledged {name}: {client.acknowledge(name, person(by), note).message}")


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
    from shmd.cli.summary import say

    if not by.strip():
        raise InputError("--by must name who inspected the building")
    with client_for(config, control, server_key, key) as client:
        say(client.record_inspection(tag.value, by.strip(), note).message)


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
    severity: Severity = Severity.warning,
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
