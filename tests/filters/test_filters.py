"""Both filters against FilterPy, and the models against SciPy and finite differences."""

import numpy as np
import pytest
from filterpy import kalman as filterpy
from scipy import signal

from shmd.filters.belief import Noise, forget, new_belief
from shmd.filters.ekf import new_ekf
from shmd.filters.kalman import predict, update
from shmd.filters.ukf import new_ukf
from shmd.models.mode import Mode, ModeDrive, log_tuning
from shmd.models.oscillator import BaseStep, Oscillator

BASE = np.random.default_rng(0).standard_normal(300) * 50
MODELS = {
    "oscillator": (Oscillator(0.01), np.array([0.1, -0.4, 2.2, 0.07]), lambda i: BaseStep(BASE[i - 1], BASE[i])),
    "mode": (
        Mode(100.0),
        np.array([3.0, -2.0, log_tuning(2.2, 100.0), 0.07, 1.2, 0.1]),
        lambda i: ModeDrive(BASE[i - 1], BASE[i], 0.3 * BASE[i - 2]),
    ),
}


def oscillator_system(hz=2.0, damping=0.05):
    omega = 2 * np.pi * hz
    a = np.array([[0, 1], [-(omega**2), -2 * damping * omega]])
    return a, np.array([[0], [-1.0]]), a[1:], np.zeros((1, 1))


TOP = signal.lsim(oscillator_system(), BASE, np.arange(300) / 100)[1]


def moved(model, state, drive):
    result = state.copy()
    model.advance(state, drive, result[:2])
    return result


def observed(model, state, drive):
    result = np.zeros(1)
    model.observe(state, drive, result)
    return result


def slopes(function, state):
    steps = 1e-5 * np.eye(len(state))
    return np.column_stack([(function(state + step) - function(state - step)) / 2e-5 for step in steps])


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("kind", ["ekf", "ukf"])
def test_agrees_with_filterpy(name, kind):
    model, start, drive_at = MODELS[name]
    n = len(start)
    belief, noise = new_belief(start, np.full(n, 1e-3)), Noise(np.full(n, 1e-7), np.array([25.0]))
    work = new_ekf(model) if kind == "ekf" else new_ukf(model, kappa=0.5)
    points = filterpy.JulierSigmaPoints(n, kappa=0.5)
    theirs = filterpy.ExtendedKalmanFilter(n, 1)
    if kind == "ukf":
        functions = (lambda x, drive: observed(model, x, drive)), (lambda x, dt, drive: moved(model, x, drive))
        theirs = filterpy.UnscentedKalmanFilter(n, 1, 0.01, *functions, points)
    theirs.x, theirs.P, theirs.Q, theirs.R = (
        start.copy(),
        belief.covariance.copy(),
        np.diag(noise.process),
        np.array([[25.0]]),
    )
    for i in range(1, 200):
        drive = drive_at(i)
        assert predict(work, model, belief, drive, noise)
        forget(belief, 2, 0.99)
        assert update(work, model, belief, drive, noise, TOP[i : i + 1])
        if kind == "ekf":
            after, theirs.F = moved(model, theirs.x, drive), slopes(lambda x, d=drive: moved(model, x, d), theirs.x)
            theirs.predict()
            theirs.x = after
            theirs.P[2:, 2:] /= 0.99
            h = lambda x, d=drive: observed(model, x, d)  # noqa: E731
            theirs.update(TOP[i : i + 1], lambda x, h=h: slopes(h, x), h)
        else:
            theirs.predict(drive=drive)
            theirs.P[2:, 2:] /= 0.99
            theirs.sigmas_f = points.sigma_points(theirs.x, theirs.P)
            theirs.update(TOP[i : i + 1], drive=drive)
    np.testing.assert_allclose(belief.mean, theirs.x, rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(belief.covariance, theirs.P, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("new_filter", [new_ekf, new_ukf])
def test_equals_the_linear_filter_when_parameters_are_fixed(new_filter):
    a, b, c, _ = oscillator_system()
    power = [np.linalg.matrix_power(0.01 * a, k) for k in range(5)]
    linear = filterpy.KalmanFilter(2, 1, 2)
    linear.F, linear.H = power[0] + power[1] + power[2] / 2 + power[3] / 6 + power[4] / 24, c
    weights = ([[1 / 2, 1 / 2]], [[2 / 6, 1 / 6]], [[3 / 24, 1 / 24]], [[1 / 24, 0]])  # the paper's figure 2
    linear.B = 0.01 * sum(power[k] @ b @ np.array(weights[k]) for k in range(4))
    linear.x, linear.Q = np.zeros(2), 0.01 * np.eye(2)
    model, noise = Oscillator(0.01), Noise(np.array([0.01, 0.01, 0, 0]), np.ones(1))
    belief, work = new_belief(np.array([0, 0, 2.0, 0.05]), np.array([1, 1, 1e-24, 1e-24])), new_filter(model)
    for i in range(1, 300):
        drive = BaseStep(BASE[i - 1], BASE[i])
        assert predict(work, model, belief, drive, noise) and update(work, model, belief, drive, noise, TOP[i : i + 1])
        linear.predict(BASE[i - 1 : i + 1])
        linear.update(TOP[i])
    np.testing.assert_allclose(belief.mean[:2], linear.x, rtol=1e-7)
    np.testing.assert_allclose(belief.covariance[:2, :2], linear.P, rtol=1e-7)


def test_the_oscillator_moves_as_scipy_says():
    model, state, found = Oscillator(0.01), np.array([0, 0, 2.0, 0.05]), [0.0]
    for i in range(1, 300):
        state = moved(model, state, BaseStep(BASE[i - 1], BASE[i]))
        found.append(observed(model, state, None)[0])
    np.testing.assert_allclose(found, TOP, atol=1e-3 * TOP.std())


def test_the_ukf_survives_a_tiny_measurement_variance_and_reports_a_lost_covariance():
    model, start, drive_at = MODELS["oscillator"]
    belief, work = new_belief(start, np.full(4, 1e-3)), new_ukf(model)
    noise = Noise(np.full(4, 1e-8), np.array([1e-10]))
    for i in range(6000):
        drive, row = drive_at(i % 300), TOP[i % 300 :][:1]
        assert predict(work, model, belief, drive, noise) and update(work, model, belief, drive, noise, row)
    belief.covariance[0, 0] = -1.0
    assert not predict(work, model, belief, drive, noise)
