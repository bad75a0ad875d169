"""How a storey, a hinge or a bearing yields and cracks."""

import math
from dataclasses import dataclass

import numpy as np

from shmd.arrays import Floats
from shmd.simulate.dynamics import Links

# Members do not all yield at once. Equal springs slip at these multiples of the yield, which rounds the loop.
SLIPS_AT = (0.6, 1.0, 1.4)


@dataclass(frozen=True)
class Law:
    """Deformations are in the unit of the links' rows: a drift ratio, an angle or metres."""

    yields_at: float
    hardening: float  # the share of the stiffness that neither yields nor cracks
    cracks_at: float = math.inf
    exponent: float = 0.0  # once cracked, stiffness falls with this power of the largest deformation

    def links(self, rows: Floats, stiffness: Floats) -> Links:
        """For deformations whose whole elastic `stiffness` the structure's matrix already holds."""
        yielding, ones = (1 - self.hardening) * stiffness, np.ones(len(rows))
        springs = np.outer(yielding, np.full(len(SLIPS_AT), 1 / len(SLIPS_AT)))
        slips_at = self.yields_at * np.array(SLIPS_AT)
        cracked = np.minimum(self.cracks_at / slips_at, 1) ** self.exponent
        return Links(rows, springs, springs * cracked * slips_at, self.cracks_at * ones, self.exponent * ones, yielding)
