"""The experiments of Hata et al. and of Sawada et al., the default beside them, and real buildings."""

import itertools
import time
from dataclasses import replace

import numpy as np

from benchmarks import machine
from shmd.report.canvas import INK, SERIES, panels, styled
from shmd.simulate.ground import earthquake
from shmd.simulate.published import FIVE_STOREYS, TEN_STOREYS, floors, noisy, white
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial, site
from shmd.stiffness import filtering
from shmd.stiffness.configured import shear_of
from shmd.stiffness.filtering import Iteration, Variances
from shmd.stiffness.methods import identify_storeys
from shmd.stiffness.runs import Run
from validation.pages import DATA, Page, in_parallel
from validation.real_records import BUILDINGS, load

DRAWS = 9
ITERATIONS = [Iteration(), *itertools.starmap(Iteration, itertools.product((1, 2), (1, 2)))]
# Sawada et al.: by noise in %, the worse of the two storeys' errors in stiffness and in damping.
PAPER = {
    2: {1: (0.3, 0.7), 5: (0.6, 1.1), 10: (1.6, 4.2), 20: (3.4, 7.8), 30: (93.4, 445.3)},
    3: {0.1: (0.4, 2.5), 0.5: (12.8, 31.0), 1: (34.9, 89.2), 2: (51.0, 117.5)},
    4: {1: (0.3, 1.2), 5: (1.1, 1.8), 10: (1.9, 5.1), 20: (2.6, 8.6), 30: (2.8, 14.8)},
    5: {1: (0.5, 1.7), 5: (1.5, 1.2), 10: (2.7, 5.4), 20: (3.3, 15.0), 30: (11.4, 53.8)},
    6: {1: (2.1, 3.2), 5: (0.4, 0.2), 10: (13.8, 51.1), 20: (15.2, 45.2), 30: (45.2, 136.8)},
}
TABLES = {2: "conventional, exact boundaries", 3: "conventional", 4: "proposed", 5: "proposed", 6: "proposed"}
STARTS = {2: 2, 3: 2, 4: 2, 5: 4, 6: 8}
IMPERIAL = {"storey_heights_m": [5.1, 4.1, 4.1, 4.1, 4.05, 4.05]}


def el_centro():
    """At 50 Hz, in m/s². Without the records, a synthetic earthquake of the same size stands in."""
    if DATA.exists():
        samples, rate_hz = load("motions/el-centro-1940-ns")
        return samples[:: rate_hz // 50, 0]
    return earthquake(np.random.default_rng(0), 50.0, 3.4, lead_s=1.0)


def _worst(found, truth):
    errors = 100 * abs(np.array(found, float) / [truth.stiffness, truth.damping] - 1)
    return np.nan_to_num(errors, nan=np.inf).max(axis=1)


def _values(storeys):
    return [[getattr(storey, key) for storey in storeys] for key in ("stiffness_n_m", "damping_n_s_m")]


def _pair(errors):
    return " / ".join("diverged" if e > 1e4 else f"{e:.2g}" if e < 100 else f"{e:.0f}" for e in errors)


def _hata(job):
    draw, sensors = job
    rng, guess = np.random.default_rng(draw), FIVE_STOREYS.scaled(2, 2)
    gal = noisy(rng, floors(FIVE_STOREYS, 100 * el_centro()[:1024], 50.0), 0.05 * np.sign(np.arange(6)), 50.0)[
        :, sensors
    ]
    run = Run.of(guess, sensors, 0, 5)
    papers = Variances(1.0, 1 / np.append(guess.stiffness, guess.damping) ** 2, np.full(len(sensors) - 1, 0.001))
    runs = [filtering.whole_building(run, gal, 50.0, i, given) for given in (papers, None) for i in ITERATIONS]
    errors = [_worst(found.history[-1] * [guess.stiffness, guess.damping], FIVE_STOREYS) for found in runs]
    errors.append(_worst(_values(identify_storeys(guess, sensors, gal, 50.0)), FIVE_STOREYS))
    return errors, [2 * runs[i].history[:, 0] for i in (0, 2)]


def five_masses(page):
    page.section(
        "Five masses, with and without local iteration",
        f"""Hata, Sawada, Hirao and Okamoto, "The effect of local iteration of the extended Kalman filter in identifying
        linear systems of many degrees of freedom" (in Japanese). 20.48 s at 50 Hz, 5 % noise on the floors, from twice
        the true values. The paper names no input, so it is El Centro. It shows curves and no figures, and gives its
        variances without units; they work in gal. Worst storey's error in %, stiffness / damping, median of {DRAWS} draws.""",
    )
    cases = [[0, 1, 2, 3, 4, 5], [0, 2, 4]]
    results = [in_parallel(_hata, [(draw, sensors) for draw in range(DRAWS)]) for sensors in cases]
    every, two = (np.median([errors for errors, _ in result], axis=0) for result in results)
    names = ["No iteration", *(f"ℓ = {i.lag}, n = {i.repeats}" for i in ITERATIONS[1:])]
    rows = [[name, *(_pair(e[i + skip]) for skip in (0, 5) for e in (every, two))] for i, name in enumerate(names)]
    headings = ["Paper's variances: all floors", "floors 2 and 4", "shmd's variances: all floors", "floors 2 and 4"]
    page.table(["", *headings], [*rows, ["Default", "", "", _pair(every[-1]), _pair(two[-1])]])
    page.text(
        """The main claim reproduces: with the paper's variances and two floors, iteration turns a poor result into a fair
        one. That ℓ = 1, n = 2 is best does not: more visits do about as well or better. Iteration acts mostly as a
        wider first variance would, and a plain filter with one gains much of the same."""
    )
    with styled():
        figure, plots = panels(1, 2, 2.6, sharey=True)
        for plot, title, history in zip(plots, (names[0], names[2]), results[1][0][1], strict=True):
            for storey, ratios in enumerate(history.T):
                plot.plot(np.arange(len(ratios)) / 50, ratios, color=SERIES[storey], label=f"storey {storey + 1}")
            plot.axhline(1, color=INK, linestyle="--")
            plot.set(title=title, xlabel="s", ylabel="Stiffness over the truth", ylim=(0.5, 2.2))
        plots[1].legend()
        page.figure(figure, "iteration", "Convergence from floors 2 and 4")


def _sawada(job):
    table, percent, draw = job
    rng, guess, truth = (
        np.random.default_rng([draw, table]),
        TEN_STOREYS.scaled(*[STARTS[table]] * 2),
        TEN_STOREYS.between(0, 2),
    )
    shares = percent / 100 * np.array([0, 1, 0] if table == 2 else [1, 1, 1])
    samples = noisy(rng, floors(TEN_STOREYS, white(rng, (2048,), 100.0), 100.0)[:, :3], shares, 100.0)
    found = filtering.substructure(Run.of(guess, [0, 1, 2], 0, 2), samples, 100.0, table > 3).shear
    storeys = identify_storeys(guess, [0, 1, 2], samples, 100.0, range(1, 3))
    stds = np.array([[s.stiffness_std_n_m for s in storeys], [s.damping_std_n_s_m for s in storeys]], float)
    covered = abs(np.array(_values(storeys), float) - [truth.stiffness, truth.damping]) < 2 * stds
    return _worst([found.stiffness, found.damping], truth), _worst(_values(storeys), truth), 100 * covered.mean(axis=1)


def ten_storeys(page):
    page.section(
        "The lowest two of ten storeys",
        f"""Sawada, Hirao, Hata, Nariyuki and Yamamura, "A method for input noise in the localized identification of
        linear systems by the extended Kalman filter" (in Japanese), Tables 2 to 6. The input is 20.48 s of noise from 0.1 to
        25 Hz. The worse storey's error in %, stiffness / damping. The paper has one draw; ours is the median of {DRAWS}.""",
    )
    cases = [(table, percent) for table, rows in PAPER.items() for percent in rows]
    results = np.reshape(in_parallel(_sawada, [(*case, d) for case in cases for d in range(DRAWS)]), (-1, DRAWS, 3, 2))
    rows = [
        [table, TABLES[table], f"×{STARTS[table]}", percent, _pair(PAPER[table][percent]), *map(_pair, medians[:2])]
        for (table, percent), medians in zip(cases, np.median(results, axis=1), strict=True)
    ]
    page.table(["Table", "Filter", "Start", "Noise %", "Paper", "The same filter here", "Default"], rows)
    covered = results[:, :, 2].mean(axis=(0, 1))
    page.text(
        f"""The truth lay within two of the default's deviations for {covered[0]:.0f} % of stiffnesses and {covered[1]:.0f} % of dampings.

        Our filter takes two steps per sample, and N = 20 in equations 47 to 49, the top of the paper's range. It has
        about the paper's errors in stiffness, from every start. Its errors in damping are mostly several times the paper's.

        Table 3's collapse at 0.5 to 2 % of boundary noise does not reproduce. We read the paper as adding noise to the
        accelerations, which the filter integrates. Its conventional form takes the boundaries' velocity and
        displacement as inputs, and it does not say how it got them; errors there that do not match the accelerations'
        would do such harm. Nor does Table 2's collapse at 30 % appear in the median."""
    )


def _event(job):
    seed, sensors, loss = job
    rng = np.random.default_rng([seed, 6])
    storey, strength = int(rng.integers(8)), rng.uniform(0.5, 2.0)
    scenario = Scenario(
        seed, frequency_hz=rng.uniform(1.1, 2.2), floors=sensors, peak=strength, dip=rng.uniform(0, 0.12)
    )
    scenario = replace(scenario, before_s=10, after_s=20, noise_rms=1e-3, storey_losses=(0.0,) * storey + (loss,))
    simulation = scenario.run()
    config = site(simulation.heights_m, scenario.frequency_hz, {"building": {"storeys": 9}})
    began, trial = time.process_time(), Trial.run(config, simulation.acceleration)
    speed = len(simulation.acceleration) / 100 / (time.process_time() - began)
    named = {number for event in trial.events for number in event.axes["X"].weakened_storeys}
    stretch = (
        range(max(s for s in sensors if s <= storey) + 1, min(s for s in sensors if s > storey) + 1) if loss else []
    )
    return bool(loss) and storey + 1 in named, bool(named - set(stretch)), bool(trial.warnings("storey")), speed


def events(page, count=20):
    page.section(
        "Naming the storey in an event",
        f"""Nine storeys through the whole pipeline, knowing only their number and the frequency. One of the lower eight
        loses stiffness, and the whole building softens by up to 12 % of its frequency and recovers. {count} earthquakes
        a row. The speed is the median, on one core. {machine.describe()}""",
    )
    rows = []
    for sensors, loss in itertools.product((tuple(range(10)), (0, 3, 6, 9)), (0.0, 0.2, 0.3, 0.5)):
        results = np.array([_event((seed, sensors, loss)) for seed in range(count)])
        rows.append(
            [len(sensors), round(100 * loss), *results[:, :3].sum(axis=0).astype(int), round(np.median(results[:, 3]))]
        )
    page.table(["Sensors", "Loss %", "Storey named", "Another named", "Storey warning", "Times real time"], rows)


def real_buildings(page):
    page.section(
        "Imperial County, 1979",
        """The columns of its first storey failed. Sensors are at the ground, floors 1 and 3, and the roof; the masses are
        taken as equal. Stiffness per unit of floor mass in 1/s², with its deviation; brackets mark a value shared by the
        storeys between two sensors.""",
    )
    name, heights, hz = BUILDINGS["Imperial County 1979"]
    (samples, rate_hz), axis, rows = (
        load(f"records/{name}"),
        site(heights, hz, {"building": IMPERIAL | {"mass_kg": 1}}).axes[0],
        [],
    )
    for title, (start, stop) in {"0 to 5 s": (0, 5), "13 s to the end": (13, 99), "The whole record": (0, 99)}.items():
        part = samples[start * rate_hz : stop * rate_hz]
        found = identify_storeys(shear_of(axis), [0, 1, 3, 6], part - part.mean(axis=0), rate_hz)
        cells = [
            f"{s.stiffness_n_m:.0f} ± {s.stiffness_std_n_m:.0f}"
            if s.stiffness_n_m
            else f"({s.shared_stiffness_n_m:.0f})"
            if s.shared_stiffness_n_m
            else "–"
            for s in found
        ]
        rows.append([title, *cells, found[0].highest_hz, round(100 * found[0].misfit)])
    page.table(["", *(f"Storey {n}" for n in range(1, 7)), "Fitted up to Hz", "Misfit %"], rows)
    page.text(
        """It finds that the building lost most of its stiffness, at every height. It does not single out the first
        storey. Before the damage that storey cannot be measured, and afterwards only the first mode fits, poorly.
        A stiffness that changes cannot be fitted as one, and the last row's misfit says so."""
    )
    page.section("Real records through the pipeline", "With a starting model. Only Imperial County has known damage.")
    rows = []
    for title, (name, heights, hz) in BUILDINGS.items():
        building = IMPERIAL if "Imperial" in title else {"storeys": 14 if "Berkeley" in title else 6}
        event = Trial.run(site(heights, hz, {"building": building}), *load(f"records/{name}")).events[0]
        axis, notes = event.axes["X"], [reason.partition("measured: ")[2] for reason in event.reasons]
        shares = ", ".join("–" if row.share is None else f"{100 * row.share:.0f}" for row in axis.storeys)
        found = (
            f"{shares} % of the first seconds'"
            if axis.storey_reference
            else "".join(notes) or "measured, but with no reference."
        )
        rows.append([title, event.tag, found, ", ".join(map(str, axis.weakened_storeys)) or "none"])
    page.table(["", "Tag", "Storeys", "Named"], rows)


def main():
    if not DATA.exists():
        print(f"No records in {DATA}, so the page on storeys stays as it is. Set SHMD_DATA to their folder.")
        return
    page = Page("storeys", "Accuracy of storey stiffness")
    for section in (five_masses, ten_storeys, events, real_buildings):
        section(page)
    page.save()
