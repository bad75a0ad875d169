"""Well below the first mode, the ground's tremor moves all floors alike, and so shows sign, gain and clock."""

import cmath
import math

from shmd.config import Axis
from shmd.units import GRAVITY
from shmd.wiring.result import Aspect, Notes
from shmd.wiring.spectra import Spectra

RIGID = 0.5  # of the first frequency
ABOVE_TILT = 2.0  # times the frequency under which a floor's tilt in the wind outweighs its acceleration
COHERENT = 0.9
PARTICIPATION = 1.3  # of the first mode at the top
FLAT = 1.15  # between the ratios of the band's two halves
RESONANT = 2.0  # of the ratio at the first mode over that in the band; wind on soft soil gives the same in both
WRONG_GAIN, WRONG_DELAY_S, WRONG_PHASE_RAD = 1.35, 0.015, 0.1
FINE_DELAY_S = 0.05  # a clock that is not held to this has not been checked


def check(spectra: Spectra, axis: Axis, usable: list[str], first_hz: float, notes: Notes) -> None:
    base, foot_m = axis.sensors[0].channel, axis.sensors[0].height_m
    if not axis.has_base or base not in usable:
        return
    height_m = max(axis.sensors[-1].height_m - foot_m, 3.0)
    lowest_hz = max(ABOVE_TILT * math.sqrt(GRAVITY / height_m) / (2 * math.pi), float(spectra.grid[0]))
    ratios: dict[str, tuple[complex, float]] = {}
    for sensor in axis.sensors[1:]:
        rise = 1.0 if axis.isolation else (sensor.height_m - foot_m) / height_m
        high_hz = RIGID * first_hz
        while sensor.channel in usable and sensor.channel not in ratios and high_hz / 2 >= lowest_hz:
            if ratio := _ratio(spectra, base, sensor.channel, high_hz, first_hz, rise):
                ratios[sensor.channel] = ratio, high_hz / math.sqrt(2)
            high_hz /= math.sqrt(2)
    if not ratios:
        return
    notes.passed([base, *ratios], "motion", "axis")
    delays = {n: -math.remainder(cmath.phase(r), math.pi) / (2 * math.pi * hz) for n, (r, hz) in ratios.items()}
    limits = {n: max(WRONG_DELAY_S, WRONG_PHASE_RAD / (2 * math.pi * hz)) for n, (_, hz) in ratios.items()}

    def settle(code: str, aspect: Aspect | None, wrong: dict[str, float], key: str, of_base: float) -> None:
        """What all the floors have against the base is the base's own."""
        if len(wrong) == len(ratios) > 1:
            notes.fault(code, axis.name, [base], **{key: of_base})
            return
        for name, value in wrong.items():
            notes.fault(code, axis.name, [name] if len(ratios) > 1 else [base, name], **{key: value})
        if aspect and len(wrong) < len(ratios):
            notes.passed([base, *ratios.keys() - wrong.keys()], aspect)

    top = list(ratios)[-1]
    settle("sensor.reversed", "sign", {n: -1.0 for n, (r, _) in ratios.items() if r.real < 0}, "gain", -1.0)
    gains = {name: abs(ratio) for name, (ratio, _) in ratios.items() if not 1 / WRONG_GAIN < abs(ratio) < WRONG_GAIN}
    settle("sensor.gain", "gain", gains, "gain", 1 / abs(ratios[top][0]))
    late = {name: delay_s for name, delay_s in delays.items() if abs(delay_s) > limits[name]}
    settle("sensor.clock", "clock" if max(limits.values()) <= FINE_DELAY_S else None, late, "delay_s", -delays[top])


def _ratio(spectra: Spectra, base: str, floor: str, high_hz: float, first_hz: float, rise: float) -> complex | None:
    """Of the floor to the base in the octave under `high_hz`, less what the first mode adds there."""
    halves = []
    for top_hz in (high_hz / math.sqrt(2), high_hz):
        link = spectra.link(base, floor, spectra.band(top_hz / math.sqrt(2), top_hz), even=True)
        if not link.is_real or link.coherence < COHERENT:
            return None
        square = (top_hz / 2**0.25 / first_hz) ** 2
        halves.append(link.ratio / (1 + PARTICIPATION * rise * square / (1 - square)))
    ratio = (halves[0] + halves[1]) / 2
    at_mode = math.sqrt(spectra.level_at(floor, first_hz) / spectra.level_at(base, first_hz))
    return ratio if 1 / FLAT < abs(halves[0] / halves[1]) < FLAT and at_mode > RESONANT * abs(ratio) else None
