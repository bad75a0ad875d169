"""A building through calm, an earthquake and calm again, as its sensors would record it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from shmd.arrays import Floats
from shmd.simulate.building import Building
from shmd.simulate.ground import earthquake

TRUTH_RATE_HZ, FLOOR_KG = 20.0, 5e5


@dataclass(frozen=True)
class Scenario:
    seed: int = 0
    storeys: int = 9
    frequency_hz: float = 1.6
    damping: float = 0.03
    rate_hz: float = 100.0
    floors: tuple[int, ...] = (0, 9)
    peak: float = 1.0  # of the ground, m/s²; 0 for no earthquake
    strong_s: float = 10.0
    soil_hz: float = 2.5
    before_s: float = 20.0
    after_s: float = 30.0
    wind_rms: float = 0.0  # at the roof, m/s²
    noise_rms: float = 2e-4
    lasting_loss: float = 0.0  # of frequency, by damage to the lowest third of the storeys
    storey_losses: tuple[float, ...] = ()  # of stiffness, from the lowest storey
    dip: float = 0.0  # a loss of frequency that recovers
    recovery_s: float = 6.0
    yield_drift: float = np.inf

    @property
    def building(self) -> Building:
        return Building.tapered(self.storeys, self.frequency_hz, self.damping, yield_drift=self.yield_drift)

    def model(self) -> dict[str, Any]:
        """The healthy building, as a table `[axes.building]`."""
        stiffness = FLOOR_KG * self.building.stiffness
        return {
            "storey_heights_m": self.building.storey_height_m,
            "mass_kg": FLOOR_KG,
            "stiffness_n_m": stiffness.tolist(),
            "damping_n_s_m": (stiffness * self.damping / (np.pi * self.frequency_hz)).tolist(),
        }

    def run(self) -> "Simulation":
        rng, rate = np.random.default_rng(self.seed), self.rate_hz
        building = self.building
        motion = earthquake(rng, rate, 1.0, self.strong_s, self.soil_hz, 0.4 * self.strong_s)
        unit = np.pad(motion, (round(self.before_s * rate), round(self.after_s * rate)))
        t = np.arange(len(unit)) / rate
        start, end = np.interp([0.15, 0.65], np.cumsum(unit**2) / np.sum(unit**2), t)
        progress = np.clip((t - start) / (end - start), 0, 1)
        softening = (1 - self.dip * progress * np.exp(-np.clip(t - end, 0, None) / self.recovery_s)) ** 2
        damage = building.damage_for(slice(0, max(1, self.storeys // 3)), self.lasting_loss) - 1
        damage[: len(self.storey_losses)] -= self.storey_losses
        factors = softening[:, None] * (1 + np.outer(progress, damage))
        response = building.shake(self.peak * unit, rate, factors, self._wind(building, len(t), rng))

        floors = list(self.floors)
        heights = np.array(floors) * building.storey_height_m
        sensed = response.acceleration[:, floors] + rng.uniform(-0.05, 0.05, len(floors))
        sensed += self.noise_rms * rng.standard_normal(sensed.shape)
        every = max(1, round(rate / TRUTH_RATE_HZ))
        drifts = np.abs(np.diff(response.displacement[:, floors]) / np.diff(heights)).max(axis=0)
        modes, damping = building.modes(response.stiffness[::every])
        return Simulation(self, sensed, heights, t[::every], modes, damping, drifts)

    def _wind(self, building: Building, samples: int, rng: np.random.Generator) -> Floats | None:
        if not self.wind_rms:
            return None
        colour = signal.butter(1, self.frequency_hz / 3, fs=self.rate_hz, output="sos")
        gusts = signal.sosfilt(colour, rng.standard_normal(samples))
        trial = gusts[: round(100 * self.rate_hz / self.frequency_hz)]
        roof = building.shake(0 * trial, self.rate_hz, wind=trial).acceleration[:, -1]
        return np.asarray(gusts * self.wind_rms / roof.std())


@dataclass(frozen=True)
class Simulation:
    scenario: Scenario
    acceleration: Floats  # (sample, sensor)
    heights_m: Floats
    t_s: Floats
    modes_hz: Floats  # true natural frequencies, (t_s, mode)
    damping: Floats
    peak_drifts: Floats  # between neighbouring sensors

    def true_hz(self, t_s: Floats, mode: int = 1) -> Floats:
        return np.asarray(np.interp(t_s, self.t_s, self.modes_hz[:, mode - 1]))

    def true_damping(self, t_s: Floats) -> Floats:
        """Of the first mode. The dashpots stay as they were when a storey softens."""
        return np.asarray(np.interp(t_s, self.t_s, self.damping))
