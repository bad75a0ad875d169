"""The demo: a simulated building through the real pipeline, with the truth beside what was found."""

from pathlib import Path

import numpy as np

from shmd.cli.compile import shown_compiling
from shmd.cli.replaying import run_replay
from shmd.cli.summary import number, say, show_alarm, show_event, table
from shmd.config import load_config
from shmd.formats.reading import read
from shmd.replay import Replay
from shmd.report.canvas import BLUE, INK, outline, panels, styled
from shmd.simulate.demo import DEMO, write_site
from shmd.simulate.scenario import Simulation
from shmd.sinks.results import Digest
from shmd.tracking.reading import AMBIENT
from shmd.wording import Voice


def replay_beside_the_truth(out: Path) -> None:
    say("Simulating a nine-storey building: ten minutes of wind, an earthquake that damages it, and calm again.")
    with shown_compiling():
        simulation = DEMO.run()
        record, site = write_site(simulation, out)
        config = load_config(site)
        job = Replay(read(record, config=config), config)
        job.given([record], site)
        digest = run_replay(job, out)
    say("")
    event = next(iter(digest.events.values()))
    found, true_hz = event.axes[config.axes[0].name], simulation.modes_hz[:, 0]
    for alarm in digest.alarms:
        show_alarm(alarm, f"{alarm.t_s:7.1f} s", Voice())
    say("")
    show_event(event, Voice())
    say("")
    rows = [
        ["Frequency before, Hz", number(true_hz[0]), number(found.frequency_before_hz)],
        ["Lowest frequency, Hz", number(true_hz.min()), number(found.frequency_min_hz)],
        ["Frequency after, Hz", number(true_hz[-1]), number(found.frequency_after_hz)],
        ["Peak drift, %", number(simulation.peak_drifts.max(), 100), number(found.peak_drift_ratio, 100)],
    ]
    table(["", "Truth", "shmd"], rows)
    _plot(simulation, digest, out / "demo.png")
    say(f"\nPlot:   {out / 'demo.png'}\nReport: {out / 'report.html'}")
    say(f"Again:  shmd replay {record} --config {site}", "dim")


def _plot(simulation: Simulation, digest: Digest, path: Path) -> None:
    rows = digest.trend
    hz, spread = (
        np.where(rows["state"] >= AMBIENT, rows["frequency_hz"], np.nan),
        2 * rows["frequency_std_hz"],
    )
    t = np.arange(len(simulation.acceleration)) / DEMO.rate_hz
    with styled():
        figure, (whole, close, roof) = panels(3, 1, 6.0, gridspec_kw={"height_ratios": [2, 2, 1], "hspace": 0.45})
        for plot in (whole, close):
            plot.plot(simulation.t_s, simulation.modes_hz[:, 0], color=INK, linestyle="--", label="truth")
            plot.fill_between(rows["t_s"], hz - spread, hz + spread, color=BLUE, alpha=0.2, linewidth=0)
            plot.plot(rows["t_s"], hz, color=BLUE, label="shmd ± 2 deviations")
        roof.plot(*outline(t, simulation.acceleration[:, -1], 30_000), color=INK, linewidth=0.5)
        during = (DEMO.before_s - 5, DEMO.before_s + 60)
        whole.set(title="Natural frequency", ylabel="Hz")
        whole.legend()
        close.set(title="During the earthquake", ylabel="Hz", xlim=during)
        roof.set(title="Roof acceleration", ylabel="m/s²", xlabel="Seconds", xlim=during)
        figure.savefig(path, dpi=130)
