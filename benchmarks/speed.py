"""shmd beside its peers and against its targets."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import filters, live, machine, pipeline, start, throughput
from benchmarks.targets import HEADINGS, against, beside, shown
from validation.pages import Page

SPEED_UPS = {
    ("EKF", "FilterPy"): 300,
    ("EKF", "JAX"): 20,
    ("EKF", "C"): 0.8,
    ("UKF", "FilterPy"): 400,
    ("UKF", "JAX"): 6,
}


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
            against("", ns / found[kind, "shmd"][0], SPEED_UPS[kind, name], True)[1:] if name != "shmd" else [""] * 3
        )
        rows.append([kind, name, f"{ns:,.0f}", *compared, f"{apart:.0e}" * (name != "shmd")])
    page.table(["Filter", "", "ns", "shmd is this many times faster", "Target", "Met", "Difference, Hz"], rows)
    return found["EKF", "FilterPy"][0]


def whole_pipeline(page):
    bench, quakes = pipeline.Bench(), pipeline.earthquakes()
    page.section(
        "The whole pipeline",
        f"""One axis goes from an array to its last message on one core, with its early looks and its verdict. Each record is timed in
        turn with FilterPy's bare EKF step, and the best of {pipeline.REPEATS} turns counts. The peers do another job: each makes one batch fit of a whole
        record, and gives no verdict. mdof runs its default method, SRIM, at its default order.""",
    )
    timed = {title: bench.time(job, pipeline.with_mdof, 1) for title, job in quakes.items()}
    rows = [
        [
            title,
            f"{len(t.job.samples):,}",
            shown(1000 * t.seconds),
            shown(t.real_time),
            t.filterpy_s / t.seconds,
            t.peer_s / t.seconds,
        ]
        for title, t in timed.items()
    ]
    if rows:
        faster = "Times faster than"
        page.table(
            ["Real earthquake", "Samples", "ms", "Times real time", f"{faster} FilterPy's steps", f"{faster} mdof"],
            rows,
        )
    ratios, calm = [t.filterpy_s / t.seconds for t in timed.values()], bench.time(pipeline.calm())
    rows = [
        against(
            f"{pipeline.CALM_HOURS} hours of simulated calm: times faster than FilterPy",
            calm.filterpy_s / calm.seconds,
            150,
            True,
        )
    ]
    profiled = {"Calm": pipeline.calm()}
    if ratios:
        tower = bench.time(pipeline.tower(), pipeline.with_pyoma2)
        rows = [
            against("Real earthquakes, median: times faster than FilterPy", np.median(ratios), 3, True),
            against("Real earthquakes, worst", min(ratios), 3, True),
            against(
                "Real earthquakes, median: times real time",
                np.median([t.real_time for t in timed.values()]),
                1000,
                True,
            ),
            *rows,
            against(
                "The Prime Tower's ten calm minutes: times faster than one SSI fit of pyOMA2",
                tower.peer_s / tower.seconds,
                1,
                True,
            ),
        ]
        profiled |= {title: quakes[title] for title in ("San Bernardino 6", "Imperial County 1979")}
    page.table(HEADINGS, rows)
    page.text(
        """The next table shows what limits these figures, in per cent of the time under Python's profiler. A damaging earthquake
        asks for an early look each time that a measure comes nearer to a limit, and each look is a verdict on the record so far. The daemon
        runs those in another process. The last row is the share of an ordinary run that is compiled code already. Removing all Python
        would gain no more than the rest, so a much quicker calm needs a method that does less for each sample."""
    )
    shares = {title: pipeline.shares(job) for title, job in profiled.items()}
    rows = [[part, *(round(100 * of[part]) for of in shares.values())] for part in shares["Calm"]]
    compiled = [round(100 * pipeline.compiled_share(job)) for job in profiled.values()]
    page.table(["Part", *shares], [*rows, ["Of the whole: kernels, Fourier transforms and linear algebra", *compiled]])


def archived(page, folder, filterpy_ns):
    hours, found, row_ns = throughput.SHORT_HOURS, throughput.from_mseed(folder), throughput.from_csv(folder)
    (short_s, short_mb), (long_s, long_mb) = ((np.median(times), max(peaks)) for times, peaks in found.values())
    page.section(
        "Archived records",
        f"""Two axes of two sensors at 100 Hz, in wind, with an earthquake every {throughput.HOURS_PER_EARTHQUAKE} hours; default
        settings and one core. The miniSEED is Steim-2 in 512-byte records, and is timed from opening the file to the last message, once the
        kernels are loaded. Its two lengths take turns, and the medians of {2 * throughput.REPEATS} and {throughput.REPEATS} runs count. The CSV is
        {throughput.CSV_HOURS} hours long, and is timed as a whole command with its start, result files and reports. The best of {throughput.REPEATS} runs
        counts, and a sample is a row of four channels.""",
    )
    page.table(
        HEADINGS,
        [
            against(f"miniSEED, {hours} hours: times real time", 3600 * hours / short_s, 25_000, True),
            beside("The same in the slowest run", 3600 * hours / max(found[hours][0])),
            against(f"miniSEED, {10 * hours} hours: times real time", 36_000 * hours / long_s, 25_000, True),
            against("Time for the longer over the shorter", long_s / short_s, 11),
            against(
                f"Peak memory for the longer over that for the shorter, which is {short_mb:.0f} MB",
                long_mb / short_mb,
                1.1,
            ),
            against("CSV: times faster than FilterPy's bare EKF step", filterpy_ns / row_ns, 10, True),
        ],
    )
    page.text(
        """The runs cannot be at the same moment, so the ratio of the times also holds the machine's changes of speed.
        The limit is that of calm above, for each of the two axes.
        A CSV adds parsing its text, formatting the estimates, the start and the reports."""
    )


def starting(page, folder):
    found = start.measure(folder)
    page.section(
        "Starting",
        f"""`shmd replay` takes a minute of an earthquake on two axes, and writes its report. It is timed in turn with a Python that only imports
        numba, pydantic and scipy.signal, and the medians of {start.REPEATS} turns count. A first start has an empty cache and shares its compiling
        among the cores. After [`shmd compile`](../deployment.md), nothing is left to compile.
        What limits a first start is numba's compiler.""",
    )
    page.table(
        HEADINGS,
        [
            beside("The imports, s", found["imports_s"]),
            against("`shmd replay`, times the imports", found["replay_ratio"], 1.3),
            beside("The same in processor time, since the report has a process of its own", found["replay_cpu_ratio"]),
            against("First `shmd replay`, s", found["first_replay_s"], 20),
            against("First `shmd run`, to its first estimate, s", found["first_run_s"], 20),
        ],
    )


def daemon(page, folder):
    found = live.measure(folder)
    page.section(
        "The daemon",
        f"""Six channels at 100 Hz in packets of 0.1 s, over TCP on loopback. Rest is {live.REST_S} s in real time, and the cost of the hourly check of the wiring
        is added in proportion. The bare echo is a Python program that only sends each packet back. Start is from
        launching the process, with a warm cache, to the first estimate at a subscriber; the median of five.""",
    )
    page.table(
        HEADINGS,
        [
            against("At rest, % of a core", found["cpu_percent"], 1),
            against("The same with packets of a second", found["long_packets_percent"], 1),
            beside("A bare echo of packets of 0.1 s, % of a core", found["echo_percent"]),
            against("At rest, MB, with its worker process", found["memory_mb"], 300),
            against("Start, s", found["start_s"], 2),
            against("`shmd --help`, s", found["help_s"], 0.3),
        ],
    )
    page.text(
        """Milliseconds from sending a packet to hearing both axes' estimates. The earthquake is played at ten times real
        time. An estimate is of the sample 0.12 s before the packet's end, since the sensor checks look that far ahead."""
    )
    rows = []
    for phase in ("at rest", "in an earthquake", "while a report is written"):
        median, p99, most = np.percentile(found[phase], [50, 99, 100]).tolist()
        rows.append([phase.capitalize(), len(found[phase]), median, most, *against("", p99, 3)[1:]])
    echo = np.percentile(found["echo"], [50, 100, 99]).tolist()
    rows.append(["A bare echo, for comparison", len(found["echo"]), *echo, "", ""])
    page.table(["", "Packets", "Median", "Longest", "99th percentile", "Target", "Met"], rows)
    page.text(
        """What limits both the delay and the cost at rest is waking three threads for each packet, on caches that have gone cold since
        the last. The bare echo shows the machine's share: where its 99th percentile is over the target, no program here can meet that.
        The longest waits are for the disk, before an alarm is published. [Many channels](wide.md) have a page of their own."""
    )


def main():
    page = Page("speed", "Speed", "make bench", "benchmarks")
    page.text(
        f"{machine.describe()} That is a shared virtual machine, whose speed varies by a third from minute to minute."
    )
    with tempfile.TemporaryDirectory() as folder:
        filterpy_ns = steps(page)
        whole_pipeline(page)
        archived(page, Path(folder), filterpy_ns)
        starting(page, Path(folder))
        daemon(page, Path(folder))
    page.save()
