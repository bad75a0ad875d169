"""The simulator is what verdicts are measured with, so it is checked against things that share no code with it."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import integrate, linalg, signal

from shmd.simulate import kinds, models
from shmd.simulate.dynamics import Structure, link_force
from shmd.simulate.ground import earthquake
from shmd.simulate.hysteresis import SLIPS_AT, Law
from shmd.simulate.layout import Isolation
from shmd.simulate.models import Plan, Stack
from shmd.simulate.sensors import Recorder, Sensor, step_of
from shmd.simulate.shaken import AxisTruth, Truth
from shmd.simulate.trial import Trial
from validation.runs import Outcome, Run

RATE = 100.0
T = np.arange(6000) / RATE
RNG = partial(np.random.default_rng, 0)


def uniform(storeys=5, hz=2.0):
    return Stack.shearing(np.full(storeys, 3.0), np.ones(storeys), hz)


def column(record, channel):
    return record.acceleration[:, record.channels.index(channel)]


def peak_hz(values, near_hz):
    """The centre of the spectrum's peak."""
    hz, power = signal.welch(values, RATE, nperseg=len(values) // 4)
    band = abs(hz / near_hz - 1) < 0.4
    return np.average(hz[band], weights=power[band] ** 2)


def error(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


def test_a_uniform_frame_has_the_textbook_frequencies():
    sines = np.sin((2 * np.arange(1, 6) - 1) * np.pi / 22)
    assert models.fixed(uniform(), 0.02).structure.frequencies_hz() == pytest.approx(2.0 * sines / sines[0])


@pytest.mark.parametrize(("shear", "ratios"), [(0.0, [6.267, 17.55]), (1.0, [3.0, 5.0])])
def test_a_tall_wall_has_the_frequencies_of_a_beam(shear, ratios):
    hz = models.fixed(Stack.bending(np.full(60, 3.0), shear, 1.0), 0.02).structure.frequencies_hz()
    assert hz[1:3] == pytest.approx(ratios, rel=0.005)


def test_soil_lowers_the_frequency_by_dunkerleys_rule():
    hz = models.on_soil(uniform(8, 3.0), 0.05, 10.0, 6.0, 2.0).structure.frequencies_hz()[0]
    assert hz == pytest.approx((3.0**-2 + 6.0**-2 + 2.0**-2) ** -0.5, rel=0.06)


def test_eccentricity_parts_sway_and_twist_as_in_closed_form():
    plan = Plan((20.0, 30.0), (0.0, 0.0), (0.1, 0.0), y_ratio=1.2, twist_ratio=1.0)
    hz = models.twisting(uniform(), 0.02, Law(1.0, 0.05), plan).structure.frequencies_hz()
    assert hz[:3] == pytest.approx(2.0 * np.array([0.9**0.5, 1.1**0.5, 1.2]))


@pytest.mark.parametrize(
    "model",
    [
        models.fixed(uniform(), 0.03),
        models.fixed(uniform(3, 12.0), 0.04),
        models.on_soil(uniform(), 0.07, 12.0, 4.0, 1.5),
        models.hinged(Stack.bending(np.full(6, 3.0), 0.1, 2.0), 0.03, Law(1.0, 0.05), 3.0),
    ],
    ids=["frame", "stiff", "soil", "wall"],
)
def test_elastic_motion_equals_lsim(model):
    ground, structure, finer = earthquake(RNG(), RATE, 1.0, 2.0, lead_s=1.0), model.structure, 10
    mass, (omega, shapes), size = structure.mass, structure.modes, len(structure.mass)
    dashpots = mass @ shapes @ np.diag(2 * structure.dampings * omega) @ shapes.T @ mass
    forces, roof = -np.linalg.solve(mass, np.hstack([structure.stiffness, dashpots])), model.pickups["X-roof"].row
    system = np.vstack([np.eye(size, 2 * size, size), forces]), np.vstack([np.zeros((size, 1)), -structure.influence])
    fine = signal.resample(ground, finer * len(ground))
    _, wanted, _ = signal.lsim((*system, roof @ forces, 0), fine, np.arange(len(fine)) / (finer * RATE))
    found = structure.shake(ground[:, None], RATE).acceleration @ shapes.T @ roof + ground
    assert error(found, wanted[::finer]) < 0.01


def test_a_sliding_oscillator_equals_an_ode_solver():
    omega, damping, law = math.tau, 0.02, Law(0.004, 0.05)
    structure = Structure(
        np.eye(1), omega**2 * np.eye(1), np.ones((1, 1)), damping, law.links(np.eye(1), np.array([omega**2]))
    )
    limits, t = law.yields_at * np.array(SLIPS_AT), T[:600]

    def ground(t):
        return 0.5 * np.sin(5 * t) * np.sin(np.pi * t / 6) ** 2

    def rates(t, state):
        x, v, stretches = state[0], state[1], state[2:]
        spring = omega**2 * (law.hardening * x + (1 - law.hardening) * stretches.mean())
        return [v, -ground(t) - 2 * damping * omega * v - spring, *np.where(stretches * np.sign(v) < limits, v, 0)]

    wanted = integrate.solve_ivp(rates, (0, 6), np.zeros(5), t_eval=t, max_step=0.01, rtol=1e-6, atol=1e-8).y[0]
    found = structure.shake(ground(t)[:, None], RATE).displacement @ structure.modes[1][0]
    assert abs(wanted).max() > 3 * law.yields_at
    assert error(found, wanted) < 0.01


def cycled(law, path):
    """The force of a link of unit stiffness along this path."""
    links = law.links(np.eye(1), np.ones(1))
    history = np.zeros((1, len(SLIPS_AT))), np.zeros(1), np.ones(1)
    return np.array([link_force(links, 0, d, *history) + law.hardening * d for d in path])


@pytest.mark.parametrize("amplitude", [0.5, 1.2, 4.0])
def test_a_loop_takes_the_energy_of_its_sliders(amplitude):
    path = amplitude * np.sin(np.linspace(0, 2 * math.tau, 801))
    energy = np.trapezoid(cycled(Law(1.0, 0.1), path)[400:], path[400:])
    wanted = 0.9 * np.mean([4 * slip * max(amplitude - slip, 0) for slip in SLIPS_AT])
    assert energy == pytest.approx(wanted, rel=0.002, abs=1e-9)


def test_a_cracked_link_unloads_softer_and_stays_so():
    force = cycled(Law(100.0, 0.0, cracks_at=1.0, exponent=0.5), [0.5, 4.0, 0.5, -0.5])
    assert force == pytest.approx([0.5, 2.0, 0.25, -0.25])


KINDS = {
    "concrete": (kinds.concrete_frame, 0.02),
    "steel": (kinds.steel_frame, 0.02),
    "soft": (kinds.soft_storey, 0.012),
    "wall": (kinds.wall, 0.003),
    "hinge": (partial(kinds.wall, hinge=True), 0.01),
    "torsion": (kinds.torsion, 0.004),
    "rocking": (kinds.rocking, 0.001),
    "healing": (kinds.healing, 0.002),
    "tower": (kinds.tower, 0.003),
    "stiff": (kinds.stiff_block, 0.0002),
}


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_reaches_its_drift_and_its_channels_agree_with_its_displacements(name):
    kind, drift = KINDS[name]
    record = kind(1, drift, calm=False)
    assert record.truth.worst_drift == pytest.approx(drift, rel=0.02)
    assert record.peak_drift(2) <= record.peak_drift(4) <= record.truth.axes["X"].storey_drift * (1 + 1e-9)
    base, roof = record.channels.index("X-base"), record.channels.index("X-roof")
    # Numerov's rule relates second differences to accelerations, to the fourth order.
    relative = np.convolve(record.acceleration[:, roof] - record.acceleration[:, base], [1, 10, 1], "valid") / 12
    assert error(np.diff(record.displacement[:, roof] - record.displacement[:, base], 2) * RATE**2, relative) < 0.02


@pytest.mark.parametrize("name", ["concrete", "steel", "soft", "hinge", "rocking", "stiff"])
def test_the_calm_before_and_after_rings_at_the_true_frequencies(name):
    kind, drift = KINDS[name]
    record = kind(2, drift)
    hz, (start, end), roof = record.truth.axes["X"].frequency_hz, record.shaking, column(record, "X-roof")
    after_hz = hz * (1 - record.truth.lasting_loss)
    assert start / RATE * hz > 449
    assert peak_hz(roof[:start], hz) == pytest.approx(hz, rel=0.03)
    assert peak_hz(roof[end + 3000 :], after_hz) == pytest.approx(after_hz, rel=0.03)
    assert (record.truth.lasting_loss > 0.1) == (name in ("concrete", "soft", "hinge"))


def test_yielded_steel_is_left_leaning():
    record = kinds.steel_frame(0, 0.03, calm=False)
    assert 0.005 < record.truth.axes["X"].permanent_drift < 0.03
    assert record.truth.tag == "red"


def test_a_soft_storey_hides_from_base_and_roof():
    record = kinds.soft_storey(0, drift=0.012, calm=False)
    assert record.peak_drift(4) == pytest.approx(record.truth.worst_drift)
    assert record.peak_drift(2) < 0.005


def test_a_dip_heals_in_its_time():
    quick, slow = (kinds.healing(3, dip=0.22, healed_s=seconds) for seconds in (100.0, 1e4))
    hz, tail = quick.truth.axes["X"].frequency_hz, -len(quick.acceleration) // 5
    assert (quick.truth.lasting_loss, quick.truth.loss_at_end, slow.truth.lasting_loss) == (0, 0, 0)
    assert 0.05 < slow.truth.loss_at_end < 0.22
    for record in quick, slow:
        wanted = hz * (1 - record.truth.loss_at_end)
        assert peak_hz(column(record, "X-roof")[tail:], hz) == pytest.approx(wanted, rel=0.03)


def test_the_verticals_rise_with_the_roof_and_account_for_the_rocking():
    record = kinds.rocking(0, calm=False)
    table = record.settings()["axes"][0]["rocking"]
    turning = column(record, table["rising"]) - column(record, table["falling"])
    assert np.corrcoef(turning, column(record, "X-roof"))[0, 1] > 0.8
    assert record.peak_drift(2, extras=False) > 1.8 * record.peak_drift(2)
    assert "rocking" not in record.settings(extras=False)["axes"][0]


def test_the_twin_and_its_settings_give_the_sway_at_the_edges():
    record = kinds.torsion(0, calm=False)
    axis = record.settings()["axes"][0]
    table, moved = axis["torsion"], dict(zip(record.channels, record.displacement.T, strict=True))
    twist = (moved[table["channel"]] - moved["X-roof"]) / table["offset_m"]
    edges = [abs(moved["X-roof"] + twist * at_m).max() / axis["sensors"][-1]["height_m"] for at_m in table["edges_m"]]
    truth = record.truth.axes["X"]
    assert table["edges_m"][0] < 0 < table["edges_m"][1]
    assert truth.edge_drift > truth.storey_drift
    assert max(edges) / record.peak_drift(2) == pytest.approx(truth.edge_drift / truth.storey_drift, rel=0.1)


def test_bearings_take_the_travel_and_spare_the_floors():
    record = kinds.isolated(0, travel_m=0.45, calm=False)
    across = column(record, "X-base") - column(record, "X-ground")
    travel = integrate.cumulative_simpson(integrate.cumulative_simpson(across, dx=1 / RATE), dx=1 / RATE)
    assert abs(travel[: record.strong[1]]).max() == pytest.approx(0.45, rel=0.03)
    assert record.truth.isolator_travel_m == pytest.approx(0.45, rel=0.02)
    assert abs(column(record, "X-base")).max() < record.truth.peak_ground_m_s2
    assert (record.truth.tag, record.truth.worst_drift < 0.004) == ("yellow", True)
    both, above = (record.settings(extras=extras)["axes"][0] for extras in (True, False))
    assert [sensor["channel"] for sensor in both["sensors"]] == ["X-ground", "X-base", "X-roof"]
    assert above["sensors"][0]["height_m"] == above["isolation"]["height_m"]


def test_bearings_are_stiff_until_they_slide():
    stack = uniform(5, 50.0)
    structure = models.on_bearings(stack, 0.02, Law(0.01, 0.1), 0.3, Isolation(1.0, 0.3, 0.5)).structure
    assert math.sqrt(linalg.eigvalsh(structure.stiffness, structure.mass)[0]) == pytest.approx(math.tau * 0.3, rel=1e-3)
    assert structure.frequencies_hz()[0] == pytest.approx(0.3 / math.sqrt(0.1), rel=1e-3)


def test_a_tower_sways_for_minutes():
    record = kinds.tower(0, calm=False)
    assert record.shaking[1] - record.shaking[0] > 240 * RATE
    assert record.truth.axes["X"].frequency_hz < 0.45
    assert record.truth.peak_ground_m_s2 < 0.5


def test_a_seed_gives_the_same_record_and_the_same_building_at_any_severity():
    first, again, weaker = (kinds.concrete_frame(5, drift, calm=False) for drift in (0.01, 0.01, 0.001))
    assert np.array_equal(first.acceleration, again.acceleration)
    assert first.layouts == weaker.layouts != kinds.concrete_frame(6, 0.001, calm=False).layouts


@pytest.mark.parametrize("drift", [0.0, -0.01, math.nan])
def test_a_severity_must_be_positive(drift):
    with pytest.raises(ValueError, match="above 0"):
        kinds.wall(0, drift)


@pytest.mark.parametrize(
    ("drift", "loss", "tag"),
    [
        (0.004, 0.14, "green"),
        (0.005, 0.0, "yellow"),
        (0.004, 0.4, "yellow"),
        (0.019, 0.29, "yellow"),
        (0.005, 0.3, "red"),
        (0.02, 0.0, "red"),
    ],
)
def test_the_true_tag(drift, loss, tag):
    assert Truth({"X": AxisTruth(1.0, 0.001, drift, 0.0)}, loss, loss, 1.0).tag == tag


@pytest.mark.parametrize(
    ("drift", "tag", "result", "near_limit"),
    [
        (0.002, None, "right", False),
        (0.002, "yellow", "false", False),
        (0.01, None, "missed", False),
        (0.03, "green", "missed", False),
        (0.03, "yellow", "red understated", False),
        (0.01, "red", "yellow overstated", False),
        (0.03, "unknown", "unknown", False),
        (0.0046, "yellow", "right", True),
        (0.0054, "green", "right", True),
        (0.0056, "green", "missed", False),
        (0.021, "green", "missed", True),
    ],
)
def test_how_the_accuracy_page_counts_a_run(drift, tag, result, near_limit):
    truth = Truth({"X": AxisTruth(1.0, drift, None, 0.0)}, 0.0, 0.0, 1.0)
    outcome = Outcome(Run("steel frame", 0, 2), truth, tag, 1, (), None, [])
    assert (outcome.result, outcome.near_limit) == (result, near_limit)
    assert bool(outcome.complaints) == (result != "right")


@pytest.mark.parametrize("sensors", [2, 4])
def test_a_record_runs_through_the_pipeline(sensors):
    record = kinds.steel_frame(0, 0.002, calm=False).through(Recorder(noise_m_s2=2e-4))
    config = record.config(sensors)
    summary = Trial.run(config, record.samples(config), record.rate_hz).events[0].axes["X"]
    assert len(summary.sensors) == sensors
    assert summary.peak_drift_ratio == pytest.approx(record.peak_drift(sensors), rel=0.1)
    assert record.config(sensors, frequency=False).axes[0].frequency_hz is None


def wave(t):
    return np.sin(math.tau * 13 * t)


def test_gain_delay_and_clock_drift_act_on_their_own_channel():
    recorder = Recorder().changed(1, gain=1.3, delay_s=0.0037, drift_ppm=200.0)
    stored = recorder.record(np.column_stack([wave(T)] * 3), RATE, RNG())
    assert np.array_equal(stored[:, [0, 2]], np.column_stack([wave(T)] * 2))
    assert stored[50:-50, 1] == pytest.approx(1.3 * wave(T - 0.0037 - 200e-6 * T)[50:-50], abs=1e-3)


def test_a_tilt_comes_with_the_strongest_motion_and_stays():
    pulse = np.exp(-((T - 30) ** 2))[:, None]
    added = Recorder(sensors=(Sensor(tilt_deg=2.0),)).record(pulse, RATE, RNG()) - pulse
    assert not added[T < 29].any()
    assert added[T > 35] == pytest.approx(0.3422, abs=2e-4)


def test_noise_and_step():
    assert Recorder(noise_m_s2=0.01).record(np.zeros((6000, 2)), RATE, RNG()).std() == pytest.approx(0.01, rel=0.03)
    stored = Recorder(step_m_s2=step_of(12)).record(wave(T)[:, None], RATE, RNG())[:, 0]
    assert step_of(12) == pytest.approx(0.00958, abs=1e-5)
    assert stored / step_of(12) == pytest.approx(np.round(stored / step_of(12)))
    assert abs(stored - wave(T)).max() <= step_of(12) / 2


def test_ordinary_recorders_span_their_ranges():
    recorders = [Recorder.ordinary(np.random.default_rng(seed), 3) for seed in range(200)]
    noises, sensors = [r.noise_m_s2 for r in recorders], [s for r in recorders for s in r.sensors]
    assert 1e-4 <= min(noises) < 2e-4 and 5e-3 < max(noises) <= 1e-2
    assert {r.step_m_s2 for r in recorders} == {step_of(bits) for bits in range(12, 25)}
    assert 0.028 < max(abs(s.gain - 1) for s in sensors) <= 0.03
    assert 0.0045 < max(abs(s.delay_s) for s in sensors) <= 0.005
