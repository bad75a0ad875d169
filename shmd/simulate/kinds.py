"""Kinds of building, each drawn from a seed and shaken until its worst storey drifts by `drift`.

A seed gives the same building and the same waves at every severity. With `calm`, about 450 cycles of ambient
vibration come before and after the earthquake; without it, 20 s. Pairs are ranges that values are drawn from.
"""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Floats
from shmd.simulate import models
from shmd.simulate.hysteresis import Law
from shmd.simulate.layout import Isolation
from shmd.simulate.models import Plan, Stack
from shmd.simulate.shaken import Shaken
from shmd.simulate.shaking import Healing, distant, log_uniform, near, shake

Range = tuple[float, float]


class Build(NamedTuple):
    storeys: tuple[int, int]
    storey_m: Range
    period_s_per_m: Range  # of height; design codes take 0.02 for concrete and 0.03 for steel
    damping: Range


class Material(NamedTuple):
    """The ranges of a `Law`'s fields."""

    yields_at: Range
    hardening: Range  # net of gravity's pull on a leaning storey
    cracks_at: Range | None = None
    exponent: Range | None = None


CONCRETE_FRAME = Build((4, 12), (3.0, 3.8), (0.018, 0.032), (0.025, 0.05))
STEEL_FRAME = Build((4, 14), (3.5, 4.2), (0.026, 0.040), (0.01, 0.03))
INFILLED_FRAME = Build((4, 8), (2.8, 3.2), (0.020, 0.034), (0.03, 0.05))
WALL = Build((6, 14), (2.8, 3.4), (0.016, 0.026), (0.02, 0.04))
TWISTING_FRAME = Build((4, 7), (3.3, 4.0), (0.022, 0.036), (0.015, 0.035))
BLOCK_ON_SOIL = Build((5, 10), (2.8, 3.3), (0.010, 0.016), (0.05, 0.10))  # the soil radiates energy away
ISOLATED_FRAME = Build((4, 10), (3.0, 3.8), (0.014, 0.022), (0.015, 0.03))
TOWER = Build((30, 60), (3.8, 4.3), (0.020, 0.028), (0.008, 0.02))
STIFF_BLOCK = Build((3, 3), (2.7, 3.0), (0.009, 0.015), (0.03, 0.06))

# Drift ratios. Cracking costs about a tenth of the frequency at 0.4 %, and a third at 2 %.
CONCRETE = Material((0.004, 0.008), (0.02, 0.06), (0.001, 0.002), (0.25, 0.5))
STEEL = Material((0.004, 0.010), (0.02, 0.06))  # from braced to moment frames
HINGE = Material((0.0008, 0.0016), (0.01, 0.04), (0.0003, 0.0006), (0.3, 0.5))  # radians, at the foot of a wall
LEAD = Material((0.008, 0.018), (0.08, 0.12))  # metres; a bearing's strength is then 3 to 10 % of the weight

FIRM_SOIL_HZ, SOFT_SOIL_HZ, ROCK_HZ = (1.2, 4.0), (0.8, 1.8), (3.0, 7.0)  # where the ground's spectrum peaks
TOP_STIFFNESS = (0.4, 0.8)  # of the lowest storey's, since columns get lighter upwards
SCATTER = 0.08  # deviation of each storey's stiffness from that taper, as a share
OPEN_STIFFNESS = (0.12, 0.35)  # of an open storey over an infilled one
OPEN_HEIGHT = (1.1, 1.5)  # likewise: shops and garages are taller
WALL_SHEAR = (0.05, 0.2)  # share of the roof's sway; a slender wall mostly bends
TOWER_SHEAR = (0.4, 0.8)  # likewise; frames and outriggers mostly shear
TOWER_MODES = 10  # reach well above the distant waves' frequencies
HINGE_RATIO = (1.3, 1.9)  # the hinge's frequency over the wall's, so that it gives 20 to 40 % of the sway
PLAN_WIDTH_M = (15.0, 40.0)  # offices and schools
SENSOR_PLACE = (-0.4, 0.4)  # from the centre, as a share of the width: wherever the cables run
ECCENTRICITY = (0.04, 0.12)  # of the radius of gyration, which parts the coupled modes by about as much
Y_RATIO = (0.8, 1.25)  # of the two sways' frequencies
TWIST_RATIO = (0.93, 1.07)  # so near to 1 that sway and twist mix
FOUNDATION_M = (10.0, 18.0)  # across a slab block
ROCKING_RATIO = (0.55, 1.0)  # over the fixed-base frequency: rocking is half to three quarters of the roof's sway
SWAY_RATIO = (1.3, 2.2)  # likewise; a foundation is stiffer in sliding
SLIDING_HZ = (0.25, 0.4)  # isolators are designed for 2.5 to 4 s
BEARINGS = Isolation(height_m=1.2, yellow_m=0.35, red_m=0.55)  # a design travel, and a moat's clearance
DIP = (0.08, 0.22)  # of frequency, as seen in sound concrete buildings
HEALING_ONSET_S = (3.0, 30.0)  # the fast part of the recovery goes with the coda
HEALED_S = (300.0, 10_800.0)  # five minutes to three hours
STIFF_HZ = (8.0, 13.0)  # low wall buildings, such as a substation's


def concrete_frame(seed: int, drift: float = 0.01, *, calm: bool = True) -> Shaken:
    """It cracks, which lowers its frequency for good, and then yields."""
    rng = _stream(seed, "concrete")
    model = models.fixed(*_frame(rng, CONCRETE_FRAME), _law(rng, CONCRETE))
    return shake(rng, model, near(rng, FIRM_SOIL_HZ), drift, calm)


def steel_frame(seed: int, drift: float = 0.01, *, calm: bool = True) -> Shaken:
    """It yields, and has its old frequency afterwards."""
    rng = _stream(seed, "steel")
    model = models.fixed(*_frame(rng, STEEL_FRAME), _law(rng, STEEL))
    return shake(rng, model, near(rng, FIRM_SOIL_HZ), drift, calm)


def soft_storey(seed: int, drift: float = 0.01, *, calm: bool = True) -> Shaken:
    """An open ground storey cracks and yields under stiff storeys that stay whole."""
    rng = _stream(seed, "soft")
    heights_m, frequency_hz, damping = _draw(rng, INFILLED_FRAME)
    shares = _taper(rng, len(heights_m))
    shares[0] *= rng.uniform(*OPEN_STIFFNESS)
    heights_m[0] *= rng.uniform(*OPEN_HEIGHT)
    model = models.fixed(Stack.shearing(heights_m, shares, frequency_hz), damping, _law(rng, CONCRETE), yielding=1)
    return shake(rng, model, near(rng, FIRM_SOIL_HZ), drift, calm)


def wall(seed: int, drift: float = 0.003, *, hinge: bool = False, calm: bool = True) -> Shaken:
    """It bends, so its top storey drifts most. It stays elastic, or cracks and yields in a hinge at its foot."""
    rng = _stream(seed, "wall")
    heights_m, frequency_hz, damping = _draw(rng, WALL)
    stack = Stack.bending(heights_m, rng.uniform(*WALL_SHEAR), frequency_hz)
    law, hinge_hz = _law(rng, HINGE), frequency_hz * rng.uniform(*HINGE_RATIO)
    model = models.hinged(stack, damping, law, hinge_hz) if hinge else models.fixed(stack, damping)
    # On firm soil it would take 2 g to turn so strong a hinge far.
    return shake(rng, model, near(rng, SOFT_SOIL_HZ if hinge else FIRM_SOIL_HZ), drift, calm)


def torsion(seed: int, drift: float = 0.003, *, calm: bool = True) -> Shaken:
    """A steel frame with axes X and Y, whose sway and twist mix in close modes. `drift` is at the worst edge.

    Its extra sensor is a second one along X, at the far edge of the roof.
    """
    rng = _stream(seed, "torsion")
    widths_m = rng.uniform(*PLAN_WIDTH_M, 2)
    sensors_m = widths_m * rng.uniform(*SENSOR_PLACE, 2)
    eccentricities = rng.uniform(*ECCENTRICITY, 2) * rng.choice([-1, 1], 2)
    pairs = [(float(x), float(y)) for x, y in (widths_m, sensors_m, eccentricities)]
    plan = Plan(pairs[0], pairs[1], pairs[2], log_uniform(rng, Y_RATIO), rng.uniform(*TWIST_RATIO))
    model = models.twisting(*_frame(rng, TWISTING_FRAME), _law(rng, STEEL), plan)
    return shake(rng, model, near(rng, FIRM_SOIL_HZ, axes=2), drift, calm)


def rocking(seed: int, drift: float = 0.001, *, calm: bool = True) -> Shaken:
    """An elastic block on soft soil. `drift` leaves the rocking out. Its extra sensors are two verticals."""
    rng = _stream(seed, "rocking")
    stack, damping = _frame(rng, BLOCK_ON_SOIL)
    sway_hz, rocking_hz = (stack.frequency_hz * rng.uniform(*ratio) for ratio in (SWAY_RATIO, ROCKING_RATIO))
    model = models.on_soil(stack, damping, rng.uniform(*FOUNDATION_M), sway_hz, rocking_hz)
    return shake(rng, model, near(rng, SOFT_SOIL_HZ), drift, calm)


def isolated(seed: int, travel_m: float = 0.2, *, calm: bool = True) -> Shaken:
    """An elastic frame on bearings with the limits of `BEARINGS`. Its extra sensor is the one below them."""
    rng = _stream(seed, "isolated")
    model = models.on_bearings(*_frame(rng, ISOLATED_FRAME), _law(rng, LEAD), rng.uniform(*SLIDING_HZ), BEARINGS)
    return shake(rng, model, near(rng, SOFT_SOIL_HZ), travel_m, calm)


def healing(
    seed: int, drift: float = 0.002, *, dip: float | None = None, healed_s: float | None = None, calm: bool = True
) -> Shaken:
    """A sound frame whose frequency falls by the share `dip`, and is whole again `healed_s` later."""
    rng = _stream(seed, "healing")
    model = models.fixed(*_frame(rng, CONCRETE_FRAME))
    drawn = Healing(rng.uniform(*DIP), log_uniform(rng, HEALING_ONSET_S), log_uniform(rng, HEALED_S))
    recovery = Healing(drawn.dip if dip is None else dip, drawn.onset_s, healed_s or drawn.healed_s)
    return shake(rng, model, near(rng, FIRM_SOIL_HZ), drift, calm, recovery)


def tower(seed: int, drift: float = 0.003, *, calm: bool = True) -> Shaken:
    """Elastic, under several minutes of long-period waves from a distant earthquake."""
    rng = _stream(seed, "tower")
    heights_m, frequency_hz, damping = _draw(rng, TOWER)
    stack = Stack.bending(heights_m, rng.uniform(*TOWER_SHEAR), frequency_hz)
    return shake(rng, models.fixed(stack, damping, most_modes=TOWER_MODES), distant(rng), drift, calm)


def stiff_block(seed: int, drift: float = 0.0002, *, calm: bool = True) -> Shaken:
    """Elastic, of 8 to 13 Hz. The default drift already takes about 0.5 g at its roof."""
    rng = _stream(seed, "stiff")
    heights_m, _, damping = _draw(rng, STIFF_BLOCK)
    stack = Stack.shearing(heights_m, _taper(rng, len(heights_m)), rng.uniform(*STIFF_HZ))
    return shake(rng, models.fixed(stack, damping), near(rng, ROCK_HZ), drift, calm)


def _stream(seed: int, kind: str) -> np.random.Generator:
    """Each kind has its own, so that one seed does not give them all the same earthquake."""
    return np.random.default_rng([seed, *kind.encode()])


def _draw(rng: np.random.Generator, build: Build) -> tuple[Floats, float, float]:
    """The storeys' heights, the first frequency and its damping."""
    heights_m = np.full(rng.integers(*build.storeys, endpoint=True), round(rng.uniform(*build.storey_m), 2))
    return heights_m, 1 / (rng.uniform(*build.period_s_per_m) * heights_m.sum()), rng.uniform(*build.damping)


def _taper(rng: np.random.Generator, storeys: int) -> Floats:
    return np.linspace(1, rng.uniform(*TOP_STIFFNESS), storeys) * rng.lognormal(0, SCATTER, storeys)


def _frame(rng: np.random.Generator, build: Build) -> tuple[Stack, float]:
    heights_m, frequency_hz, damping = _draw(rng, build)
    return Stack.shearing(heights_m, _taper(rng, len(heights_m)), frequency_hz), damping


def _law(rng: np.random.Generator, material: Material) -> Law:
    return Law(*(rng.uniform(*bounds) for bounds in material if bounds))
