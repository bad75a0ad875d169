"""All the checks of the wiring. A pure function of samples and the configuration."""

from dataclasses import dataclass

import numpy as np

from shmd.arrays import Floats
from shmd.config import Axis, Config
from shmd.messages import Event, Finding, ModeState
from shmd.modal.modes import calm_modes
from shmd.records import NS, Waveforms, to_datetime
from shmd.wiring import channels, ground, shaking
from shmd.wiring.result import ASPECT_OF, ASPECTS, Aspect, AxisSway, ChannelState, Notes, Wiring
from shmd.wiring.spectra import Peak, Spectra
from shmd.wiring.sway import CLEAR, Sway, first_peak
from shmd.wording import Voice

FEWEST_ROWS = 1000  # fewer give no spectrum
OTHER_DIRECTION = 400.0  # in power: no building sways twenty times less in one direction than in the other
SWAYING_VERTICAL = 0.5  # of the top's sway; rocking gives the edge of a foundation far less
MODE_BAND = (0.5, 4.0)  # around the axes' first frequencies


@dataclass(frozen=True)
class Checked:
    wiring: Wiring
    hz: Floats
    densities: dict[str, Floats]  # of the calm, in (m/s²)²/Hz


def check_wiring(config: Config, calm: Waveforms, quakes: list[tuple[Event, Waveforms]], modes: bool = True) -> Checked:
    """`calm` may be short, as before a triggered recorder's earthquake."""
    notes, sways, peaks, spectra = Notes(), list[AxisSway](), dict[str, Peak](), None
    states, values = channels.examine(config, calm, notes)
    values |= {s.channel: values[n] for a in config.axes for s in a.sensors if (n := _own(config, s.channel)) in values}
    if values and len(calm.samples) >= FEWEST_ROWS:
        spectra = Spectra(values, calm.rate_hz)
        sways, peaks = _check_calm(config, spectra, notes)
    for event, waves in quakes:
        shaking.check(config, event, waves, notes)
    voice, states = Voice.of(config.site), [_with_checks(config, state, notes, peaks) for state in states]
    seen = {state.channel for state in states if state.checks["motion"] == "right"}
    # Real shaking in which two floors showed no relation leaves a doubt that the calm does not lift.
    unrelated = {
        n for event, _ in quakes for f in event.findings if f.code == "sensor.not_compared" for n in f.channels
    }
    seen -= {_own(config, name) for name in unrelated if (name, "sign") not in notes.right}
    stretches = [calm, *(waves for _, waves in quakes)]
    wiring = Wiring(
        ready=not notes.findings and all(_own(config, axis.sensors[-1].channel) in seen for axis in config.axes),
        findings=[_worded(voice, finding) for finding in notes.findings],
        unchecked=[voice.word(finding) for finding in _unchecked(config, states)],
        start=to_datetime(min(waves.start_ns for waves in stretches)),
        end=to_datetime(max(w.start_ns + round(len(w.samples) / w.rate_hz * NS) for w in stretches)),
        calm_s=len(calm.samples) / calm.rate_hz,
        earthquakes=len(quakes),
        channels=states,
        sways=sways,
        modes=_modes(config, calm, values, sways) if modes and sways else [],
    )
    return Checked(wiring, spectra.grid if spectra else np.empty(0), spectra.levels if spectra else {})


def _own(config: Config, channel: str) -> str:
    """Two axes may spell a shared channel differently."""
    return config.channel_names[config.column_of(channel)]


def _worded(voice: Voice, finding: Finding) -> Finding:
    """A verdict corrects what it finds and says so. Here nothing has been corrected."""
    mend = finding.code in ("sensor.reversed", "sensor.gain", "sensor.clock", "sensor.silent")
    text = voice.word(finding.model_copy(update={"code": "wiring." + finding.code[7:]}) if mend else finding).text
    return finding.model_copy(update={"text": text})


def _check_calm(config: Config, spectra: Spectra, notes: Notes) -> tuple[list[AxisSway], dict[str, Peak]]:
    sways, every_peak, quiet = list[Sway](), dict[str, Peak](), list[Axis]()
    for axis in config.axes:
        usable = [sensor.channel for sensor in axis.sensors if sensor.channel in spectra.bins]
        peaks = {name: peak for name in usable if (peak := first_peak(spectra, axis, name, usable))}
        if not peaks:
            quiet.append(axis)
            continue
        sways.append(sway := Sway(spectra, axis, peaks, usable, notes))
        every_peak |= peaks
        # A wrong scale passes for a wrong order, so the direct measurement comes first.
        ground.check(spectra, axis, usable, sway.hz, notes)
        elsewhere = [s.channel for other in config.axes for s in other.sensors if s.channel not in usable]
        scaled = notes.accused("sensor.gain")
        sway.check([name for name in elsewhere if name in spectra.bins])
        notes.findings = [f for f in notes.findings if not (f.code == "sensor.order" and scaled & set(f.channels))]
    for axis in quiet:
        _check_quiet(spectra, axis, sways, notes)
    _check_extras(config, spectra, sways, notes)
    return [sway.shape() for sway in sways], every_peak


def _check_quiet(spectra: Spectra, axis: Axis, sways: list[Sway], notes: Notes) -> None:
    """An axis that shows no resonance may have only cheap sensors, unless another shows how much there is to see."""
    top = axis.sensors[-1]
    for sway in sways if top.channel in spectra.bins else []:
        lead_m = next(sensor.height_m for sensor in sway.axis.sensors if sensor.channel == sway.lead)
        near = (spectra.grid > sway.hz / 3) & (spectra.grid < 3 * sway.hz)
        louder = spectra.level_at(sway.lead, sway.hz) / spectra.levels[top.channel][near].max()
        if 0 < lead_m <= top.height_m and louder > OTHER_DIRECTION and sway.lead not in notes.accused():
            notes.fault("sensor.silent", axis.name, [top.channel])


def _check_extras(config: Config, spectra: Spectra, sways: list[Sway], notes: Notes) -> None:
    """The verticals, and the sensors for rocking and twist."""
    on_axes = {_own(config, sensor.channel) for axis in config.axes for sensor in axis.sensors}
    for name in (name for name in config.channel_names if name in spectra.bins and name not in on_axes):
        for sway in sways:
            link = spectra.link(sway.lead, name, spectra.around(sway.hz))
            notes.passed([name] * link.is_real, "motion")
            swaying = link.coherence > CLEAR and link.share > SWAYING_VERTICAL and sway.lead not in notes.accused()
            if swaying and name not in channels.horizontals(config):
                notes.fault("sensor.axis", None, [name])


def _with_checks(config: Config, state: ChannelState, notes: Notes, peaks: dict[str, Peak]) -> ChannelState:
    name = state.channel
    compared = any(len(a.sensors) > 1 and name in [_own(config, s.channel) for s in a.sensors] for a in config.axes)
    wrong = {ASPECT_OF.get(f.code, "motion") for f in notes.findings if name in [_own(config, c) for c in f.channels]}
    right = {aspect for channel, aspect in notes.right if _own(config, channel) == name}
    checks = {
        aspect: "wrong" if aspect in wrong else "right" if aspect in right else "unchecked"
        for aspect in ASPECTS
        if compared or aspect == "motion" or aspect in wrong | right
    }
    return state.model_copy(update={"checks": checks, "prominence": peaks[name].prominence if name in peaks else 0.0})


def _unchecked(config: Config, states: list[ChannelState]) -> list[Finding]:
    """A channel that is faulty, or that shows no motion, is not listed again for all that follows from that."""
    lists: dict[Aspect, list[str]] = {}
    for state in states:
        open_ = [aspect for aspect, result in state.checks.items() if result == "unchecked"]
        for aspect in [] if "wrong" in state.checks.values() else open_[:1] if "motion" in open_ else open_:
            lists.setdefault(aspect, []).append(state.channel)
    findings = [Finding(code=f"unchecked.{a}", tag="unknown", channels=lists[a]) for a in ASPECTS if a in lists]
    return [*findings, Finding(code="unchecked.scale", tag="unknown", channels=channels.horizontals(config))]


def _modes(config: Config, calm: Waveforms, values: dict[str, Floats], sways: list[AxisSway]) -> list[ModeState]:
    names, first_hz = [name for name in channels.horizontals(config) if name in values], [s.frequency_hz for s in sways]
    band_hz = MODE_BAND[0] * min(first_hz), MODE_BAND[1] * max(first_hz)
    return [
        ModeState(
            number=number,
            frequency_hz=mode.frequency_hz,
            damping=mode.damping,
            shape=dict(zip(names, mode.shape, strict=True)),
            time=to_datetime(calm.start_ns),
        )
        for number, mode in enumerate(calm_modes(np.column_stack([values[n] for n in names]), calm.rate_hz, band_hz), 1)
    ]
