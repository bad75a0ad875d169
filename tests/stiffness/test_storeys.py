import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import shmd as library
from shmd import Block, InputError, Pipeline
from shmd.models.masses import Shear
from shmd.models.shear_run import StoreyStep, new_storeys
from shmd.simulate.ground import earthquake
from shmd.simulate.published import FIVE_STOREYS, FIVE_STOREYS_MENDED, TEN_STOREYS, floors, noisy, white
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial, site
from shmd.stiffness import filtering
from shmd.stiffness.filtering import Iteration, Variances
from shmd.stiffness.methods import DIVERGED, POOR_FIT, describe, fit_storeys, identify_storeys
from shmd.stiffness.runs import Run
from tests.rig import shmd

NINE = Shear.starting(np.full(9, 5e5), 1.6, 0.02)
DAMAGED = Scenario(
    storeys=5, frequency_hz=2.5, floors=tuple(range(6)), storey_losses=(0, 0, 0.35), before_s=8, after_s=15, strong_s=6
)


def shaken(building, seed=0, noise=0.03):
    rng = np.random.default_rng(seed)
    return noisy(rng, floors(building, earthquake(rng, 100.0, 1.0, 5.0), 100.0), noise, 100.0)


def stiffness(storeys):
    return np.array([storey.stiffness_n_m for storey in storeys], float)


def shared(storeys):
    return np.array([storey.shared_stiffness_n_m for storey in storeys], float)


def error(found, truth):
    """The worst storey's, in stiffness and in damping."""
    return abs(np.array([found.stiffness / truth.stiffness, found.damping / truth.damping]) - 1).max(axis=1)


def identified(samples, sensor_floors, **options):
    heights = [3.0 * floor for floor in sensor_floors]
    return library.identify(samples, rate_hz=100, unit="m/s2", heights_m=heights, **options)


def write(folder, samples, sensor_floors, building, frequency=""):
    table = np.column_stack([np.arange(len(samples)) / 100, samples[:, sensor_floors]])
    np.savetxt(
        folder / "record.csv",
        table,
        "%.8g",
        ",",
        header=",".join(["t", *(f"f{n} [m/s2]" for n in sensor_floors)]),
        comments="",
    )
    if isinstance(building, Shear):
        building = f"mass_kg = {building.mass.tolist()}\nstiffness_n_m = {building.stiffness.tolist()}\ndamping_n_s_m = {building.damping.tolist()}"
    sensors = ", ".join(f'{{ channel = "f{n}", height_m = {3 * n} }}' for n in sensor_floors)
    axis = (
        f'[[axes]]\nname = "X"\n{frequency}\nsensors = [{sensors}]\n[axes.building]\nstorey_heights_m = 3\n{building}\n'
    )
    (folder / "site.toml").write_text(f'[site]\nname = "x"\n{axis}')
    return folder / "record.csv", "-c", folder / "site.toml", "-o", folder


def loaded(folder):
    return library.read(folder / "record.csv"), library.load_config(folder / "site.toml")


def test_the_transfer_function_agrees_with_scipy():
    (K, C), mass, t = FIVE_STOREYS.masses().matrices(), FIVE_STOREYS.mass[:, None], np.arange(4000) / 400
    ground, forces = np.sin(9 * t) * np.exp(-((t - 3) ** 2)), np.hstack([-K / mass, -C / mass])
    system = np.vstack([np.eye(5, 10, 5), forces]), -np.repeat([0.0, 1.0], 5)[:, None], forces, np.zeros((5, 1))
    assert floors(FIVE_STOREYS, ground, 400.0)[:, 1:] == pytest.approx(signal.lsim(system, ground, t)[1], abs=2e-3)


@pytest.mark.parametrize(("closed", "logarithmic"), [(False, False), (True, True)])
def test_the_filters_jacobian_and_its_step_back(closed, logarithmic):
    model, drive = (
        new_storeys(FIVE_STOREYS, closed, np.array([1]), 0.02, np.array([0, 0, 1, 2, 2]), logarithmic),
        StoreyStep(0.02),
    )
    size, moving, _ = model.sizes()
    state = np.random.default_rng(0).uniform(0.5, 1.0, size)

    def moved(x, step=drive):
        model.advance(x, step, out := np.zeros(moving))
        return out

    model.linearise_advance(state, drive, np.zeros(moving), jacobian := np.zeros((moving, size)))
    differences = np.array([(moved(state + d) - moved(state - d)) / 2e-6 for d in 1e-6 * np.eye(size)]).T
    assert jacobian == pytest.approx(differences, abs=1e-5)
    state[-1 - closed :] = 0.0
    state[:moving] = moved(state)  # now in equilibrium
    assert moved(np.append(moved(state), state[moving:]), StoreyStep(-0.02)) == pytest.approx(state[:moving])


def test_the_default_does_not_depend_on_the_first_guess_and_its_deviations_are_honest():
    building = TEN_STOREYS.scaled(10)
    truth, scores = building.between(0, 2), []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        samples = noisy(rng, floors(building, white(rng, (2048,), 100.0), 100.0)[:, :3], 0.1, 100.0)
        low, high = (identify_storeys(building.scaled(f, f), [0, 1, 2], samples, 100.0, range(1, 3)) for f in (0.2, 8))
        assert stiffness(low) == pytest.approx(stiffness(high), rel=0.003)
        scores.append((stiffness(high) - truth.stiffness) / [storey.stiffness_std_n_m for storey in high])
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5


@pytest.mark.parametrize(
    ("method", "limit"),
    [("refined", 0.01), ("ekf", 0.05), ("iterated", 0.05), ("substructure", 0.05), ("conventional", 0.05)],
)
def test_each_method_finds_the_storeys(method, limit):
    samples = shaken(FIVE_STOREYS, noise=0.01)
    found = identify_storeys(FIVE_STOREYS.scaled(1.5, 1.5), list(range(6)), samples, 100.0, range(2, 4), method)
    assert stiffness(found) == pytest.approx(FIVE_STOREYS.stiffness[1:3], rel=limit)


def test_local_iteration_rescues_the_filter_that_has_two_floors_and_the_papers_variances():
    truth, sensors, errors = FIVE_STOREYS_MENDED, [0, 2, 4], []
    run = Run.of(truth.scaled(2, 2), sensors, 0, 5)
    papers = Variances(1.0, 1 / np.append(run.guess.stiffness, run.guess.damping) ** 2, np.full(2, 0.001))
    for seed in range(9):
        rng = np.random.default_rng(seed)
        gal = floors(truth, earthquake(rng, 50.0, 340.0, lead_s=1.0)[:1024], 50.0)[:, sensors]
        gal = noisy(rng, gal, np.array([0, 0.05, 0.05]), 50.0)
        runs = (filtering.whole_building(run, gal, 50.0, visits, papers) for visits in (Iteration(), Iteration(1, 2)))
        errors.append([error(found.shear, truth)[0] for found in runs])
    plain, iterated = np.median(np.nan_to_num(errors, nan=np.inf), axis=0)
    assert iterated < 0.1 and iterated < plain / 2


def test_the_method_iterated_owes_its_result_to_the_iteration():
    samples, guess = shaken(FIVE_STOREYS)[:1200], FIVE_STOREYS.scaled(2, 2)
    plain, iterated = (identify_storeys(guess, list(range(6)), samples, 100.0, None, m) for m in ("ekf", "iterated"))
    assert stiffness(iterated) == pytest.approx(FIVE_STOREYS.stiffness, rel=0.03)
    assert stiffness(iterated) != pytest.approx(stiffness(plain), rel=1e-3)


def test_allowing_for_noise_at_the_boundaries_improves_light_damping():
    """Light damping lets the boundaries' noise ring in the storeys, which the conventional filter cannot explain."""
    truth, errors = TEN_STOREYS.scaled(1, 0.1), []
    for seed in range(15):
        rng = np.random.default_rng(seed)
        samples = floors(truth, white(rng, (1024,), 50.0), 50.0)[:, :3]
        samples += 0.1 * samples[:, 1].std() * white(rng, samples.shape, 50.0)
        run = Run.of(truth.scaled(1.5, 1.5), [0, 1, 2], 0, 2)
        found = (filtering.substructure(run, samples, 50.0, allowed).shear for allowed in (True, False))
        errors.append([error(shear, truth.between(0, 2))[1] for shear in found])
    proposed, conventional = np.median(errors, axis=0)
    assert proposed < 0.7 * conventional


@pytest.mark.parametrize(("noise", "limits"), [(0.01, (0.01, 0.03)), (0.05, (0.025, 0.08)), (0.1, (0.05, 0.15))])
def test_sawadas_filter_comes_near_the_papers_table(noise, limits, data):
    ground = np.loadtxt(data / "motions/el-centro-1940-ns.csv", delimiter=",", skiprows=1)
    clean = floors(TEN_STOREYS, ground[:: round(0.02 / (ground[1, 0] - ground[0, 0])), 1][:1024], 50.0)[:, :3]
    run = Run.of(TEN_STOREYS.scaled(2, 2), [0, 1, 2], 0, 2)
    draws = (noisy(np.random.default_rng(seed), clean, noise, 50.0) for seed in range(21))
    errors = [error(filtering.substructure(run, x, 50.0, True).shear, TEN_STOREYS.between(0, 2)) for x in draws]
    assert (np.median(errors, axis=0) < limits).all()


def test_a_filter_that_diverges_says_so_and_gives_no_number():
    samples = shaken(FIVE_STOREYS)
    lost = identify_storeys(FIVE_STOREYS.scaled(20, 20), list(range(6)), samples, 100.0, None, "ekf")
    resolved = fit_storeys(FIVE_STOREYS, list(range(6)), samples, 100.0).resolved
    one_astray = [describe(resolved, FIVE_STOREYS.scaled(np.array([1, 1, f, 1, 1]))) for f in (1.5, -1, np.nan)]
    for found in (lost, *one_astray):
        assert {(s.note, s.stiffness_n_m, s.shared_stiffness_n_m, s.damping_n_s_m) for s in found} == {
            (DIVERGED, None, None, None)
        }
    damping = describe(resolved, FIVE_STOREYS.scaled(1, 5))[0]
    assert damping.stiffness_n_m and damping.damping_n_s_m is None and DIVERGED in damping.note


@pytest.mark.parametrize("top", [1, 2])
def test_two_sensors_name_no_storey(top):
    truth = Shear.starting(np.full(2, 5e5), 3.0, 0.03)
    found = identify_storeys(truth.scaled(1.3), [0, top], shaken(truth, noise=0.003)[:, [0, top]], 100.0)
    assert np.isnan(stiffness(found)).all() and shared(found) == pytest.approx(truth.stiffness, rel=0.01)


def test_a_heavy_floor_without_a_sensor_is_not_taken_for_a_soft_storey():
    even, sensors = Shear.starting(np.full(4, 5e5), 3.0, 0.03), [0, 2, 4]
    heavy, soft = replace(even, mass=even.mass * [1, 0.9, 1.15, 1]), even.scaled(np.array([1, 0.6, 1, 1]))
    found = identified(shaken(heavy, noise=0.003)[:, sensors], sensors, storey_count=4).storeys["X"]
    assert np.isnan(stiffness(found)).all() and shared(found) == pytest.approx(even.stiffness, rel=0.1)
    found = identified(shaken(soft, noise=0.003)[:, sensors], sensors, storey_count=4, mass_kg=5e5).storeys["X"]
    assert stiffness(found) == pytest.approx(soft.stiffness, rel=0.03) and "masses" in found[1].note


def test_a_building_that_changes_is_given_as_it_ends():
    samples = DAMAGED.run().acceleration
    result = identified(samples, range(6), storey_count=5)
    found = result.storeys["X"]
    assert stiffness(found) / DAMAGED.model()["stiffness_n_m"] == pytest.approx([1, 1, 0.65, 1, 1], abs=0.02)
    assert found[0].from_s > DAMAGED.before_s and "after the strong motion" in result.notes[0]
    steady = identified(replace(DAMAGED, storey_losses=()).run().acceleration, range(6), storey_count=5)
    assert steady.storeys["X"][0].from_s == 0


def test_a_basement_sensor_is_named_and_gives_the_stiffness_under_the_ground():
    truth = Shear.starting(np.full(12, 5e5), 1.5, 0.03)
    result = identified(shaken(truth, noise=0.003)[:, [0, 2, 7, 12]], [-2, 0, 5, 10], storey_count=10)
    assert "without ch1" in result.notes[0] and "basement" in result.notes[0]
    in_series = [1 / (1 / k).sum() / truth.mass.sum() for k in np.split(truth.stiffness, [2, 7])]
    assert [span.stiffness_per_s2 for span in result.spans["X"]] == pytest.approx(in_series, rel=0.25)


def test_real_records_show_no_soft_storey_and_no_wrong_mode(data):
    def found(name, heights, **options):
        table = np.loadtxt(data / f"records/{name}.csv", delimiter=",", skiprows=1)
        rate_hz = round(1 / (table[1, 0] - table[0, 0]))
        return library.identify(table[:, 1:], rate_hz=rate_hz, unit="m/s2", heights_m=heights, from_s=0, **options)

    hotel = [found(f"san-bernardino-{n:02}", [0, 6, 17], storey_count=6, frequency_hz=4.6) for n in (7, 12, 17)]
    assert all(np.isnan(stiffness(result.storeys["X"])).all() for result in hotel)
    spans = np.array([[span.stiffness_per_s2 for span in result.spans["X"]] for result in hotel])
    assert spans / spans[0] == pytest.approx(1, abs=0.1)
    # This frame has 2.19 Hz. A fit at 4.7 Hz can put all of its error down to the table's noisy sensor.
    frame = stiffness(found("aachen-frame-2", [0, 3, 5.5], storey_count=2, mass_kg=1).storeys["X"])
    assert not (frame > 1000).any()


def test_what_the_sensors_cannot_tell_is_no_number():
    samples = shaken(NINE)
    ends = identify_storeys(NINE.scaled(1.3), [0, 9], samples[:, [0, 9]], 100.0)
    assert np.isnan(stiffness(ends)).all() and "do not determine" in ends[4].note
    assert ends[4].shared_stiffness_n_m == pytest.approx(NINE.stiffness[4], rel=0.01)
    upper = identify_storeys(NINE.scaled(1.3), list(range(2, 10)), samples[:, 2:], 100.0)
    assert np.isnan(stiffness(upper)[:2]).all() and "under the lowest sensor" in upper[1].note
    assert stiffness(upper)[2:] == pytest.approx(NINE.stiffness[2:], rel=0.03)


def test_a_record_that_no_shear_building_made_is_a_poor_fit():
    samples = shaken(FIVE_STOREYS)[:, [0, 4, 2, 5, 1, 3]]
    found = identify_storeys(FIVE_STOREYS, list(range(6)), samples, 100.0)
    assert all(storey.note == POOR_FIT for storey in found) and np.isnan([stiffness(found), shared(found)]).all()


def test_the_command_from_a_starting_model_with_a_dead_channel(tmp_path):
    truth = Shear.starting(np.full(4, 5e5), 3.0, 0.03).scaled(np.array([1, 0.6, 1, 1]))
    samples = shaken(truth)
    samples[300:, 4] = 0.0
    said = shmd(
        "identify", *write(tmp_path, samples, [0, 1, 2, 3, 4], "storeys = 4", "frequency_hz = 2.5"), "--storeys", "1-3"
    )
    found = json.loads((tmp_path / "storeys.json").read_text())["X"]
    assert "f4 was left out" in said and [row["stiffness_n_m"] for row in found] == pytest.approx(
        truth.stiffness[:3], rel=0.03
    )
    text = (tmp_path / "site.toml").read_text().partition("[axes.building]")[0] + (
        tmp_path / "fitted-building.txt"
    ).read_text()
    (tmp_path / "site.toml").write_text(text)
    assert loaded(tmp_path)[1].axes[0].building.stiffness_n_m[1] == pytest.approx(truth.stiffness[1], rel=0.03)
    for options, words in (
        ({"storeys": (2, 9)}, "has storeys 1 to 4"),
        ({"from_s": 999}, "no samples lie"),
        ({"to_s": 0.2}, "too few"),
    ):
        with pytest.raises(InputError, match=words):
            library.identify(*loaded(tmp_path), **options)


@pytest.mark.parametrize(
    ("building", "words"),
    [
        ("", "give storeys, or a list"),
        ("mass_kg = [1, 1]\nstiffness_n_m = [1, 1, 1]", "mass_kg has 2, stiffness_n_m has 3"),
        ("mass_kg = [1, -1]", "building.mass_kg[2]: should be greater than 0"),
        ("storeys = 1", "the sensor at 6 m is on no floor"),
    ],
)
def test_a_wrong_building_is_named(building, words, tmp_path):
    write(tmp_path, np.zeros((3, 3)), [0, 2], building)
    with pytest.raises(InputError, match=re.escape(words)):
        loaded(tmp_path)


def watched(scenario, building=None):
    simulation = scenario.run()
    return site(
        simulation.heights_m, scenario.frequency_hz, {"building": building or {"storeys": 5}}
    ), simulation.acceleration


def test_an_event_names_the_weakened_storey_that_the_frequency_misses():
    config, samples = watched(DAMAGED, DAMAGED.model())
    trial = Trial.run(config, samples)
    axis, live = trial.events[0].axes["X"], next(m for m in trial.storeys if m.t_s > 25)
    assert (trial.tag, axis.weakened_storeys, [alarm.kind for alarm in trial.warnings()]) == ("yellow", [3], ["storey"])
    assert [row.share for row in axis.storeys] == pytest.approx([1, 1, 0.65, 1, 1], abs=0.04)
    assert [row.share for row in live.storeys] == pytest.approx([1, 1, 0.65, 1, 1], abs=0.12)
    pipeline, messages = Pipeline(config), []
    for row in range(0, len(samples), 777):
        messages += pipeline.push(Block(tuple(config.channel_names), row * 10**7, 100.0, samples[row : row + 777]))
        pipeline = pickle.loads(pickle.dumps(pipeline))
    assert [m for m in messages if m.type == "storeys"] == trial.storeys


def test_neither_softening_nor_a_wrong_model_raises_an_alarm():
    healthy = replace(DAMAGED, storey_losses=(), dip=0.13, recovery_s=30)
    wrong = healthy.model() | {"stiffness_n_m": (healthy.model()["stiffness_n_m"] * np.array([2, 2, 2, 4, 2])).tolist()}
    soft, modelled = Trial.run(*watched(healthy)), Trial.run(*watched(healthy, wrong))
    assert (soft.tag, soft.events[0].axes["X"].weakened_storeys) == ("green", [])
    assert modelled.tag == "green" and any(
        "storey 4 is" in r and "configured model" in r for r in modelled.events[0].reasons
    )


def test_a_green_earthquake_becomes_the_reference_for_the_next():
    config, first = watched(replace(DAMAGED, storey_losses=(), peak=0.3))
    later = shaken(
        Shear(np.ones(5), DAMAGED.building.stiffness * [1, 0.6, 1, 1, 1], np.ones(5)).damped(0.03), noise=0.003
    )
    blocks = [
        Block(tuple(config.channel_names), day * 86_400 * 10**9, 100.0, x) for day, x in enumerate((first, later))
    ]
    axis = Trial.feed(Pipeline(config), blocks).events[-1].axes["X"]
    assert (axis.storey_reference, axis.weakened_storeys) == ("baseline", [2])


def test_with_a_dead_base_the_storeys_above_are_watched_and_the_ground_is_marked(tmp_path):
    samples = DAMAGED.run().acceleration
    samples[1150:, 0] = samples[1150, 0]
    shmd("replay", *write(tmp_path, samples, list(range(6)), "storeys = 5", "frequency_hz = 2.5"))
    axis, page = (
        json.loads((tmp_path / "events.jsonl").read_text())["axes"]["X"],
        (tmp_path / "report.html").read_text(),
    )
    assert axis["weakened_storeys"] == [3] and axis["storeys"][0]["stiffness_n_m"] is None
    assert (
        axis["peak_base_acceleration_m_s2"] is None and "RECONSTRUCTED, not measured" in page and ", weakened" in page
    )
    assert re.search(r"(?m)^24\.99,[\w-]+,X,3,\d", (tmp_path / "stiffness.csv").read_text())


@pytest.mark.parametrize("sensors", [(0, 1, 2, 3, 4, 5), (1, 3, 5)])
def test_an_unmeasured_ground_never_gives_green(sensors):
    config, samples = watched(replace(DAMAGED, storey_losses=(0.5,), floors=sensors), DAMAGED.model())
    samples[1150:, 0] = samples[1150, 0] if sensors[0] == 0 else samples[1150:, 0]
    assert Trial.run(config, samples).tag == "unknown"


def test_first_seconds_that_hold_only_a_higher_mode_are_no_reference(data):
    table = np.loadtxt(data / "records/aachen-frame-2.csv", delimiter=",", skiprows=1)
    config = site((0.0, 3.0, 5.5), 2.6, {"building": {"storeys": 2}})
    axis = Trial.run(config, table[:, 1:], 250).events[0].axes["X"]
    assert all(row.stiffness_n_m and row.share is None for row in axis.storeys)
