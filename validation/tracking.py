"""Accuracy of frequency and damping on simulated buildings."""

import itertools
from dataclasses import replace

import numpy as np

from shmd.report.canvas import BLUE, INK, SERIES, panels, styled
from shmd.simulate import paper
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial, site
from shmd.tracking.reading import AMBIENT, TRACKING
from validation.pages import Page, in_parallel, log_uniform, rms

TRACKERS = list(itertools.product(("classic", "guarded"), ("ekf", "ukf")))


def any_building(rng, low_hz=0.25, high_hz=8.0, **changes):
    hz = changes.pop("frequency_hz", None) or log_uniform(rng, low_hz, high_hz)
    storeys = int(np.clip(14 / hz, 2, 20))
    settings = {
        "seed": int(rng.integers(2**31)),
        "storeys": storeys,
        "floors": (0, storeys),
        "frequency_hz": hz,
        "damping": rng.uniform(0.01, 0.06),
        "peak": log_uniform(rng, 0.05, 3),
        "strong_s": max(rng.uniform(4, 20), 5 / hz),
        "soil_hz": min(rng.uniform(1, 5), 8 * hz),
        "noise_rms": log_uniform(rng, 5e-5, 1e-3),
    }
    return Scenario(**settings | changes)


def _paper_case(case, mode, name):
    config = site([0, 10], axis={"tracker": {"mode": mode, "filter": name}}, publish={"rate_hz": 100})
    return Trial.run(config, case.acceleration).estimates


def the_papers_cases(page):
    page.section(
        "The paper's two simulations",
        """Takahashi, Mitsuji and Motosaka, *Estimation of vibration characteristics of the existent building by using
        Kalman filter*: three modes in the roof record, and one mass that steps from 5 to 4 Hz while its damping
        doubles, with their noise. The ground motions are synthetic. `classic` starts from the paper's 5 Hz, and
        `guarded` from nothing. Medians of ten motions, from 10 to 45 s, leaving out the 2 s after the step.""",
    )
    rows = []
    for mode, name in TRACKERS:
        figures = []
        for seed in range(10):
            steady, step = paper.three_masses(seed), paper.stepping_mass(seed)
            a, b = _paper_case(steady, mode, name), _paper_case(step, mode, name)
            t, error = a["t_s"], abs(b["frequency_hz"]) / step.frequency_hz - 1
            during, unsettled = (t > 10) & (t < 45), (t >= 20) & (t < 30) & ~(abs(error) <= 0.02)
            calm = during & ((t < 20) | (t > 22))
            figures.append(
                [
                    100 * rms(abs(a["frequency_hz"][during]) / 1.82 - 1),
                    100 * np.mean(a["damping"][during] * np.sign(a["frequency_hz"][during]) < 0),
                    max(t[unsettled], default=20) - 20,
                    100 * rms(error[calm]),
                    rms((abs(b["damping"]) - step.damping)[calm]),
                ]
            )
        rows.append([f"{mode} {name.upper()}", *np.median(figures, axis=0).tolist()])
    headings = [
        "Three modes: rms error %",
        "damping negative, % of the time",
        "Step: settles within 2 %, s",
        "rms error %",
    ]
    page.table(["", *headings, "damping rms error"], rows)
    with styled():
        figure, plots = panels(2, 2, 4.6, sharex=True, gridspec_kw={"wspace": 0.2})
        for column, (case, title) in enumerate(
            ((paper.three_masses(), "Three modes"), (paper.stepping_mass(), "Step"))
        ):
            for mode, colour in (("classic", SERIES[1]), ("guarded", BLUE)):
                found = _paper_case(case, mode, "ekf")
                plots[column].plot(found["t_s"], found["frequency_hz"], color=colour, label=mode, linewidth=0.8)
                plots[column + 2].plot(found["t_s"], found["damping"], color=colour, linewidth=0.8)
            plots[column].plot(found["t_s"], case.frequency_hz, ":", color=INK, label="truth")
            plots[column + 2].plot(found["t_s"], case.damping, ":", color=INK)
            plots[column].set(
                title=title, ylabel="Hz", ylim=(0.85 * case.frequency_hz[-1], 1.15 * case.frequency_hz[0])
            )
            plots[column + 2].set(ylabel="Damping", xlabel="s", ylim=(-0.05, 0.2))
        plots[1].legend()
        page.figure(figure, "paper", "The paper's two simulations, with the EKF")


def _after_noise(seed):
    rng = np.random.default_rng([1, seed])
    simulation = any_building(rng, 1.0, 3.0, before_s=log_uniform(rng, 60, 3600), peak=1.0, strong_s=12.0).run()
    onset, errors = simulation.scenario.before_s, []
    for mode, name in TRACKERS:
        trial = Trial.of(simulation, mode=mode, filter=name)
        found = np.median(abs(trial.between(onset + 15, onset + 35)["frequency_hz"]))
        errors.append(abs(found / simulation.scenario.frequency_hz - 1) < 0.05)
    return errors, np.mean(trial.between(0, onset)["state"] >= AMBIENT)


def after_noise(page):
    page.section(
        "After a long calm",
        "A minute to an hour of sensor noise, then an earthquake; 30 buildings, no prior.",
    )
    found, invented = zip(*in_parallel(_after_noise, range(30)), strict=True)
    page.table(["", *(f"{m} {n.upper()}" for m, n in TRACKERS)], [["Runs within 5 %", *np.sum(found, axis=0)]])
    page.text(f"`guarded` reported a frequency for {100 * np.mean(invented):.2g} % of the noise.")


def _sweep(job):
    hz, rate_hz, seed = job
    rng = np.random.default_rng([2, seed, round(10 * hz)])
    scenario = any_building(rng, frequency_hz=hz, rate_hz=rate_hz, noise_rms=2e-4, storeys=5, floors=(0, 5), peak=0.5)
    shaken, calm = (
        scenario.run(),
        replace(scenario, peak=0.0, wind_rms=2e-3, before_s=1000 / hz, strong_s=1.0).run(),
    )
    start = scenario.before_s + 1.4 * scenario.strong_s
    spans = Trial.of(shaken).between(start, start + 2 * scenario.strong_s), Trial.of(calm).between(600 / hz)
    errors = [rows["frequency_hz"] / hz - 1 for rows in spans]
    return [100 * rms(e[np.isfinite(e)]) for e in errors] + [100 * np.isnan(errors[0]).mean()]


def every_building(page):
    page.section(
        "From 0.1 to 10 Hz, at 50 to 1000 samples a second",
        """Five storeys, default settings, no prior. Rms frequency error in %, in shaking / in wind, over three
        buildings each with 1 to 6 % damping.""",
    )
    frequencies, rates = (0.1, 0.3, 1.0, 3.0, 10.0), (50.0, 200.0, 1000.0)
    errors = np.reshape(in_parallel(_sweep, itertools.product(frequencies, rates, range(3))), (5, 3, 3, 3))
    cells = np.sqrt(np.nanmean(errors[..., :2] ** 2, axis=2))
    rows = [[f"{hz:g} Hz", *(f"{a:.2f} / {b:.2f}" for a, b in row)] for hz, row in zip(frequencies, cells, strict=True)]
    page.table(["First mode", *(f"{rate:g} Hz" for rate in rates)], rows)
    late = errors[..., 2]
    page.text(
        f"In {np.sum(late > 0)} of {late.size} earthquakes the mode was found late, for at worst {late.max():.0f} % of the span."
    )


KINDS = {
    "Steady": lambda rng: {},
    "Softening by 5 to 20 % and recovering": lambda rng: {"dip": rng.uniform(0.05, 0.2)},
    "Losing 10 to 45 % for good": lambda rng: {"lasting_loss": rng.uniform(0.1, 0.45)},
    "Calm, in wind": lambda rng: {"peak": 0.0},
}


def _coverage(job):
    kind, seed, name = job
    rng = np.random.default_rng([3, seed, list(KINDS).index(kind)])
    scenario = any_building(rng, wind_rms=log_uniform(rng, 3e-4, 3e-3), **KINDS[kind](rng))
    if not scenario.peak:
        scenario = replace(scenario, before_s=1200 / scenario.frequency_hz, noise_rms=2e-4)
    simulation = scenario.run()
    rows = Trial.of(simulation, scenario.frequency_hz * rng.uniform(0.9, 1.1), filter=name).estimates
    rows = rows[rows["state"] == (TRACKING if scenario.peak else AMBIENT)]
    true_hz = simulation.true_hz(rows["t_s"])
    error, damping_error = (
        rows["frequency_hz"] - true_hz,
        rows["damping"] - simulation.true_damping(rows["t_s"]),
    )
    return [
        100 * rms(error / true_hz),
        100 * np.median(rows["frequency_std_hz"] / true_hz),
        100 * np.mean(abs(error) <= 2 * rows["frequency_std_hz"]),
        100 * rms(damping_error),
        100 * np.mean(abs(damping_error) <= 2 * rows["damping_std"]),
    ]


def uncertainty(page):
    page.section(
        "Whether the stated deviations hold",
        """60 buildings a row: 0.25 to 8 Hz, 2 to 20 storeys, peaks of 0.05 to 3 m/s², wind and sensor noise, and a
        prior that is up to 10 % off. Errors are medians over the buildings, and shares are means. The filter cannot
        know whether a building is about to change, so it is too cautious on a steady one.""",
    )
    rows, shaken = [], []
    for kind, name in itertools.product(KINDS, ("ekf", "ukf")):
        if (calm := kind.startswith("Calm")) and name == "ukf":
            continue
        results = np.array(in_parallel(_coverage, [(kind, seed, name) for seed in range(60)]))
        middle, mean = np.median(results, axis=0).tolist(), results.mean(axis=0).tolist()
        rows.append([kind, "" if calm else name.upper(), *middle[:2], mean[2], middle[3], mean[4]])
        shaken += [] if calm else [mean]
    overall = np.mean(shaken, axis=0).tolist()
    rows.append(["All shaking", "", "", "", overall[2], "", overall[4]])
    headings = ["Frequency: rms error %", "stated deviation %", "truth within two, %"]
    page.table(["", "Filter", *headings, "Damping: rms error, points", "truth within two, %"], rows)


def add_hum(simulation, ratio, peak_m_s2):
    """At the top, at this ratio to the building's frequency, and wandering a little."""
    cycles = np.arange(len(simulation.acceleration)) / simulation.scenario.rate_hz * simulation.scenario.frequency_hz
    simulation.acceleration[:, 1] += peak_m_s2 * np.sin(2 * np.pi * ratio * cycles + np.sin(cycles / 50))


def _first_mode(job):
    trap, seed = job
    rng = np.random.default_rng([4, seed])
    scenario = any_building(rng, 0.3, 3.0, wind_rms=1e-3, noise_rms=2e-4, peak=0.5)
    scenario = replace(scenario, before_s=20 if "shaking" in trap else 700 / scenario.frequency_hz)
    simulation, hz = scenario.run(), scenario.frequency_hz
    if "hum" in trap:
        add_hum(simulation, log_uniform(rng, 0.4, 4), 3e-3)
    trial = Trial.of(simulation, simulation.modes_hz[0, 1] if "second" in trap else None)
    end = scenario.before_s + (2 * scenario.strong_s if "shaking" in trap else 0)
    rows = trial.between(0, end)
    right = abs(rows["frequency_hz"] / hz - 1) < 0.05
    first_s = rows["t_s"][right].min(initial=np.inf) - (scenario.before_s if "shaking" in trap else 0)
    return right[-1], first_s * hz, bool(trial.warnings("frequency_drop"))


def first_mode(page):
    page.section(
        "Finding the first mode",
        """40 buildings a row, from 0.3 to 3 Hz. The hum is twice as strong as the building's response to wind, lies
        between 0.4 and 4 times its frequency, and wanders a little. A second mode given as
        `frequency_hz` is a mistake that shmd cannot always tell from a building that was damaged before the record.""",
    )
    rows = []
    traps = ("No prior, in shaking", "No prior, in calm", "No prior, in calm with a hum")
    for trap in (*traps, "Given the second mode, in shaking", "Given the second mode, in calm"):
        found, cycles, warned = zip(*in_parallel(_first_mode, [(trap, seed) for seed in range(40)]), strict=True)
        rows.append([trap, sum(found), round(np.median(cycles)), sum(warned)])
    page.table(["", "Found", "Median cycles needed", "Warnings of a loss"], rows)


def tag_with_hum(job):
    peak_m_s2, has_calm, loss, seed = job
    rng = np.random.default_rng([6, seed])
    scenario = any_building(rng, 0.3, 3.0, wind_rms=1e-3, noise_rms=2e-4, peak=0.5)
    simulation = replace(scenario, before_s=400 / scenario.frequency_hz if has_calm else 30, lasting_loss=loss).run()
    add_hum(simulation, log_uniform(rng, 0.4, 3), peak_m_s2)
    return Trial.of(simulation).tag


def machine_on_the_roof(page):
    page.section(
        "A machine on the roof",
        """Each cell has 50 buildings from 0.3 to 3 Hz, in light wind, with an earthquake of 0.5 m/s². A hum at the top lies
        between 0.4 and 3 times the building's frequency. A damaged building loses 25 % of its frequency, and should be yellow. With
        400 cycles of calm shmd has learned the building's frequency, and with 30 s it has only the record. Each cell counts the wrong tags
        and then the unknown ones.""",
    )
    rows = []
    for peak_m_s2 in (0.0, 3e-3, 1e-2, 4e-2):
        rows.append([f"{peak_m_s2:g}"])
        for has_calm, loss in ((True, 0.0), (True, 0.25), (False, 0.0), (False, 0.25)):
            tags = in_parallel(tag_with_hum, [(peak_m_s2, has_calm, loss, seed) for seed in range(50)])
            wrong = tags.count("green") if loss else tags.count("yellow") + tags.count("red")
            rows[-1].append(f"{wrong} / {tags.count('unknown')}")
    page.table(["Hum's peak, m/s²", "After calm: sound", "damaged", "After 30 s: sound", "damaged"], rows)


def _higher(seed):
    rng = np.random.default_rng([5, seed])
    scenario = any_building(rng, 0.5, 2.0, storeys=9, floors=(0, 9), damping=0.015, strong_s=15.0, peak=1.0)
    simulation = replace(scenario, lasting_loss=0.15 * (seed % 2)).run()
    trial, figures = Trial.of(simulation, modes=3), []
    for mode in (2, 3):
        rows = trial.between(42, 70, mode)
        tracked = rows[rows["state"] == TRACKING]
        error = tracked["frequency_hz"] - simulation.true_hz(tracked["t_s"], mode)
        within = 100 * np.mean(abs(error) < 2 * tracked["frequency_std_hz"]) if len(error) else np.nan
        figures.append(
            [
                100 * len(tracked) / len(rows),
                100 * rms(error / tracked["frequency_hz"]) if len(error) else np.nan,
                within,
            ]
        )
    return figures


def higher_modes(page):
    page.section(
        "Higher modes",
        "30 nine-storey buildings from 0.5 to 2 Hz, half of them damaged, over the 28 s after the strongest shaking.",
    )
    results = np.array(in_parallel(_higher, range(30)))
    rows = [
        [
            mode + 2,
            np.mean(part[:, 0]),
            np.nanmedian(part[:, 1]),
            np.nanmax(part[:, 1]),
            np.nanmean(part[:, 2]),
        ]
        for mode, part in enumerate(results.transpose(1, 0, 2))
    ]
    page.table(
        ["Mode", "Tracked, % of the time", "Median rms error %", "Worst %", "Truth within two deviations, %"],
        rows,
    )


def main():
    page = Page("tracking", "Accuracy of tracking, in simulation")
    for part in (
        the_papers_cases,
        after_noise,
        every_building,
        uncertainty,
        first_mode,
        machine_on_the_roof,
        higher_modes,
    ):
        part(page)
    page.save()
