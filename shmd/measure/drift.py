"""The spans of an axis: each one's drift, the bounds on its worst storey, and its stiffness."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shmd.arrays import Bools, Floats
from shmd.config import Axis
from shmd.evidence import LOWEST_STOREY_M, Bounds, Frequencies, Span, storeys_in
from shmd.measure import worst_storey
from shmd.measure.conditions import Channel, edges_of
from shmd.measure.displacement import Integrator, Moved
from shmd.measure.phases import Times
from shmd.measure.shear import Shears
from shmd.measure.spectra import Band

UNBOUNDED = Bounds(low=0.0, likely=0.0, high=None)
PIECE_CYCLES, MOST_PIECES = 4.0, 3  # of a broken record, which are integrated one by one
EDGE_S = 0.3  # a sensor fails a little before it is seen to
MOST_RATIO = 20.0  # of two floors' rms in an earthquake
FILTER_DELAY_CYCLES = 1.0
FLEXIBLE_HZ_M = 33.0  # frequency times height of a steel frame, by Japan's rule of T = 0.03 H


class Strain(NamedTuple):
    """The motion of a span that was measured, and where its shear is to be had."""

    span: Span
    moved: Moved
    shears: Shears
    place: int
    rigid: Floats | None  # the acceleration of rocking, which strains nothing


@dataclass
class Drifts:
    """`axis` is the structure above any bearings, and `channels` are its sensors'."""

    axis: Axis
    channels: list[Channel]
    rate_hz: float
    first_hz: float
    integrator: Integrator
    cautious: Integrator
    rocking: Floats | None = None
    twist_factor: float = 1.0
    scales: tuple[float, float] = (1.0, 1.0)
    strains: list[Strain] = field(default_factory=list)

    def spans(self, linear: bool, hz: Frequencies, times: Times | None, known: dict[str, float]) -> list[Span]:
        """A sensor that was lost between two others is bridged. `known` is the healthy stiffness of each span."""
        whole = [index for index, channel in enumerate(self.channels) if channel.whole]
        if len(whole) < 2:
            return [self._partial(0, len(self.channels) - 1)]
        heights = [self.axis.sensors[index].height_m for index in whole]
        shears = Shears([self.channels[index] for index in whole], heights, self.rate_hz, self.first_hz)
        spans = [self._partial(0, whole[0])] if whole[0] else []
        for place, (lower, upper) in enumerate(pairwise(whole)):
            span = self._measured(lower, upper, shears, place, linear, hz)
            if times and span.ratio is not None and whole[-1] == len(self.channels) - 1:
                span = _with_stiffness(span, shears, place, hz, times, known.get(" ".join(span.channels)))
            spans.append(span)
        return spans + (
            [self._partial(whole[-1], len(self.channels) - 1)] if whole[-1] < len(self.channels) - 1 else []
        )

    def _frame(self, lower: int, upper: int) -> Span:
        low, high = self.axis.sensors[lower], self.axis.sensors[upper]
        floors = [self.axis.floors.get(sensor.channel) for sensor in (low, high)]
        storeys = storeys_in(high.height_m - low.height_m)
        return Span(
            channels=[low.channel, high.channel],
            lower_m=low.height_m,
            upper_m=high.height_m,
            storeys=storeys if floors[0] is None or floors[1] is None else floors[1] - floors[0],
            basis="none",
            worst=UNBOUNDED,
        )

    def _has_height(self, upper: int) -> bool:
        return self.axis.heights_known or upper < len(self.channels) - 1

    def _measured(self, lower: int, upper: int, shears: Shears, place: int, linear: bool, hz: Frequencies) -> Span:
        span, sensors = self._frame(lower, upper), self.axis.sensors
        height_m = span.upper_m - span.lower_m
        less = None if self.rocking is None else self.rocking * height_m
        below, above, rigid = self.channels[lower], self.channels[upper], 0.0 if less is None else less
        moved = self.integrator.between(below, above, height_m, rigid, shear=shears.shear(place))
        self.strains.append(Strain(span, moved, shears, place, less))
        if not self._has_height(upper):
            high = self.scales[1] * (moved.peak_m + moved.doubt_m) / LOWEST_STOREY_M
            return span.model_copy(update={"basis": "no height", "worst": Bounds(low=0.0, likely=0.0, high=high)})
        mean = moved.peak_m / height_m
        yielded = worst_storey.has_yielded(mean * self.twist_factor, linear)
        slip = shears.slip_m(place, moved.corner_hz, less) / height_m if yielded else 0.0
        before_hz = hz.before_hz or hz.reference_hz
        softening = 1 - (hz.after_hz / before_hz) ** 2 if yielded and hz.after_hz and before_hz else 0.0
        share = height_m / (sensors[-1].height_m - sensors[0].height_m)
        worst = worst_storey.bounds(mean, moved.doubt_m / height_m, span.storeys, share, slip, softening)
        least, most = (scale * self.twist_factor for scale in self.scales)
        least *= in_proportion(self.channels[lower], self.channels[upper])
        worst = Bounds(low=worst.low * least, likely=worst.likely * least, high=(worst.high or 0.0) * most)
        return span.model_copy(update={"basis": "measured", "ratio": mean, "worst": worst, "yielded": yielded})

    def _partial(self, first: int, last: int) -> Span:
        """What the sensors showed while they worked is still a lower bound."""
        span, low = self._frame(first, last), 0.0
        for lower in filter(lambda index: self._has_height(index + 1), range(first, last)):
            below, above = self.channels[lower : lower + 2]
            height_m = self.axis.sensors[lower + 1].height_m - self.axis.sensors[lower].height_m
            less = 0.0 if self.rocking is None else self.rocking * height_m
            for rows in self._pieces(below.good & above.good) if in_proportion(below, above) else []:
                moved = self.cautious.between(below, above, height_m, less, rows)
                low = max(low, self.scales[0] * (moved.peak_m - moved.doubt_m) / height_m)
        worst = Bounds(low=low, likely=low, high=None)
        return span.model_copy(update={"basis": "partial", "worst": worst}) if low else span

    def _pieces(self, good: Bools) -> list[Bools]:
        edges, rows = edges_of(good).reshape(-1, 2), np.arange(len(good))
        long = edges[np.diff(edges)[:, 0] * self.first_hz > PIECE_CYCLES * self.rate_hz][:MOST_PIECES]
        edge = round(EDGE_S * self.rate_hz)
        return [(rows >= start + edge) & (rows < stop - edge) for start, stop in long]


def in_proportion(lower: Channel, upper: Channel) -> bool:
    """Where they could not be compared, a wrong unit must not pass for drift."""
    if upper.gain is not None:
        return True
    below, above = (np.std(channel.values * (lower.good & upper.good)) for channel in (lower, upper))
    return bool(below / MOST_RATIO < above < MOST_RATIO * below)


def _with_stiffness(span: Span, shears: Shears, place: int, hz: Frequencies, times: Times, known: float | None) -> Span:
    after_hz, before_hz = hz.after_hz or shears.first_hz, hz.before_hz or hz.reference_hz or shears.first_hz
    # The later the start, the less of the strong motion's softening it holds, and the less signal.
    starts_s = [times.subsided_s + share * (times.end_s - times.subsided_s) for share in (0.25, 0.1, 0.0)]
    starts_s += [] if span.yielded else [times.intact_s]
    after = shears.stiffness(place, after_hz, starts_s, times.end_s)
    before = known or shears.stiffness(place, before_hz, [0.0], times.intact_s + FILTER_DELAY_CYCLES / before_hz)
    return span.model_copy(update={"stiffness_after": after, "stiffness_before": before})


def implied(axis: Axis, channel: Channel, rate_hz: float, known_hz: float | None) -> Span:
    """From one sensor: a floor that sways in the first mode moves by its acceleration over ω²."""
    sensor, foot_m = axis.sensors[-1], axis.isolation.height_m if axis.isolation else 0.0
    height_m = sensor.height_m - foot_m
    span = Span(
        channels=[sensor.channel], lower_m=foot_m, upper_m=sensor.height_m, storeys=1, basis="none", worst=UNBOUNDED
    )
    if not channel.whole or not axis.heights_known or height_m < LOWEST_STOREY_M / 2:
        return span
    hz, storeys = known_hz or FLEXIBLE_HZ_M / height_m, storeys_in(height_m)
    band = Band(len(channel.values), rate_hz, hz)
    # Without a frequency, a stiffer building's sway must not be filtered out.
    swayed = band.series(band.spectrum(channel.values) * band.zero_phase(0.01 * hz, (1.5 if known_hz else 4) * hz))
    mean = float(abs(swayed).max()) / (2 * np.pi * hz) ** 2 / height_m
    likely = worst_storey.spread(storeys, 1.0) * mean if known_hz else 0.0
    # A storey that yields passes no more force, so the acceleration bounds only a drift that cannot have yielded.
    elastic = mean < worst_storey.CRACKING_DRIFT or axis.isolation
    worst = Bounds(low=0.0, likely=likely, high=worst_storey.UNSEEN_SPREAD * mean if elastic else None)
    return span.model_copy(update={"basis": "implied", "storeys": storeys, "worst": worst})
