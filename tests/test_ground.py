import json

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from hypothesis import given, settings
from hypothesis import strategies as st

import shmd as library
from shmd import InputError
from shmd.filters import particle, ud
from shmd.ground.ica_printed import Relative, identify_blindly, separate
from shmd.ground.deconvolution import Bilinear, deconvolve
from shmd.ground.smoother import Smoother, smooth_whole
from shmd.simulate.ground import earthquake
from shmd.simulate.published import FOUR_SUPPORTS, ONE_MASS, TWO_STOREYS, floors, noisy, respond
from shmd.stiffness.pair import displacement
from tests.rig import shmd
from tests.test_storeys import NINE, loaded, write
from validation.ground_motion import bilinear_displacement, error, travelling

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
    first, again, other = (identify_blindly(guess, motion, 100.0, seed, 500, with_ica=False) for seed in (1, 1, 2))
    assert np.array_equal(first.ground, again.ground) and not np.array_equal(first.ground, other.ground)
    assert first.shear.stiffness == pytest.approx(TWO_STOREYS.stiffness, rel=0.1)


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


@settings(max_examples=10)
@given(st.sets(st.integers(0, len(GROUND)), max_size=12), st.integers(1, len(GROUND)))
def test_the_smoother_streams(cuts, length):
    whole, pieces = (Smoother(NINE.masses(), [0, 3, 8], 100.0) for _ in range(2))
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
    assert "model or a sensor is wrong" in plain.notes[0] and "storey 1 could not be determined" in joint.notes[0]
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
    assert "for study" in shmd("reconstruct", *arguments, "--method", "ica", "--seed", 3)
    expected = library.reconstruct(*loaded(tmp_path), "ica", seed=3).motions["X"].acceleration
    assert np.loadtxt(tmp_path / "input.csv", delimiter=",", skiprows=1)[:, 1] == pytest.approx(expected, rel=1e-5)
    assert len(json.loads((tmp_path / "storeys.json").read_text())["X"]) == 2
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
