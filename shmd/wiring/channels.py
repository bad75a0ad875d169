"""Each channel by itself: its noise, step and offset, and the faults that need no other floor to show."""

from itertools import combinations

import numpy as np

from shmd.arrays import Floats
from shmd.config import Config
from shmd.measure import conditions
from shmd.records import Waveforms
from shmd.units import GRAVITY
from shmd.wiring.result import ChannelState, Notes

MOSTLY_LOST = 0.3  # of the samples
UPRIGHT = (0.8, 1.2)  # of g, as the offset of a sensor that points up or down
GRAVITY_TOLERANCE = 0.05  # within which a vertical sensor's offset confirms its scale
COPY = 0.01  # of the change between samples: two sensors' own noise differs by more
FEWEST_STEPS, ON_A_STEP = 3, 0.1


def examine(config: Config, waves: Waveforms, notes: Notes) -> tuple[list[ChannelState], dict[str, Floats]]:
    """The states have no checks yet. The values are centred, and lack the channels that are of no use."""
    screened, states, values = conditions.screen(config, waves), [], {}
    for column, name in enumerate(waves.channels):
        flags = screened.flags[:, column].copy()
        channel = conditions.examine(name, screened.centred[:, column], flags, waves.rate_hz, len(flags))
        raw = waves.samples[channel.good, column]
        raw = raw[np.isfinite(raw)]
        offset = float(np.median(raw)) if len(raw) else None
        about = {"noise_m_s2": channel.noise or None, "step_m_s2": _step(raw), "offset_m_s2": offset}
        states.append(ChannelState(channel=name, **about, checks={}))
        upright = offset is not None and UPRIGHT[0] < abs(offset) / GRAVITY < UPRIGHT[1]
        if channel.good.mean() < 1 - MOSTLY_LOST:
            notes.fault(conditions.LOSSES[int(np.bincount(flags[~channel.good]).argmax())], None, [name])
        elif upright and name in horizontals(config):
            notes.fault("sensor.vertical", None, [name], offset_m_s2=offset)
        elif channel.values.any():
            values[name] = channel.values
        if upright and offset and name not in horizontals(config):
            notes.passed([name], "motion", "axis")
            notes.passed([name] * (abs(abs(offset) / GRAVITY - 1) < GRAVITY_TOLERANCE), "gain")
    changes = {name: np.diff(series[: 2**14]) for name, series in values.items()}
    for one, other in combinations(changes, 2):
        if np.count_nonzero(changes[one]) > 100 and (changes[one] - changes[other]).std() < COPY * changes[one].std():
            notes.fault("sensor.duplicate", None, [one, other])
    copies = notes.accused("sensor.duplicate")
    return states, {name: series for name, series in values.items() if name not in copies}


def horizontals(config: Config) -> list[str]:
    names = [sensor.channel for axis in config.axes for sensor in axis.sensors]
    names += [axis.torsion.channel for axis in config.axes if axis.torsion]
    return list(dict.fromkeys(config.channel_names[config.column_of(name)] for name in names))


def _step(raw: Floats) -> float | None:
    """The spacing of the values, if they lie on an even ladder and come back to its rungs."""
    levels = np.unique(raw)
    if not FEWEST_STEPS <= len(levels) < len(raw) / 2:
        return None
    spacings = np.diff(levels)
    step = float(np.quantile(spacings, 0.1))
    return step if np.median(abs(spacings / step - np.rint(spacings / step))) < ON_A_STEP else None
