"""Compiles, or loads from the cache, every kernel that an earthquake would need, before one comes."""

import numpy as np

from shmd.config import Config
from shmd.measure import response
from shmd.pipeline import Pipeline
from shmd.records import Block
from shmd.tracking import ambient

RATE_HZ = 100.0


def warm_up(config: Config) -> None:
    """Quiet, then loud noise: that wakes the trackers, starts the search, and opens an event."""
    noise = np.random.default_rng(0).standard_normal((1600, len(config.channel_names)))
    noise[:1100] *= 1e-4
    axes = [axis.model_copy(update={"frequency_hz": 2.0}) for axis in config.axes]
    pipeline = Pipeline(config.model_copy(update={"axes": axes, "events": type(config.events)()}))
    pipeline.push(Block(tuple(config.channel_names), 0, RATE_HZ, 0.5 * noise, calibrated=True))
    pipeline.close()
    ambient.warm_up()
    response.warm_up()
