"""Decides whose sign, gain or clock is wrong, corrects the record, and keeps the doubt that remains."""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from shmd.evidence import Fault, FaultCode
from shmd.measure.conditions import Channel
from shmd.measure.relation import Relation, relate
from shmd.measure.spectra import turns
from shmd.signals.integration import padded_length

USUAL_GAIN_STD, USUAL_DELAY_STD_S = 0.02, 0.003  # between sound sensors
SOUND_GAIN, WRONG_GAIN = math.log(1.08), math.log(1.2)  # a fault is clearly beyond the first, and likely the second
WRONG_DELAY_S = 0.015  # three times what recorders on network time differ by
SIGNIFICANCE = 3.0  # deviations, so that chance accuses hardly any sensor
RIGID_BINS = 2.0  # without them a gain is only extrapolated from the resonance
CLEAR_STD, CLEAR_MISFIT = 0.3, 0.75  # of a gain whose sign is beyond doubt; of a fit that shows a relation at all
CLOSE_MISFIT, GROSS_GAIN = 0.2, math.log(1.6)  # where the model fits less well, only a gross error is believed
NEAR_MISFIT = 0.25  # relative; a worse fit is that of yielding, which lags as a clock does
SAME_GAIN = 0.15  # in the logarithm: sound sensors and their doubt differ by less


class Corrected(NamedTuple):
    compared: list[str]
    scales: tuple[float, float]  # the least and the most by which the common scale may be wrong


class _Error(NamedTuple):
    """Of one channel against the lowest. Each `wrong` is a fault; what is smaller is only corrected."""

    sign: float = 1.0
    gain: float = 0.0  # its logarithm
    gain_std: float = USUAL_GAIN_STD
    delay_s: float = 0.0
    delay_std_s: float = USUAL_DELAY_STD_S
    wrong_gain: bool = False
    wrong_delay: bool = False
    compared: bool = False


def _shrunk(value: float, std: float, usual: float) -> tuple[float, float]:
    """Towards none, as far as the measurement is less certain than sound sensors are alike."""
    prior = max(usual, abs(value) - 2 * std)
    return value * prior**2 / (prior**2 + std**2), prior * std / math.hypot(prior, std)


def _error(relation: Relation | None, first_hz: float) -> _Error:
    if relation is None or relation.misfit > CLEAR_MISFIT:
        return _Error()
    gain, delay_s = math.log(abs(relation.gain)), relation.delay_s
    direct = relation.rigid_bins >= RIGID_BINS
    # A delay of a part of a cycle is also what yielding looks like, and then the fit is poor.
    near = direct and relation.misfit < NEAR_MISFIT
    distant = abs(delay_s) * first_hz > 0.5 and relation.misfit < (CLEAR_MISFIT if direct else CLEAR_MISFIT / 2)
    wrong_delay = (near or distant) and abs(delay_s) > max(WRONG_DELAY_S, SIGNIFICANCE * relation.delay_std_s)
    timing = (delay_s, relation.delay_std_s) if wrong_delay else (0.0, USUAL_DELAY_STD_S)
    if not direct or relation.gain_std > CLEAR_STD:
        return _Error(delay_s=timing[0], delay_std_s=timing[1], wrong_delay=wrong_delay)
    least = WRONG_GAIN if relation.misfit < CLOSE_MISFIT else GROSS_GAIN
    wrong_gain = abs(gain) > max(least, SOUND_GAIN + SIGNIFICANCE * relation.gain_std)
    scale = (gain, relation.gain_std) if wrong_gain else _shrunk(gain, relation.gain_std, USUAL_GAIN_STD)
    timing = timing if wrong_delay else _shrunk(delay_s, relation.delay_std_s, USUAL_DELAY_STD_S)
    return _Error(math.copysign(1, relation.gain), *scale, *timing, wrong_gain, wrong_delay, True)


def correct(channels: list[Channel], rate_hz: float, first_hz: float | None) -> Corrected:
    """`channels` are lowest first. The majority is taken to be right; of two, the lower, with both named."""
    lowest, uppers = channels[0], channels[1:]
    errors = [_error(relate(lowest, upper, rate_hz, first_hz), first_hz) if first_hz else _Error() for upper in uppers]
    told = [error for error in errors if error.compared or error.wrong_delay]
    common = _common(told) if len(told) > 1 else _Error()
    _apply(lowest, _Error(common.sign, -common.gain, 0.0, -common.delay_s, 0.0, *common[5:]), [lowest], rate_hz)
    scales = [1.0]
    for upper, error in zip(uppers, errors, strict=True):
        if error in told:
            gain, delay_s = error.gain - common.gain, error.delay_s - common.delay_s
            error = error._replace(
                sign=error.sign * common.sign,
                gain=gain,
                delay_s=delay_s,
                wrong_gain=error.wrong_gain and abs(gain) > SAME_GAIN,
                wrong_delay=error.wrong_delay and not (common.wrong_delay and abs(delay_s) < _same_delay_s(error)),
            )
        _apply(upper, error, [upper] if len(told) > 1 else [lowest, upper], rate_hz)
        scales += [math.exp(error.gain)] * (error.wrong_gain and len(told) == 1)
    compared = [upper.name for upper, error in zip(uppers, errors, strict=True) if error.compared]
    return Corrected([lowest.name, *compared] if compared else [], (min(scales), max(scales)))


def correct_pit(pit: Channel, floor: Channel, rate_hz: float, swing_hz: float | None, reversed_: bool) -> None:
    """The floors above the bearings have been compared with each other, so what differs is the pit's own.

    Sliding lags and loses as a slight error does, so only a fault is corrected.
    """
    error = _error(relate(pit, floor, rate_hz, swing_hz), swing_hz) if swing_hz else _Error()
    # A delay turns the phase too, and then the energy's direction says nothing of the sign.
    sign = error.sign if error.wrong_delay else -1.0 if reversed_ else 1.0
    own = _Error(sign, compared=True)
    if error.wrong_gain:
        own = own._replace(gain=-error.gain, gain_std=error.gain_std, wrong_gain=True)
    if error.wrong_delay:
        own = own._replace(delay_s=-error.delay_s, delay_std_s=error.delay_std_s, wrong_delay=True)
    if own.sign < 0 or own.wrong_gain or own.wrong_delay:
        _apply(pit, own, [pit], rate_hz)


def _same_delay_s(error: _Error) -> float:
    return max(WRONG_DELAY_S, SIGNIFICANCE * error.delay_std_s)


def _common(errors: list[_Error]) -> _Error:
    """What all the upper sensors have against the lowest is the lowest's own."""
    gain, delay_s = median(error.gain for error in errors), median(error.delay_s for error in errors)
    agreed = all(abs(error.gain - gain) < SAME_GAIN + 2 * error.gain_std for error in errors)
    wrong_gain = agreed and abs(gain) > WRONG_GAIN and any(error.wrong_gain for error in errors)
    wrong_delay = all(e.wrong_delay and abs(e.delay_s - delay_s) < _same_delay_s(e) for e in errors)
    return _Error(
        sign=-1.0 if all(error.sign < 0 for error in errors) else 1.0,
        gain=gain * wrong_gain,
        delay_s=delay_s * wrong_delay,
        wrong_gain=wrong_gain,
        wrong_delay=wrong_delay,
        compared=wrong_gain or wrong_delay,
    )


def _apply(channel: Channel, error: _Error, suspects: list[Channel], rate_hz: float) -> None:
    gain = error.sign * math.exp(error.gain)
    found: list[tuple[bool, FaultCode, float]] = [
        (error.sign < 0, "sensor.reversed", -1.0),
        (error.wrong_gain, "sensor.gain", abs(gain)),
        (error.wrong_delay, "sensor.clock", error.delay_s),
    ]
    names = [suspect.name for suspect in suspects]
    channel.faults += [Fault(code=code, channels=names, value=value) for wrong, code, value in found if wrong]
    channel.values, channel.noise, channel.step = channel.values / gain, channel.noise / abs(gain), channel.step / gain
    channel.gain_doubt, channel.delay_doubt_s = error.gain_std, error.delay_std_s
    if error.compared or error.wrong_delay or error.sign < 0:
        channel.gain, channel.delay_s = gain, error.delay_s
    if abs(error.delay_s) * rate_hz > 0.01:
        _advance(channel, error.delay_s * rate_hz)


def _advance(channel: Channel, rows: float) -> None:
    count, whole = len(channel.values), round(rows)
    length = padded_length(count + abs(whole))
    sources = np.arange(whole, whole + count)
    good = channel.good.take(sources, mode="clip") & (sources >= 0) & (sources < count)
    spectrum = np.fft.rfft(channel.values, length) * turns(rows / length, length // 2 + 1)
    channel.good, channel.values = good, np.fft.irfft(spectrum, length)[:count] * good
    channel.breaks = [row - whole for row in channel.breaks]
