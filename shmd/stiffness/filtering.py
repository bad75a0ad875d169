"""The published filters for storeys: whole or in part, plain or locally iterated, with true or noisy boundaries."""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.compiled import kernel, step
from shmd.filters import ekf
from shmd.filters.belief import Belief, Noise, new_belief
from shmd.models.masses import Shear
from shmd.models.shear_run import Storeys, StoreyStep, new_storeys
from shmd.stiffness.runs import Run

# Hata et al. give variances without units. These are deviations, as shares of each signal and each first guess.
NOISE_SHARE, FIRST_STD = 0.05, 0.1
# Sawada et al., equations 46 to 49, with their R, N and averaging time. The size of the first steps depends on the
# unit, so every record is scaled to the peak that theirs is inferred to have had, in gal.
MEASUREMENT_VARIANCE, DIVISOR, AVERAGING_S, PEAK = 1e-5, 10.0, 4.0, 340.0
SUBSTEPS = 2  # per sample: near a quarter of the rate, Newmark's error in period would pass for damping


class Iteration(NamedTuple):
    """At each sample, filter back to `lag` samples before the last one and forward again, `repeats` times."""

    lag: int = 0
    repeats: int = 0


class Filter(NamedTuple):
    model: Storeys
    work: ekf.Ekf
    belief: Belief
    noise: Noise
    noisy_boundaries: bool


class Filtered(NamedTuple):
    shear: Shear
    history: Floats  # factors on the first guess, (sample, [stiffness, damping], storey); NaN once it has diverged


class Variances(NamedTuple):
    motion: float  # at the start
    factors: Floats | float  # on the first guess, at the start: for each stiffness, then each damping
    measurement: Floats


def whole_building(
    run: Run, samples: Floats, rate_hz: float, iteration: Iteration, variances: Variances | None = None
) -> Filtered:
    """Hata et al.'s filter. The lowest record is taken for the true input, and the building starts from rest."""
    # Each sample counts once per visit, so the first guess must weigh as much more to keep the first steps small.
    visits = 1 + 2 * (iteration.lag + 1) * iteration.repeats
    usual = Variances(0.0, (FIRST_STD / visits) ** 2, (NOISE_SHARE * samples[:, run.inner].std(axis=0)) ** 2)
    return _run(run, samples, rate_hz, variances or usual, None, iteration)


def substructure(run: Run, samples: Floats, rate_hz: float, noisy_boundaries: bool) -> Filtered:
    """Sawada et al.'s filter or, without `noisy_boundaries`, the conventional one that they compare it with."""
    from scipy import signal  # slow to import, and the daemon needs only `assimilate`

    samples, rate_hz = signal.resample_poly(samples, SUBSTEPS, 1) * PEAK / abs(samples).max(), SUBSTEPS * rate_hz
    first = (PEAK / DIVISOR) ** 2 * MEASUREMENT_VARIANCE, MEASUREMENT_VARIANCE / DIVISOR**2
    noise = np.full(samples[:, slice(None) if noisy_boundaries else run.inner].shape[1], MEASUREMENT_VARIANCE)
    changes = None
    if noisy_boundaries:
        squares = np.diff(samples[:, [0, -1]], axis=0, prepend=0) ** 2
        window = np.ones(min(len(samples), round(AVERAGING_S * rate_hz)))
        changes = np.column_stack([np.convolve(column, window / len(window), "same") for column in squares.T])
    found = _run(run, samples, rate_hz, Variances(*first, noise), changes, Iteration())
    return found._replace(history=found.history[SUBSTEPS - 1 :: SUBSTEPS])


def _run(
    run: Run,
    samples: Floats,
    rate_hz: float,
    given: Variances,
    changes: Floats | None,
    iteration: Iteration,
) -> Filtered:
    observed = run.inner if changes is None else slice(None)
    model = new_storeys(run.guess, run.closed, run.floors[observed], 1 / rate_hz)
    size, moving, _ = model.sizes()
    mean, variances, factors = np.zeros(size), np.zeros(size), slice(moving, moving + 2 * model.group_count)
    variances[:moving], variances[factors], mean[factors] = given.motion, given.factors, 1.0
    if changes is None:
        variances[[0, len(model.mass) * run.closed]] = 0.0
    belief = new_belief(mean, variances, len(given.measurement))
    state = Filter(model, ekf.new_ekf(model), belief, Noise(np.zeros(size), given.measurement), changes is not None)
    boundaries = np.ascontiguousarray(samples[:, [0, -1]] if changes is None else changes)
    history = _filter(state, np.ascontiguousarray(samples[:, observed]), boundaries, 1 / rate_hz, iteration)
    return Filtered(run.guess.scaled(*history[-1].reshape(2, -1)), history.reshape(len(samples), 2, -1))


@kernel
def _filter(state: Filter, observations: Floats, boundaries: Floats, interval_s: float, iteration: Iteration) -> Floats:
    first = state.model.sizes()[1]
    history = np.full((len(observations), 2 * state.model.group_count), np.nan)
    for row in range(len(observations)):
        depth = min(iteration.lag + 1, row)
        for turn in range(1 + 2 * depth * iteration.repeats):
            # The new sample; then, in each repeat, `depth` steps back and as many forward.
            place = (turn - 1) % max(2 * depth, 1) + 1 if turn else 0
            at, h = row - min(place, 2 * depth - place), -interval_s if 0 < place <= depth else interval_s
            if not assimilate(state, observations[at], boundaries[at], h):
                return history
        for column in range(history.shape[1]):
            history[row, column] = state.belief.mean[first + column]
    return history


@step
def assimilate(state: Filter, observation: Floats, boundaries: Floats, interval_s: float) -> bool:
    """One step. `boundaries` holds their new accelerations or, if they are noisy, the variances of their changes."""
    model, x, P = state.model, state.belief.mean, state.belief.covariance
    for side in range(1 + model.closed):
        change = len(x) - 1 - model.closed + side
        for other in range(len(x)):
            P[change, other] = P[other, change] = 0.0
        if state.noisy_boundaries:
            x[change], P[change, change] = 0.0, boundaries[side]
        else:
            x[change] = boundaries[side] - x[side * len(model.mass)]
    drive = StoreyStep(interval_s)
    ekf.predict(state.work, model, state.belief, drive, state.noise)
    return ekf.update(state.work, model, state.belief, drive, state.noise, observation) and abs(x[1]) < np.inf
