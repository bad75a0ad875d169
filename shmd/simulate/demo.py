"""The demo's building, and the files that a user would have of it."""

from pathlib import Path

import numpy as np

from shmd.simulate.scenario import Scenario, Simulation

DEMO = Scenario(
    seed=4,
    floors=(0, 3, 6, 9),
    peak=2.2,
    before_s=600,
    after_s=300,
    wind_rms=1e-3,
    lasting_loss=0.2,
    dip=0.08,
)


def channel_names(scenario: Scenario) -> list[str]:
    return [f"NS-{floor + 1:02}F" if floor < scenario.storeys else "NS-RF" for floor in scenario.floors]


def site_text(simulation: Simulation, name: str = "Demo building") -> str:
    places = zip(channel_names(simulation.scenario), simulation.heights_m, strict=True)
    sensors = "".join(f'    {{ channel = "{channel}", height_m = {height} }},\n' for channel, height in places)
    building = f"\n[axes.building]\nstoreys = {simulation.scenario.storeys}\n"
    return f'[site]\nname = "{name}"\n\n[[axes]]\nname = "NS"\nsensors = [\n{sensors}]\n{building}'


def write_site(simulation: Simulation, folder: Path) -> tuple[Path, Path]:
    """A record and its configuration."""
    folder.mkdir(parents=True, exist_ok=True)
    record, site, scenario = folder / "record.csv", folder / "site.toml", simulation.scenario
    header = ",".join(["time [s]", *(f"{name} [m/s2]" for name in channel_names(scenario))])
    table = np.column_stack([np.arange(len(simulation.acceleration)) / scenario.rate_hz, simulation.acceleration])
    np.savetxt(record, table, ["%.3f"] + ["%.7g"] * len(scenario.floors), ",", header=header, comments="")
    site.write_text(site_text(simulation), encoding="utf-8")
    return record, site
