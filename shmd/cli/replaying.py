"""Drives a replay from a terminal: progress, pace, files and the summary."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from shmd.cli.summary import headings, mode_name, number, say, show_alarm, show_event, show_skipped, table
from shmd.messages import TAGS
from shmd.replay import Replay
from shmd.report.press import render_here
from shmd.sinks.outbox import Outbox
from shmd.sinks.results import Digest, ResultFiles
from shmd.wording import Voice

PACED_BLOCK_S = 0.1
MOST_SHOWN = 8


def run_replay(
    job: Replay, out: Path, publish: bool = False, speed: float = 0.0, render: Callable[..., bytes] = render_here
) -> Digest:
    digest, errors = Digest(job.config), Console(stderr=True)
    with ExitStack() as stack:
        outbox = Outbox(job.config)
        if publish:
            stack.enter_context(outbox.publishing())
            outbox.wait_for_subscribers()
        files = ResultFiles(out, digest, job.origin(), render)
        progress = stack.enter_context(Progress(console=errors, transient=True, disable=not errors.is_terminal))
        task, began, played_s = progress.add_task("Replaying", total=job.duration_s), time.monotonic(), 0.0
        for seconds, output in job.run(PACED_BLOCK_S * max(speed / 10, 1) if speed else None):
            played_s += seconds
            if speed:
                time.sleep(max(0.0, began + played_s / speed - time.monotonic()))
            outbox.send(output)
            digest.add(output)
            files.write(output)
            progress.advance(task, seconds)
        progress.update(task, description="Writing the report")
        files.close()
    return digest


def summarise(job: Replay, digest: Digest, out: Path) -> None:
    config, rates = job.config, ", ".join(sorted({f"{take.rate_hz:g}" for take in job.takes}))
    voice, channels = Voice.of(config.site), len(config.channel_names)
    say(
        voice.say("terminal.replayed", site=config.site.name, channels=channels, seconds=job.duration_s, rates=rates),
        "bold",
    )
    for line in job.assumed:
        say(voice.say("terminal.assumed", text=line), "dim")
    show_skipped(job.skipped)
    gravest = sorted(digest.events.values(), key=lambda event: -TAGS.index(event.tag))[:MOST_SHOWN]
    for event in sorted(gravest, key=lambda event: event.start):
        say("")
        show_event(event, voice)
    if len(digest.events) > MOST_SHOWN:
        say("\n" + voice.say("terminal.more_events", count=len(digest.events) - MOST_SHOWN))
    if not digest.events:
        say("\n" + voice.say("terminal.no_event"))
    warnings = [alarm for alarm in digest.alarms if alarm.state == "raised" and alarm.severity != "info"]
    say("")
    for alarm in warnings[:MOST_SHOWN]:
        show_alarm(alarm, f"{alarm.t_s:7.1f} s", voice)
    if len(warnings) > MOST_SHOWN:
        say(voice.say("terminal.more_alarms", count=len(warnings) - MOST_SHOWN))
    rows = []
    for index, axis in enumerate(config.axes):
        for mode in range(1, axis.tracker.modes + 1):
            last, cells = digest.last.get((index, mode)), [voice.say("terminal.not_measured"), "-", "-"]
            if last is not None:
                frequency = f"{last['frequency_hz']:.4g} ± {number(last['frequency_std_hz'], 1, 2)}"
                damping = f"{number(last['damping'], 100, 2)} ± {number(last['damping_std'], 100, 1)}"
                cells = [frequency, damping, f"{last['t_s']:.0f}"]
            rows.append([mode_name(axis.name, mode, voice), *cells])
    if warnings:
        say("")
    table(headings(voice, "last", "frequency", "damping", "at"), rows)
    say("\n" + voice.say("terminal.report", file=out / "report.html"))
