"""A linear building that sways both ways and twists, with its exact modes."""

from typing import NamedTuple

import numpy as np

from validation.pages import log_uniform

STOREYS = 6
SENSOR_FLOORS = (0, 1, 3, 6)
SAMPLES_PER_CYCLE = 40
BAND = (0.5, 4.0)  # of the first frequency


class Building(NamedTuple):
    edges: np.ndarray  # the stiffness of the frames on the four edges, two along x and two along y
    inertia: float  # of a floor against twist, with the twist in metres at an edge
    damping: float
    hz: float  # of the first mode, roughly

    @classmethod
    def drawn(cls, rng):
        """The y frames are up to 30 % stiffer, and the twist lies 10 to 40 % above the sways."""
        ex, ey = rng.uniform(-0.2, 0.2, 2)
        edges = np.array([1 - ex, 1 + ex, 1 - ey, 1 + ey]) * np.repeat([1, rng.uniform(1.03, 1.3)], 2)
        return cls(edges, rng.uniform(1.1, 1.7), log_uniform(rng, 0.01, 0.05), log_uniform(rng, 0.2, 8))

    def eigen(self):
        """Frequencies, and orthonormal shapes as (mode, coordinate): x, y and twist, each on every floor."""
        drifts = np.eye(STOREYS) - np.eye(STOREYS, k=-1)
        squares, heights = np.linalg.eigh(drifts.T @ drifts)
        plan_squares, plans = np.linalg.eigh(self._frames.T * self.edges @ self._frames / 2)
        hz = self.hz * np.sqrt(np.kron(plan_squares, squares / squares[0]))
        return hz[np.argsort(hz)], np.kron(plans, heights).T[np.argsort(hz)]

    def modes(self):
        """Frequencies, and shapes as (mode, channel) at one corner: x on each of `SENSOR_FLOORS`, then y."""
        hz, shapes = self.eigen()
        return hz, shapes @ np.kron(self._frames[[0, 2]], np.eye(STOREYS + 1, STOREYS, -1)[list(SENSOR_FLOORS)]).T

    @property
    def _frames(self):
        return np.array([[1, 0, 1], [1, 0, -1], [0, 1, 1], [0, 1, -1]]) / np.sqrt([1, 1, self.inertia])

    @property
    def rate_hz(self):
        return SAMPLES_PER_CYCLE * self.hz

    @property
    def band_hz(self):
        return BAND[0] * self.hz, BAND[1] * self.hz

    def calm(self, rng, cycles, noise):
        """Accelerations under independent forces on every floor. `noise` is the sensors' rms over the largest."""
        (hz, shapes), count = self.modes(), round(cycles * SAMPLES_PER_CYCLE)
        at = np.fft.rfftfreq(2 * count, 1 / self.rate_hz)[:, None]
        forces = np.fft.rfft(rng.normal(size=(2 * count, len(hz))), axis=0) / (1 + 0.5j * at / self.hz)
        response = forces * at**2 / (at**2 - hz**2 - 2j * self.damping * hz * at)
        samples = np.fft.irfft(response @ shapes, axis=0)[:count]
        return 1e-3 * (samples / samples.std(axis=0).max() + noise * rng.normal(size=samples.shape))
