"""`shmd check` on settings that are valid but wrong."""

import json
import math
import subprocess
from pathlib import Path

import numpy as np
import pytest

from shmd.cli.check import explain
from shmd.config import load_config
from shmd.config.plausible import doubts
from shmd.wording import Voice
from tests.rig import SHMD, shmd

SITE = '[site]\nname = "x"\n'
WIN = '[source]\nkind = "win"\n'


def axis(name="X", extra="", **heights):
    sensors = ", ".join(f'{{ channel = "{c}", height_m = {h} }}' for c, h in (heights or {"a": 0, "b": 30}).items())
    return f'[[axes]]\nname = "{name}"\nsensors = [{sensors}]\n{extra}\n'


def vertical(channel, height_m=0):
    return f'[[verticals]]\nchannel = "{channel}"\nheight_m = {height_m}\n'


X, Y = axis(), axis("Y", c=0, d=30)
BUILDING = X + "[axes.building]\nstoreys = 9\n"
ROCKING = '[axes.rocking]\nrising = "u"\nfalling = "v"\ndistance_m = 20\n'
IMPOSSIBLE = [
    (X + "[alarms]\nred_drift = 0.5", "drift", "alarms.red_drift"),
    (X + "[alarms]\nyellow_loss = 0.85\nred_loss = 0.88", "loss", "alarms.yellow_loss"),
    (X + "[events]\ntrigger_m_s2 = 5", "trigger", "events.trigger_m_s2"),
    (X + "[events]\nslight_m_s2 = 10", "slight", "events.slight_m_s2"),
    (axis(a=0, b=1750), "height", "axes[1].sensors"),
    (axis(extra="frequency_hz = 6", a=0, b=700), "frequency", "axes[1].frequency_hz"),
    (X + "[axes.isolation]\nheight_m = 1\nyellow_m = 35\nred_m = 60", "travel", "axes[1].isolation.yellow_m"),
    (X + ROCKING.replace("20", "20000"), "plan", "axes[1].rocking.distance_m"),
    (
        axis(a=0, b=700) + "[axes.building]\nstorey_heights_m = [350, 350]",
        "storey",
        "axes[1].building.storey_heights_m",
    ),
    (X + WIN + '[channels.a]\nunit = "m/s2"\nscale = 427000', "count", 'channels."a".scale'),
    (X + axis("Y", c=0, B=30), "same_top", "axes[2].sensors"),
    (axis("A", a=0, m=9, b=30) + axis("B", c=0, m=12, d=30), "two_heights", "axes[2].sensors"),
    (X + Y + vertical("A"), "vertical", "verticals[1]"),
    (X + ROCKING + axis("Y", u=0, d=30), "vertical", "axes[1].rocking"),
    (X + Y + vertical("u") + vertical("u", 30), "twice", "verticals[2]"),
    (X + '[source]\nkind = "serial"\nport = "p"\nchannels = ["a", "b", "a"]', "twice", "source[1].channels"),
]
DOUBTFUL = [
    (X + "[alarms]\nyellow_drift = 0.00005", "drift", "alarms.yellow_drift"),
    (X + "[alarms]\nyellow_loss = 0.01", "loss", "alarms.yellow_loss"),
    (X + "[alarms]\nwarning_acceleration_m_s2 = 600", "acceleration", "alarms.warning_acceleration_m_s2"),
    (X + "[alarms]\ninfo_acceleration_m_s2 = 9", "order", "alarms.info_acceleration_m_s2"),
    (X + "[events]\ntrigger_m_s2 = 1", "trigger", "events.trigger_m_s2"),
    (X + "[files]\nrate_hz = 5", "rate", "files.rate_hz"),
    (axis(a=0, b=700), "height", "axes[1].sensors"),
    (axis(a=0, m=29.7, b=30), "spacing", "axes[1].sensors"),
    (axis(extra="frequency_hz = 3", a=0, b=120), "frequency", "axes[1].frequency_hz"),
    (BUILDING + "mass_kg = 500", "mass", "axes[1].building.mass_kg"),
    (BUILDING + "stiffness_n_m = 1800", "model", "axes[1].building.stiffness_n_m"),
    (X + "[channels.a]\nfull_scale_m_s2 = 2", "full_scale", 'channels."a".full_scale_m_s2'),
    (X + "[channels.a]\nscale = -427000", "factor", 'channels."a".scale'),
    (X + axis("Y", a=0, d=30), "perpendicular", "axes[2].sensors"),
    (axis("南北方向") + axis("東西方向", a=0, d=30), "perpendicular", "axes[2].sensors"),
    (axis("A", a=0, m=9, b=30) + axis("B", c=0, m=9, d=30), "shared", "axes[2].sensors"),
    (X + axis("X2") + '[axes.tracker]\nfilter = "ukf"', "same_top", "axes[2].sensors"),
    (X + Y + vertical("u", 1), "no_intensity", "verticals[1]"),
]
SENSIBLE = [
    (Path(__file__).parents[2] / "configs" / "nine-storey.toml").read_text().partition('"Asia/Tokyo"')[2],
    axis("X east", a=0, p=12, b=60) + axis("X west", a=0, p=12, d=45),
    axis("tower") + axis("mast", b=30, m=42),
    axis(extra="frequency_hz = 0.11", a=-20, b=600),
    axis(extra="frequency_hz = 7", a=0, b=6),
    axis(extra="frequency_hz = 1.6", a=1200, b=1230),
    axis(extra="frequency_hz = 1.6", b=30),
    axis(extra="heights_known = false", a=0, b=1),
    axis(extra="frequency_hz = 2", a=-1.5, m=-0.7, b=30)
    + "[axes.isolation]\nheight_m = -0.7\nyellow_m = 0.35\nred_m = 0.6",
    X + ROCKING + Y + ROCKING + vertical("u"),
    BUILDING + "stiffness_n_m = 1.8e9",
    BUILDING + "mass_kg = 1\nstiffness_n_m = 3600",
    X + WIN + '[channels.a]\nunit = "gal"\nscale = -0.000234',
    X + '[alarms]\nstructure = "pre-code-concrete-frame"\nred_drift = 0.0333',
]


def run(*arguments):
    return subprocess.run([*SHMD, *arguments], capture_output=True, text=True, timeout=600)


def write(folder, text):
    (folder / "site.toml").write_text(SITE + text, "utf-8")
    return folder / "site.toml"


@pytest.mark.parametrize(("text", "code", "setting"), IMPOSSIBLE + DOUBTFUL)
def test_a_wrong_setting_still_loads_and_is_named_in_both_languages(tmp_path, text, code, setting):
    first = doubts(load_config(write(tmp_path, text)))[0]
    assert (first.code, first.setting, first.impossible) == (code, setting, (text, code, setting) in IMPOSSIBLE)
    assert explain(first, Voice("en")) != explain(first, Voice("ja"))


@pytest.mark.parametrize("text", SENSIBLE, ids=range(len(SENSIBLE)))
def test_a_sensible_site_raises_no_doubt(tmp_path, text):
    assert doubts(load_config(write(tmp_path, text))) == []


def test_the_frequency_of_a_doubted_model_is_that_of_a_uniform_shear_building(tmp_path):
    text = axis(extra="frequency_hz = 1.6") + "[axes.building]\nstoreys = 9\nmass_kg = 5e5\nstiffness_n_m = 1.8e6"
    (doubt,) = doubts(load_config(write(tmp_path, text)))
    assert doubt.values["value"] == pytest.approx(math.sqrt(3.6) * math.sin(math.pi / 38) / math.pi, rel=0.01)


def test_check_refuses_what_run_and_replay_only_warn_of(rig, tmp_path):
    rig.configure("[alarms]\nred_drift = 0.5\nyellow_loss = 0.01")
    said = shmd("check", "-c", rig.path, code=1)
    assert "Error: alarms.red_drift: 0.5 is a drift of 50 %" in said and "Warning: alarms.yellow_loss" in said
    assert "is valid" not in said

    rig.start()
    logged = [json.loads(line) for line in (rig.folder / "log").read_text().splitlines()]
    assert any("alarms.red_drift" in line.get("detail", "") for line in logged)
    table = np.column_stack([np.arange(500) / 100, 1e-4 * np.random.default_rng(0).standard_normal((500, 2))])
    np.savetxt(tmp_path / "calm.csv", table, delimiter=",", header="time,c0 (gal),c1 (gal)", comments="")
    done = run("replay", tmp_path / "calm.csv", "-c", rig.path, "-o", tmp_path / "out")
    assert done.returncode == 0 and "Warning: alarms.red_drift" in done.stderr


def test_a_doubtful_site_passes_with_a_warning_in_its_language(tmp_path):
    done = run("check", "-c", write(tmp_path, 'language = "ja"\n' + X + "[events]\ntrigger_m_s2 = 1"))
    assert done.returncode == 0 and "1/200（0.5 %）で黄" in done.stdout and "警告：events.trigger_m_s2" in done.stderr
