"""Missed and false alarms, over many simulated earthquakes."""

from collections import Counter
from dataclasses import replace

import numpy as np

from shmd.config.limits import Alarms
from shmd.messages import Event
from shmd.report.canvas import AMBER, GREEN, GREY, RED, panels, styled
from shmd.simulate.faults import FAULTS
from shmd.simulate.trial import Trial, site
from validation.pages import Page, in_parallel, log_uniform
from validation.tracking import any_building

LIMITS = Alarms()
LOSS_MARGIN, DRIFT_MARGIN = 0.02, 0.10
EVENTS, FAULTY_EVENTS = 400, 25
KINDS = ("linear", "softening", "damaged", "hysteretic")


def building(rng, **changes):
    scenario = any_building(rng, 0.3, 6.0, wind_rms=log_uniform(rng, 5e-4, 3e-3), **changes)
    middle = [scenario.storeys // 2] * int(rng.integers(2))
    return replace(scenario, floors=(0, *middle, scenario.storeys), noise_rms=log_uniform(rng, 5e-5, 5e-4))


def drift_shares(simulation):
    """The worst drift, over its yellow and over its red limit."""
    limits = np.array([LIMITS.drift_limits(span) for span in np.diff(simulation.heights_m)])
    return (simulation.peak_drifts[:, None] / limits).max(axis=0)


def scaled(scenario, share):
    """With its peak set so that a linear response drifts by this share of the yellow limit, up to 1 g."""
    unit = replace(scenario, peak=1.0, before_s=1.0, after_s=1.0, wind_rms=0.0, yield_drift=np.inf).run()
    return replace(scenario, peak=min(share / drift_shares(unit)[0], 9.8))


def true_tag(loss, yellow, red):
    if red >= 1 or (yellow >= 1 and loss >= LIMITS.red_loss):
        return "red"
    return "yellow" if yellow >= 1 or loss >= LIMITS.yellow_loss else "green"


def simulate(seed):
    rng, kind = np.random.default_rng([6, seed]), KINDS[seed % len(KINDS)]
    scenario = building(rng)
    changes = {
        "linear": {},
        "softening": {"dip": rng.uniform(0.05, 0.22), "recovery_s": rng.uniform(3, 8)},
        "damaged": {"lasting_loss": rng.uniform(0.03, 0.45)},
        "hysteretic": {"yield_drift": rng.uniform(0.001, 0.005)},
    }[kind]
    scenario = scaled(
        replace(scenario, **changes),
        log_uniform(rng, 0.05, 6) if kind != "hysteretic" else log_uniform(rng, 0.3, 6),
    )
    continuous = seed % 3 == 0
    calm_s = max(400, 500 / scenario.frequency_hz) if continuous else 20
    prior = None if continuous or seed % 5 == 0 else scenario.frequency_hz
    return kind, replace(scenario, before_s=calm_s, after_s=calm_s).run(), prior


def _event(seed):
    kind, simulation, prior = simulate(seed)
    trial, (yellow, red) = Trial.of(simulation, prior), drift_shares(simulation)
    loss = 1 - simulation.modes_hz[-1, 0] / simulation.modes_hz[0, 0]
    bounds = [
        true_tag(loss + s * LOSS_MARGIN, yellow * (1 + s * DRIFT_MARGIN), red * (1 + s * DRIFT_MARGIN)) for s in (-1, 1)
    ]
    event = max(trial.events, key=lambda e: e.axes["X"].peak_top_acceleration_m_s2 or 0, default=None)
    refined = event and event.axes["X"].peak_drift_ratio
    live = _live_drift(simulation, prior)
    structural = trial.warnings("drift", "frequency_drop")
    return {
        "seed": seed,
        "kind": kind,
        "truth": bounds[0] if bounds[0] == bounds[1] else None,
        "tag": trial.tag,
        "warned": bool(structural),
        "under_way": bool(structural)
        and any(isinstance(n, Event) and n.state == "open" and n.tag != "unknown" for n in trial.notices),
        "events": len(trial.events),
        "sensor_alarm": bool(trial.warnings("sensor")),
        "loss": loss,
        "yellow": yellow,
        "refined": (refined or np.nan) / simulation.peak_drifts.max() - 1,
        "live": live / simulation.peak_drifts.max() - 1,
    }


def _live_drift(simulation, prior):
    """The largest causal value, read from a checkpoint taken as the shaking dies away."""
    from shmd.pipeline import Pipeline
    from shmd.records import Block

    scenario, config = simulation.scenario, site(simulation.heights_m, prior)
    pipeline, end = Pipeline(config), round((scenario.before_s + 4 * scenario.strong_s) * scenario.rate_hz)
    pipeline.advance(Block(tuple(config.channel_names), 0, scenario.rate_hz, simulation.acceleration[:end]))
    event = pipeline.assessor.memory()[0].open_event
    return max(event.axes[0].drifts[: len(simulation.heights_m) - 1]) if event else np.nan


def _faulty(job):
    name, seed = job
    rng = np.random.default_rng([7, seed])
    scenario = scaled(building(rng, before_s=60.0), rng.uniform(0.1, 0.7))
    simulation, sensor = scenario.run(), int(rng.integers(len(scenario.floors)))
    row = round(rng.uniform(*simulation.changing_s) * scenario.rate_hz)
    FAULTS[name](simulation.acceleration[:, sensor], row, rng)
    trial = Trial.of(simulation, scenario.frequency_hz)
    return trial.tag, bool(trial.warnings("sensor")), bool(trial.warnings("drift", "frequency_drop"))


def main():
    page = Page("alarms", "Missed and false alarms, in simulation")
    results = in_parallel(_event, range(EVENTS))
    clear = [r for r in results if r["truth"]]
    page.section(
        "Tags",
        f"""{EVENTS} earthquakes on buildings of 0.3 to 6 Hz with two or three sensors, in equal parts: linear; softening
        by up to 22 % and recovering; losing up to 45 % for good; and hysteretic, with storeys that yield and degrade.
        A third have calm before and after, and no prior; the others are triggered records. The true tag applies the
        default limits to the true drift between the sensors and the true final frequency. {EVENTS - len(clear)} events lie
        within the margin, {100 * LOSS_MARGIN:.0f} points of loss or {DRIFT_MARGIN:.0%} of a drift limit, and are left out.""",
    )
    counts, tags = Counter((r["truth"], r["tag"]) for r in clear), ("green", "yellow", "red", "unknown", None)
    page.table(
        ["Truth", "shmd: green", "yellow", "red", "unknown", "no event"],
        [[t, *(counts[t, g] for g in tags)] for t in tags[:3]],
    )
    sound, harmed = [r for r in clear if r["truth"] == "green"], [r for r in clear if r["truth"] != "green"]
    page.table(
        ["", "Count", "Of"],
        [
            [
                "Missed: no structural warning for a yellow or red truth",
                sum(not r["warned"] for r in harmed),
                len(harmed),
            ],
            ["False: a structural warning for a green truth", sum(r["warned"] for r in sound), len(sound)],
            ["Warned while the event was still open", sum(r["under_way"] for r in harmed), len(harmed)],
            ["A sound sensor accused", sum(r["sensor_alarm"] for r in results), EVENTS],
            ["One earthquake counted as several", sum(r["events"] > 1 for r in results), EVENTS],
        ],
    )
    with styled():
        figure, (plot,) = panels(1, 1, 3.8)
        for tag, colour, mark in (
            ("green", GREEN, "o"),
            ("yellow", AMBER, "^"),
            ("red", RED, "s"),
            ("unknown", GREY, "x"),
        ):
            points = np.reshape([(r["yellow"], 100 * r["loss"]) for r in results if r["tag"] == tag], (-1, 2))
            plot.semilogx(*points.T, mark, color=colour, markersize=3.5, label=tag)
        plot.plot([0.03, 1, 1], [15, 15, -2], "--", color=AMBER)
        plot.plot([1, 1, 4, 4], [60, 30, 30, -2], ":", color=RED)
        plot.set(
            title="shmd's tag against the truth",
            xlabel="True drift over the yellow limit",
            ylabel="True loss, %",
        )
        plot.legend()
        page.figure(figure, "tags", "Tags against true drift and loss")

    page.section(
        "Drift",
        "Error of the peak drift in the same events. Yielding leaves a permanent drift, which no filter recovers.",
    )
    rows = []
    for title, kinds in (("Without yielding", KINDS[:3]), ("Hysteretic", KINDS[3:])):
        for stage in ("live", "refined"):
            errors = 100 * np.array([r[stage] for r in results if r["kind"] in kinds and np.isfinite(r[stage])])
            rows.append(
                [
                    title,
                    stage,
                    *np.quantile(errors, [0.05, 0.5, 0.95]).tolist(),
                    100 * np.mean(abs(errors) <= 10),
                ]
            )
    page.table(["", "", "5th percentile, %", "Median", "95th", "Within 10 %, % of events"], rows)

    page.section(
        "Faulty sensors",
        f"""{FAULTY_EVENTS} sound buildings a row, shaken to between 10 and 70 % of the drift limit. One sensor, chosen at
        random, fails in the strong motion; the wiring faults are there from the start.""",
    )
    rows = []
    for name in FAULTS:
        tags, alarmed, structural = zip(*in_parallel(_faulty, [(name, s) for s in range(FAULTY_EVENTS)]), strict=True)
        rows.append(
            [
                name,
                sum(alarmed),
                tags.count("unknown"),
                tags.count(None),
                tags.count("green"),
                sum(structural),
            ]
        )
    page.table(["Fault", "Sensor alarm", "Tag unknown", "No event", "Tag green", "False structural warning"], rows)
    page.save()
    for r in clear:
        if r["tag"] != r["truth"] or r["sensor_alarm"] or r["events"] > 1:
            print({k: round(v, 3) if isinstance(v, float) else v for k, v in r.items()})
