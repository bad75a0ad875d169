"""What a check of the wiring found."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from pydantic import AwareDatetime

from shmd.messages import Finding, ModeState, Part
from shmd.policy import found

Aspect = Literal["motion", "axis", "order", "sign", "gain", "clock"]
ASPECTS: tuple[Aspect, ...] = get_args(Aspect)
ASPECT_OF: dict[str, Aspect] = {
    "sensor.vertical": "axis",
    "sensor.axis": "axis",
    "sensor.order": "order",
    "sensor.reversed": "sign",
    "sensor.gain": "gain",
    "sensor.clock": "clock",
    "sensor.rate": "clock",
}  # any other fault is one of `motion`


class ChannelState(Part):
    channel: str
    noise_m_s2: float | None
    step_m_s2: float | None
    """Of the digitiser; None where the values show none."""
    offset_m_s2: float | None
    checks: dict[Aspect, Literal["right", "wrong", "unchecked"]]
    """It lacks those that do not apply to this channel."""
    prominence: float = 0.0
    """The power of its resonance in calm over that of the spectrum beside it; 0 if it shows none."""


class AxisSway(Part):
    axis: str
    frequency_hz: float
    shares: dict[str, float]
    """By channel, lowest first. The largest is 1."""


class Wiring(Part):
    ready: bool
    """Nothing is wrong, and the top sensor of every axis has been seen to follow the building."""
    findings: list[Finding]
    unchecked: list[Finding]
    start: AwareDatetime
    end: AwareDatetime
    calm_s: float
    earthquakes: int
    channels: list[ChannelState]
    sways: list[AxisSway]
    modes: list[ModeState]

    @property
    def outcome(self) -> Literal["ready", "faulty", "unproven"]:
        return "ready" if self.ready else "faulty" if self.findings else "unproven"


@dataclass
class Notes:
    """Gathers the results of the separate checks."""

    findings: list[Finding] = field(default_factory=list)
    right: set[tuple[str, Aspect]] = field(default_factory=set)

    def passed(self, channels: list[str], *aspects: Aspect) -> None:
        self.right |= {(channel, aspect) for channel in channels for aspect in aspects}

    def fault(self, code: str, axis: str | None, channels: list[str], **values: float | str | None) -> None:
        self.add(found(code, axis, channels, **values))

    def add(self, finding: Finding) -> None:
        """Of two findings of one fault, that which names fewer suspects stays."""
        same = [f for f in self.findings if f.code == finding.code and set(f.channels) & set(finding.channels)]
        if all(len(finding.channels) < len(other.channels) for other in same):
            self.findings = [*(other for other in self.findings if other not in same), finding]

    def accused(self, *codes: str) -> set[str]:
        return {name for f in self.findings if f.code in codes or not codes for name in f.channels}
