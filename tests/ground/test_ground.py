import json

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from hypothesis import given, settings
from hypothesis import strategies as st

import shmd as library
from shmd import InputError
from shmd.filters import particle, ud
from shmd.ground.deconvolution import Bilinear, deconvolve
from shmd.ground.divergence import response_misfit
from shmd.ground.ica_printed import Relative, identify_as_printed, separate
from shmd.ground.ica_repaired import fit_storeys, identify_repaired
from shmd.ground.smoother import Smoother, smooth_whole
from shmd.models.masses import Shear
from shmd.simulate.ground import earthquake
from shmd.simulate.published import FOUR_SUPPORTS, ONE_MASS, TWO_STOREYS, floors, noisy, respond
from shmd.stiffness.pair import displacement
from tests.rig import shmd
from tests.stiffness.test_storeys import NINE, loaded, write
from validation.ground_motion import (
    band_holds,
    bilinear_displacement,
    error,
    hotel_model,
    travelling,
    with_ground_hidden,
)
from validation.pages import DATA

GROUND = earthquake(np.random.default_rng(1), 100.0, 3.0, 6.0)
MOTION = noisy(np.random.default_rng(2), floors(NINE, GROUND, 100.0), 0.02, 100.0)


def test_the_ud_filter_equals_filterpy():
    rng, theirs = np.random.default_rng(0), KalmanFilter(4, 2)
    spread, process, ours = rng.normal(size=(4, 2)), np.array([0.5, 2.0]), ud.new_ud(np.ones(4), 2)
    theirs.F, theirs.H, theirs.Q = 0.4 * rng.normal(size=(4, 4)), rng.normal(size=(2, 4)), spread * process @ spread.T
    for observation in rng.normal(size=(30, 2)):
        theirs.predict()
        theirs.update(observation)
        ud.predict(ours, theirs.F, spread, process)
        for row in range(2):
            ud.update(ours, theirs.H[row], observation[row], 1.0)
    assert ours.mean == pytest.approx(theirs.x[:, 0]) and ours.covariance() == pytest.approx(theirs.P)


def test_the_ud_filter_survives_biermans_ill_conditioned_case():
    state = ud.new_ud(np.full(2, 1e18), 1)
    for sensitivity in ([1.0, 1e-9], [1.0, 1.0]):
        ud.update(state, np.array(sensitivity), 0.0, 1.0)
    assert state.covariance() == pytest.approx(np.array([[1, -1], [-1, 2]]), rel=1e-6)


def test_the_particles_reach_a_gaussian_posterior():
    rng = np.random.default_rng(0)
    cloud, values = particle.new_cloud(rng.standard_normal((5000, 1))), rng.normal(0.7, 1, 99)
    for value in values:
        cloud.log_weights[:] -= (cloud.particles[:, 0] - value) ** 2 / 2
        particle.reweigh(cloud, rng)
    assert cloud.mean[0] == pytest.approx(values.sum() / 100, abs=0.015)
    assert np.cov(cloud.particles[:, 0], aweights=np.exp(cloud.log_weights)) == pytest.approx(0.01, rel=0.2)


def test_ica_parts_sources_that_are_independent():
    sources = np.random.default_rng(0).laplace(size=(5000, 2))
    found = separate(sources @ np.array([[1, 0.6], [0.4, 1]]), np.eye(2))
    assert np.corrcoef(found.T, sources.T)[:2, 2:] == pytest.approx(np.eye(2), abs=0.05)


def test_the_three_steps_are_seeded_and_move_towards_the_truth():
    motion = Relative(*(respond(TWO_STOREYS.masses(), GROUND[:1500, None], 100.0, True, order) for order in range(3)))
    guess = TWO_STOREYS.scaled(0.7, 0.7)
    first, again, other = (identify_as_printed(guess, motion, 100.0, seed, 500, with_ica=False) for seed in (1, 1, 2))
    assert np.array_equal(first.ground, again.ground) and not np.array_equal(first.ground, other.ground)
    assert first.shear.stiffness == pytest.approx(TWO_STOREYS.stiffness, rel=0.1)


def test_the_printed_method_takes_its_shapes_from_ica():
    """Forces that really are independent, and a first guess whose proportions are wrong."""
    rng, stiffness = np.random.default_rng(0), TWO_STOREYS.masses().matrices()[0]
    forces = rng.laplace(size=(1500, 2))
    motion = Relative(-forces, rng.laplace(size=(1500, 2)), forces @ np.linalg.inv(stiffness) * TWO_STOREYS.mass)
    shapes = identify_as_printed(TWO_STOREYS.scaled(np.array([1.0, 0.4])), motion, 100.0, particles=100).restoring
    assert np.corrcoef(shapes.T, forces.T)[:2, 2:] == pytest.approx(np.eye(2), abs=0.08)


def relative_motion(building, noise, ground=GROUND):
    return noisy(np.random.default_rng(3), respond(building.masses(), ground[:, None], 100.0, True), noise, 100.0)


@pytest.mark.parametrize("storeys", [2, 5, 12])
def test_the_repaired_method_finds_each_storey_and_the_ground(storeys):
    guess = Shear.starting(np.linspace(6e5, 3e5, storeys), 1.5, 0.02)
    truth = guess.scaled(np.random.default_rng(0).uniform(0.8, 2.0, storeys), 1.5)
    found = identify_repaired(guess, relative_motion(truth, 0.03), 100.0)
    assert found.shear.stiffness == pytest.approx(truth.stiffness, rel=0.05)
    assert np.all(abs(found.shear.stiffness - truth.stiffness) < 4 * found.std[0])
    assert np.median(found.shear.damping / truth.damping) == pytest.approx(1, abs=0.05)
    assert error(found.ground.acceleration[:, 0], GROUND, 100.0, (1, 10)) < 6
    assert band_holds(found.ground, GROUND)[0] > 90


def test_weighing_by_the_covariance_keeps_noise_from_softening_the_storeys():
    truth = Shear.starting(np.full(4, 5e5), 2.0, 0.02)
    found = fit_storeys(truth.scaled(0.7, 0.7), relative_motion(truth, 0.15), 100.0)
    assert found.settled and found.shear.stiffness == pytest.approx(truth.stiffness, rel=0.04)


def test_the_repaired_method_takes_a_record_that_begins_and_ends_in_the_shaking():
    found = fit_storeys(TWO_STOREYS.scaled(0.7, 0.7), relative_motion(TWO_STOREYS, 0.01)[800:1600], 100.0)
    assert found.shear.stiffness == pytest.approx(TWO_STOREYS.stiffness, rel=0.005)
    assert found.shear.damping == pytest.approx(TWO_STOREYS.damping, rel=0.1)


@pytest.mark.parametrize("start", [0.1, 5.0])
def test_the_repaired_method_needs_only_a_rough_guess(start):
    found = identify_repaired(TWO_STOREYS.scaled(start, start), relative_motion(TWO_STOREYS, 0.03)[::2], 50.0)
    assert found.shear.stiffness == pytest.approx(TWO_STOREYS.stiffness, rel=0.02)


def test_the_response_misfit_is_that_of_the_input():
    for relative in (False, True):
        recorded = respond(NINE.masses(), GROUND[:, None], 100.0, relative)[:, [2, 8]]
        misfit = response_misfit(NINE.masses(), [2, 8], 0.7 * GROUND[:, None], recorded, 100.0, relative)
        assert misfit == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize(
    ("method", "gains"),
    [("ica", [1, -1]), ("ica", [1, 5]), ("ica-printed", [1, 1]), ("deconvolution", [1, 1])],
)
def test_a_run_that_diverges_says_so_and_gives_no_number(tmp_path, method, gains, monkeypatch):
    if method == "deconvolution":  # a stable filter, so its runaway is put in by hand
        monkeypatch.setattr("shmd.offline.ground_by_papers.deconvolve", lambda *given: 10 * deconvolve(*given))
    samples = np.column_stack([GROUND, relative_motion(TWO_STOREYS, 0.03) * gains])[:1500]
    write(tmp_path, samples, [1, 2], TWO_STOREYS.scaled(0.7, 0.7))
    result = library.reconstruct(*loaded(tmp_path), method, relative=True)
    assert result.motions["X"].diverged and np.isnan(result.motions["X"].acceleration).all()
    assert "diverged" in result.notes[0]
    assert [(s.stiffness_n_m, s.damping_n_s_m) for s in result.storeys.get("X", [])] in ([], [(None, None)] * 2)


def test_deconvolution_of_the_papers_cases():
    law, one, waves = Bilinear(0.012, 0.5), ONE_MASS.masses(), travelling(GROUND, 100.0, [0, 100, 200, 300])
    moved = bilinear_displacement(GROUND, 100.0, law)
    right, wrong = (
        error(deconvolve(one, [0], moved, 100.0, True, a)[:, 0], GROUND, 100.0, (0.2, 5)) for a in (law, Bilinear())
    )
    assert right < 25 and wrong > 2 * right
    found = deconvolve(FOUR_SUPPORTS, [0, 1, 2, 3], respond(FOUR_SUPPORTS, waves, 100.0, True, 2), 100.0, True)
    assert error(found, waves, 100.0, (0.2, 5)).max() < 30


def test_displacement_loses_its_drifting_baseline():
    t = np.arange(3000) / 100
    moved = np.sin(20 * t) * np.exp(-(((t - 15) / 4) ** 2))
    acceleration = np.gradient(np.gradient(moved, t), t) + 0.5 + 0.02 * t
    assert displacement(acceleration, 100.0, 3.0) == pytest.approx(moved, abs=0.03)


@pytest.mark.parametrize(("seen", "top_hz", "limit"), [([0, 3, 8], 10, 3), ([8], 5, 6)])
def test_the_smoother_and_its_band(seen, top_hz, limit):
    smoother = Smoother(NINE.masses(), seen, 100.0)
    found, std = (part[:, 0] for part in smooth_whole(smoother, MOTION[:, 1:][:, seen]))
    assert error(found, GROUND, 100.0, (0.2, top_hz)) < limit
    assert 0.3 < np.sqrt(np.mean((found - GROUND) ** 2) / np.mean(std**2)) < 1.3
    low, high = smoother.trusted_hz()[0]
    assert low < 0.3 and high > top_hz and error(found, GROUND, 100.0, (0.85 * high, high)) < 45


@pytest.mark.parametrize("wrong", [1.05, 0.7, 2.0])
def test_the_smoother_fits_the_models_frequency(wrong):
    model = NINE.scaled(wrong, wrong**0.5).masses()
    fitting, fixed = (Smoother(model, [0, 3, 8], 100.0, doubt) for doubt in (0.05, 0.0))
    found, unfitted = (smooth_whole(each, MOTION[:, [1, 4, 9]]).acceleration[:, 0] for each in (fitting, fixed))
    assert fitting.frequency_ratio == pytest.approx(wrong**-0.5, rel=0.005) and fixed.frequency_ratio is None
    assert error(found, GROUND, 100.0) < 4 and error(unfitted, GROUND, 100.0) > 12


def test_the_fit_follows_a_building_that_softens():
    samples = np.vstack(
        [MOTION, noisy(np.random.default_rng(4), floors(NINE.scaled(0.5, 0.7), GROUND, 100.0), 0.02, 100.0)]
    )
    found = smooth_whole(Smoother(NINE.masses(), [0, 3, 8], 100.0, 0.05), samples[:, [1, 4, 9]]).acceleration[:, 0]
    assert error(found, samples[:, 0], 100.0) < 6


def test_a_wrong_spread_of_stiffness_does_not_pass_for_a_change_of_frequency():
    shape = NINE.scaled(np.linspace(0.85, 1.3, 9))
    truth = shape.scaled((1.6 / shape.masses().frequencies_hz()[0]) ** 2).damped(0.02)
    samples = noisy(np.random.default_rng(0), floors(truth, GROUND, 100.0)[:, [4, 9]], 0.01, 100.0)
    smoother = Smoother(NINE.masses(), [3, 8], 100.0, 0.05)
    assert error(smooth_whole(smoother, samples).acceleration[:, 0], GROUND, 100.0) < 15
    assert smoother.frequency_ratio == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize(("seen", "least"), [([0, 3, 8], 78), ([8], 90)])
def test_the_band_widens_for_an_error_that_no_fit_removes(seen, least):
    samples = floors(NINE.scaled(1.0, 2.0), GROUND, 100.0)[:, 1:][:, seen]  # twice the model's damping
    found = smooth_whole(
        Smoother(NINE.masses(), seen, 100.0, 0.05), noisy(np.random.default_rng(0), samples, 0.01, 100.0)
    )
    held, width = band_holds(found, GROUND)
    assert held > least and width < 70


def test_the_band_allows_for_the_storeys_under_the_lowest_sensor():
    truth = NINE.scaled(np.array([0.95] * 4 + [1] * 5))
    samples = noisy(np.random.default_rng(0), floors(truth, GROUND, 100.0)[:, [4, 7, 9]], 0.002, 100.0)
    assert band_holds(smooth_whole(Smoother(NINE.masses(), [3, 6, 8], 100.0, 0.05), samples), GROUND)[0] > 90


@pytest.mark.skipif(not DATA.exists(), reason="needs the real records")
def test_the_band_holds_a_real_buildings_ground():
    model = hotel_model()
    for number in (1, 7, 12, 17, 20):
        row = with_ground_hidden(f"San Bernardino {number}", model)[0]
        assert row["Held"] >= 85 and row["Deviation"] < 50 and row["Error"] < 40


@settings(max_examples=10)
@given(st.sets(st.integers(0, len(GROUND)), max_size=12), st.integers(1, len(GROUND)))
def test_the_smoother_streams(cuts, length):
    whole, pieces = (Smoother(NINE.masses(), [0, 3, 8], 100.0, 0.05) for _ in range(2))
    samples = MOTION[:length, [1, 4, 9]]
    parts = [*map(pieces.push, np.split(samples, sorted(cuts))), pieces.flush()]
    expected = smooth_whole(whole, samples).acceleration
    assert len(expected) == length and np.array_equal(np.vstack([part.acceleration for part in parts]), expected)


def test_the_command_bridges_a_dead_sensor_and_leaves_empty_what_nothing_saw(tmp_path):
    samples = np.vstack([MOTION] * 3)
    samples[800:, 4], samples[-5:] = np.nan, np.nan
    said = shmd("reconstruct", *write(tmp_path, samples, [0, 1, 4, 9], NINE))
    text, found = (
        (tmp_path / "input.csv").read_text(),
        np.genfromtxt(tmp_path / "input.csv", delimiter=",", skip_header=1),
    )
    assert text.startswith("t_s,X\n") and text.endswith(",\n") and len(found) == len(samples)
    assert error(found[:3000, 1], GROUND[:3000], 100.0) < 4 and "f4 was left out" in said and "no evidence" in said
    assert json.loads((tmp_path / "input.json").read_text())["inputs"]["X"]["trusted_hz"][1] > 10


def test_joint_mends_the_upper_storeys_and_says_what_it_cannot(tmp_path):
    write(tmp_path, MOTION, list(range(1, 10)), NINE.scaled(np.array([1, *[1.6] * 8])))
    plain, joint = (library.reconstruct(*loaded(tmp_path), method) for method in ("smoother", "joint"))
    assert "fitted to this record" in plain.notes[-1] and "storey 1 could not be determined" in joint.notes[0]
    assert (
        error(joint.motions["X"].acceleration, GROUND, 100.0)
        < 3
        < error(plain.motions["X"].acceleration, GROUND, 100.0)
    )
    assert joint.storeys["X"][0].stiffness_n_m is None


def test_the_published_methods_from_the_command_line(tmp_path):
    arguments = write(tmp_path, floors(TWO_STOREYS, GROUND, 100.0), [0, 1, 2], TWO_STOREYS)
    shmd("reconstruct", *arguments, "--method", "deconvolution")
    assert np.corrcoef(np.loadtxt(tmp_path / "input.csv", delimiter=",", skiprows=1)[:, 1], GROUND)[0, 1] > 0.95
    assert "diverged" in shmd("reconstruct", *arguments, "--method", "ica-printed", "--seed", 3)
    about = json.loads((tmp_path / "input.json").read_text())["inputs"]["X"]
    assert about["diverged"] and about["peak_m_s2"] is None
    expected = library.reconstruct(*loaded(tmp_path), "ica-printed", seed=3).motions["X"].rejected.read()
    study = tmp_path / "input-diverged.csv"
    assert np.loadtxt(study, delimiter=",", skiprows=1)[:, 1] == pytest.approx(expected, rel=1e-5)
    shmd("reconstruct", *arguments, "--method", "ica")
    assert error(np.loadtxt(tmp_path / "input.csv", delimiter=",", skiprows=1)[:, 1], GROUND, 100.0) < 5
    stiffness = [row["stiffness_n_m"] for row in json.loads((tmp_path / "storeys.json").read_text())["X"]]
    assert stiffness == pytest.approx(TWO_STOREYS.stiffness, rel=0.01) and not study.exists()
    write(tmp_path, floors(TWO_STOREYS, GROUND, 100.0), [1, 2], TWO_STOREYS)
    with pytest.raises(InputError, match="relative to the ground"):
        library.reconstruct(*loaded(tmp_path), "ica")
    write(tmp_path, floors(TWO_STOREYS, GROUND, 100.0), [2], TWO_STOREYS)
    with pytest.raises(InputError, match="first floor above the ground"):
        library.reconstruct(*loaded(tmp_path), "deconvolution")


def test_a_structure_on_several_supports(tmp_path):
    waves = travelling(GROUND, 100.0, [0, 100])
    pair = [ONE_MASS, ONE_MASS.scaled(3.0)]
    deck = np.column_stack([floors(one, wave, 100.0)[:, 1] for one, wave in zip(pair, waves.T, strict=True)])
    table = np.column_stack([np.arange(len(waves)) / 100, waves, deck])
    np.savetxt(
        tmp_path / "record.csv", table, delimiter=",", header="t,s0 [m/s2],s1 [m/s2],d0 [m/s2],d1 [m/s2]", comments=""
    )
    masses = "".join(
        f'[[structures.masses]]\nsupport = "=pier {n}"\nchannel = "d{n}"\nsupport_channel = "s{n}"\nmass_kg = 10\n'
        f"support_stiffness_n_m = {one.stiffness[0]}\nsupport_damping_n_s_m = 20\n"
        for n, one in enumerate(pair)
    )
    (tmp_path / "site.toml").write_text(f'[site]\nname = "x"\n[[structures]]\nname = "deck"\n{masses}')
    found = library.identify(*loaded(tmp_path), method="pair").storeys["deck"]
    assert [(s.stiffness_n_m, s.damping_n_s_m) for s in found] == [
        (pytest.approx(k, rel=0.02), pytest.approx(20, rel=0.15)) for k in (2000, 6000)
    ]
    shmd("reconstruct", tmp_path / "record.csv", "-c", tmp_path / "site.toml", "-o", tmp_path)
    assert (tmp_path / "input.csv").read_text().startswith("t_s,'=pier 0,'=pier 1\n")
    assert error(np.loadtxt(tmp_path / "input.csv", delimiter=",", skiprows=1)[:, 1:], waves, 100.0).max() < 3
