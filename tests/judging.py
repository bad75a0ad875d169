"""Takes simulated records straight to `verdict`, without the pipeline's trigger and tracker."""

import functools
import math

import numpy as np
from scipy import signal

from shmd.measure.conditions import examine
from shmd.memory.knowledge import assign
from shmd.records import EventRecord, Waveforms
from shmd.simulate import kinds
from shmd.simulate.ground import earthquake
from shmd.simulate.sensors import Recorder
from shmd.verdict import verdict

RATE_HZ, ONSET, NOISE = 100.0, 2000, 2e-4


def record_of(config, samples, rate_hz=RATE_HZ, onset=ONSET, ended=True):
    return EventRecord(Waveforms(config.channel_names, 0, rate_hz, samples), onset, ended, (None,) * len(config.axes))


def judged(config, samples, memory=None, **record):
    return verdict(record_of(config, samples, **record), memory or assign([], config.axes)[0], config)


@functools.cache
def building(kind, seed, severity):
    return getattr(kinds, kind)(seed, severity, calm=False)


def recorded(shaken, channel=None, **errors):
    """By ordinary sensors, of which one may have these errors."""
    recorder = Recorder.ordinary(np.random.default_rng(1), len(shaken.channels))
    return shaken.through(recorder.changed(shaken.channels.index(channel), **errors) if channel else recorder)


def verdict_of(shaken, sensors=2, **options):
    config = shaken.config(sensors, **options)
    return judged(config, shaken.samples(config))


def codes(result):
    return {finding.code for finding in result.findings}


def finding(result, code):
    (only,) = (one for one in result.findings if one.code == code)
    return only


def faults(result):
    return [(fault.code, fault.channels) for axis in result.evidence.axes for fault in axis.faults]


@functools.cache
def oscillator(hz=1.5, peak=1.0, damping=0.04):
    """The ground's acceleration, and the acceleration and displacement of one mass on a spring, by SciPy."""
    ground = np.pad(earthquake(np.random.default_rng(2), RATE_HZ, peak, 8.0), (ONSET, 1500))
    omega = math.tau * hz
    law = [-(omega**2), -2 * damping * omega]
    system = ([[0, 1], law], [[0], [-1]], [law, [1, 0]], [[0], [0]])
    # Finely, since lsim joins the samples by straight lines.
    fine = signal.resample_poly(ground, 2, 1, window=("kaiser", 9.0))
    top, moved = signal.lsim(system, fine, np.arange(len(fine)) / (2 * RATE_HZ))[1][::2].T
    return ground, top, moved


def noisy(*columns, rms=NOISE):
    samples = np.column_stack(columns)
    return samples + rms * np.random.default_rng(0).standard_normal(samples.shape)


def channels(*columns):
    samples = noisy(*columns)
    flags = np.zeros(len(samples), np.int64)
    return [examine(f"c{i}", values, flags, RATE_HZ, ONSET) for i, values in enumerate(samples.T)]
