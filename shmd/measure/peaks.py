"""Each sensor's own peaks and spectrum, and the intensities of the ground's motion."""

import numpy as np

from shmd.config import Config, Sensor
from shmd.evidence import FAULT_NAMES, Fault
from shmd.measure.conditions import Channel
from shmd.measure.spectra import Band
from shmd.messages import SensorPeaks
from shmd.signals import health
from shmd.signals.integration import integrate
from shmd.signals.intensity import jma_intensity
from shmd.signals.spectra import response_spectrum
from shmd.units import GRAVITY

MOTION_CORNER_HZ = 0.1  # for a sensor's own velocity and displacement
FLOOR_BAND_HZ, BAND_LIMITED = 10.0, 1.5  # a peak far above that of this band is a knock, and topples nothing


def sensor_peaks(
    sensor: Sensor, channel: Channel, faults: list[Fault], rate_hz: float, onset: int, lowest_hz: float, ended: bool
) -> SensorPeaks:
    values, flags = channel.values, channel.flags[onset:]
    peaks = SensorPeaks(
        channel=sensor.channel,
        height_m=sensor.height_m,
        acceleration_m_s2=float(abs(values[onset:]).max(initial=0)) if channel.whole else None,
        faults=list(dict.fromkeys(FAULT_NAMES[fault.code] for fault in faults if channel.name in fault.channels)),
        mended=int(np.count_nonzero((flags == health.SPIKE) | (flags == health.SHORT_GAP))),
        noise_m_s2=channel.noise or None,
        gain=channel.gain,
        delay_s=channel.delay_s,
        tilt_rad=channel.step / GRAVITY or None,
    )
    if not (channel.whole and ended):
        return peaks
    velocity, displacement = integrate(values, rate_hz, min(MOTION_CORNER_HZ, lowest_hz / 3))
    return peaks.model_copy(
        update={
            "velocity_m_s": float(abs(velocity[onset:]).max(initial=0)),
            "displacement_m": float(abs(displacement[onset:]).max(initial=0)),
            "spectrum_m_s2": [float(f"{peak:.4g}") for peak in response_spectrum(values[onset:], rate_hz)],
        }
    )


def floor_peak(channel: Channel, rate_hz: float) -> float:
    band = Band(len(channel.values), rate_hz, FLOOR_BAND_HZ)
    passed = band.series(band.spectrum(channel.values) * band.zero_phase(1e-3, FLOOR_BAND_HZ))
    return float(min(abs(channel.values).max(), BAND_LIMITED * abs(passed).max()))


def components(config: Config) -> dict[str, list[str]]:
    """For each vertical channel that shares its height with exactly two horizontal ones, all three."""
    found = {}
    for vertical in config.verticals:
        names = [s.channel for axis in config.axes for s in axis.sensors if s.height_m == vertical.height_m]
        if len(names) == 2:
            found[vertical.channel] = [*names, vertical.channel]
    return found


def intensities(config: Config, channels: dict[int, Channel], rate_hz: float, onset: int) -> dict[str, float]:
    """Where all three components were sound. `channels` are by column."""
    found = {}
    for vertical, names in components(config).items():
        three = [channels[config.column_of(name)] for name in names]
        if all(channel.whole for channel in three):
            intensity = jma_intensity(np.column_stack([channel.values[onset:] for channel in three]), rate_hz)
            if intensity is not None:
                found[vertical] = intensity
    return found
