"""The displacement of one sensor against another, with its doubt.

Double integration needs a high-pass. A low corner keeps the slow part of the motion, and lets in noise, tilt and
errors of gain. The lowest corner at which those stay small is used.
"""

import math
from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Complexes, Floats
from shmd.measure.conditions import Channel, edges_of
from shmd.measure.spectra import Band, falling, turns

CORNERS = (0.15, 0.22, 0.33, 0.5)  # in first frequencies
HIGHEST_CORNER_HZ = 0.3  # for the first of them, since a stiff building follows the ground's slow waves
TOLERATED_SHARE, TOLERATED_DRIFT = 0.12, 2e-5  # of the peak, or of the height
NOISE_PEAK = 2.0  # times its rms, for the few slow cycles that an event holds
TILT_LEFT = 0.1  # of a step, since a tilt does not come all at once
ELASTIC_BAND = 1.5  # in first frequencies, up to which one stiffness relates shear and drift
UNDER_THE_SWAY = 0.5  # of its frequency, under which a record holds little but its own errors
AT_REST = 0.05  # of the peak acceleration, under which a cut leaves too little velocity to matter
MOST_BREAKS = 12  # each takes two unknowns, and some of the true motion with them
HIGHEST_MODES = 8.0  # in first frequencies; beyond, nothing moves far


class Moved(NamedTuple):
    values: Floats  # at `rate_hz`; 0 where a sensor was lost
    rate_hz: float
    peak_m: float
    doubt_m: float
    corner_hz: float


class Integrator:
    def __init__(self, rows: int, rate_hz: float, lowest_hz: float, first_hz: float, onset: int, cautious: bool):
        """`lowest_hz` is the slowest that the structure swayed, and `first_hz` its first mode.

        `cautious` is for a record that breaks off in strong motion, in which a tilt cannot be seen.
        """
        self.rate_hz, self.onset, self.cycle_rows = rate_hz, onset, math.ceil(rate_hz / lowest_hz)
        self.first_hz, self.lowest_hz = first_hz, lowest_hz
        self.band = Band(rows, rate_hz, first_hz * HIGHEST_MODES / 4, round(3 * rate_hz / CORNERS[0] / lowest_hz))
        corners = [share * lowest_hz for share in CORNERS]
        lowest = [HIGHEST_CORNER_HZ] if corners[0] > HIGHEST_CORNER_HZ else []
        self.corners_hz = corners[-1:] if cautious else lowest + corners

    def between(
        self,
        lower: Channel,
        upper: Channel,
        height_m: float,
        less: Floats | float = 0.0,
        rows: Bools | bool = True,
        shear: Floats | None = None,
    ) -> Moved:
        """`less` is an acceleration that strains nothing, such as that of rocking.

        `shear` is in proportion to the force between them. It restores the elastic part of what the high-pass takes.
        """
        good = lower.good & upper.good & rows
        band, omega = self.band, 2 * np.pi * self.band.hz
        apart = (upper.values - lower.values) * good
        series = [apart - less * good, lower.values * good, good.astype(float)]
        spectra = band.spectra(series if shear is None else [*series, shear * good])
        measured, offset, force = spectra[:2], spectra[2], None if shear is None else spectra[3]
        # What no record shows: the offset, and the velocity and displacement at each break.
        kicks = self._kicks(good, abs(apart), lower.breaks + upper.breaks)
        unknowns = np.vstack([offset, kicks, 1j * band.hz * kicks])
        seen = good[:: band.stride] & (np.arange(band.count) * band.stride >= self.onset)
        noise = math.hypot(lower.noise, upper.noise)
        gain_doubt = math.hypot(lower.gain_doubt, upper.gain_doubt)
        delay_doubt_s = math.hypot(lower.delay_doubt_s, upper.delay_doubt_s)
        tried = []
        for corner_hz in self.corners_hz:
            kept = falling(corner_hz / band.hz, 4)
            weights = -kept / omega**2
            # A fit to a slow part that holds some of the sway would put a far larger spike into the rest.
            slow = band.under(2 * corner_hz if 2 * corner_hz < UNDER_THE_SWAY * self.lowest_hz else np.inf)
            amounts = _amounts(unknowns[:, slow] * weights[slow], measured[:, slow] * weights[slow])
            both = (measured - amounts @ unknowns) * weights
            if force is not None:
                elastic = band.under(ELASTIC_BAND * self.first_hz)
                fitted = force[elastic] * kept[elastic]
                flexibility = np.vdot(fitted, both[0, elastic]).real / (np.vdot(fitted, fitted).real + 1e-300)
                both[0] += flexibility * (1 - kept) * force
            moved, carried, velocity = band.series(np.array([*both, 1j * omega * both[1]])) * seen
            # An error matters only as far as it moves the peak.
            peak_m = float(abs(moved).max())
            errors = np.sqrt((gain_doubt * (carried + moved)) ** 2 + (delay_doubt_s * velocity) ** 2)
            doubt_m = float((abs(moved) + errors).max()) - peak_m
            doubt_m += NOISE_PEAK * noise * math.sqrt(2 * (weights @ weights) / band.length)
            doubt_m += TILT_LEFT * (abs(lower.step) + abs(upper.step)) / (2 * np.pi * corner_hz) ** 2
            tried.append(Moved(moved, band.rate_hz, peak_m, doubt_m, corner_hz))
            if doubt_m <= max(TOLERATED_SHARE * peak_m, TOLERATED_DRIFT * height_m):
                break
        # A higher corner loses motion, so it must gain something for that.
        least_m = min(moved.doubt_m for moved in tried)
        return next(moved for moved in tried if moved.doubt_m <= 1.3 * least_m)

    def _kicks(self, good: Bools, motion: Floats, breaks: list[int]) -> Complexes:
        """The spectrum of an impulse at each break, and at each edge of the record that was not at rest."""
        edges, at_rest = edges_of(good).tolist(), AT_REST * motion.max()
        near = [motion[max(row - self.cycle_rows, 0) : row + self.cycle_rows].max() for row in edges]
        edges = [row for size, row in sorted(zip(near, edges, strict=True))[::-1] if size > at_rest]
        rows = list(dict.fromkeys(breaks + edges))[:MOST_BREAKS]
        count = len(self.band.hz)
        kicks = np.array([turns(-(row - 0.5) / self.band.length, count) for row in rows], complex).reshape(-1, count)
        kicks[:, 0] = np.exp(-2j * np.pi * (np.array(rows) - 0.5) * self.band.hz[0] / self.rate_hz)  # not quite 0 Hz
        return kicks


def _amounts(unknowns: Complexes, measured: Complexes) -> Floats:
    """(measured, unknown): the real factors that fit best."""
    basis = unknowns.view(float)
    products = basis @ basis.T
    sizes = np.sqrt(products.diagonal()) + 1e-300
    normal = products / sizes / sizes[:, None] + 1e-6 * np.eye(len(basis))
    return np.asarray(np.linalg.solve(normal, basis @ measured.view(float).T / sizes[:, None]).T / sizes)
