"""Settings that turn measurements into events, alarms and tags."""

from typing import Literal, Self

from pydantic import Field, model_validator

from shmd.config.section import Positive, Section, Share
from shmd.units import GRAVITY

Structure = Literal[
    "general",
    "concrete-frame",
    "concrete-wall",
    "steel-moment-frame",
    "braced-steel",
    "pre-code-concrete-frame",
]
# HAZUS's median storey drifts for slight and for extensive damage. Red is two thirds of the second, which gives
# the general 2 % for buildings designed to a high code.
HAZUS_DRIFTS: dict[Structure, tuple[float, float]] = {
    "general": (0.005, 0.03),
    "concrete-frame": (0.005, 0.03),
    "concrete-wall": (0.004, 0.03),
    "steel-moment-frame": (0.006, 0.03),
    "braced-steel": (0.005, 0.03),
    "pre-code-concrete-frame": (0.004, 0.016),
}


class Alarms(Section):
    structure: Structure = "general"
    """Presets the two drift limits."""
    yellow_drift: Share | None = None
    """Per storey. 0.005 for `general`."""
    red_drift: Share | None = None
    """Per storey. 0.02 for `general`."""
    yellow_loss: Share = 0.15
    """Of the healthy frequency, outlasting the strong motion."""
    red_loss: Share = 0.30
    """Likewise, together with `yellow_drift`."""
    slow_loss: Share = 0.25
    """Of the first year's frequency, lost too slowly to pass `yellow_loss`. It raises a warning, and sets no tag."""
    storey_loss: Share = 0.15
    """Of its stiffness, from which a storey that has lost more than the others is named as weakened."""
    yellow_storey_loss: Share = 0.25
    """From which such a storey makes the tag yellow, if the loss is from a measured stiffness."""
    lasting_s: float = Field(10.0, ge=1, le=120)
    """How long a loss must hold after the base's rms has fallen to half its peak."""
    info_acceleration_m_s2: Positive = round(0.3 * GRAVITY, 2)
    """On an upper floor. HAZUS's slight damage to contents and fittings, 0.3 g."""
    warning_acceleration_m_s2: Positive = round(0.6 * GRAVITY, 2)
    """Their moderate damage, 0.6 g. Acceleration raises alarms, but sets no tag."""
    wiring: bool = True
    """The daemon checks the wiring on its calm data. Turn it off only if it accuses a sensor that you know is right."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        yellow, red = self.drift_limits
        if yellow > red or self.yellow_loss > self.red_loss:
            raise ValueError("a yellow limit is above its red one (limits are ratios: 0.005 for 0.5 %)")
        return self

    @property
    def drift_limits(self) -> tuple[float, float]:
        """Yellow and red, for one storey."""
        slight, extensive = HAZUS_DRIFTS[self.structure]
        return self.yellow_drift or slight, self.red_drift or 2 / 3 * extensive


class Events(Section):
    """For a building slower than 0.7 Hz, the three times are stretched in proportion to its period."""

    trigger_m_s2: Positive = 0.01
    """Base acceleration that opens an event. A noisy sensor raises it to five times its noise."""
    before_s: float = Field(30.0, ge=2, le=300)
    """Of waveform kept from before the trigger."""
    quiet_s: float = Field(15.0, ge=2, le=300)
    """Under the trigger level, which ends an event."""
    longest_s: float = Field(600.0, ge=30, le=3600)
    """Shaking that lasts longer goes on as a new event."""
    slight_m_s2: Positive = 0.1
    """Under this peak, an event is green even if the shaking was too weak to measure a frequency."""
