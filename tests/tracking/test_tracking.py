import numpy as np
import pytest
from scipy import signal

from shmd.pipeline import Pipeline
from shmd.records import Block
from shmd.simulate import paper
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial, site
from shmd.tracking.reading import AMBIENT, HOLDING, TRACKING


def papers(case, **tracker):
    return Trial.run(site([0, 10], axis={"tracker": tracker}, publish={"rate_hz": 100}), case.acceleration)


def error(rows, hz):
    return float(np.sqrt(np.mean((rows["frequency_hz"] / hz - 1) ** 2)))


@pytest.mark.parametrize("name", ["ekf", "ukf"])
@pytest.mark.parametrize(("mode", "three_modes", "settled_s"), [("classic", 0.05, 22.0), ("guarded", 0.0075, 20.8)])
def test_the_papers_simulations(name, mode, three_modes, settled_s):
    assert error(papers(paper.three_masses(), mode=mode, filter=name).between(10, 45), 1.82) < three_modes
    case = paper.stepping_mass()
    step = papers(case, mode=mode, filter=name)
    assert error(step.between(10, 20), 5.0) < 0.005
    assert abs(step.between(settled_s, 40)["frequency_hz"] / 4.0 - 1).max() < 0.02
    assert step.between(25, 40)["damping"] == pytest.approx(case.damping[2500:4000], abs=0.01)


def test_more_forgetting_is_less_certain():
    stds = [
        np.median(papers(paper.three_masses(), forgetting=f).between(15, 30)["frequency_std_hz"])
        for f in (0.98, 0.9995)
    ]
    assert stds[0] > 1.5 * stds[1]


@pytest.mark.parametrize(("hz", "rate_hz"), [(0.1, 50), (10, 50), (1, 1000)])
def test_the_ends_of_the_range_with_no_prior(hz, rate_hz):
    strong_s = max(6, 5 / hz)
    scenario = Scenario(
        storeys=4, floors=(0, 4), frequency_hz=hz, rate_hz=rate_hz, strong_s=strong_s, soil_hz=min(4, 8 * hz)
    )
    assert error(Trial.of(scenario.run()).between(20 + 1.5 * strong_s, 20 + 3 * strong_s), hz) < 0.01


@pytest.mark.parametrize("rms", [2e-4, 0.02])
@pytest.mark.parametrize("prior", [None, 2.0])
def test_noise_and_hum_are_not_measurements(rms, prior):
    noise = rms * np.random.default_rng(5).standard_normal((90_000, 2))
    noise[:, 1] += rms * np.sin(2 * np.pi * 2.3 * np.arange(len(noise)) / 100)
    rows = Trial.run(site([0, 20], prior), noise).estimates
    assert (rows["state"] == HOLDING).all() and np.isnan(rows["frequency_hz"]).all()


@pytest.mark.parametrize("floors", [(0, 9), (9,)])
def test_wind_gives_frequency_and_damping(floors):
    rows = Trial.of(Scenario(seed=1, floors=floors, peak=0, before_s=1500, wind_rms=1e-3).run()).between(500)
    assert (rows["state"] == AMBIENT).all() and error(rows, 1.6) < 0.01
    assert np.median(rows["damping"]) == pytest.approx(0.03, rel=0.25)


@pytest.mark.parametrize("calm_s", [20, 400])
def test_recovers_from_the_second_mode(calm_s):
    simulation = Scenario(seed=2, before_s=calm_s, wind_rms=1e-3, peak=0.5).run()
    assert error(Trial.of(simulation, simulation.modes_hz[0, 1]).between(calm_s + 20, calm_s + 40), 1.6) < 0.01


def test_higher_modes():
    simulation = Scenario(seed=1, frequency_hz=1.0, damping=0.015, strong_s=15).run()
    trial = Trial.of(simulation, modes=3)
    for mode in (1, 2, 3):
        assert error(trial.between(45, 60, mode), simulation.modes_hz[0, mode - 1]) < 0.015


@pytest.mark.parametrize("name", ["ekf", "ukf"])
def test_a_broken_filter_resets_and_says_so(name):
    samples, pipeline = Scenario().run().acceleration, Pipeline(site([0, 31.5], 1.6, {"tracker": {"filter": name}}))
    pipeline.push(Block(("c0", "c1"), 0, 100.0, samples[:3000]))
    pipeline.span.axes[0].guarded.modes[0].guard.belief.covariance[:] = np.nan
    trial = Trial.feed(pipeline, [Block(("c0", "c1"), 30 * 10**9, 100.0, samples[3000:])])
    assert any("was reset" in notice.message for notice in trial.notices if notice.type == "alarm")
    assert (trial.between(38, 50)["state"] == TRACKING).all() and error(trial.between(38, 50), 1.6) < 0.01


def test_softening_with_amplitude_is_learned_from_green_events_and_capped():
    baseline = Trial.of(Scenario(dip=0.2, peak=0.4, recovery_s=4).run(), 1.6).pipeline.memory.axes[0].baseline
    assert 0.9 <= baseline.allowance(0.3) < 0.97 < baseline.allowance(1e-3)


def test_a_faint_peak_far_from_the_known_mode_is_not_believed():
    """As noise makes one now and then. It would pass for the first mode, and wipe the baseline."""
    noise = np.random.default_rng(0).standard_normal((3, 60_000))
    sway = signal.lfilter(*signal.iirpeak(0.5, 25, fs=100), noise[2])
    samples, trials = 1e-4 * np.column_stack([noise[0], noise[1] + 3 * sway]), {}
    for known_hz in (0.5, 1.6):
        trials[known_hz] = Trial.run(site((0, 30), known_hz), samples).estimates["state"]
    assert (trials[0.5] == AMBIENT).any() and not (trials[1.6] == AMBIENT).any()
