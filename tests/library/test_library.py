"""The library as an engineer uses it: arrays, frames and streams in, and results that show themselves."""

import pickle
import subprocess
import sys
from pathlib import Path

import matplotlib
import nbformat
import numpy as np
import obspy
import pandas as pd
import pytest
from nbclient import NotebookClient
from scipy import linalg

import shmd
from shmd.config import Config
from shmd.library.inputs import prepare
from shmd.simulate.scenario import FLOOR_KG, Scenario

ROOT = Path(__file__).parents[2]
GIVEN = {"rate_hz": 100, "unit": "gal", "heights_m": [0, 7]}
NOISE = np.random.default_rng(0).normal(size=(500, 2))
SENSORS = [{"channel": "a", "height_m": 0}, {"channel": "b", "height_m": 7}]
CONFIG = Config(
    site={"name": "s"}, axes=[{"name": "NS", "frequency_hz": 2, "sensors": SENSORS}], channels={"a": {"unit": "g"}}
)


def test_every_form_gives_the_same_samples_and_gaps():
    gapped = NOISE.copy()
    gapped[100:130], gapped[:20, 1] = np.nan, np.nan
    frame, t = pd.DataFrame(gapped, columns=["a", "b"]), np.arange(500) / 100
    masked, spans = np.ma.masked_array(np.nan_to_num(gapped), np.isnan(gapped)), pd.to_timedelta(t, "s")
    traces = [
        obspy.Trace(masked[at:, k], {"station": f"s{k}", "delta": 0.01, "starttime": at / 100})
        for k, at in enumerate((0, 20))
    ]
    timed = [frame.set_index(index).dropna(how="all") for index in (t, spans, pd.Timestamp("2024-01-01") + spans)]
    timed += [frame.assign(time=t), obspy.Stream(traces)]
    bare = [gapped, gapped.tolist(), masked, frame.dropna(how="all"), frame.astype("Float64")]
    for data, rate_hz in [(d, None) for d in timed] + [(d, 100) for d in bare]:
        (block,) = prepare(data, None, GIVEN | {"rate_hz": rate_hz})[0].blocks()
        assert block.rate_hz == 100
        np.testing.assert_allclose(block.samples, gapped)


@pytest.mark.parametrize(
    ("data", "changes", "cause"),
    [
        (NOISE.T, {}, "transpose"),
        (NOISE, {"unit": None}, "none is guessed"),
        (NOISE, {"unit": "cm"}, "not a unit"),
        (NOISE, {"rate_hz": None}, "rate_hz"),
        (NOISE, {"heights_m": None}, "heights_m"),
        (NOISE, {"heights_m": [0, 3, 6]}, "3 heights were given for 2"),
        (NOISE, {"heights_m": [3, 3]}, "same height"),
        (NOISE, {"mass": 1}, "did you mean mass_kg"),
        (NOISE, {"mass_kg": [1, 2], "storey_count": 3}, "number of storeys differs"),
        (NOISE, {"config": CONFIG}, "configuration says 'g'"),
        (NOISE, {"config": CONFIG, "unit": "g", "frequency_hz": 3}, "configuration says 2"),
        (NOISE, {"config": CONFIG, "unit": "g", "heights_m": [0, 8]}, "b at 7 m"),
        (np.c_[np.arange(500), NOISE[:, 0]], {}, "like a time"),
        (pd.DataFrame(NOISE, np.arange(500) / 50), {}, "give 50 Hz"),
        (pd.DataFrame(NOISE, columns=["a [g]", "b [g]"]), {}, "is in g"),
        ([obspy.Trace(x, {"station": "s", "delta": 0.01}) for x in NOISE.T], {}, "its own id"),
    ],
)
def test_a_mistake_is_named(data, changes, cause):
    with pytest.raises(shmd.InputError, match=cause):
        shmd.track(data, **GIVEN | changes)


def test_results_agree_with_the_simulation_and_show_themselves(tmp_path):
    scenario = Scenario(storeys=2, floors=(0, 1, 2), frequency_hz=3.0, peak=0.5)
    gal, settings = 100 * scenario.run().acceleration, dict(dict.items(matplotlib.rcParams))
    given = GIVEN | {"heights_m": np.array([0, 3.5, 7]), "name": "<b>A</b>"}
    tracked = pickle.loads(pickle.dumps(shmd.track(gal, **given)))
    assert tracked.tag == "green"
    assert tracked.to_frame().frequency_hz.median() == pytest.approx(3.0, rel=0.03)
    assert "&lt;b&gt;A" in tracked.write_report(tmp_path / "r.html").read_text()
    stiffness = scenario.model()["stiffness_n_m"]
    found = shmd.identify(gal, **given, storey_count=2, mass_kg=FLOOR_KG)
    np.testing.assert_allclose(found.to_frame().stiffness_n_m, stiffness, rtol=0.05)
    ground = shmd.reconstruct(gal[:, 1:], **given | {"heights_m": [3.5, 7]}, **scenario.model())
    assert np.corrcoef(ground.to_frame().X_m_s2, gal[:, 0])[0, 1] > 0.95
    for result in (tracked, found, ground):
        assert "<b>" not in result._repr_html_() and "&lt;b&gt;" in result._repr_html_() and len(repr(result)) < 120
        assert result.plot().axes[0].has_data()
    # Where another test has imported pyplot, that chooses its backend on first use.
    assert dict(dict.items(matplotlib.rcParams)) | {"backend": settings["backend"]} == settings


def test_modes_are_those_of_the_eigenproblem_and_a_dead_sensor_has_no_shape():
    scenario = Scenario(storeys=3, floors=(1, 2, 3), damping=0.015, peak=0, before_s=400, wind_rms=3e-3)
    samples, drift = scenario.run().acceleration, np.eye(3) - np.eye(3, k=-1)
    squares, shapes = linalg.eigh(drift.T @ np.diag(scenario.model()["stiffness_n_m"]) @ drift / FLOOR_KG)
    found = shmd.modes(np.c_[samples, np.zeros(len(samples))], rate_hz=100, unit="m/s2")
    np.testing.assert_allclose(found.to_frame().frequency_hz[:2], np.sqrt(squares[:2]) / 2 / np.pi, rtol=0.02)
    np.testing.assert_allclose(list(found[0].shape.values()), [*shapes[:, 0] / shapes[-1, 0], np.nan], atol=0.03)
    assert "ch4" in found.notes[0] and len(found.plot().axes) > 2


def test_a_bare_table_replays_without_pandas_or_obspy(tmp_path):
    np.savetxt(tmp_path / "bare.txt", NOISE)
    program = "import sys; sys.modules['pandas'] = sys.modules['obspy'] = None; from shmd.cli import main; main()"
    flags = ["--rate", "50", "--unit", "gal", "--heights", "0,7", "--out", tmp_path]
    done = subprocess.run(
        [sys.executable, "-c", program, "replay", tmp_path / "bare.txt", *flags], capture_output=True, text=True
    )
    assert "2 channels, 10 s at 50 Hz" in done.stdout, done.stderr
    assert "--heights=0,7" in (tmp_path / "report.html").read_text()


def test_the_notebook_reaches_a_verdict(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(ROOT / "docs/examples/array-to-verdict.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/svg+xml" in data or "image/png" in data for data in shown) == 3
    assert any("Yellow tag" in data.get("text/html", "") for data in shown)
    assert (tmp_path / "report.html").exists()
