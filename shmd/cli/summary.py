"""Results, as a terminal shows them. What comes from files and sockets is printed as text, never as markup."""

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from shmd.messages import Alarm, Estimate, Event
from shmd.records import describe_time
from shmd.text import printable
from shmd.wording import Voice

ADVICE = {tag: (Voice().say(f"meaning.{tag}"), Voice().advice(tag)) for tag in ("green", "unknown", "yellow", "red")}

STYLES = {"green": "green", "unknown": "magenta", "yellow": "yellow", "red": "red"}
STYLES |= {"info": "cyan", "warning": "yellow", "critical": "red"}
MOST_REASONS = 8

console = Console(markup=False, highlight=False, emoji=False)


def say(text: str, style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=True)


def table(headings: list[str], rows: list[list[str]], left: int = 1) -> None:
    """The first `left` columns hold words, and the others numbers."""
    grid = Table(box=None, pad_edge=False, header_style="bold")
    for index, heading in enumerate(headings):
        grid.add_column(Text(printable(heading)), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    # A file or a pipe has no width to fit.
    (console if console.is_terminal else Console(width=400)).print(grid)


def number(value: float | None, scale: float = 1.0, digits: int = 3) -> str:
    return "-" if value is None or value != value else f"{value * scale:.{digits}g}"


def show_event(event: Event) -> None:
    heading = Text(f"Event at {describe_time(event.start)}: ")
    console.print(heading.append(f"{event.tag.upper()}. {'. '.join(ADVICE[event.tag])}", f"bold {STYLES[event.tag]}"))
    for reason in event.reasons[event.tag == "green" :]:
        text = Text(printable(reason))
        console.print(Padding(text, (0, 0, 0, 2), expand=False)) if console.is_terminal else say(f"  {reason}")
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
    table(["Axis", "Before Hz", "Lowest Hz", "After Hz", "Damping %", "Drift %", "Base m/s²"], rows)


def show_alarm(alarm: Alarm, when: str, with_id: bool = False) -> None:
    label = alarm.severity if alarm.state == "raised" else alarm.state
    who = (f" ({alarm.by})" if alarm.by else "") + (f" [{alarm.id}]" if with_id else "")
    text = (
        Text(f"{when}  ").append(f"{label:<8}", STYLES.get(label, "dim")).append(printable(f"  {alarm.message}{who}"))
    )
    console.print(text, soft_wrap=True)


def show_estimate(estimate: Estimate, reference_hz: float | None = None) -> None:
    name = estimate.axis + (f", mode {estimate.mode}" if estimate.mode > 1 else "")
    line = f"{estimate.time:%H:%M:%S}  {name}  {estimate.state:<11}"
    if estimate.frequency_hz is not None:
        line += f"  {estimate.frequency_hz:.3f} ± {number(estimate.frequency_std_hz, 1, 2)} Hz"
        line += f"  damping {number(estimate.damping, 100, 2)} %"
    say(line + (f"  (healthy: {reference_hz:.3f} Hz)" if reference_hz and estimate.mode == 1 else ""))


def show_skipped(skipped: list[str]) -> None:
    """One line for each reason."""
    by_reason: dict[str, list[str]] = {}
    for name, _, reason in (line.partition(": ") for line in skipped):
        by_reason.setdefault(reason, []).append(name.rpartition("/")[2])
    for reason, names in list(by_reason.items())[:MOST_REASONS]:
        say(f"Passed over {names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {reason}", "dim")
