"""The guarded Kalman tracker: one mode, from base and top, while the base shakes."""

import math
from typing import Any, NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.compiled import Scalars, kernel, step
from shmd.filters.belief import Belief, Noise, cap_variance, cholesky, new_belief
from shmd.filters.kalman import Kalman, predict, update
from shmd.models.mode import (
    DAMPING,
    LOG_TUNING,
    PARTICIPATION,
    RESIDUAL,
    SPRING,
    SWING,
    Mode,
    ModeDrive,
    frequency_and_warp,
    log_tuning,
)
from shmd.signals.sections import (
    BUTTERWORTH_2,
    BUTTERWORTH_4,
    BUTTERWORTH_6,
    corner,
    high_pass,
    low_pass,
    notch,
)
from shmd.tracking.reading import HOLDING, TRACKING, UNAVAILABLE, Reading
from shmd.tracking.tuning import (
    HIGHEST_HZ,
    HIGHEST_SHARE,
    LEAST_DAMPING,
    LOWEST_HZ,
    MOST_DAMPING,
    TYPICAL_DAMPING,
    Tuning,
)

BASE, TOP = 0, 1
PARTICIPATIONS = (0.35, 2.4)
UNAIMED_HZ = 2.0  # sets the time scales until a mode is known, unless the height rules it out
SETTLING_CYCLES = 4.0  # of the band-pass, after the data start
CALM_RISE_S = 60.0  # weak shaking that never ends becomes the new calm
# Until a mode is known, the building may be a tower.
UNAIMED_LULL_S = 0.25 / LOWEST_HZ  # a slow sway seems to stop whenever it passes through zero
UNAIMED_CALM_S = 240.0  # memory of the calm: wind and a distant earthquake both take minutes to swell and sink


class Levels(Scalars):
    aimed: bool  # a frequency is known, at least roughly
    trusted_hz: float  # the last frequency that was measured or given
    participation: float  # where the filter starts from
    others: float
    highest_hz: float = math.inf  # above it, a mode cannot be the one wanted
    notch: float  # the corner of the mode below, for a higher mode
    confirmed: bool  # the base has been shown to drive the top at about the filter's frequency
    frequency_hz: float  # the filter's, converged or not
    centre_hz: float = UNAIMED_HZ
    base_before: float
    base_power: float
    top_power: float
    peak_power: float  # of the top, since the filter started
    calm_power: float
    calm_top_power: float
    heard_cycles: float
    lull_s: float  # for which the shaking has seemed to be over
    awake: bool
    catching_up: bool  # on samples that have been seen before
    running_cycles: float
    misfit: float  # squared
    recent_misfit: float  # squared, and not protected from outliers
    error_power: float  # of the innovation, lately
    least_error_power: float  # since the filter started
    pull: float
    pull_variance: float
    trend: float  # recent change of log frequency
    slow_trend: float


class Guard(NamedTuple):
    tuning: Tuning
    model: Mode
    belief: Belief
    noise: Noise
    observation: Floats
    band: Floats  # memory of the band-pass, (signal, edge, section, 2)
    lower: Floats
    levels: Levels
    reading: Reading


def new_guard(rate_hz: float, tuning: Tuning) -> Guard:
    belief, noise = new_belief(np.zeros(6), np.ones(6)), Noise(np.zeros(6), np.zeros(1))
    space = np.zeros(1), np.zeros((2, 2, 3, 2)), np.zeros((6, 6))
    return Guard(tuning, Mode(rate_hz), belief, noise, *space, Levels.new(), Reading.new())


@kernel
def aim(guard: Guard, frequency_hz: float, participation: float, others: float) -> None:
    """Point the filter at a mode."""
    levels = guard.levels
    levels.aimed, levels.trusted_hz, levels.participation, levels.others = (
        True,
        frequency_hz,
        participation,
        others,
    )
    _restart(guard)


@kernel
def follow(guard: Guard, work: Kalman, pair: Floats, usable: Bools, readings: Any) -> int:
    """Write a reading for each (base, top) row. Returns the rows done: it stops where shaking starts or ends."""
    return _follow(guard, work, pair, usable, readings)


@step
def _follow(guard: Guard, work: Kalman, pair: Floats, usable: Bools, readings: Any) -> int:
    levels, tuning, rate = guard.levels, guard.tuning, guard.model.rate_hz
    low, high = corner(LOWEST_HZ, rate), corner(min(HIGHEST_HZ, tuning.band_high * levels.highest_hz), rate)
    for row in range(len(pair)):
        if levels.aimed and (levels.awake or row == 0):
            low = corner(tuning.band_low * levels.centre_hz, rate)
            high = corner(tuning.band_high * levels.centre_hz, rate)
        cycle = levels.centre_hz / rate
        base, curvature = _band_pass(guard.band[BASE], pair[row, BASE], low, high, levels.notch)
        top, _ = _band_pass(guard.band[TOP], pair[row, TOP], low, high, levels.notch)
        levels.base_power += cycle / tuning.power_cycles * (base * base - levels.base_power)
        levels.top_power += cycle / tuning.power_cycles * (top * top - levels.top_power)
        drive = ModeDrive(levels.base_before, base, base if tuning.narrow else curvature)
        levels.base_before = base
        paired = usable[row, BASE] and usable[row, TOP]
        if levels.awake and levels.aimed:
            if paired:
                _filter(guard, work, drive, top, cycle)
                _report(guard, cycle)
            else:
                _restart(guard)
        was_awake = levels.awake
        if not (tuning.narrow or levels.catching_up):
            _watch_excitation(guard, cycle)
        readings[row] = guard.reading
        if not usable[row, TOP]:
            readings[row].state = UNAVAILABLE
        if levels.awake != was_awake:
            return row + 1
    return len(pair)


@step
def _band_pass(memory: Floats, value: float, low: float, high: float, below: float) -> tuple[float, float]:
    if below > 0:
        value = high_pass(memory[0], notch(memory[0, 2], value, below), low, BUTTERWORTH_4)
    else:
        value = high_pass(memory[0], value, low, BUTTERWORTH_2)
    return low_pass(memory[1], value, high, BUTTERWORTH_6)


@step
def _watch_excitation(guard: Guard, cycle: float) -> None:
    levels, tuning = guard.levels, guard.tuning
    levels.heard_cycles += cycle
    power, strong = levels.base_power, levels.base_power > tuning.shaking_rms**2
    calm = max(levels.calm_power, tuning.quietest_rms**2)
    rise = 1 + 2 / (CALM_RISE_S * guard.model.rate_hz)
    if levels.awake:
        if not (strong and guard.reading.state == TRACKING):
            levels.calm_power = calm * rise
        awake = power > tuning.sleep_ratio**2 * calm
        if not levels.aimed:
            levels.lull_s = 0.0 if awake else levels.lull_s + 1 / guard.model.rate_hz
            awake = levels.lull_s < UNAIMED_LULL_S
        if not awake and guard.reading.state == TRACKING:
            # A building that rings on after the ground has stopped shows its frequency best of all.
            calm_top = max(levels.calm_top_power, calm)
            awake = levels.top_power > tuning.ringing_ratio**2 * calm_top
            levels.calm_top_power = calm_top * rise
    elif levels.heard_cycles < SETTLING_CYCLES and not strong:
        levels.calm_power, awake = power, False
    elif levels.heard_cycles < SETTLING_CYCLES:
        levels.calm_power, awake = 0.0, True
    else:
        # The calm level rises slowly, so that a gradual onset is not taken for it.
        if levels.aimed:
            span = tuning.calm_cycles if power > calm else tuning.calm_cycles / 5
            levels.calm_power += cycle / span * (power - levels.calm_power)
        else:
            levels.calm_power += min(power - levels.calm_power, 2 * calm) / (UNAIMED_CALM_S * guard.model.rate_hz)
        levels.calm_top_power += cycle / tuning.calm_cycles * (levels.top_power - levels.calm_top_power)
        awake = power > tuning.wake_ratio**2 * calm
    if awake != levels.awake:
        if not (awake or levels.confirmed):
            # It was no shaking, but a noisy start: this is what calm is like here.
            levels.calm_power, levels.calm_top_power = max(calm, power), max(levels.calm_top_power, levels.top_power)
        levels.awake = awake
        _restart(guard)


@step
def _restart(guard: Guard) -> None:
    """Go back to the last trusted frequency, with everything uncertain."""
    x, P, tuning, levels = guard.belief.mean, guard.belief.covariance, guard.tuning, guard.levels
    guard.reading.state, levels.confirmed = HOLDING, False
    if not levels.aimed:
        return
    for i in range(len(x)):
        x[i] = 0.0
        for j in range(len(x)):
            P[i, j] = 0.0
    levels.frequency_hz = levels.centre_hz = min(levels.trusted_hz, HIGHEST_SHARE * guard.model.rate_hz)
    x[LOG_TUNING] = log_tuning(levels.centre_hz, guard.model.rate_hz)
    x[DAMPING], x[PARTICIPATION], x[RESIDUAL] = TYPICAL_DAMPING, levels.participation, levels.others
    P[SPRING, SPRING] = P[SWING, SWING] = 4 * levels.top_power + tuning.quietest_rms**2
    P[LOG_TUNING, LOG_TUNING] = tuning.most_frequency_std**2
    P[DAMPING, DAMPING] = tuning.most_damping_std**2
    P[PARTICIPATION, PARTICIPATION] = P[RESIDUAL, RESIDUAL] = tuning.most_shape_std**2
    levels.peak_power, levels.error_power, levels.least_error_power = levels.top_power, 0.0, 0.0
    levels.misfit = levels.recent_misfit = tuning.first_misfit**2
    levels.pull = levels.pull_variance = levels.trend = levels.slow_trend = levels.running_cycles = 0.0


@step
def _filter(guard: Guard, work: Kalman, drive: ModeDrive, top: float, cycle: float) -> None:
    levels, tuning, belief, noise = guard.levels, guard.tuning, guard.belief, guard.noise
    x, P = belief.mean, belief.covariance
    power = levels.top_power + levels.base_power
    _set_noise(guard, power, cycle)
    guard.observation[0], before = top, x[LOG_TUNING]
    sound = predict(work, guard.model, belief, drive, noise)
    variance = P[LOG_TUNING, LOG_TUNING]
    sound = sound and update(work, guard.model, belief, drive, noise, guard.observation)
    new_cycle = int(levels.running_cycles + cycle) > int(levels.running_cycles)
    if not (sound and math.isfinite(x[SPRING] + x[LOG_TUNING])) or (new_cycle and not cholesky(P, guard.lower, 6)):
        guard.reading.failures += 1
        _restart(guard)
        return
    levels.running_cycles += cycle

    # The score of a change in frequency, and its variance if there is none.
    keep, correction = 1 - cycle / tuning.evidence_cycles, x[LOG_TUNING] - before
    levels.pull = keep * levels.pull + correction / variance
    information = (variance - P[LOG_TUNING, LOG_TUNING]) / variance**2
    levels.pull_variance = keep * keep * levels.pull_variance + information
    levels.trend = keep * levels.trend + correction
    levels.slow_trend = (1 - cycle / tuning.damping_cycles) * levels.slow_trend + correction

    misfit = belief.innovation[0] ** 2 / power
    bounded = min(misfit, 9 * max(levels.misfit, tuning.least_misfit**2))
    levels.misfit += cycle / tuning.misfit_cycles * (bounded - levels.misfit)
    weight = cycle / min(levels.running_cycles, tuning.verdict_cycles)
    levels.recent_misfit += weight * (min(misfit, 1.0) - levels.recent_misfit)
    weight = cycle / min(levels.running_cycles, tuning.floor_cycles)
    levels.error_power += weight * (belief.innovation[0] ** 2 - levels.error_power)
    if levels.running_cycles > tuning.floor_cycles:
        levels.least_error_power = min(levels.least_error_power or math.inf, levels.error_power)
    _constrain(guard)


@step
def _set_noise(guard: Guard, power: float, cycle: float) -> None:
    """Forgetting enters as process noise in proportion to each parameter's own variance."""
    levels, tuning, noise, P = guard.levels, guard.tuning, guard.noise, guard.belief.covariance
    floor = min(tuning.floor_margin * levels.least_error_power / power, 1.0)
    unexplained = max(min(max(levels.misfit, tuning.least_misfit**2), tuning.most_misfit**2), floor) * power
    noise.measurement[0] = unexplained * tuning.correlation_cycles / cycle
    usual_pull = levels.pull_variance * max(1.0, max(levels.misfit, floor) / tuning.noisy_misfit**2)
    evidence = levels.pull**2 / (usual_pull + 1e-300) / tuning.evidence_threshold**2
    urgency = min(max(0.0, evidence - 1), tuning.most_urgency)
    fading = 1 / tuning.forgetting - 1 if tuning.forgetting else cycle / tuning.memory_cycles
    variance = P[LOG_TUNING, LOG_TUNING]
    noise.process[LOG_TUNING] = min(variance, tuning.forgettable_std**2) * fading + variance * urgency * cycle
    growth = max(0.0, 1 - levels.peak_power / (levels.top_power + 1e-300))
    levels.peak_power = max(levels.peak_power * (1 - cycle / tuning.peak_cycles), levels.top_power)
    if guard.reading.state == TRACKING or variance < (tuning.converged_std / 2) ** 2:  # or it delays the first value
        noise.process[LOG_TUNING] += growth * tuning.growth_std**2
    disturbance = (tuning.state_noise + tuning.urgent_state_noise * urgency) * unexplained
    noise.process[SPRING] = noise.process[SWING] = (disturbance + tuning.wind_noise * levels.calm_top_power) * cycle
    noise.process[DAMPING] = P[DAMPING, DAMPING] * fading * tuning.memory_cycles / tuning.damping_cycles
    for i in (PARTICIPATION, RESIDUAL):
        noise.process[i] = P[i, i] * cycle / tuning.shape_cycles


@step
def _constrain(guard: Guard) -> None:
    belief, tuning, x = guard.belief, guard.tuning, guard.belief.mean
    lowest = math.log(math.pi * LOWEST_HZ / 2 / guard.model.rate_hz)
    x[LOG_TUNING] = min(max(x[LOG_TUNING], lowest), log_tuning(HIGHEST_SHARE, 1.0))
    x[DAMPING] = min(max(x[DAMPING], LEAST_DAMPING), MOST_DAMPING)
    cap_variance(belief, LOG_TUNING, tuning.most_frequency_std**2)
    cap_variance(belief, DAMPING, tuning.most_damping_std**2)
    cap_variance(belief, PARTICIPATION, tuning.most_shape_std**2)
    cap_variance(belief, RESIDUAL, tuning.most_shape_std**2)


@step
def _report(guard: Guard, cycle: float) -> None:
    levels, tuning, reading = guard.levels, guard.tuning, guard.reading
    x, P = guard.belief.mean, guard.belief.covariance
    frequency, warp = frequency_and_warp(x[LOG_TUNING], guard.model.rate_hz)
    levels.centre_hz += cycle / tuning.band_cycles * (frequency - levels.centre_hz)
    variance = P[LOG_TUNING, LOG_TUNING] + (tuning.lag_cycles * levels.trend) ** 2
    std = math.sqrt(variance / warp**2 + tuning.std_floor**2)
    levels.frequency_hz = frequency
    if not _is_credible(guard, std):
        reading.state = HOLDING
        if not levels.confirmed and levels.running_cycles > tuning.patience_cycles:
            _restart(guard)
        return
    damping = x[DAMPING] / warp
    damping_variance = P[DAMPING, DAMPING] / warp**2 + (min(abs(levels.slow_trend), tuning.damping_lag) * damping) ** 2
    reading.frequency_hz, reading.frequency_std_hz = frequency, frequency * std
    reading.damping = damping
    reading.damping_std = math.sqrt(damping_variance + (tuning.damping_std_floor * damping) ** 2)
    reading.amplitude, reading.state = math.sqrt(levels.top_power), TRACKING
    if std < tuning.converged_std:
        levels.trusted_hz = frequency


@step
def _is_credible(guard: Guard, std: float) -> bool:
    levels, tuning = guard.levels, guard.tuning
    if levels.running_cycles < tuning.converged_cycles:
        return False
    # A reversed or wrongly scaled sensor can fit well, but only with a participation that no building has.
    possible = tuning.narrow or PARTICIPATIONS[0] < guard.belief.mean[PARTICIPATION] < PARTICIPATIONS[1]
    if levels.recent_misfit > tuning.lost_misfit**2 or not possible or levels.frequency_hz > levels.highest_hz:
        levels.confirmed = False
    elif levels.recent_misfit < tuning.evident_misfit**2 and _has_risen(guard):
        levels.confirmed = True
    # A failing building may widen the deviation again, and that must not silence the estimate.
    return levels.confirmed and (guard.reading.state == TRACKING or std < tuning.converged_std)


@step
def _has_risen(guard: Guard) -> bool:
    """The top has woken with the base. A machine's hum would fit as well, but is there in calm too."""
    levels = guard.levels
    return 0 < guard.tuning.wake_ratio**2 * levels.calm_top_power < levels.top_power
