"""A building that was shaken: what its sensors felt, and what truly happened to it."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from shmd.arrays import Floats
from shmd.config import Config
from shmd.messages import Tag
from shmd.simulate.layout import Isolation, Layout, Sensors
from shmd.simulate.sensors import Recorder

# The default limits, stated again so that a change in the assessment cannot move the truth with it.
YELLOW_DRIFT, RED_DRIFT = 0.005, 0.02  # of the worst storey
YELLOW_LOSS, RED_LOSS = 0.15, 0.30  # of frequency; the second is red only together with the yellow drift


@dataclass(frozen=True)
class AxisTruth:
    """Drifts are ratios of the worst single storey. They leave out rocking on the soil and the bearings' travel."""

    frequency_hz: float  # healthy
    storey_drift: float  # the peak on the sensors' line, permanent drift included
    edge_drift: float | None  # likewise at the edges of the plan, where the building twists
    permanent_drift: float  # what is left on the sensors' line

    @property
    def worst_drift(self) -> float:
        return max(self.storey_drift, self.edge_drift or 0.0)


@dataclass(frozen=True)
class Truth:
    axes: dict[str, AxisTruth]
    lasting_loss: float  # of the first frequency, for good
    loss_at_end: float  # at the last sample, with what has yet to heal
    peak_ground_m_s2: float
    isolator_travel_m: float | None = None
    isolation: Isolation | None = None

    @property
    def worst_drift(self) -> float:
        return max(axis.worst_drift for axis in self.axes.values())

    @property
    def tag(self) -> Tag:
        return self.tag_if(1.0, 0.0)

    def tag_if(self, scale: float, extra_loss: float) -> Tag:
        """Had the drift and the travel been `scale` times as large, and the loss larger by `extra_loss`."""
        drift, loss = scale * self.worst_drift, self.lasting_loss + extra_loss
        red = drift >= RED_DRIFT or (drift >= YELLOW_DRIFT and loss >= RED_LOSS)
        yellow = drift >= YELLOW_DRIFT or loss >= YELLOW_LOSS
        if self.isolation and self.isolator_travel_m:
            red |= scale * self.isolator_travel_m >= self.isolation.red_m
            yellow |= scale * self.isolator_travel_m >= self.isolation.yellow_m
        return "red" if red else "yellow" if yellow else "green"


@dataclass(frozen=True)
class Shaken:
    channels: tuple[str, ...]
    rate_hz: float
    acceleration: Floats = field(repr=False)  # absolute, (sample, channel); exact until `through` a recorder
    displacement: Floats = field(repr=False)  # relative to the ground, likewise; always exact
    shaking: tuple[int, int]  # the rows where the earthquake starts and ends
    strong: tuple[int, int]  # and those of its strong part
    layouts: dict[str, Layout]
    truth: Truth

    def settings(self, sensors: Sensors = 2, *, frequency: bool = True, extras: bool = True) -> dict[str, Any]:
        """`frequency` gives the healthy `frequency_hz`. `extras` adds the sensors that this kind of building needs."""
        axes = [layout.settings(sensors, frequency, extras) for layout in self.layouts.values()]
        return {"site": {"name": "trial"}, "axes": axes}

    def config(self, sensors: Sensors = 2, *, frequency: bool = True, extras: bool = True) -> Config:
        return Config.model_validate(self.settings(sensors, frequency=frequency, extras=extras))

    def samples(self, config: Config) -> Floats:
        """A copy of the columns that this configuration uses, in its order."""
        return self.acceleration.take([self.channels.index(name) for name in config.channel_names], axis=1)

    def through(self, recorder: Recorder, seed: int = 0) -> Self:
        """As this recorder would have stored it. Its sensors are in the order of `channels`."""
        return replace(self, acceleration=recorder.record(self.acceleration, self.rate_hz, np.random.default_rng(seed)))

    def peak_drift(self, sensors: Sensors = 2, *, axis: str = "X", extras: bool = True) -> float:
        """What `peak_drift_ratio` should be: between neighbouring sensors, less rocking where that is measured."""
        layout, moved = self.layouts[axis], dict(zip(self.channels, self.displacement.T, strict=True))
        channels, heights_m = zip(*layout.chosen(sensors), strict=True)
        drifts = np.diff([moved[channel] for channel in channels], axis=0) / np.diff(heights_m)[:, None]
        if extras and (rocking := layout.rocking):
            drifts -= (moved[rocking.rising] - moved[rocking.falling]) / rocking.distance_m
        return float(np.abs(drifts).max())
