"""What an earthquake shows of the wiring. Its verdict has compared sign, gain and clock already."""

from itertools import combinations

import numpy as np

from shmd.config import Axis, Config
from shmd.evidence import MISPLACED
from shmd.measure import conditions
from shmd.measure.first_mode import first_mode_hz
from shmd.messages import Event
from shmd.records import Waveforms
from shmd.wiring.result import Notes
from shmd.wiring.spectra import NEAR, transform
from shmd.wiring.sway import INVERTED

AMPLIFIED = 2.0  # a low floor can move less than the ground does, just above the resonance, but not by this much
LASTING = ("sensor.reversed", "sensor.gain", "sensor.clock", "sensor.silent", "sensor.clipped", "sensor.spiking")


def check(config: Config, event: Event, waves: Waveforms, notes: Notes) -> None:
    screened = conditions.screen(config, waves)
    for axis in config.axes:
        names, faults = [s.channel for s in axis.sensors], [f for f in event.findings if f.axis == axis.name]
        faults = [finding for finding in faults if finding.code in LASTING]
        # A wrong scale or a dead sensor would pass for a wrong order.
        unfit = {name for f in faults if f.code in ("sensor.gain", "sensor.silent") for name in f.channels}
        channels = [
            conditions.examine(name, screened.centred[:, c], screened.flags[:, c].copy(), waves.rate_hz, 0)
            for name, c in ((name, config.column_of(name)) for name in names)
            if name not in unfit | notes.accused()
        ]
        _check_order(axis, [channel for channel in channels if channel.good.all()], waves.rate_hz, notes)
        # Against a sensor that is in the wrong place, the verdict's comparisons mean nothing.
        if set(names) & notes.accused(*MISPLACED):
            continue
        for finding in faults:
            notes.add(finding.model_copy(update={"text": ""}))
        compared = [sensor.channel for sensor in event.axes[axis.name].sensors[1:] if sensor.gain]
        notes.passed(compared + names[:1] * bool(compared), "motion", "axis", "sign", "gain", "clock")


def _check_order(axis: Axis, channels: list[conditions.Channel], rate_hz: float, notes: Notes) -> None:
    if len(channels) < 2:
        return
    weakest, *_, strongest = sorted(channels, key=lambda channel: channel.values.std())
    # Turned over, a ratio of two floors has peaks too, but they lie above the first mode.
    pairs = (weakest, strongest), (channels[0], channels[-1]), (channels[-1], channels[0])
    peaks_hz = [peak for base, top in pairs if (peak := first_mode_hz(base, top, rate_hz, None, axis.frequency_hz))]
    if not peaks_hz:
        return
    first_hz = min(peaks_hz)
    hz = np.fft.rfftfreq(len(weakest.values), 1 / rate_hz)
    band = (hz > first_hz / NEAR) & (hz < first_hz * NEAR)
    sizes = {channel.name: float(np.linalg.norm(transform(channel.values)[band])) for channel in channels}
    if not all(sizes.values()):
        return
    excess = {(lower, upper): sizes[lower] / sizes[upper] for lower, upper in combinations(sizes, 2)}
    inverted = [pair for pair in excess if excess[pair] > INVERTED and sizes[pair[0]] > AMPLIFIED * min(sizes.values())]
    if inverted:
        notes.fault("sensor.order", axis.name, list(max(inverted, key=lambda pair: excess[pair])))
    else:
        notes.passed([name for name in sizes if all(e < 1 for pair, e in excess.items() if name in pair)], "order")
