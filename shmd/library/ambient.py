"""`shmd.modes` and its result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from scipy import signal

from shmd.arrays import Floats
from shmd.config import Config
from shmd.errors import InputError
from shmd.library.inputs import Settings, prepare
from shmd.library.keywords import Heights, Keywords
from shmd.library.summary import Result, Summary
from shmd.modal.cleaning import changes
from shmd.offline.modes import Stretch, band_of, search, stretch_of
from shmd.report.shell import figure
from shmd.wording import Voice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SEGMENTS = 8  # that the plotted spectrum averages, not counting their overlap
SHAKING = 30.0  # times the usual rms over a second; wind's gusts stay under it, and a felt earthquake does not
MOST_SPECTRA, MOST_NAMED = 6, 6  # that a plot and a line have room for
FIGURES = ("frequency_hz", "frequency_std_hz", "damping", "rms_m_s2")


@dataclass(frozen=True)
class Mode:
    frequency_hz: float
    frequency_std_hz: float
    damping: float
    rms_m_s2: float
    """At the channel that moves most."""
    shape: dict[str, float]
    """By channel, with +1 at the largest, and NaN at one that is dead or drowned in noise."""


@dataclass(frozen=True, repr=False)
class Modes(Result):
    modes: list[Mode]
    """Lowest first. The result itself can be indexed and iterated like this list."""
    channels: list[str]
    band_hz: tuple[float, float]
    """That was searched."""
    notes: list[str]
    config: Config
    _spectra: tuple[Floats, Floats] = field(compare=False)  # frequencies, and (frequency, channel) in m/s²/√Hz

    def __len__(self) -> int:
        return len(self.modes)

    def __iter__(self) -> Iterator[Mode]:
        return iter(self.modes)

    def __getitem__(self, index: int) -> Mode:
        return self.modes[index]

    def plot(self) -> "Figure":
        """The channels' spectra with each mode marked, and the shapes of the lowest six."""
        from shmd.report.plots.analyses import CalmMode, calm
        from shmd.report.plots.context import Curve
        from shmd.report.plots.modes import Shape
        from shmd.report.showing import shown

        lines = {axis.name: {s.channel: s.height_m for s in axis.sensors} for axis in self.config.axes}
        lines = lines or {"-": {name: float(place) for place, name in enumerate(self.channels)}}
        modes = []
        for mode in self.modes:
            shapes = [Shape(f" {n}", list(at.values()), [mode.shape[c] for c in at]) for n, at in lines.items()]
            modes.append(CalmMode(mode.frequency_hz, mode.damping, shapes if len(self.channels) > 1 else []))
        hz, levels = self._spectra
        strongest = sorted(np.argsort(-levels.max(axis=0))[:MOST_SPECTRA])
        spectra = [Curve(f" {self.channels[k]}", hz, levels[:, k]) for k in strongest if levels[:, k].any()]
        return shown(calm(Voice.of(self.config.site), spectra, modes, None if self.config.axes else self.channels))

    def _columns(self) -> dict[str, Any]:
        columns = {name: np.array([getattr(mode, name) for mode in self.modes]) for name in FIGURES}
        shapes = {f"shape_{name}": np.array([mode.shape[name] for mode in self.modes]) for name in self.channels}
        return {"mode": np.arange(1, len(self.modes) + 1)} | columns | shapes

    def _summary(self) -> Summary:
        say, named = Voice.of(self.config.site).say, self.channels if 1 < len(self.channels) <= MOST_NAMED else []
        rows = [
            [
                str(number),
                f"{figure(mode.frequency_hz, digits=4)} ± {figure(mode.frequency_std_hz, digits=2)}",
                figure(mode.damping, 100, digits=2),
                *(f"{mode.shape[name]:.2f}".replace("nan", "–") for name in named),
            ]
            for number, mode in enumerate(self.modes, 1)
        ]
        listed = ", ".join(figure(mode.frequency_hz) for mode in self.modes[:MOST_NAMED])
        listed += ", …" * (len(self.modes) > MOST_NAMED)
        values = {"site": self.config.site.name, "low": self.band_hz[0], "high": self.band_hz[1], "listed": listed}
        headings = [say(f"library.{key}") for key in ("mode", "frequency", "damping_percent")]
        headline = say("library.modes" if self.modes else "library.no_modes", **values)
        return Summary(headline, [*headings, *named], rows, self.notes)


def modes(
    record: Any,
    config: Settings = None,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    heights_m: Heights | None = None,
    band_hz: tuple[float, float] | None = None,
    from_s: float | None = None,
    to_s: float | None = None,
    **more: Unpack[Keywords],
) -> Modes:
    """The frequencies, damping and shapes that a record of calm shows.

    `record` is as for `track`, but needs no heights, and its channels may point any way.
    Without `band_hz`, all that the record's length and rate allow is searched, up to 25 Hz.
    """
    if band_hz is not None and not (np.shape(band_hz) == (2,) and 0 <= band_hz[0] < band_hz[1]):
        raise InputError(f"band_hz is {band_hz!r}; give the lowest and the highest frequency, such as (0.5, 10)")
    options = {"rate_hz": rate_hz, "unit": unit, "heights_m": heights_m, **more}
    found, site = prepare(record, config, options, placed=False)
    names = [sensor.channel for axis in site.axes for sensor in axis.sensors]
    names += [axis.torsion.channel for axis in site.axes if axis.torsion]
    channels = list(dict.fromkeys(names)) or [trace.channel for trace in found.channels]
    stretch = stretch_of(found, site, channels, from_s, to_s)
    band = band_of(stretch, band_hz)
    listed = [
        Mode(
            **{name: float(getattr(mode, name)) for name in FIGURES},
            shape={name: entry or math.nan for name, entry in zip(channels, mode.shape, strict=True)},
        )
        for mode in search(stretch, band)
    ]
    notes = [*_notes(Voice.of(site.site), stretch, channels, listed), *found.skipped]
    return Modes(listed, channels, band, notes, site, _spectra(stretch, band))


def _notes(voice: Voice, stretch: Stretch, channels: list[str], found: list[Mode]) -> Iterator[str]:
    if not stretch.whole:
        end_s = stretch.start_s + len(stretch.samples) / stretch.rate_hz
        yield voice.say("library.stretch", start=stretch.start_s, end=end_s)
    if found and (dead := [name for name in channels if all(math.isnan(mode.shape[name]) for mode in found)]):
        yield voice.say("library.dead", channels=", ".join(dead))
    size = math.ceil(stretch.rate_hz)
    for column in stretch.samples.T:
        # The median of each second is blind to spikes.
        steps = abs(np.diff(column))
        levels = np.median(steps[: len(steps) // size * size].reshape(-1, size), axis=1)
        if len(moving := levels[np.isfinite(levels) & (levels > 0)]) and moving.max() > SHAKING * np.median(moving):
            yield voice.say("library.shaken", seconds=stretch.start_s + np.nanargmax(levels) * size / stretch.rate_hz)
            return


def _spectra(stretch: Stretch, band_hz: tuple[float, float]) -> tuple[Floats, Floats]:
    """From the changes between samples, which are free of the spikes and gaps that the search ignores too."""
    steps = np.column_stack([changes(np.ascontiguousarray(column))[0] for column in stretch.samples.T])
    hz, power = signal.welch(steps, stretch.rate_hz, nperseg=len(steps) // SEGMENTS, axis=0)
    kept = (hz >= band_hz[0] / 1.2) & (hz <= band_hz[1] * 1.2)
    hz, power = hz[kept], power[kept] / (2 * np.sin(np.pi * hz[kept, None] / stretch.rate_hz)) ** 2
    # Lines under half a per cent apart are averaged, or the high end of the plot would be a smear.
    starts = np.unique(np.floor(np.log(hz) / 0.005), return_index=True)[1]
    counts = np.diff(starts, append=len(hz))
    return np.add.reduceat(hz, starts) / counts, np.sqrt(np.add.reduceat(power, starts) / counts[:, None])
