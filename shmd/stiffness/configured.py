"""The models that a configuration describes."""

import numpy as np

from shmd.config import Axis
from shmd.config.mechanics import Structure
from shmd.models.masses import Masses, Shear

USUAL_DAMPING = 0.03
HZ_TIMES_HEIGHT_M = 46.0  # Ellis's rule, for a first guess where no frequency is given


def shear_of(axis: Axis) -> Shear:
    assert axis.building
    building = axis.building
    mass = np.array(building.each(building.mass_kg))
    if building.stiffness_n_m:
        stiffness = np.array(building.each(building.stiffness_n_m))
        shear = Shear(mass, stiffness, stiffness).damped(USUAL_DAMPING)
    else:
        shear = Shear.starting(mass, axis.frequency_hz or HZ_TIMES_HEIGHT_M / axis.levels_m[-1], USUAL_DAMPING)
    return Shear(mass, shear.stiffness, np.array(building.each(building.damping_n_s_m or shear.damping.tolist())))


def has_masses(axis: Axis) -> bool:
    """Whether the floors' masses were given, and are not the default."""
    return axis.building is not None and "mass_kg" in axis.building.model_fields_set


def masses_of(structure: Structure) -> Masses:
    def column(name: str) -> np.ndarray:
        return np.array([getattr(mass, name) for mass in structure.masses])

    return Masses(
        column("mass_kg"),
        column("link_stiffness_n_m")[1:],
        column("link_damping_n_s_m")[1:],
        np.diag(column("support_stiffness_n_m")),
        np.diag(column("support_damping_n_s_m")),
    )
