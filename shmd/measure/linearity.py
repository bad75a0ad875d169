"""Whether one unchanging linear structure explains a whole event, and what modes that structure has.

A ratio of polynomials is fitted to the spectra by Sanathanan and Koerner's iteration. Close modes, a tuned mass and
the other direction's shaking are all linear, and yielding is not.
"""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Complexes, Floats
from shmd.measure.conditions import Channel
from shmd.measure.spectra import duration_share, smoothed

BAND = (0.3, 1.7)  # in first frequencies
LINEAR_MISFIT = 0.06  # relative; what the modes outside the band and ordinary sensors leave
STEPS = 5  # the weights hardly change after that
MOST_BINS = 1500  # bounds the time that a long record takes
DATA_PER_UNKNOWN = 1.5  # with fewer, a model could fit anything
MOST_DAMPING = 0.25  # a pole with more only shapes the fit, and is no mode


class Linearity(NamedTuple):
    misfit: float  # rms, as a share of the response, beyond what noise explains
    modes_hz: list[float]

    @property
    def linear(self) -> bool:
        return self.misfit < LINEAR_MISFIT


def fit_linear(base: Channel, top: Channel, others: list[Channel], rate_hz: float, first_hz: float) -> Linearity | None:
    """`others` are the bases of the other axes."""
    count = len(base.values)
    hz = np.fft.rfftfreq(count, 1 / rate_hz)
    bins = np.flatnonzero((hz > BAND[0] * first_hz) & (hz < BAND[1] * first_hz))
    independent = 2 * len(bins) * min(1.0, 2 * duration_share(top.values))
    bins = bins[:: 1 + len(bins) // MOST_BINS]
    s = 1j * hz[bins] / first_hz
    spectra = np.fft.rfft([channel.values for channel in (top, base, *others)])[:, bins]
    response, noise = spectra[0] - spectra[1], count * (base.noise**2 + top.noise**2)
    best, rings = None, _rings_at_an_end(top)
    for modes, inputs in [(1, 1), (2, 1)] + [(2, 1 + len(others)), (3, 1 + len(others))] * bool(others):
        if independent < DATA_PER_UNKNOWN * (2 * modes + inputs * (2 * modes + 2)) or not response.any():
            break
        found = _fit(s, response, spectra[1 : 1 + inputs], modes, noise, rings)
        if found and (best is None or found.misfit < best.misfit):
            best = Linearity(found.misfit, [share * first_hz for share in found.modes_hz])
        if best and best.misfit < LINEAR_MISFIT / 2:
            break
    return best


def _rings_at_an_end(top: Channel) -> bool:
    rows = max(len(top.values) // 50, 1)
    return bool(max(abs(top.values[:rows]).max(), abs(top.values[-rows:]).max()) > 0.03 * abs(top.values).max())


def _fit(
    s: Complexes, response: Complexes, inputs: Complexes, modes: int, noise: float, rings: bool
) -> Linearity | None:
    order = 2 * modes
    powers = np.vander(s, order + 3, increasing=True).T
    # Motion at the record's ends adds a polynomial of its own.
    driven = [powers[1:] * values for values in inputs] + [powers[: order + 2] * np.abs(response).mean()] * rings
    terms, weight = np.vstack([-powers[:order] * response, *driven]), 1 / abs(s**2 + 0.3 * s + 1) ** modes
    # Real and imaginary parts take turns as the equations.
    equations = np.ascontiguousarray(np.vstack([terms, powers[order] * response])).view(float)
    for _ in range(STEPS):
        weighted = equations * weight.repeat(2)
        found = np.linalg.lstsq(weighted[:-1].T, weighted[-1], rcond=1e-10)[0]
        denominator = powers[order] + found[:order] @ powers[:order]
        weight = 1 / np.maximum(abs(denominator), 1e-9)
    error = abs(response - found[order:] @ terms[order:] / denominator) ** 2
    # The base's noise is amplified as its motion is.
    gain: Floats = smoothed(np.abs(response) ** 2, 3, 0) / smoothed(np.abs(inputs[0]) ** 2 + noise, 3, 0)
    misfit = np.sqrt(max(error.sum() - noise * np.sum(1 + gain / 2), 0) / np.sum(np.abs(response) ** 2))
    poles = [pole for pole in np.roots([1, *found[:order][::-1]]) if BAND[0] < pole.imag < BAND[1]]
    if not np.isfinite(misfit):
        return None
    return Linearity(float(misfit), sorted(abs(p) for p in poles if 0 < -p.real < MOST_DAMPING * abs(p)))
