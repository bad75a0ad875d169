"""What `identify` gives a user, the experiments of Hata et al. and of Sawada et al., and real buildings."""

import itertools
import time
from dataclasses import replace
from functools import cache

import numpy as np

import shmd
from benchmarks import machine
from shmd.models.masses import Shear
from shmd.report.canvas import INK, SERIES, panels, styled
from shmd.simulate.ground import earthquake
from shmd.simulate.published import FIVE_STOREYS, FIVE_STOREYS_MENDED, TEN_STOREYS, floors, noisy, respond
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial, site
from shmd.stiffness import filtering
from shmd.stiffness.filtering import Iteration, Variances
from shmd.stiffness.methods import describe, fit_storeys
from shmd.stiffness.pair import integral
from shmd.stiffness.resolving import pooled
from shmd.stiffness.runs import Run
from validation.conventional import conventional
from validation.pages import DATA, Page, in_parallel
from validation.real_records import BUILDINGS, load

DRAWS, BUILDING_COUNT = 15, 15
LAYOUTS = {
    "Every floor": tuple(range(10)),
    "Every second": (0, 2, 4, 6, 8, 9),
    "Every third": (0, 3, 6, 9),
    "Base and roof": (0, 9),
}
# The true masses' greatest distance from equal ones, and whether equal ones are given as if they were known.
MASSES = {"exact": (0.0, True), "given, 5 % off": (0.05, True), "not given, 10 % off": (0.1, False)}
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


@cache
def el_centro():
    """At 50 Hz, in m/s². Without the records, a synthetic earthquake of the same size stands in."""
    if DATA.exists():
        samples, rate_hz = load("motions/el-centro-1940-ns")
        return samples[:: rate_hz // 50, 0]
    return earthquake(np.random.default_rng(0), 50.0, 3.4, lead_s=1.0)


def _worst(found, truth):
    """The worst storey's error in stiffness and in damping, in %; infinite if one has no value."""
    errors = 100 * abs(np.array(found, float) / [truth.stiffness, truth.damping] - 1)
    return np.nan_to_num(errors, nan=np.inf, posinf=np.inf).max(axis=1)


def _values(storeys):
    return [[getattr(storey, key) for storey in storeys] for key in ("stiffness_n_m", "damping_n_s_m")]


def _percent(error):
    return "∞" if error > 1e4 else f"{error:.2g}" if error < 99.5 else f"{error:.0f}"


def _spread(errors):
    return f"{_percent(np.median(errors))} ({_percent(np.max(errors))})" if len(errors) else "–"


def _both(errors):
    """Of every draw of a bare filter."""
    return " / ".join(map(_spread, np.transpose(errors)))


def _given(errors):
    """Of the draws in which the command gives a value, and in how many it gives no stiffness."""
    refused = int(np.isinf(np.array(errors)[:, 0]).sum())
    return " / ".join(_spread(e[np.isfinite(e)]) for e in np.transpose(errors)) + f"; {refused} refused" * (refused > 0)


def _building(job):
    draw, sensors, (spread, given) = job
    rng, guess = np.random.default_rng([draw, 19]), Shear.starting(np.full(9, 5e5), 1.6, 0.03)
    k = guess.stiffness * rng.uniform(0.6, 1.6) * rng.uniform(0.9, 1.1, 9)
    k[rng.integers(9)] *= 0.7
    truth = Shear(guess.mass * (1 + spread * rng.uniform(-1, 1, 9)), k, k).damped(0.03)
    samples = noisy(rng, floors(truth, earthquake(rng, 100.0, 1.0, 5.0), 100.0)[:, sensors], 0.01, 100.0)
    model = {"heights_m": [3.0 * floor for floor in sensors], "storey_count": 9} | ({"mass_kg": 5e5} if given else {})
    found = shmd.identify(samples, rate_hz=100, unit="m/s2", **model).storeys["X"]
    own, std, shared = np.array(
        [[s.stiffness_n_m, s.stiffness_std_n_m, s.shared_stiffness_n_m] for s in found], float
    ).T
    together = pooled(truth, guess, np.searchsorted(sensors, np.arange(9), "right") - 1).stiffness
    return 100 * abs(own / k - 1), abs(own - k) / std, 100 * abs(shared / together - 1)


def what_a_user_gets(page):
    page.section(
        "What the default gives",
        f"""Each row has {BUILDING_COUNT} simulated shear buildings of nine storeys. Their storeys differ at random by up to
        10 % from a smooth taper, and one has lost 30 %. `identify` is told only the number of storeys, the sensors'
        heights and, in some rows, the masses. The noise is 1 % of each signal. A storey gets either its own stiffness
        or one that it shares with the others between two sensors. A shared value is compared with those storeys
        together, so it can be right while one of them is much softer.""",
    )
    rows = []
    for (layout, sensors), (masses, setting) in itertools.product(LAYOUTS.items(), MASSES.items()):
        results = in_parallel(_building, [(draw, sensors, setting) for draw in range(BUILDING_COUNT)])
        own, scores, shared = (v[np.isfinite(v)] for v in np.transpose(results, (1, 0, 2)))
        covered = round(100 * np.mean(scores < 2)) if len(own) else "–"
        rows.append([layout, masses, len(own), _spread(own), covered, len(shared), _spread(shared)])
    own, shared = f"Own values, of {9 * BUILDING_COUNT}", "Shared values"
    page.table(["Sensors", "Masses", own, "Error %", "Within two deviations %", shared, "Error %"], rows)
    page.text(
        """Where a floor has no sensor, a wrong mass looks like a soft storey, and the fit is just as good. That is why
        `identify` mostly gives shared values there unless the masses are given, and why they must then be right.
        With a sensor on every floor, the deviation covers noise alone, so it is too small when the masses are wrong."""
    )


def _hata_record(truth, sensors, draw):
    shares = 0.05 * np.sign(np.arange(6))
    return noisy(np.random.default_rng(draw), floors(truth, 100 * el_centro()[:1024], 50.0), shares, 50.0)[:, sensors]


def _hata(job):
    truth, sensors, draw = job
    gal, guess = _hata_record(truth, sensors, draw), truth.scaled(2, 2)
    papers = Variances(1.0, 1 / np.append(guess.stiffness, guess.damping) ** 2, np.full(len(sensors) - 1, 0.001))
    runs = [filtering.whole_building(Run.of(guess, sensors, 0, 5), gal, 50.0, i, papers) for i in ITERATIONS]
    errors = [_worst([found.shear.stiffness, found.shear.damping], truth) for found in runs]
    return errors, [2 * runs[i].history[:, 0] for i in (0, 2)]


def _hata_commands(job):
    sensors, start, draw = job
    truth = FIVE_STOREYS_MENDED
    gal, guess = _hata_record(truth, sensors, draw), truth.scaled(start, start)
    default, run = fit_storeys(guess, sensors, gal, 50.0), Run.of(guess, sensors, 0, 5)
    filters = [filtering.whole_building(run, gal, 50.0, ITERATIONS[i]).shear for i in (0, 2)]
    return [_worst(_values(s), truth) for s in (*(describe(default.resolved, f) for f in filters), default.storeys)]


def five_masses(page):
    page.section(
        "Five masses, with and without local iteration",
        f"""This is the case of Hata, Sawada, Hirao and Okamoto, "The effect of local iteration of the extended Kalman filter
        in identifying linear systems of many degrees of freedom" (in Japanese). The record is 20.48 s at 50 Hz with 5 %
        noise on the floors, and the filter starts from twice the true values. The paper names no input, so ours is El
        Centro. It gives its variances without units, and they work in gal. Its table gives one storey a stiffness of 500
        but a start of 1200, so 600 is tried too. Each cell is the worst storey's error in %, stiffness / damping, over
        {DRAWS} draws of noise. The first table is of the bare filter, with the paper's variances.""",
    )
    layouts = {"all floors": [0, 1, 2, 3, 4, 5], "floors 2 and 4": [0, 2, 4]}
    results = {
        f"{truth.stiffness[3]:.0f}, {name}": in_parallel(_hata, [(truth, sensors, draw) for draw in range(DRAWS)])
        for truth in (FIVE_STOREYS, FIVE_STOREYS_MENDED)
        for name, sensors in layouts.items()
    }
    names = ["No iteration", *(f"ℓ = {i.lag}, n = {i.repeats}" for i in ITERATIONS[1:])]
    rows = [[name, *(_both([e[i] for e, _ in draws]) for draws in results.values())] for i, name in enumerate(names)]
    page.table(["", *results], rows)
    page.text(
        """The paper's main claim reproduces with either stiffness. With two floors, iteration turns a poor result into a
        fair one, though single draws still diverge. That ℓ = 1, n = 2 is best does not reproduce with either, since
        the other choices do about as well."""
    )
    with styled():
        figure, plots = panels(1, 2, 2.6, sharey=True)
        histories = results["600, floors 2 and 4"][0][1]
        for plot, title, history in zip(plots, (names[0], names[2]), histories, strict=True):
            for storey, ratios in enumerate(history.T):
                plot.plot(np.arange(len(ratios)) / 50, ratios, color=SERIES[storey], label=f"storey {storey + 1}")
            plot.axhline(1, color=INK, linestyle="--")
            plot.set(title=title, xlabel="s", ylabel="Stiffness over the truth", ylim=(0.5, 2.2))
        plots[1].legend()
        page.figure(figure, "iteration", "Convergence from floors 2 and 4, in the first draw with 600")
    page.text(
        """The second table is of the methods of `identify`, with shmd's own variances and 600. A run is refused when it
        gives no stiffness, as when it says that it diverged. The errors are those of the other runs."""
    )
    rows = []
    for name, start in (("all floors", 2), ("floors 2 and 4", 1.3), ("floors 2 and 4", 2), ("floors 2 and 4", 0.5)):
        errors = in_parallel(_hata_commands, [(layouts[name], start, draw) for draw in range(DRAWS)])
        rows.append([name, f"×{start}", *map(_given, np.transpose(errors, (1, 0, 2)))])
    page.table(["Sensors", "Start", "`ekf`", "`iterated`", "`refined`"], rows)
    page.text(
        """Here iteration gains little. Visiting each sample nine times acts much as a wider first variance does, and shmd
        already gives the plain filter a wide one. With few sensors and a fair start, `iterated` has the smaller worst
        error. With a sensor on every floor, `ekf` is the better. The default is better than both."""
    )


@cache
def _sawadas_ground():
    """In gal, less the parabola that makes its displacement drift, since noise is a share of that displacement."""
    ground, parabola = el_centro()[:1024], np.vander(np.linspace(0, 1, 1024), 3)
    drifts, moved = (integral(integral(values, 50.0), 50.0) for values in (parabola, ground))
    ground = ground - parabola @ np.linalg.lstsq(drifts, moved, rcond=None)[0]
    return 340 * ground / abs(ground).max()


def _sawada(job):
    table, percent, draw = job
    rng, truth = np.random.default_rng([draw, table]), TEN_STOREYS.between(0, 2)
    guess, ground = TEN_STOREYS.scaled(STARTS[table], STARTS[table]), _sawadas_ground()
    gal = noisy(
        rng, floors(TEN_STOREYS, ground, 50.0)[:, :3], percent / 100 * np.array([table > 2, 1, table > 2]), 50.0
    )
    default = fit_storeys(guess, [0, 1, 2], gal, 50.0, range(1, 3))
    run = default.resolved.run
    ours = filtering.substructure(run, gal, 50.0, noisy_boundaries=table > 3).shear
    bare = ours
    if table == 3:
        rates, places = (noisy(rng, _boundaries(ground, times), percent / 100, 50.0) for times in (1, 2))
        bare = conventional(run.guess, gal, rates, places, 50.0)
    command = describe(default.resolved, ours)
    stds = np.array([[s.stiffness_std_n_m, s.damping_std_n_s_m] for s in default.storeys], float).T
    covered = abs(np.array(_values(default.storeys), float) - [truth.stiffness, truth.damping]) < 2 * stds
    errors = [_worst(v, truth) for v in ([bare.stiffness, bare.damping], _values(command), _values(default.storeys))]
    return *errors, 100 * covered.mean(axis=1)


def _boundaries(ground, integrations):
    """The true velocity or displacement of the ground and of floor 2."""
    base = ground
    for _ in range(integrations):
        base = integral(base, 50.0)
    relative = respond(TEN_STOREYS.masses(), ground[:, None], 50.0, True, integrations)[:, 1]
    return np.column_stack([base, base + relative])


def ten_storeys(page):
    page.section(
        "The lowest two of ten storeys",
        f"""This is the case of Sawada, Hirao, Hata, Nariyuki and Yamamura, "A method for input noise in the localized
        identification of linear systems by the extended Kalman filter" (in Japanese), Tables 2 to 6.

        **Our reading of the case is inferred.** The text that we have is garbled and lacks its figures. We take the
        stiffness in 10⁵ kN/m, not 10⁶, which gives a first mode of 0.40 Hz. We take the input to be 20.48 s of El Centro
        at 50 Hz with a peak of 340 gal, and the variances to be in gal. This reading was chosen because it reproduces
        the paper's tables, so the agreement below is no independent proof.

        Each cell is the worse storey's error in %, stiffness / damping. The paper has one draw of noise, and we have
        {DRAWS}. "Bare filter" counts every draw. "As a method" is `--method conventional` or `substructure`, which
        refuses a run that has diverged.""",
    )
    cases = [(table, percent) for table, rows in PAPER.items() for percent in rows]
    results = np.reshape(in_parallel(_sawada, [(*case, d) for case in cases for d in range(DRAWS)]), (-1, DRAWS, 4, 2))
    rows = [
        [
            table,
            TABLES[table],
            f"×{STARTS[table]}",
            percent,
            " / ".join(map(_percent, PAPER[table][percent])),
            _both(draws[:, 0]),
            _given(draws[:, 1]),
            _given(draws[:, 2]),
        ]
        for (table, percent), draws in zip(cases, results, strict=True)
    ]
    page.table(["Table", "Filter", "Start", "Noise %", "Paper", "Bare filter", "As a method", "Default"], rows)
    covered = results[:, :, 3].mean(axis=(0, 1))
    page.text(
        f"""The truth lay within two of the default's deviations for {covered[0]:.0f} % of stiffnesses and {covered[1]:.0f} % of dampings.
        Our filter has the paper's N = 10 and R = 10⁻⁵, and takes two steps per sample. The paper's single draws hide
        how often it diverges at 5 % of noise and more.

        Table 3's collapse appears in the bare filter of those rows. That filter takes the boundaries' velocity and
        displacement as inputs, as the paper's equation 9 does, and we give each of them noise of its own. This too is
        inferred. `--method conventional` has only accelerations and integrates them itself, so its three inputs agree
        and it does not collapse. Most of the proposed filter's gain therefore comes from that integration."""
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


def events(page, count=10):
    page.section(
        "Naming the storey in an event",
        f"""Nine storeys go through the whole pipeline, which knows only their number and the frequency. One of the lower eight
        loses stiffness, and the whole building softens by up to 12 % of its frequency and recovers. Each row counts
        {count} earthquakes. The speed is the median, on one core. {machine.describe()}""",
    )
    rows = []
    for sensors, loss in itertools.product((tuple(range(10)), (0, 3, 6, 9)), (0.0, 0.2, 0.3, 0.5)):
        results = np.array([_event((seed, sensors, loss)) for seed in range(count)])
        rows.append(
            [len(sensors), round(100 * loss), *results[:, :3].sum(axis=0).astype(int), round(np.median(results[:, 3]))]
        )
    page.table(["Sensors", "Loss %", "Storey named", "Another named", "Storey warning", "Times real time"], rows)


def _identified(title, **times):
    name, heights, hz = BUILDINGS[title]
    (samples, rate_hz), building = load(f"records/{name}"), IMPERIAL if "Imperial" in title else {"storey_count": 6}
    return shmd.identify(samples, rate_hz=rate_hz, unit="m/s2", heights_m=heights, frequency_hz=hz, **building, **times)


def _real_row(title, result):
    def cell(storey):
        if storey.stiffness_n_m:
            return f"{storey.stiffness_n_m / 5e5:.0f} ± {storey.stiffness_std_n_m / 5e5:.0f}"
        return f"({storey.shared_stiffness_n_m / 5e5:.0f})" if storey.shared_stiffness_n_m else "–"

    found, spans = result.storeys["X"], (span.stiffness_per_s2 for span in result.spans["X"])
    between = ", ".join(f"{stiffness:.0f}" if stiffness else "–" for stiffness in spans)
    return [
        title,
        f"{found[0].from_s:.0f} to {found[0].to_s:.0f}",
        *map(cell, found),
        round(100 * found[0].misfit),
        between,
    ]


def real_buildings(page):
    page.section(
        "Real buildings",
        """Their true stiffness is not known, and their masses are taken as equal. The storeys' stiffness is per unit of a
        floor's mass, in 1/s², and brackets mark a shared value. The last column is the stiffness between sensors, from
        the lowest, per unit of the whole building's mass.

        The hotel in San Bernardino was not damaged, so its six records should agree. Its sensors are at the ground,
        two floors up and on the roof.""",
    )
    headings = ["Fitted, s", *(f"Storey {n}" for n in range(1, 7)), "Misfit %", "Between sensors"]
    hotel = {title.split()[-1]: _identified(title) for title in BUILDINGS if "Bernardino" in title}
    page.table(["Record", *headings], list(itertools.starmap(_real_row, hotel.items())))
    spans = np.array([[span.stiffness_per_s2 for span in result.spans["X"]] for result in hotel.values()], float)
    page.text(
        f"""The shear model suits this building badly, and no storey gets a value of its own. The stiffness between sensors
        stays within {100 * np.nanmax(abs(spans / np.nanmedian(spans, axis=0) - 1)):.0f} % of its median.

        In the Imperial County Services Building, the columns of the first storey failed in 1979. Its sensors are at
        the ground, on floors 1 and 3, and on the roof."""
    )
    times = {"Before the damage": {"to_s": 5}, "No times given": {}, "All of the record": {"from_s": 0}}
    rows = [_real_row(title, _identified("Imperial County 1979", **given)) for title, given in times.items()]
    page.table(["", *headings], rows)
    page.text(
        """`identify` finds that the building lost most of its stiffness, at every height. It does not single out the first
        storey, which the weak first seconds do not measure. Made to fit the whole record as one, it gives no storey."""
    )


def real_events(page):
    page.section("Real records through the pipeline", "Each has a starting model. The frames stood on shake tables.")
    rows = []
    for title, (name, heights, hz) in BUILDINGS.items():
        count = len(heights) - 1 if "frame" in title else 14 if "Berkeley" in title else 6
        building = IMPERIAL if "Imperial" in title else {"storeys": count}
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
    page.text(
        "Errors are given as the median, with the worst in brackets. The [guide](../storeys.md) explains the terms."
    )
    for section in (what_a_user_gets, real_buildings, five_masses, ten_storeys, events, real_events):
        section(page)
    page.save()
