"""shmd beside its peers and against its targets."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import filters, live, machine, throughput
from validation.pages import Page

SPEED_UPS = {
    ("EKF", "FilterPy"): 300,
    ("EKF", "JAX"): 20,
    ("EKF", "C"): 0.8,
    ("UKF", "FilterPy"): 400,
    ("UKF", "JAX"): 6,
}


def _row(name, value, target, at_least=False):
    met = value >= target if at_least else value < target
    return [
        name,
        f"{value:,.0f}" if value >= 100 else value,
        f"{'≥' if at_least else '<'} {target:,g}",
        "yes" if met else "**no**",
    ]


def steps(page):
    found = filters.measure()
    page.section(
        "One step of the four-state filter",
        f"""Predict and update, on the same oscillator and data; the best of {filters.REPEATS} turns. FilterPy's EKF is given
        its model's values ready-made. JAX runs a jitted float64 scan. The C loop is `benchmarks/ekf.c`, with `-O3
        -march=native`. The last column is the largest difference from shmd's frequency at any step.""",
    )
    rows = []
    for (kind, name), (ns, apart) in sorted(found.items(), key=lambda item: (item[0][0], item[1])):
        compared = (
            _row("", ns / found[kind, "shmd"][0], SPEED_UPS[kind, name], True)[1:] if name != "shmd" else [""] * 3
        )
        rows.append([kind, name, f"{ns:,.0f}", *compared, f"{apart:.0e}" * (name != "shmd")])
    page.table(["Filter", "", "ns", "shmd is this many times faster", "Target", "Met", "Difference, Hz"], rows)
    return found["EKF", "FilterPy"][0]


def archived(page, folder, filterpy_ns):
    hours, found, row_ns = throughput.SHORT_HOURS, throughput.from_mseed(folder), throughput.from_csv(folder)
    (short_s, short_mb), (long_s, long_mb) = found.values()
    page.section(
        "Archived records",
        f"""Two axes of two sensors at 100 Hz, in wind, with an earthquake every {throughput.HOURS_PER_EARTHQUAKE} hours; default
        settings, one core, the best of {throughput.REPEATS} runs. The miniSEED is Steim-2 in 512-byte records, and is timed from opening
        the file to the last message, once the kernels are loaded. The CSV is {throughput.CSV_HOURS} hours long, and is timed as a whole
        command with its start, result files and reports; a sample is a row of four channels.""",
    )
    page.table(
        ["", "Measured", "Target", "Met"],
        [
            _row(f"miniSEED, {hours} hours: times real time", 3600 * hours / short_s, 10_000, True),
            _row(f"miniSEED, {10 * hours} hours: times real time", 36_000 * hours / long_s, 10_000, True),
            ["Time for the longer over the shorter", long_s / short_s, "10", ""],
            ["Peak memory for each, MB", f"{short_mb:.0f}, {long_mb:.0f}", "the same", ""],
            ["CSV: ns per sample", f"{row_ns:,.0f}", "", ""],
            _row("CSV: times faster than FilterPy's bare EKF step", filterpy_ns / row_ns, 10, True),
        ],
    )
    page.text(
        """The two lengths are timed minutes apart, so their ratio also holds the machine's changes of speed.
        No one stage limits the pipeline. About a third of its time is compiled work on every sample, a quarter the
        spectra of calm, a quarter the assessment, which is Python, and the rest reading and copying. In an earthquake the
        assessment runs on every tick, so a record that is all shaking goes at a few hundred times real time.
        A CSV adds parsing its text, formatting the estimates, the start and the reports, which together cost more than the pipeline."""
    )


def daemon(page, folder):
    found = live.measure(folder)
    page.section(
        "The daemon",
        f"""Six channels at 100 Hz in packets of 0.1 s, over TCP on loopback. Rest is {live.REST_S} s in real time. Start is from
        launching the process, with a warm cache, to the first estimate at a subscriber; the median of five.""",
    )
    page.table(
        ["", "Measured", "Target", "Met"],
        [
            _row("At rest, % of a core", found["cpu_percent"], 2),
            _row("At rest, MB", found["memory_mb"], 300),
            _row("Start, s", found["start_s"], 2),
            _row("`shmd --help`, s", found["help_s"], 0.3),
        ],
    )
    page.text("Most of the start is importing numba, pydantic and SciPy. With a cold cache it takes about a minute.")
    page.text(
        """Milliseconds from sending a packet to hearing both axes' estimates. The earthquake is played at ten times real
        time. An estimate is of the sample 0.12 s before the packet's end, since the sensor checks look that far ahead."""
    )
    rows = []
    for phase in ("at rest", "in an earthquake", "while a report is written"):
        median, p99, most = np.percentile(found[phase], [50, 99, 100]).tolist()
        rows.append([phase.capitalize(), len(found[phase]), median, most, *_row("", p99, 5)[1:]])
    echo = np.percentile(found["echo"], [50, 100, 99]).tolist()
    rows.append(["A bare echo, for comparison", len(found["echo"]), *echo, "", ""])
    page.table(["", "Packets", "Median", "Longest", "99th percentile", "Target", "Met"], rows)
    page.text(
        """What limits both the delay and the cost at rest is the Python around the kernels: a few hundred small calls per
        packet, on caches that have gone cold since the last. It does not grow with a packet's length, so packets of
        a second cost far less. The longest waits are for an event's measures as it closes, and for the disk before an alarm is published. With
        `[axes.building]`, closing also fits the storeys, which holds up samples for a few tenths of a second per axis."""
    )


def main():
    page = Page("speed", "Speed", "make bench", "benchmarks")
    page.text(
        f"{machine.describe()} That is a shared virtual machine, whose speed varies by a third from minute to minute."
    )
    with tempfile.TemporaryDirectory() as folder:
        archived(page, Path(folder), steps(page))
        daemon(page, Path(folder))
    page.save()
