"""Missed and false alarms, by kind of building, through imperfect and faulty sensors, and on real records.

SHMD_RUNS scales the number of runs: 0.25 for a quarter. SHMD_KINDS keeps only the kinds that it lists, by commas.
"""

import math
import os
from collections import Counter

import numpy as np

from shmd.report.canvas import AMBER, GREEN, GREY, RED, panels, styled
from shmd.simulate.kinds import BEARINGS
from shmd.simulate.sensors import BITS, DELAY_S, GAIN_ERROR, NOISE_M_S2
from shmd.simulate.shaken import RED_DRIFT, RED_LOSS, YELLOW_DRIFT, YELLOW_LOSS
from shmd.simulate.shaking import CALM_CYCLES, MARGIN_S
from validation.pages import Page, in_parallel
from validation.real_verdicts import real_records
from validation.runs import ALL_FAULTS, CONDITIONS, DRIFT_MARGIN, FAULTY_BUILDINGS, KINDS, LOSS_MARGIN, Run, outcome

BUILDINGS, FAULTY = 20, 8  # of each kind, and for each fault and condition: what two cores do in a few minutes
SENSORS = {2: "two sensors", 4: "four sensors"}
RESULTS = ("right", "missed", "false", "red understated", "yellow overstated", "unknown")
TAGS = ("green", "yellow", "red", "unknown", None)
TAG_HEADINGS = ("Green", "Yellow", "Red", "Unknown", "No event")


def percent(share):
    return f"{100 * share:g} %"


def by_kind(outcomes):
    """With a last row for them all."""
    names = dict.fromkeys(o.run.kind for o in outcomes)
    return [*((name.capitalize(), [o for o in outcomes if o.run.kind == name]) for name in names), ("All", outcomes)]


def counted(outcomes):
    counts = Counter(o.result for o in outcomes)
    return [counts[result] for result in RESULTS]


def tagged(outcomes):
    counts = Counter(o.tag for o in outcomes)
    return [counts[tag] for tag in TAGS]


def method(page, outcomes, buildings):
    peaks = [o.truth.peak_ground_m_s2 for o in outcomes]
    page.section(
        "What is simulated",
        f"""Each kind of building is drawn {buildings} times, with its own height, frequency, damping and strength, and
        is shaken by a synthetic earthquake of its own. The ground's peak runs from {min(peaks):.2f} to {max(peaks):.1f} m/s².
        Every record is judged twice: with two sensors, at the base and on the roof, and with four, which adds the
        first floor and the middle.

        The sensors are sound but imperfect. Their noise is between {NOISE_M_S2[0]:g} and {NOISE_M_S2[1]:g} m/s², and
        their digitisers have {BITS[0]} to {BITS[1]} bits over ±2 g, though they never clip. Each gain is off by up to
        {percent(GAIN_ERROR)}, and each clock by up to {1000 * DELAY_S:g} ms. Half of the records are continuous, with at least
        {CALM_CYCLES} cycles of calm before and after the earthquake. The others are triggered, with {MARGIN_S:g} s on either side.
        Half of each come with the healthy `frequency_hz`.

        The true tag is red when the worst storey drifted by {percent(RED_DRIFT)}, or by {percent(YELLOW_DRIFT)} with a lasting loss of
        {percent(RED_LOSS)} of the frequency. It is yellow from a drift of {percent(YELLOW_DRIFT)} or a loss of {percent(YELLOW_LOSS)}. The drift includes
        what is permanent. An isolated building is also yellow when its bearings travel {BEARINGS.yellow_m:g} m, and red at {BEARINGS.red_m:g} m.""",
    )
    page.table(
        ["Kind", "How it behaves"],
        [
            ["Concrete frame", "It cracks, which lowers its frequency for good, and then yields."],
            ["Steel frame", "It yields, and keeps its frequency."],
            ["Soft storey", "An open ground storey cracks and yields, while the storeys above stay whole."],
            ["Wall", "It bends. It stays elastic, or it cracks and yields in a hinge at its foot."],
            ["Torsion", "Sway and twist mix in close modes. It has two axes, and its true drift is at the worst edge."],
            ["Rocking block", "It rocks on soft soil, which is no drift. Two vertical sensors are added."],
            ["Isolated", "Its base is the floor above the bearings. A sensor below them is added, or is not."],
            ["Dips and heals", "It loses up to 22 % of its frequency, and heals in five minutes to three hours."],
            ["Tower", "It has 30 to 60 storeys, and sways for minutes in a distant earthquake."],
            ["Stiff block", "It has 8 to 13 Hz, and stays elastic."],
        ],
    )
    page.text(
        """A dip that heals is truly green even where the record ends before the healing does. The simulator has no
        collapse, no weather and no real ground motion, so these counts compare methods and layouts of sensors. They
        are not the rates to expect in service."""
    )


def tags(page, outcomes):
    page.section(
        "Tags",
        f"""A run is **missed** when it is truly yellow or red, but was tagged green or gave no event. It is **false** when
        it is truly green, but was tagged yellow or red. A red one that was tagged yellow is **understated**, and a
        yellow one that was tagged red is **overstated**. A run is **near a limit** when moving a limit of drift or travel by
        {percent(DRIFT_MARGIN)}, or one of loss by {100 * LOSS_MARGIN:g} points, would change its true tag. Those runs have a table of their
        own below. The last two columns count all runs: those with a warning about a sensor, and those in which
        one earthquake became several events.""",
    )
    results = [result.capitalize() for result in RESULTS]
    for sensors, title in SENSORS.items():
        page.text(f"### With {title}")
        rows = [
            [
                name,
                len(group),
                sum(o.near_limit for o in group),
                *counted(o for o in group if not o.near_limit),
                sum(o.sound_accused for o in group),
                sum(o.events > 1 for o in group),
            ]
            for name, group in by_kind([o for o in outcomes if o.run.sensors == sensors])
        ]
        page.table(["Kind", "Runs", "Near a limit", *results, "Sound sensor accused", "Split"], rows)

    clear, near = ([o for o in outcomes if o.near_limit == wanted] for wanted in (False, True))
    page.text("### By the true tag\n\nThese are the runs that are not near a limit, with the tag that shmd gave.")
    rows = [
        [truth.capitalize(), sensors, *tagged(o for o in clear if (o.truth.tag, o.run.sensors) == (truth, sensors))]
        for truth in TAGS[:3]
        for sensors in SENSORS
    ]
    page.table(["Truth", "Sensors", *TAG_HEADINGS], rows)

    page.text("### By the kind of record\n\nThese are the same runs, with two and four sensors together.")
    rows = [
        [record, told, *counted(o for o in clear if (o.run.continuous, o.run.frequency_given) == (continuous, given))]
        for continuous, record in ((True, "Continuous"), (False, "Triggered"))
        for given, told in ((True, "given"), (False, "not given"))
    ]
    page.table(["Record", "`frequency_hz`", *results], rows)

    page.text("### Near a limit\n\nHere the tag on either side of the limit counts as right.")
    page.table(["Sensors", *results], [[n, *counted(o for o in near if o.run.sensors == n)] for n in SENSORS])


def chart(page, outcomes):
    marks = {
        "green": (GREEN, "o"),
        "yellow": (AMBER, "^"),
        "red": (RED, "s"),
        "unknown": (GREY, "x"),
        None: (GREY, "."),
    }
    yellow, red, floor, top = 100 * YELLOW_DRIFT, 100 * RED_DRIFT, -2, 55
    with styled():
        figure, plots = panels(1, len(SENSORS), 3.8)
        for plot, (sensors, title) in zip(plots, SENSORS.items(), strict=True):
            shown = [o for o in outcomes if o.run.sensors == sensors and not o.truth.isolation]
            for tag, (colour, mark) in marks.items():
                points = np.reshape(
                    [(o.truth.worst_drift, o.truth.lasting_loss) for o in shown if o.tag == tag], (-1, 2)
                )
                plot.plot(*100 * points.T, mark, color=colour, markersize=3.5, label=tag or "no event")
            plot.plot([1e-3, yellow, yellow], [100 * YELLOW_LOSS, 100 * YELLOW_LOSS, floor], "--", color=AMBER)
            plot.plot([yellow, yellow, red, red], [top, 100 * RED_LOSS, 100 * RED_LOSS, floor], ":", color=RED)
            plot.set(title=f"With {title}", xlabel="True drift of the worst storey, %", ylabel="True lasting loss, %")
            plot.set(xscale="log", xlim=(3e-3, 5), ylim=(floor, top))
            plot.xaxis.set_major_formatter("{x:g}")  # the reports' style has no mathematical text
        plots[0].legend(loc="upper left")
        page.figure(figure, "tags", "The tags of the buildings without isolators, against their true drift and loss")


def _drift_cells(axes):
    errors = np.array([a.peak_drift / a.true_peak_drift - 1 for a in axes if a.peak_drift is not None])
    if not len(errors):
        return [0, "–", "–"]
    return [len(errors), f"{100 * np.median(abs(errors)):.1f}", f"{100 * max(errors, key=abs):+.0f}"]


def _bounds_cells(axes):
    given = np.reshape([np.divide(a.bounds, a.true_worst_drift) for a in axes if a.bounds], (-1, 2))
    if not len(given):
        return [0, "–", "–", "–"]
    low, high = given.T
    width = f"{np.median(low):.2f} to {np.median(high):.2f}"
    return [len(given), int(np.sum((low <= 1) & (high >= 1))), int(np.sum(high < 1)), width]


def drifts(page, outcomes):
    page.section(
        "Drift",
        """The error of `peak_drift_ratio` is measured from the true peak between the same sensors, without the bearings
        and without rocking. That truth includes permanent drift, which an accelerometer can hardly see. The median is
        of the error's size, and the worst error keeps its sign.

        `worst_storey_drift_ratio` bounds the drift of the worst single storey. In a building that twists, the truth is
        taken at the edges, even on an axis that has no second sensor to show them. Wide bounds hold easily, so the last column gives
        the median of each bound over the truth. A building with two axes counts twice.""",
    )
    headings = ["Kind", "Axes", "Drift given", "Median error, %", "Worst error, %"]
    headings += ["Bounds given", "Hold the truth", "Truth above them", "Bounds over truth"]
    for sensors, title in SENSORS.items():
        page.text(f"### With {title}")
        rows = []
        for name, group in by_kind([o for o in outcomes if o.run.sensors == sensors]):
            axes = [axis for o in group for axis in o.axes]
            rows.append([name, len(axes), *_drift_cells(axes), *_bounds_cells(axes)])
        page.table(headings, rows)


def faults(page, outcomes, buildings):
    page.section(
        "Faulty sensors",
        f"""Each row has the same {buildings} frames and walls, with triggered records, `frequency_hz`, and two or four of
        the imperfect sensors above. One sensor, chosen at random, has the fault. Faults of wiring, scale and clock are there
        from the start, and the others come in the strong motion. The first row has no fault, for comparison.

        A fault is **named** when a sensor warning names its channel, alone or with another. The next column counts
        the runs whose warnings left that channel out.""",
    )
    advice = {
        "sound": "Yellow and red are false alarms. Green is right where shmd corrected the fault or did without the sensor.",
        "damaged": "Green and no event are missed alarms.",
    }
    for condition, (low, high) in CONDITIONS.items():
        page.text(
            f"""### On {condition} buildings

            The worst storey drifts by {percent(low)} to {percent(high)}. {advice[condition]}"""
        )
        rows = []
        for fault in ALL_FAULTS:
            group = [o for o in outcomes if (o.run.kind, o.run.fault) == (condition, fault)]
            rows.append([fault, sum(o.named for o in group), sum(o.sound_accused for o in group), *tagged(group)])
        page.table(["Fault", "Named", "Sound sensor accused", *TAG_HEADINGS], rows)


def _chosen_kinds():
    names = [name.strip() for name in os.environ.get("SHMD_KINDS", "").split(",") if name.strip()]
    if unknown := [name for name in names if name not in KINDS]:
        raise SystemExit(f'SHMD_KINDS has "{unknown[0]}", but the kinds are: {", ".join(KINDS)}')
    return names or list(KINDS)


def _faulty_sensors(seed):
    """Two and four by turns, so that each kind of building meets both."""
    return list(SENSORS)[(seed + seed // len(FAULTY_BUILDINGS)) % len(SENSORS)]


def main():
    share = float(os.environ.get("SHMD_RUNS", 1))
    buildings, faulty = (max(math.ceil(share * count), 1) for count in (BUILDINGS, FAULTY))
    runs = [Run(kind, seed, sensors) for kind in _chosen_kinds() for seed in range(buildings) for sensors in SENSORS]
    runs += [
        Run(condition, seed, _faulty_sensors(seed), fault)
        for condition in CONDITIONS
        for fault in ALL_FAULTS
        for seed in range(faulty)
    ]
    outcomes = in_parallel(outcome, runs)
    for wrong in (o for o in outcomes if o.complaints):
        print(wrong)
    print()

    page, ordinary = Page("alarms", "Missed and false alarms"), [o for o in outcomes if not o.run.fault]
    method(page, ordinary, buildings)
    tags(page, ordinary)
    chart(page, ordinary)
    drifts(page, ordinary)
    faults(page, outcomes, faulty)
    real_records(page)
    page.save()
