"""The two published methods for the input, fed from accelerometers' records."""

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.ground.blind import Relative, identify_blindly
from shmd.ground.deconvolution import ELASTIC, deconvolve
from shmd.offline.targets import Target
from shmd.stiffness.methods import Storey
from shmd.stiffness.pair import displacement, integral, without_baseline

FEWEST_CYCLES, MOST_BLIND_STOREYS = 8, 10
SPREAD_ONLY = "this method is for study: its deviations are only the particles' spread, and its errors far larger"


def _accelerations(target: Target, columns: dict[str, Floats], rate_hz: float, from_ground: bool) -> Floats:
    names = list(target.sensors)
    if from_ground:
        if (ground := target.supports[target.name]) is None:
            raise InputError(
                f"for axis {target.name} this method needs motion relative to the ground: a sensor there, or relative "
                "accelerations and --relative. The methods smoother and joint need neither"
            )
        names.append(ground)
    for name in names:
        if not np.isfinite(columns[name]).all() or not columns[name].any():
            raise InputError(f'channel "{name}" has gaps or faults, which only the default method can bridge')
    if len(columns[names[0]]) / rate_hz * target.structure.frequencies_hz()[0] < FEWEST_CYCLES:
        raise InputError(f"the record is shorter than {FEWEST_CYCLES} periods of {target.name}")
    values = np.column_stack([columns[name] for name in names])
    return values[:, :-1] - values[:, -1:] if from_ground else values


def by_deconvolution(target: Target, columns: dict[str, Floats], rate_hz: float, relative: bool) -> Floats:
    from_ground = target.law != ELASTIC and not relative
    if target.shear and not relative and 0 not in target.sensors.values():
        raise InputError(
            f"for axis {target.name} this method needs a sensor on the first floor above the ground, since it reads "
            "the input from one step's correction. The default method works from any floor"
        )
    acceleration = _accelerations(target, columns, rate_hz, from_ground)
    moved = displacement(acceleration, rate_hz, float(target.structure.frequencies_hz()[0]))
    return deconvolve(
        target.structure, list(target.sensors.values()), moved, rate_hz, relative or from_ground, target.law
    )


def by_ica(
    target: Target, columns: dict[str, Floats], rate_hz: float, relative: bool, seed: int
) -> tuple[Floats, list[Storey]]:
    count = len(target.structure.mass)
    if target.shear is None or not 2 <= count <= MOST_BLIND_STOREYS or len(target.sensors) < count:
        raise InputError(f"--method ica needs a building of 2 to {MOST_BLIND_STOREYS} storeys, with a sensor on each")
    acceleration, hz = _accelerations(target, columns, rate_hz, not relative), target.structure.frequencies_hz()[0]
    velocity = without_baseline(integral(acceleration, rate_hz), rate_hz, hz)
    found = identify_blindly(
        target.shear, Relative(acceleration, velocity, displacement(acceleration, rate_hz, hz)), rate_hz, seed
    )
    rows = zip(found.shear.stiffness, found.shear.damping, *found.spread, strict=True)
    return found.ground[:, None], [
        Storey(
            storey=n,
            stiffness_n_m=k,
            stiffness_std_n_m=k * dk,
            damping_n_s_m=c,
            damping_std_n_s_m=c * dc,
            note=SPREAD_ONLY,
        )
        for n, (k, c, dk, dc) in enumerate(rows, 1)
    ]
