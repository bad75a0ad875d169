"""Small runs that compile kernels, or load them from the cache, before they are needed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from shmd.arrays import Floats
from shmd.config import Config
from shmd.measure import response
from shmd.pipeline import Pipeline
from shmd.records import Block
from shmd.signals.octaves import new_octaves, remember
from shmd.tracking import ambient
from shmd.tracking.spectrum import spectrum_of
from shmd.tracking.tracker import AxisTracker

RATE_HZ = 100.0


def warm_up(config: Config) -> None:
    """Every kernel that an earthquake would need at this site."""
    axes = [axis.model_copy(update={"frequency_hz": 2.0}) for axis in config.axes]
    pipeline = Pipeline(config.model_copy(update={"axes": axes, "events": type(config.events)()}))
    pipeline.push(Block(tuple(config.channel_names), 0, RATE_HZ, _noise(len(config.channel_names)), calibrated=True))
    pipeline.close()
    ambient.warm_up()
    response.warm_up()


@dataclass(frozen=True)
class WarmUp:
    """The same, as a task for another process."""

    config: Config

    def run(self) -> None:
        warm_up(self.config)


def _noise(channels: int) -> Floats:
    """Quiet, then loud: that wakes the trackers, starts the search, and opens an event."""
    noise = 0.5 * np.random.default_rng(0).standard_normal((1600, channels))
    noise[:1100] *= 1e-4
    return noise


def _site(**axis: Any) -> Config:
    sensors = [{"channel": f"c{floor}", "height_m": 3.5 * floor} for floor in range(3)]
    axes = [{"name": "X", "frequency_hz": 2.0, "sensors": sensors, **axis}]
    return Config.model_validate({"site": {"name": "warm-up"}, "axes": axes})


def _calm() -> None:
    ambient.warm_up()
    octaves = new_octaves(RATE_HZ, 2)
    remember(octaves, _noise(2))
    spectrum_of(octaves, 0, 10.0)


def _shaking() -> None:
    pair = _noise(2)
    AxisTracker(_site().axes[0], RATE_HZ).track(pair, np.ones(pair.shape, bool))


def _trackers() -> None:
    for mode in ("guarded", "classic"):
        for kind in ("ekf", "ukf"):
            warm_up(_site(tracker={"mode": mode, "filter": kind}, building={"storeys": 2}))


def _analyses() -> None:
    from shmd.library.models import identify, reconstruct
    from shmd.offline.reconstruct import Method as GroundMethod
    from shmd.simulate.scenario import Scenario
    from shmd.stiffness.methods import Method as StoreyMethod

    samples = Scenario(storeys=2, floors=(0, 1, 2), before_s=1, after_s=1).run().acceleration[:1500]
    two: dict[str, Any] = {"rate_hz": RATE_HZ, "unit": "m/s2", "heights_m": [0, 3.5, 7], "storey_count": 2}
    one: dict[str, Any] = two | {"heights_m": [0, 3.5], "storey_count": 1}
    for method in get_args(StoreyMethod):
        identify(samples[:, :2], method=method, **one) if method == "pair" else identify(samples, method=method, **two)
    for method in get_args(GroundMethod):
        reconstruct(samples, method=method, **two)


# Runs that other processes can do side by side. Together they reach all that a site or a command can need.
RUNS: dict[str, Callable[[], None]] = {"trackers": _trackers, "analyses": _analyses, "shaking": _shaking, "calm": _calm}
# Those that are a part of every pipeline's work.
USUAL_RUNS = ("calm", "shaking")
