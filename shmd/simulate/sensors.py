"""Sensors as they are bought and fitted: noisy, coarse, and a little wrong in scale, time and level."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from shmd.arrays import Floats
from shmd.units import GRAVITY

SPAN_M_S2 = 4 * GRAVITY  # ±2 g, the commonest range; it sets the step only, since clipping is a fault
TILTING_S = 1.0  # a mount gives way within about one strong cycle
SPLINE_ORDER = 5  # shifts a 20 Hz wave sampled at 100 Hz with an error under 0.1 %

# An ordinary installation, in which nothing is at fault.
NOISE_M_S2 = (1e-4, 1e-2)  # from a force-balance sensor to a cheap MEMS one
BITS = (12, 24)  # from the oldest digitisers still in service to today's
GAIN_ERROR = 0.03  # a data sheet's tolerance, with no calibration
DELAY_S = 0.005  # half a sample at 100 Hz, as between recorders on network time
OFFSET_M_S2 = 0.05  # levelled to 0.3°


@dataclass(frozen=True)
class Sensor:
    gain: float = 1.0
    delay_s: float = 0.0  # positive when the motion appears late
    drift_ppm: float = 0.0  # the delay grows by this, from the first sample
    tilt_deg: float = 0.0  # of a horizontal sensor; it comes with the channel's strongest motion, and stays
    offset_m_s2: float = 0.0


@dataclass(frozen=True)
class Recorder:
    noise_m_s2: float = 0.0  # rms of each sample
    step_m_s2: float = 0.0  # of the digitiser; 0 for none
    sensors: tuple[Sensor, ...] = ()  # by column; those left out are perfect

    @classmethod
    def ordinary(cls, rng: np.random.Generator, channels: int) -> Self:
        """Drawn at random from installations that should raise no warning."""
        noise, bits = math.exp(rng.uniform(*np.log(NOISE_M_S2))), int(rng.integers(*BITS, endpoint=True))
        errors = rng.uniform(-1, 1, (channels, 3)) * (GAIN_ERROR, DELAY_S, OFFSET_M_S2)
        sensors = (Sensor(1 + gain, delay, offset_m_s2=offset) for gain, delay, offset in errors.tolist())
        return cls(noise, step_of(bits), tuple(sensors))

    def changed(self, column: int, **changes: float) -> Self:
        """With other values for the fields of one sensor."""
        sensors = self._padded(column + 1)
        sensors[column] = replace(sensors[column], **changes)
        return replace(self, sensors=tuple(sensors))

    def record(self, acceleration: Floats, rate_hz: float, rng: np.random.Generator) -> Floats:
        """What it would store of these true accelerations, (sample, channel)."""
        pairs = zip(self._padded(acceleration.shape[1]), acceleration.T, strict=True)
        sensed = np.column_stack([_sensed(sensor, values, rate_hz) for sensor, values in pairs])
        sensed += self.noise_m_s2 * rng.standard_normal(sensed.shape)
        return np.round(sensed / self.step_m_s2) * self.step_m_s2 if self.step_m_s2 else sensed

    def _padded(self, channels: int) -> list[Sensor]:
        return [*self.sensors, *[Sensor()] * (channels - len(self.sensors))]


def step_of(bits: int) -> float:
    """A digitiser's step, in m/s²."""
    return math.ldexp(SPAN_M_S2, -bits)


def _sensed(sensor: Sensor, values: Floats, rate_hz: float) -> Floats:
    rows = np.arange(len(values))
    if sensor.tilt_deg:
        progress = np.clip((rows - np.abs(values).argmax()) / (TILTING_S * rate_hz) + 0.5, 0, 1)
        angle = math.radians(sensor.tilt_deg) * progress
        values = values * np.cos(angle) + GRAVITY * np.sin(angle)
    if sensor.delay_s or sensor.drift_ppm:
        true_rows = rows * (1 - 1e-6 * sensor.drift_ppm) - sensor.delay_s * rate_hz
        values = ndimage.map_coordinates(values, [true_rows], order=SPLINE_ORDER, mode="mirror")
    return sensor.gain * values + sensor.offset_m_s2
