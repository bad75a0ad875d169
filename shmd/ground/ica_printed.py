"""Ishida and Sato's three steps as printed, from every floor's motion relative to the ground.

    ÿ + α s_C + β s_K = −z̈

Independent component analysis gives the forces' shapes s, a particle filter their scales and so z̈, and a second
one each storey's frequency and damping. It is kept for study: `ica_repaired` says why it fails.
"""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import kernel
from shmd.filters.particle import Cloud, new_cloud, reweigh
from shmd.ground.divergence import response_misfit
from shmd.models.masses import Shear

PARTICLES = 5000
LEARNING_RATE, LEARNING_STEPS = 0.1, 500
FIRST_STD = 0.35  # of the logarithms of the first guesses
# The paper states no variances. These are shares of each signal's rms, wide enough for the first step's error.
FORCE_NOISE, MOTION_NOISE, INPUT_NOISE = 0.3, 0.3, 0.2


class Relative(NamedTuple):
    """Each (sample, floor)."""

    acceleration: Floats
    velocity: Floats
    displacement: Floats


class Printed(NamedTuple):
    ground: Floats
    shear: Shear
    spread: Floats  # of the particles' log stiffness and log damping, (2, storey)
    restoring: Floats  # the first step's shapes
    misfit: float  # the share of the accelerations that this ground and these storeys do not explain


def separate(signals: Floats, start: Floats) -> Floats:
    """Amari's rule, W ← W + η (I − E[tanh(s) sᵀ]) W. Starting from the first guess fixes the order and the signs."""
    unmixing = start / (signals @ start.T).std(axis=0)[:, None]
    for _ in range(LEARNING_STEPS):
        sources = signals @ unmixing.T
        unmixing += LEARNING_RATE * (np.eye(len(start)) - np.tanh(sources).T @ sources / len(sources)) @ unmixing
    sources = signals @ unmixing.T
    return np.asarray(sources / sources.std(axis=0))


def identify_as_printed(
    guess: Shear, motion: Relative, rate_hz: float, seed: int = 0, particles: int = PARTICLES, with_ica: bool = True
) -> Printed | None:
    """None if the particles ran away. Without ICA the shapes are the first guess's own, which shows what it adds."""
    try:
        with np.errstate(all="ignore"):
            found = _three_steps(guess, motion, rate_hz, seed, particles, with_ica)
    except np.linalg.LinAlgError:
        return None
    return found if np.isfinite(found.misfit) else None


def _three_steps(guess: Shear, motion: Relative, rate_hz: float, seed: int, particles: int, with_ica: bool) -> Printed:
    rng, count, masses = np.random.default_rng(seed), len(guess.mass), guess.masses()
    shapes, scales = [], []
    for matrix, signals in zip(masses.matrices(), (motion.displacement, motion.velocity), strict=True):
        forces = signals @ (matrix / guess.mass[:, None]).T
        shapes.append(separate(signals, matrix / guess.mass[:, None]) if with_ica else forces / forces.std(axis=0))
        scales.append(forces.std(axis=0))
    forces = np.hstack(shapes) * np.concatenate(scales)
    cloud = new_cloud(FIRST_STD * rng.standard_normal((particles, 2 * count)))
    acceleration = np.ascontiguousarray(motion.acceleration)
    _find_scales(cloud, forces, acceleration, FORCE_NOISE * float(acceleration.std()), rng)
    ground = -(acceleration + (forces * np.exp(cloud.mean)).reshape(-1, 2, count).sum(axis=1)).mean(axis=1)

    cloud = new_cloud(np.pad(FIRST_STD * rng.standard_normal((particles, 2 * count)), ((0, 0), (2 * count, 0))))
    seen = np.hstack([motion.displacement, motion.velocity])
    substeps = int(np.ceil(2 * np.pi * masses.frequencies_hz()[-1] / rate_hz / 0.15))
    chain = _Chain(guess.mass, guess.stiffness, guess.damping, 1 / rate_hz / substeps, substeps)
    _find_storeys(cloud, chain, ground, seen, MOTION_NOISE * seen.std(axis=0), rng)
    spread = cloud.particles[:, 2 * count :].std(axis=0).reshape(2, -1)
    shear = guess.scaled(*np.exp(cloud.mean[2 * count :]).reshape(2, -1))
    misfit = response_misfit(shear.masses(), list(range(count)), ground[:, None], acceleration, rate_hz, True)
    return Printed(ground, shear, spread, shapes[0], misfit)


@kernel
def _find_scales(cloud: Cloud, forces: Floats, acceleration: Floats, noise: float, rng: np.random.Generator) -> None:
    """The ground is new at every sample, so each particle takes the one that suits it best."""
    count = acceleration.shape[1]
    for row in range(len(forces)):
        for index, logs in enumerate(cloud.particles):
            total = squares = 0.0
            for floor in range(count):
                ground = acceleration[row, floor]
                for column in (floor, count + floor):
                    ground += np.exp(logs[column]) * forces[row, column]
                total, squares = total + ground, squares + ground**2
            cloud.log_weights[index] -= (squares - total**2 / count) / (2 * noise**2)
        reweigh(cloud, rng)


class _Chain(NamedTuple):
    mass: Floats
    stiffness: Floats
    damping: Floats
    step_s: float
    substeps: int


@kernel
def _find_storeys(
    cloud: Cloud, chain: _Chain, ground: Floats, seen: Floats, noise: Floats, rng: np.random.Generator
) -> None:
    """A particle holds displacements, velocities, and the log factors on stiffness and on damping."""
    count, h, input_noise = len(chain.mass), chain.step_s, INPUT_NOISE * ground.std()
    springs, dashpots = np.empty(count), np.empty(count)
    for row in range(1, len(ground)):
        for index, x in enumerate(cloud.particles):
            for i in range(count):
                springs[i] = chain.stiffness[i] * np.exp(x[2 * count + i])
                dashpots[i] = chain.damping[i] * np.exp(x[3 * count + i])
            error = input_noise * rng.standard_normal()
            for substep in range(chain.substeps):
                base = error + ground[row - 1] + (ground[row] - ground[row - 1]) * (substep + 0.5) / chain.substeps
                for i in range(count):
                    x[i] += h / 2 * x[count + i]
                above = 0.0
                for i in range(count - 1, -1, -1):
                    drift, rate = (x[i] - x[i - 1], x[count + i] - x[count + i - 1]) if i else (x[0], x[count])
                    shear = springs[i] * drift + dashpots[i] * rate
                    x[count + i] += h * ((above - shear) / chain.mass[i] - base)
                    above = shear
                for i in range(count):
                    x[i] += h / 2 * x[count + i]
            for i in range(2 * count):
                cloud.log_weights[index] -= ((x[i] - seen[row, i]) / noise[i]) ** 2 / 2
        reweigh(cloud, rng)
