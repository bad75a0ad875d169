"""The compiled watch's own arithmetic, against the plain way."""

from statistics import median

import numpy as np
import pytest

from shmd.memory.baseline import Baseline
from shmd.memory.knowledge import AxisMemory
from shmd.memory.site import Unjudged
from shmd.signals.layout import layout_of
from shmd.simulate.trial import site
from shmd.tracking.reading import TRACKING, Reading
from shmd.watch import shaking
from shmd.watch.open_event import OpenEvent


def test_the_live_loss_is_that_of_the_median_with_the_baselines_allowance():
    softening = {-4: (0.99, 5.0), -2: (0.96, 5.0), 1: (0.8, 5.0)}
    baseline, config = Baseline(frequency_hz=2.0, established=True, softening=softening), site([0, 10])
    state = Unjudged(id="e", start_ns=0, rate_hz=100.0, before_hz=[None])
    course = OpenEvent(config, layout_of(config), state, [AxisMemory(name="X", baseline=baseline)], 0).course
    rng, reading, heard = np.random.default_rng(0), Reading.new(), []
    for _ in range(200):
        heard.append(round(rng.uniform(1.5, 2.0), 1))
        reading.state, reading.frequency_hz, reading.frequency_std_hz = TRACKING, heard[-1], 0.01
        reading.amplitude = 10 ** rng.uniform(-4, 1.5)
        measured = shaking.follow_frequency(course.axes[0], reading, course.recent_hz[0], course.allowances[0])
        assert measured == (len(heard) >= shaking.STEADY_TICKS)
        if measured:
            allowed_hz = 2.0 * baseline.allowance(reading.amplitude)
            assert course.axes[0].loss == pytest.approx(1 - median(heard[-shaking.STEADY_TICKS :]) / allowed_hz)


def test_drift_is_watched_neither_across_bearings_nor_up_to_a_guessed_height():
    isolation = {"height_m": 1.0, "yellow_m": 0.3, "red_m": 0.5}
    pairs = layout_of(site([0, 1, 8, 20], axis={"isolation": isolation, "heights_known": False})).pairs
    assert pairs.tolist() == [(0, 1, 0.0), (1, 2, 7.0), (2, 3, 0.0), (0, 3, 0.0)]
