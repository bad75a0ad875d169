"""Puts a building through calm, an earthquake of a requested severity, and calm again."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import signal

from shmd.arrays import Floats
from shmd.simulate.dynamics import Motion
from shmd.simulate.ground import earthquake
from shmd.simulate.models import Model
from shmd.simulate.shaken import AxisTruth, Shaken, Truth

RATE_HZ = 100.0  # the commonest in buildings
CALM_CYCLES = 450  # enough to measure a frequency in calm to better than 1 %
LEAST_CALM_S = 120.0  # a stiff building's cycles would be over before its event had closed
MARGIN_S = 20.0  # what a triggered recorder keeps on either side
STRONG_ENERGY = (0.05, 0.95)  # the shares of the ground's energy that bound the strong motion, by convention
SETTLED_S = 15.0  # the mean over this last part of the margin is the permanent drift

NEAR_STRONG_S = (5.0, 20.0)  # magnitudes of about 6 to 7.5
NEAR_LEAD_S = (2.0, 8.0)  # from P to S waves, at 15 to 65 km
DISTANT_STRONG_S = (45.0, 90.0)  # four to eight minutes with the coda
DISTANT_LEAD_S = (30.0, 50.0)  # at 250 to 400 km
DISTANT_BASIN_HZ = (0.15, 0.35)  # deep sediments ring at 3 to 7 s
DISTANT_HIGHEST_HZ = 0.8  # the path has absorbed most of what lies above
SECOND_SHARE, VERTICAL_SHARE = 0.8, 0.5  # usual peaks of the other components, over the first's

WIND_M_S2 = (5e-4, 3e-3)  # rms of the first mode at the roof, from a still night to a breezy day
MICROTREMOR_M_S2 = (2e-5, 2e-4)  # rms of the ground in a town
MICROTREMOR_HZ = 10.0  # traffic's share falls off above this
GUSTS = 3  # independent ones, for two sways and a twist
GUST_CORNER = 0.5  # of the first frequency: wind is weaker at each higher mode

SEVERITY_TOLERANCE = 0.01  # as a share; well inside any margin around a limit
MOST_TRIALS = 40  # shakings in the search for it; bisection needs a dozen at worst
LARGEST_STRIDE = 4.0  # factor on the ground between trials, lest one overshoot into collapse


class Healing(NamedTuple):
    """A loss of frequency that comes with the strong motion and heals with the logarithm of time."""

    dip: float
    onset_s: float  # after the strong motion, until healing is under way
    healed_s: float

    def loss(self, rows: Floats, strong: tuple[int, int]) -> Floats:
        since_s = np.clip((rows - strong[1]) / RATE_HZ, 0, self.healed_s)
        left = 1 - np.log1p(since_s / self.onset_s) / math.log1p(self.healed_s / self.onset_s)
        return np.asarray(self.dip * np.interp(rows, (strong[0], sum(strong) / 2), (0, 1)) * left)


def log_uniform(rng: np.random.Generator, bounds: tuple[float, float]) -> float:
    return math.exp(rng.uniform(*np.log(bounds)))


def near(rng: np.random.Generator, soil_hz: tuple[float, float], axes: int = 1) -> Floats:
    """A local earthquake of unit peak, (sample, component): one for each axis, then the vertical."""
    shape = rng.uniform(*NEAR_STRONG_S), log_uniform(rng, soil_hz), rng.uniform(*NEAR_LEAD_S)
    peaks = (*(1.0, SECOND_SHARE)[:axes], VERTICAL_SHARE)
    return np.column_stack([earthquake(rng, RATE_HZ, peak, *shape) for peak in peaks])


def distant(rng: np.random.Generator) -> Floats:
    """Long-period waves from far away, likewise."""
    shape = rng.uniform(*DISTANT_STRONG_S), log_uniform(rng, DISTANT_BASIN_HZ), rng.uniform(*DISTANT_LEAD_S)
    waves = np.column_stack([earthquake(rng, RATE_HZ, peak, *shape) for peak in (1.0, VERTICAL_SHARE)])
    waves = signal.sosfilt(signal.butter(2, DISTANT_HIGHEST_HZ, fs=RATE_HZ, output="sos"), waves, axis=0)
    return np.asarray(waves / np.abs(waves[:, 0]).max())


def shake(
    rng: np.random.Generator, model: Model, waves: Floats, severity: float, calm: bool, healing: Healing | None = None
) -> Shaken:
    """Scales `waves` until the bearings' travel or, without bearings, the worst storey's drift is `severity`."""
    if not 0 < severity < math.inf:
        raise ValueError(f"the drift or travel must be above 0, not {severity}")
    structure, axes = model.structure, len(model.sides)
    shapes, healthy_hz = structure.modes[1], structure.frequencies_hz()[0]
    energy = np.cumsum(waves[:, 0] ** 2)
    first, last = np.searchsorted(energy / energy[-1], STRONG_ENERGY).tolist()
    margin = round(MARGIN_S * RATE_HZ)

    def softness(samples: int, start: int) -> Floats:
        rows = np.arange(samples, dtype=float) - start
        return (1 - healing.loss(rows, (first, last))) ** 2 if healing else np.ones(samples)

    def severity_at(scale: float) -> float:
        motion = structure.shake(scale * waves[:, :axes], RATE_HZ, softness(len(waves), 0))
        drifts = [side.storeys if side.edges is None else side.edges for side in model.sides]
        return _peak(np.vstack(drifts) if model.travel is None else model.travel, shapes, motion.displacement)

    scale = _search(severity_at, severity)
    start = round(RATE_HZ * max(CALM_CYCLES / healthy_hz, LEAST_CALM_S)) if calm else margin
    end = start + len(waves)
    ground, gusts = _ambient(rng, model, end + start)
    ground[start:end] += scale * waves
    soft = softness(len(ground), start)
    motion = structure.shake(ground[:, :axes], RATE_HZ, soft, gusts)

    kept = float(structure.frequencies_hz(motion.retained)[0] / healthy_hz)
    moved = motion.displacement[start : end + margin]
    truth = Truth(
        _axes(model, moved),
        1 - kept,
        1 - kept * math.sqrt(soft[-1]),
        scale,
        None if model.travel is None else _peak(model.travel, shapes, moved),
        model.sides[0].layout.isolation,
    )
    layouts = {side.layout.name: side.layout for side in model.sides}
    sensed = _sensed(model, motion, ground)
    return Shaken(tuple(model.pickups), RATE_HZ, *sensed, (start, end), (start + first, start + last), layouts, truth)


def _peak(rows: Floats, shapes: Floats, modal: Floats) -> float:
    return float(np.abs(modal @ (rows @ shapes).T).max())


def _search(severity_at: Callable[[float], float], wanted: float) -> float:
    """Yielding makes severity uneven in the scale, so a guess that leaves the bracket gives way to bisection."""
    scale, low, high = 1.0, 0.0, math.inf
    for _ in range(MOST_TRIALS):
        ratio = wanted / severity_at(scale)
        if abs(ratio - 1) <= SEVERITY_TOLERANCE:
            return scale
        low, high = (scale, high) if ratio > 1 else (low, scale)
        scale *= min(ratio, LARGEST_STRIDE)
        if low > 0 and high < math.inf and not low + (high - low) / 4 < scale < high - (high - low) / 4:
            scale = math.sqrt(low * high)
    raise ArithmeticError(f"no scale of this earthquake gives a severity of {wanted}")


def _ambient(rng: np.random.Generator, model: Model, samples: int) -> tuple[Floats, Floats]:
    """The ground's microtremor, and the wind's modal forces."""
    (omega, shapes), damping = model.structure.modes, model.structure.damping
    wind_m_s2, tremor_m_s2 = log_uniform(rng, WIND_M_S2), log_uniform(rng, MICROTREMOR_M_S2)

    def noise(order: int, corner_hz: float, columns: int) -> Floats:
        low_pass = signal.butter(order, corner_hz, fs=RATE_HZ, output="sos")
        return np.asarray(signal.sosfilt(low_pass, rng.standard_normal((columns, samples))).T)

    ground = noise(2, MICROTREMOR_HZ, len(model.sides) + 1)
    # White noise of unit variance gives a mode's acceleration the variance ω / (4 ζ rate).
    roof = max(abs(pickup.row @ shapes[:, 0]) for pickup in model.pickups.values())
    response = roof * math.sqrt(omega[0] / (4 * damping * RATE_HZ) / (1 + GUST_CORNER**-2))
    gusts = noise(1, GUST_CORNER * omega[0] / math.tau, GUSTS)
    return ground * tremor_m_s2 / ground.std(), gusts * wind_m_s2 / response


def _axes(model: Model, moved: Floats) -> dict[str, AxisTruth]:
    shapes, settled = model.structure.modes[1], moved[-round(SETTLED_S * RATE_HZ) :]
    # A taper keeps what is left of the swaying out of the mean.
    rest = np.average(settled, axis=0, weights=np.hanning(len(settled)))
    return {
        side.layout.name: AxisTruth(
            side.layout.frequency_hz,
            _peak(side.storeys, shapes, moved),
            None if side.edges is None else _peak(side.edges, shapes, moved),
            _peak(side.storeys, shapes, rest),
        )
        for side in model.sides
    }


def _sensed(model: Model, motion: Motion, ground: Floats) -> tuple[Floats, Floats]:
    """Each channel's absolute acceleration and relative displacement."""
    rows, directions = zip(*model.pickups.values(), strict=True)
    shapes = (np.array(rows) @ model.structure.modes[1]).T
    return motion.acceleration @ shapes + ground[:, list(directions)], motion.displacement @ shapes
