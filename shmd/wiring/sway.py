"""One axis in calm. In its first mode all floors sway together, and a higher floor sways further."""

import cmath
import math
from itertools import combinations

from shmd.config import Axis
from shmd.wiring import timing
from shmd.wiring.result import AxisSway, Notes
from shmd.wiring.spectra import NEAR, Link, Peak, Spectra

HZ_M = (8.0, 130.0)  # first frequency times height, from the softest buildings to the stiffest
HIGHEST_HZ = 25.0
AMPLIFIED = 6.0  # in power, of one floor over another; a peak that all floors have alike is the ground's
RELATED, CLEAR = 0.3, 0.6  # coherences: at which two floors share a motion, and at which its phase counts
INVERTED = 1.3  # of a lower floor's sway over a higher one's; twist and gain errors give less
PLAIN = 15.0  # a resonance so prominent holds little noise
MISSING = 0.4  # of the least that a floor can sway
GROSS = 5.0  # beyond any mode shape, so that a unit must be wrong
LOW_FLOOR = 0.3  # of the height; a podium may hardly sway at all
# Damping turns the phase between floors, and the ground's own motion turns a low floor's further.
PHASE_RAD, LOW_FLOOR_PHASE_RAD = 0.3, 0.2
LEAST_DELAY_S = 0.015
WHOLE_CYCLES = 0.75  # of delay, from which the envelope shows it


def first_peak(spectra: Spectra, axis: Axis, channel: str, usable: list[str]) -> Peak | None:
    top_m = max(axis.sensors[-1].height_m - min(axis.sensors[0].height_m, 0.0), 3.0)
    low_hz, high_hz = (HZ_M[0] / top_m, HZ_M[1] / top_m) if axis.heights_known else (0.0, HIGHEST_HZ)
    if axis.frequency_hz:
        low_hz, high_hz = axis.frequency_hz / 2, axis.frequency_hz * 2
    for peak in spectra.peaks(channel, low_hz, min(high_hz, HIGHEST_HZ)):
        levels = [spectra.level_at(name, peak.hz) for name in usable]
        grounded = axis.has_base and axis.sensors[0].channel in usable and len(usable) > 1
        if not grounded or max(levels) > AMPLIFIED * min(levels):
            return peak
    return None


class Sway:
    """The floors against a lead: the one that most of the others follow."""

    def __init__(self, spectra: Spectra, axis: Axis, peaks: dict[str, Peak], usable: list[str], notes: Notes) -> None:
        self.spectra, self.axis, self.peaks, self.usable, self.notes = spectra, axis, peaks, usable, notes
        foot_m = max(axis.sensors[0].height_m, 0.0) if axis.has_base else 0.0
        self.rise_m = {sensor.channel: max(sensor.height_m - foot_m, 0.0) for sensor in axis.sensors}
        lowest_hz = min(peak.hz for peak in peaks.values())
        first = [name for name, peak in peaks.items() if peak.hz < 2 * lowest_hz]

        def standing(name: str) -> tuple[int, float]:
            return len(self._followers(name)), spectra.level_at(name, peaks[name].hz)

        self.lead = max(first, key=standing)
        self.hz, self.followers = peaks[self.lead].hz, self._followers(self.lead)
        self.links = {name: self._link(self.lead, name) for name in usable}

    def _link(self, lead: str, name: str) -> Link:
        return self.spectra.link(lead, name, self.spectra.around(self.peaks[lead].hz))

    def _followers(self, lead: str) -> list[str]:
        """With the lead itself. Twist ties a sensor that faces another way loosely to this one."""
        links = {name: self._link(lead, name) for name in self.usable}
        rivals = [name for name, peak in self.peaks.items() if peak.hz < 2 * self.peaks[lead].hz]
        return [n for n, link in links.items() if link.is_real and (link.coherence > RELATED or n not in rivals)]

    def shape(self) -> AxisSway:
        largest = max(self.links[name].share for name in [self.lead, *self.followers])
        shares = {name: math.copysign(k.share, k.ratio.real) / largest for name, k in self.links.items() if k.is_real}
        way = math.copysign(1, sum(shares.values()))
        shares = {name: way * share for name, share in shares.items()}
        return AxisSway(axis=self.axis.name, frequency_hz=self.hz, shares=shares)

    def check(self, elsewhere: list[str]) -> None:
        """`elsewhere` are the channels of the other axes."""
        self.notes.passed([*self.followers, *self.peaks], "motion")
        strangers = [name for name in self.peaks if name not in self.followers and self._explain(name, elsewhere)]
        rest = [name for name in self.usable if name not in strangers]
        clear = [name for name in rest if self.links[name].coherence > CLEAR and self.links[name].is_real]
        if len(clear) > 1:
            self.notes.passed(clear, "axis")
        if self._is_higher_mode(clear):
            return
        if self._check_sizes(rest, clear):
            self._check_phases([name for name in clear if self.rise_m[name] > 0])

    def _suspects(self, name: str) -> list[str]:
        """The lead too, if nothing speaks for it."""
        return [name] if len(self.followers) > 1 else [other for other in self.usable if other in (name, self.lead)]

    def _explain(self, name: str, elsewhere: list[str]) -> bool:
        """Why a channel resonates, but not with the lead. It may have only a higher mode above its noise."""
        if self._link(name, self.lead).coherence > RELATED:
            return False
        suspects, about = self._suspects(name), self.axis.name
        if wrong := timing.mistiming(self.spectra, self.lead, name, self.hz):
            way = 1 if suspects[-1] == name else -1
            if wrong.speed == 1:
                self.notes.fault("sensor.clock", about, suspects, delay_s=way * wrong.delay_s)
            else:
                self.notes.fault("sensor.rate", about, suspects, true_hz=self.spectra.rate_hz * wrong.speed**way)
            return True
        tried = [name] if len(suspects) == 1 else suspects
        turned = any(self._link(own, other).coherence > CLEAR for own in tried for other in elsewhere)
        peaks = self.peaks[name], self.peaks[self.lead]
        # Noise cannot be what parts two high floors that both resonate plainly.
        plain = (
            min(peak.prominence for peak in peaks) > PLAIN and peaks[0].hz < 2 * self.hz and self._least_share(name) > 0
        )
        if self.rise_m[name] > 0 and self.rise_m[self.lead] > 0 and (turned or plain or self._is_missing(name)):
            self.notes.fault("sensor.axis", about, suspects)
        return True

    def _least_share(self, name: str) -> float:
        """Of the lead's sway, as in a wall that only bends."""
        rise = self.rise_m[name] / self.rise_m[self.lead] if self.rise_m[self.lead] else math.inf
        return 0.0 if rise < LOW_FLOOR else min(rise, 1.0) ** 2 / INVERTED

    def _is_missing(self, name: str) -> bool:
        link = self.links[name]
        return link.share + 2 * link.std < MISSING * self._least_share(name)

    def _is_higher_mode(self, clear: list[str]) -> bool:
        """Floors that oppose the lead here or stand still, and agree with it where the first mode would then be."""
        opposed = [name for name in clear if self.links[name].ratio.real < 0 and self.rise_m[name] > 0]
        still = [name for name in self.usable if name not in self.peaks and self._is_missing(name)]
        for node in still:  # as two faults at once would look, which is the less likely
            if any(
                (self.rise_m[node] - self.rise_m[self.lead]) * (self.rise_m[n] - self.rise_m[node]) > 0 for n in opposed
            ):
                return True
        band = self.spectra.band(self.hz / 6.5, self.hz / 2.2)
        under = [name for name in still if self.rise_m[name] < self.rise_m[self.lead]]
        below = [self.spectra.link(self.lead, name, band) for name in opposed + under]
        return any(link.is_real and link.ratio.real > 0 for link in below)

    def _check_sizes(self, names: list[str], clear: list[str]) -> bool:
        """Returns whether they rise as they should."""
        links, about = self.links, self.axis.name

        def excess(pair: tuple[str, str]) -> float:
            lower, upper = (links[name] for name in pair)
            return (lower.share - 2 * lower.std) / (upper.share + 2 * upper.std + 1e-300)

        high = [name for name in clear if self.rise_m[name] >= LOW_FLOOR * max(self.rise_m.values()) > 0]
        for lower, upper in combinations(high if self.axis.heights_known else [], 2):
            ratio, rise = links[upper].share / links[lower].share, self.rise_m[upper] / self.rise_m[lower]
            if not 1 / GROSS < ratio < GROSS * rise**2:
                self.notes.fault("sensor.gain", about, [lower, upper], gain=ratio / rise)
                return False
        missing = [name for name in names if name not in self.followers and self._is_missing(name)]
        # Where the ground drives the building, a low floor can move less than the base.
        swaying = [
            name for name in self.followers if links[name].share > LOW_FLOOR * max(k.share for k in links.values())
        ]
        inverted = [pair for pair in combinations(names, 2) if excess(pair) > INVERTED and pair[0] in swaying]
        # A dead sensor sways less than any floor below it, but leaves those in their order.
        if not self.rise_m[self.lead] or any(pair[1] not in missing for pair in inverted):
            if inverted:
                self.notes.fault("sensor.order", about, list(max(inverted, key=excess)))
                return False
            return True
        for name in missing:
            self.notes.fault("sensor.silent", about, [name])
        heard = [name for name in names if name not in missing]
        rising = {(lower, upper): excess((upper, lower)) > 1 for lower, upper in combinations(heard, 2)}
        placed = [
            name
            for name in self.followers
            if name in heard and all(rises for pair, rises in rising.items() if name in pair)
        ]
        self.notes.passed(placed if len(heard) > 1 else [], "order")
        return True

    def _check_phases(self, names: list[str]) -> None:
        if len(names) < 2 or self.lead not in names:
            return
        reversed_, timely = [], []
        for name in names:
            link = self.links[name]
            phase, lag_s = (
                cmath.phase(link.ratio),
                timing.delay_s(self.spectra, self.lead, self.spectra.bins[name], self.hz)[0],
            )
            off = math.remainder(phase, math.pi)
            allowed = PHASE_RAD + LOW_FLOOR_PHASE_RAD * abs(1 / link.share - 1) + 3 * link.std / link.share
            if allowed > math.pi / 2 / NEAR:
                continue
            far = abs(lag_s) * self.hz > WHOLE_CYCLES
            if far or abs(off) > max(allowed, 2 * math.pi * self.hz * LEAST_DELAY_S):
                self._blame_clock(name, names, lag_s if far else -phase / (2 * math.pi * self.hz))
                continue
            timely.append(name)
            reversed_ += [name] * (abs(phase) > math.pi / 2)
        upright = [name for name in timely if name not in reversed_]
        if len(reversed_) == len(upright):
            pair = [name for name in names if name in (reversed_[0], self.lead)]
            self.notes.fault("sensor.reversed", self.axis.name, pair)
            return
        fewer, more = sorted((reversed_, upright), key=len)
        for name in fewer:
            self.notes.fault("sensor.reversed", self.axis.name, [name])
        self.notes.passed(more if len(more) > 1 else [], "sign")

    def _blame_clock(self, name: str, names: list[str], delay_s: float) -> None:
        """If the other floors side with this one, the lead's clock is the wrong one."""
        others = [other for other in names if other not in (name, self.lead)]
        turns = [cmath.phase(self.links[other].ratio / self.links[name].ratio) for other in others]
        sided = [abs(turn) < abs(cmath.phase(self.links[o].ratio)) for o, turn in zip(others, turns, strict=True)]
        suspects = [n for n in names if n in (name, self.lead)] if not others else [self.lead if all(sided) else name]
        self.notes.fault(
            "sensor.clock", self.axis.name, suspects, delay_s=delay_s if suspects[-1] == name else -delay_s
        )
