"""Results, as a terminal shows them. What comes from files and sockets is printed as text, never as markup."""

from datetime import datetime

from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from shmd.messages import Alarm, Estimate, Event
from shmd.text import printable
from shmd.wording import Voice

STYLES = {"green": "green", "unknown": "magenta", "yellow": "yellow", "red": "red"}
STYLES |= {"info": "cyan", "warning": "yellow", "critical": "red"}
MOST_REASONS = 8

console = Console(markup=False, highlight=False, emoji=False)


def say(text: str, style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=True)


def table(titles: list[str], rows: list[list[str]], left: int = 1) -> None:
    """The first `left` columns hold words, and the others numbers."""
    grid = Table(box=None, pad_edge=False, header_style="bold")
    for index, heading in enumerate(titles):
        grid.add_column(Text(printable(heading)), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    # A file or a pipe has no width to fit.
    (console if console.is_terminal else Console(width=400)).print(grid)


def number(value: float | None, scale: float = 1.0, digits: int = 3) -> str:
    return "-" if value is None or value != value else f"{value * scale:.{digits}g}"


def name_of(name: str, voice: Voice) -> str:
    """A state, a kind or a column. One from a later release stays as it is."""
    try:
        return voice.say(f"terminal.name.{name}")
    except KeyError:
        return name


def headings(voice: Voice, *keys: str) -> list[str]:
    return [voice.say(f"terminal.heading.{key}") for key in keys]


def clock(moment: datetime, voice: Voice) -> str:
    return f"{moment.astimezone(voice.zone):%H:%M:%S %Z}"


def mode_name(axis: str, mode: int, voice: Voice) -> str:
    return voice.say("terminal.mode", axis=axis, mode=mode) if mode > 1 else axis


def _padded(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))


def show_intensity(event: Event, voice: Voice) -> None:
    for channel, value in event.jma_intensity.items():
        say("  " + voice.say("terminal.intensity", intensity=voice.say("intensity", value=value), channel=channel))


def show_event(event: Event, voice: Voice) -> None:
    tag, heading = event.tag, Text(voice.say("terminal.event", start=event.start))
    words = {"tag": name_of(tag.upper(), voice), "meaning": voice.say(f"meaning.{tag}"), "advice": voice.advice(tag)}
    heading.append(printable(voice.say("terminal.verdict", **words)), f"bold {STYLES[tag]}")
    console.print(heading, soft_wrap=voice.language == "ja")  # which has no spaces to break at
    show_intensity(event, voice)
    wrapped = console.is_terminal and voice.language != "ja"
    for reason in event.reasons[event.tag == "green" :]:
        text = Text(printable(reason))
        console.print(Padding(text, (0, 0, 0, 2), expand=False)) if wrapped else say(f"  {reason}")
    rows = [
        [
            name,
            *(number(hz) for hz in (axis.frequency_before_hz, axis.frequency_min_hz, axis.frequency_after_hz)),
            number(axis.damping, 100, 2),
            number(axis.peak_drift_ratio, 100, 2),
            number(axis.peak_base_acceleration_m_s2, 1, 2),
        ]
        for name, axis in event.axes.items()
    ]
    table(headings(voice, "axis", "before", "lowest", "after", "damping", "drift", "base"), rows)


def show_alarm(alarm: Alarm, when: str, voice: Voice, with_id: bool = False) -> None:
    label = alarm.severity if alarm.state == "raised" else alarm.state
    who = (f" ({alarm.by})" if alarm.by else "") + (f" [{alarm.id}]" if with_id else "")
    text = Text(f"{when}  ").append(_padded(name_of(label, voice), 8), STYLES.get(label, "dim"))
    console.print(text.append(printable(f"  {alarm.message}{who}")), soft_wrap=True)


def show_estimate(estimate: Estimate, voice: Voice, reference_hz: float | None = None) -> None:
    name, state = mode_name(estimate.axis, estimate.mode, voice), _padded(name_of(estimate.state, voice), 11)
    parts = [clock(estimate.time, voice), name, state]
    if estimate.frequency_hz is not None:
        parts.append(f"{estimate.frequency_hz:.3f} ± {number(estimate.frequency_std_hz, 1, 2)} Hz")
        parts.append(voice.say("terminal.damping", percent=number(estimate.damping, 100, 2)))
    if reference_hz and estimate.mode == 1:
        parts.append(voice.say("terminal.healthy", hz=reference_hz))
    say("  ".join(parts))


def show_skipped(skipped: list[str]) -> None:
    """One line for each reason."""
    by_reason: dict[str, list[str]] = {}
    for name, _, reason in (line.partition(": ") for line in skipped):
        by_reason.setdefault(reason, []).append(name.rpartition("/")[2])
    for reason, names in list(by_reason.items())[:MOST_REASONS]:
        say(f"Passed over {names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {reason}", "dim")
