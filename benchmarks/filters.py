"""One step of the four-state filter in shmd, FilterPy, JAX and C, on the same model and data."""

import ctypes
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from filterpy import kalman as filterpy
from scipy import signal

from shmd.compiled import kernel, step
from shmd.filters.belief import Noise, new_belief
from shmd.filters.ekf import new_ekf
from shmd.filters.kalman import predict, update
from shmd.filters.ukf import new_ukf
from shmd.models.oscillator import BaseStep, Oscillator

SAMPLES, SLOW_SAMPLES, REPEATS, AGREEMENT = 200_000, 4000, 9, 1e-8
H, START, VARIANCES = 0.01, np.array([0, 0, 2.3, 0.08]), np.array([1e-4, 1e-4, 0.1, 1e-3])
PROCESS, MEASUREMENT = np.array([1e-10, 1e-8, 1e-7, 1e-9]), 1e-3


def record():
    rng, omega = np.random.default_rng(0), 4 * np.pi
    base = rng.standard_normal(SAMPLES)
    top = signal.lsim(([0.1 * omega, omega**2], [1, 0.1 * omega, omega**2]), base, H * np.arange(SAMPLES))[1]
    return base, top + MEASUREMENT**0.5 * rng.standard_normal(SAMPLES)


@step
def _steps(work, model, belief, noise, base, top, frequency):
    for row in range(1, len(base)):
        drive = BaseStep(base[row - 1], base[row])
        predict(work, model, belief, drive, noise)
        update(work, model, belief, drive, noise, top[row : row + 1])
        frequency[row] = belief.mean[2]


@kernel
def _compiled(work, model, belief, noise, base, top, frequency):
    _steps(work, model, belief, noise, base, top, frequency)


def with_shmd(kind):
    def run(base, top):
        model, frequency = Oscillator(H), np.zeros(len(base))
        work = new_ekf(model) if kind == "EKF" else new_ukf(model)
        _compiled(
            work, model, new_belief(START, VARIANCES), Noise(PROCESS, np.array([MEASUREMENT])), base, top, frequency
        )
        return frequency

    return run


def advance(state, before, now):
    """Written apart from shmd's, for the peers."""
    x, v, hz, damping = state
    k, c, middle = (2 * np.pi * hz) ** 2, 4 * np.pi * hz * damping, (before + now) / 2
    dx, dv = [v], [-k * x - c * v - before]
    for share, load in ((H / 2, middle), (H / 2, middle), (H, now)):
        dx, dv = [*dx, v + share * dv[-1]], [*dv, -k * (x + share * dx[-1]) - c * (v + share * dv[-1]) - load]
    return *(y + H / 6 * (d[0] + 2 * d[1] + 2 * d[2] + d[3]) for y, d in ((x, dx), (v, dv))), hz, damping


def observe(state):
    omega = 2 * np.pi * state[2]
    return -omega * (omega * state[0] + 2 * state[3] * state[1])


def _prepared(peer):
    peer.x, peer.P, peer.Q, peer.R = START.copy(), np.diag(VARIANCES), np.diag(PROCESS), np.array([[MEASUREMENT]])
    return peer


def with_filterpy_ukf(base, top):
    functions = (lambda x: np.array([observe(x)])), (lambda x, dt, drive: np.array(advance(x.tolist(), *drive)))
    peer = _prepared(filterpy.UnscentedKalmanFilter(4, 1, H, *functions, filterpy.JulierSigmaPoints(4, kappa=0)))
    frequency, base = np.zeros(len(base)), base.tolist()
    for row in range(1, len(base)):
        peer.predict(drive=base[row - 1 : row + 1])
        peer.update(top[row : row + 1])
        frequency[row] = peer.x[2]
    return frequency


def with_filterpy_ekf(base, top):
    """Bare: a first pass keeps the model's values, so that the timed ones spend nothing on the model."""

    def slopes(function, x):
        return np.array([np.imag(function(x + 1e-20j * unit)) / 1e-20 for unit in np.eye(4)]).T

    def run(base, top):
        peer, frequency = _prepared(filterpy.ExtendedKalmanFilter(4, 1)), np.zeros(len(base))
        peer.predict_x = lambda u: setattr(peer, "x", u)
        for row in range(1, len(base)):
            if row not in kept:
                moved, drive = np.array(advance(peer.x, *base[row - 1 : row + 1])), base[row - 1 : row + 1]
                sensitivity, expected = slopes(observe, moved)[None], np.array([observe(moved)])
                transition = slopes(lambda x, drive=drive: advance(x, *drive), peer.x)
                kept[row] = transition, moved, (lambda _, a=sensitivity: a), (lambda _, a=expected: a)
            peer.F, moved, jacobian, model = kept[row]
            peer.predict(moved)
            peer.update(top[row : row + 1], jacobian, model)
            frequency[row] = peer.x[2]
        return frequency

    kept = {}
    run(base, top)
    return run


def with_jax(kind):
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def moved(x, before, now):
        return jnp.array(advance(x, before, now))

    def corrected(x, P, cross, variance, error):
        x = x + cross / variance * error
        return (x, P - jnp.outer(cross, cross) / variance), x[2]

    def ekf(belief, row):
        (x, P), (before, now, top) = belief, row
        F, x = jax.jacfwd(moved)(x, before, now), moved(x, before, now)
        P, (expected, slope) = F @ P @ F.T + np.diag(PROCESS), jax.value_and_grad(observe)(x)
        return corrected(x, (P + P.T) / 2, P @ slope, slope @ P @ slope + MEASUREMENT, top - expected)

    def drawn(x, P):
        spread = 2 * jnp.linalg.cholesky(P).T
        return jnp.vstack([x + spread, x - spread])

    def ukf(belief, row):
        before, now, top = row
        points = jax.vmap(moved, (0, None, None))(drawn(*belief), before, now)
        x = points.mean(axis=0)
        P = (points - x).T @ (points - x) / 8 + np.diag(PROCESS)
        outputs = jax.vmap(observe)(points := drawn(x, P))
        seen = outputs - outputs.mean()
        return corrected(x, P, (points - x).T @ seen / 8, seen @ seen / 8 + MEASUREMENT, top - outputs.mean())

    scan = jax.jit(lambda rows: jax.lax.scan(ekf if kind == "EKF" else ukf, (START, np.diag(VARIANCES)), rows)[1])
    return lambda base, top: np.append(0, scan((base[:-1], base[1:], top[1:])))


def with_c():
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("ekf.c"), Path(folder, "ekf.so")
        subprocess.run(["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", built], check=True)
        function = ctypes.CDLL(str(built)).filter
    array, number = np.ctypeslib.ndpointer(float, flags="C"), ctypes.c_double
    function.argtypes = ctypes.c_long, array, array, number, array, array, array, number, array

    def run(base, top):
        frequency = np.zeros(len(base))
        function(len(base), base, top, H, START, VARIANCES, PROCESS, MEASUREMENT, frequency)
        return frequency

    return run


def measure():
    """By filter and implementation: nanoseconds a step, and the largest difference from shmd's frequency."""
    base, top = record()
    runs = {(kind, "shmd"): with_shmd(kind) for kind in ("EKF", "UKF")}
    runs |= {
        ("EKF", "FilterPy"): with_filterpy_ekf(base[:SLOW_SAMPLES], top[:SLOW_SAMPLES]),
        ("UKF", "FilterPy"): with_filterpy_ukf,
    }
    runs |= {(kind, "JAX"): with_jax(kind) for kind in ("EKF", "UKF")} | {("EKF", "C"): with_c()}
    times, found = {key: [] for key in runs}, {}
    # In turn, so that a change in the machine's speed touches all alike.
    for _ in range(REPEATS):
        for key, run in runs.items():
            count, began = SLOW_SAMPLES if key[1] == "FilterPy" else SAMPLES, time.perf_counter()
            found[key] = run(base[:count], top[:count])
            times[key].append((time.perf_counter() - began) / (count - 1) * 1e9)
    apart = {key: float(abs(hz - found[key[0], "shmd"][: len(hz)]).max()) for key, hz in found.items()}
    assert max(apart.values()) < AGREEMENT and abs(np.median(found["EKF", "shmd"]) - 2) < 0.01, apart
    return {key: (min(times[key]), apart[key]) for key in runs}
