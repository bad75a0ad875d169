"""All of an event's axes, one after another, so that a wide record takes little more memory than itself."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shmd.config import Axis, Config
from shmd.evidence import AxisEvidence, Evidence, Fault
from shmd.measure import conditions, losses, peaks
from shmd.measure.axis import AxisChannels, AxisMeasurement
from shmd.measure.conditions import Channel
from shmd.measure.screening import Screening
from shmd.memory.knowledge import AxisMemory
from shmd.records import EventRecord
from shmd.signals.long_period import long_period_response

FEWEST_ROWS = 64  # a shorter record is filled up with a gap


def measure(record: EventRecord, memories: list[AxisMemory], config: Config) -> Evidence:
    record = _filled_up(record)
    channels, rate_hz = _Channels(config, record, memories), record.waveforms.rate_hz
    axes = [_measure_axis(index, channels, record)[1] for index in range(len(config.axes))]
    if not record.ended:
        return Evidence(ended=False, axes=axes)
    for vertical in config.verticals:
        taken = channels.take(vertical.channel)
        losses.weigh_losses(taken, rate_hz, record.onset)
        channels.keep(taken)
    return Evidence(
        ended=True,
        axes=axes,
        jma_intensity=peaks.intensities(config, channels.for_intensity, rate_hz, record.onset),
        long_period_m_s=_long_period([base for _, base in sorted(channels.bases.items())], rate_hz),
    )


def measure_axes(
    record: EventRecord, memories: list[AxisMemory], config: Config
) -> Iterator[tuple[AxisMeasurement, AxisEvidence]]:
    """Each axis's evidence with its measurement, which holds the corrected signals that it came from."""
    record = _filled_up(record)
    channels = _Channels(config, record, memories)
    for index in range(len(config.axes)):
        yield _measure_axis(index, channels, record)


def _measure_axis(index: int, channels: "_Channels", record: EventRecord) -> tuple[AxisMeasurement, AxisEvidence]:
    axis = channels.config.axes[index]
    measurement = AxisMeasurement(channels.config, axis, channels.of_axis(index), record, channels.memories[index])
    evidence = measurement.evidence(channels.other_bases(axis), record.before_hz[index])
    channels.keep(measurement.channels.sensors)
    return measurement, evidence


def _filled_up(record: EventRecord) -> EventRecord:
    samples = record.waveforms.samples
    if len(samples) < FEWEST_ROWS:
        samples = np.pad(samples, ((0, FEWEST_ROWS - len(samples)), (0, 0)), constant_values=np.nan)
    waves = replace(record.waveforms, samples=samples)
    return replace(record, waveforms=waves, onset=min(record.onset, len(samples) - 1))


class _Channels:
    """Prepares an axis's channels when they are needed, and keeps only those that serve beyond their own axis."""

    def __init__(self, config: Config, record: EventRecord, memories: list[AxisMemory]) -> None:
        self.config, self.memories, self.rate_hz, self.onset = config, memories, record.waveforms.rate_hz, record.onset
        self.screening = Screening(config, record.waveforms)
        self.ahead: dict[int, AxisChannels] = {}  # the last axis that was prepared for the sake of its base
        self.bases: dict[int, Channel] = {}  # by axis; corrected once that has been measured
        self.for_intensity: dict[int, Channel] = {}  # by column
        self.wanted = {config.column_of(name) for names in peaks.components(config).values() for name in names}

    def take(self, *names: str) -> list[Channel]:
        return [self.screening.channel(name, self.config.column_of(name), self.onset) for name in names]

    def keep(self, channels: list[Channel]) -> None:
        for channel in channels:
            if (column := self.config.column_of(channel.name)) in self.wanted:
                self.for_intensity[column] = channel

    def other_bases(self, axis: Axis) -> list[Channel]:
        """The first that is whole, if there is one."""
        for index, other in enumerate(self.config.axes):
            if _on_ground(other) and other.sensors[0].channel != axis.sensors[0].channel:
                if index not in self.bases:
                    self.ahead = {index: self.of_axis(index)}
                if self.bases[index].whole:
                    return [self.bases[index]]
        return []

    def of_axis(self, index: int) -> AxisChannels:
        axis = self.config.axes[index]
        channels = self.ahead.pop(index, None) or self._prepare(axis, self.memories[index])
        if _on_ground(axis):
            self.bases[index] = channels.sensors[0]
        return channels

    def _prepare(self, axis: Axis, memory: AxisMemory) -> AxisChannels:
        rate_hz, onset = self.rate_hz, self.onset
        channels = AxisChannels(
            self.take(*(sensor.channel for sensor in axis.sensors)),
            self.take(axis.rocking.rising, axis.rocking.falling) if axis.rocking else [],
            self.take(axis.torsion.channel) if axis.torsion else [],
        )
        for channel in (channel for channel in channels.sensors if channel.name in memory.miswired):
            channel.faults.append(Fault(code=memory.miswired[channel.name], channels=[channel.name]))
            channel.lose(slice(None))
            channel.whole = False
        losses.find_silent(channels.sensors + channels.twist, rate_hz, onset)
        for vertical in channels.rocking:
            losses.find_silent([copy.deepcopy(channels.sensors[0]), vertical], rate_hz, onset)
        losses.weigh_losses(channels.all, rate_hz, onset)
        for channel in channels.all:
            conditions.level(channel, rate_hz, onset)
        return channels


def _on_ground(axis: Axis) -> bool:
    return axis.has_base and not (axis.isolation and axis.sensors[0].height_m >= axis.isolation.height_m)


def _long_period(bases: list[Channel], rate_hz: float) -> float | None:
    """From the first two axes' bases, which are taken to be at right angles."""
    components = list({base.name: base for base in bases}.values())[:2]
    if not components or not all(base.whole for base in components):
        return None
    return long_period_response(np.column_stack([base.values for base in components]), rate_hz)
