"""All of an event's axes."""

import copy

import numpy as np

from shmd.config import Axis, Config
from shmd.evidence import Evidence, Fault
from shmd.measure import conditions, losses, peaks
from shmd.measure.axis import AxisChannels, AxisMeasurement
from shmd.measure.conditions import Channel
from shmd.memory.knowledge import AxisMemory
from shmd.records import EventRecord, Waveforms
from shmd.signals.long_period import long_period_response

FEWEST_ROWS = 64  # a shorter record is filled up with a gap


def measure(record: EventRecord, memories: list[AxisMemory], config: Config) -> Evidence:
    return measure_axes(record, memories, config)[0]


def measure_axes(
    record: EventRecord, memories: list[AxisMemory], config: Config
) -> tuple[Evidence, list[AxisMeasurement]]:
    """With each axis's measurement, which still holds the corrected signals that the evidence came from."""
    waves = record.waveforms
    if (lacking := FEWEST_ROWS - len(waves.samples)) > 0:
        samples = np.pad(waves.samples, ((0, lacking), (0, 0)), constant_values=np.nan)
        waves = Waveforms(waves.channels, waves.start_ns, waves.rate_hz, samples)
    record = EventRecord(waves, min(record.onset, len(waves.samples) - 1), record.ended, record.before_hz)
    rate_hz, screened = waves.rate_hz, conditions.screen(config, waves)
    conditions.undo_false_jumps(screened, rate_hz, record.onset)
    examined = [
        conditions.examine(name, screened.centred[:, column], screened.flags[:, column].copy(), rate_hz, record.onset)
        for column, name in enumerate(waves.channels)
    ]
    prepared = [_prepare(config, a, examined, record, known) for a, known in zip(config.axes, memories, strict=True)]
    bases = [channels.sensors[0] for axis, channels in zip(config.axes, prepared, strict=True) if _on_ground(axis)]
    axes, measurements = [], []
    for axis, channels, memory, before_hz in zip(config.axes, prepared, memories, record.before_hz, strict=True):
        others = [base for base in bases if base.whole and base.name != channels.sensors[0].name][:1]
        measurements.append(AxisMeasurement(config, axis, channels, record, memory))
        axes.append(measurements[-1].evidence(others, before_hz))
    if not record.ended:
        return Evidence(ended=False, axes=axes), measurements
    corrected = {config.column_of(channel.name): channel for channels in prepared for channel in channels.sensors}
    for vertical in config.verticals:
        column = config.column_of(vertical.channel)
        losses.weigh_losses([examined[column]], rate_hz, record.onset)
        corrected[column] = examined[column]
    return Evidence(
        ended=True,
        axes=axes,
        jma_intensity=peaks.intensities(config, corrected, rate_hz, record.onset),
        long_period_m_s=_long_period(bases, rate_hz),
    ), measurements


def _on_ground(axis: Axis) -> bool:
    return axis.has_base and not (axis.isolation and axis.sensors[0].height_m >= axis.isolation.height_m)


def _prepare(
    config: Config, axis: Axis, examined: list[Channel], record: EventRecord, memory: AxisMemory
) -> AxisChannels:
    """Each axis has its own copies, since two may share a sensor and correct it differently."""

    def take(*names: str) -> list[Channel]:
        channels = [copy.deepcopy(examined[config.column_of(name)]) for name in names]
        for channel, name in zip(channels, names, strict=True):
            channel.name = name
        return channels

    channels = AxisChannels(
        take(*(sensor.channel for sensor in axis.sensors)),
        take(axis.rocking.rising, axis.rocking.falling) if axis.rocking else [],
        take(axis.torsion.channel) if axis.torsion else [],
    )
    for channel in (channel for channel in channels.sensors if channel.name in memory.miswired):
        channel.faults.append(Fault(code=memory.miswired[channel.name], channels=[channel.name]))
        channel.lose(slice(None))
        channel.whole = False
    rate_hz = record.waveforms.rate_hz
    losses.find_silent(channels.sensors + channels.twist, rate_hz, record.onset)
    for vertical in channels.rocking:
        losses.find_silent([copy.deepcopy(channels.sensors[0]), vertical], rate_hz, record.onset)
    losses.weigh_losses(channels.all, rate_hz, record.onset)
    for channel in channels.all:
        conditions.level(channel, rate_hz, record.onset)
    return channels


def _long_period(bases: list[Channel], rate_hz: float) -> float | None:
    """From the first two axes' bases, which are taken to be at right angles."""
    components = list({base.name: base for base in bases}.values())[:2]
    if not components or not all(base.whole for base in components):
        return None
    return long_period_response(np.column_stack([base.values for base in components]), rate_hz)
