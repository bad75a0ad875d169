"""Settings that describe the building and its sensors."""

from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from shmd import units
from shmd.config.mechanics import Building
from shmd.config.movement import Isolation, Rocking, Torsion
from shmd.config.section import Name, Positive, Section
from shmd.messages import Language, Tag
from shmd.text import fold

LOWEST_STOREY_M = 2.4


class DesignSpectrum(Section):
    """The report draws it beside the spectrum of the base's motion. It sets no tag."""

    name: Name | None = None
    """For the plot's legend, such as `"Level 2"`."""
    periods_s: list[Annotated[float, Field(ge=0, le=100)]] = Field(min_length=2, max_length=1000)
    """In rising order. The points are joined by straight lines on logarithmic axes, so the corners are enough."""
    acceleration_m_s2: list[Annotated[float, Field(gt=0, le=100)]]
    """At 5 % damping, one for each period."""

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.periods_s) != len(self.acceleration_m_s2):
            raise ValueError("give one acceleration_m_s2 for each of periods_s")
        if any(later <= earlier for earlier, later in pairwise(self.periods_s)):
            raise ValueError("periods_s must rise")
        return self


class Site(Section):
    name: Name
    """Appears in topics and reports."""
    timezone: str | None = None
    """Such as `"Asia/Tokyo"`. Times are shown in it, and files and packets that carry no zone are read in it.
    Without it, times are shown in UTC, Japanese formats are read as Japan time, and the others as UTC."""
    language: Language = "en"
    """Of alarms, findings, notifications, reports and `status`, and the dashboard's default."""
    advice: dict[Tag, Annotated[str, Field(min_length=1, max_length=2000)]] = {}
    """What to do, by tag, in place of shmd's own words: `advice.red = "Leave by the east stairs."`"""
    design_spectrum: DesignSpectrum | None = None

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f'"{name}" is not a time zone; write one like "Asia/Tokyo" or "UTC"') from None


class Sensor(Section):
    channel: Name
    """As the source names it; letter case does not matter."""
    height_m: float = Field(ge=-1000, le=2000)
    """Above the ground."""


class Tracker(Section):
    filter: Literal["ekf", "ukf"] = "ekf"
    """Extended or unscented Kalman filter. They agree closely; the first is faster."""
    mode: Literal["guarded", "classic"] = "guarded"
    """`classic` publishes the estimates of the paper's filter, unchanged. Alarms always rest on `guarded`."""
    forgetting: float | None = Field(None, ge=0.5, le=1)
    """Per sample. Nearer to 1 is steadier and slower. The default remembers 3.5 cycles of the mode when
    guarded, and is 0.975 when classic."""
    modes: int = Field(1, ge=1, le=3)
    """How many modes to follow, from the first."""


class Axis(Section):
    name: Name
    """Such as `"NS"`."""
    frequency_hz: float | None = Field(None, ge=0.05, le=30)
    """Roughly the healthy first mode; found from the data if absent. Losses are measured from it until a
    baseline has been learned."""
    sensors: list[Sensor] = Field(min_length=1, max_length=200)
    """The lowest is the input and the highest the output. One alone is tracked from its output, in calm."""
    heights_known: bool = True
    """False where the highest sensor's height is only a guess: all of its displacement is then counted against
    one storey, and an event is `unknown` if that would pass the limit."""
    tracker: Tracker = Tracker()
    building: Building | None = None
    isolation: Isolation | None = None
    rocking: Rocking | None = None
    torsion: Torsion | None = None

    @field_validator("sensors")
    @classmethod
    def _lowest_first(cls, sensors: list[Sensor]) -> list[Sensor]:
        if len({sensor.height_m for sensor in sensors}) < len(sensors):
            raise ValueError("two sensors have the same height_m; an axis takes one sensor per floor")
        if len({fold(sensor.channel) for sensor in sensors}) < len(sensors):
            raise ValueError("a channel is listed twice")
        return sorted(sensors, key=lambda sensor: sensor.height_m)

    @cached_property
    def rough_hz(self) -> float:
        """The configured frequency or, until one is measured, a low guess from the height."""
        height_m = max(self.sensors[-1].height_m - self.sensors[0].height_m, 1.0)
        return self.frequency_hz or min(25.0 / height_m, 3.0)

    @property
    def levels_m(self) -> list[float]:
        """Of the building's floors, from the ground."""
        return self.building.levels_m(self.sensors[-1].height_m) if self.building else []

    @property
    def floors(self) -> dict[str, int]:
        """By channel, from 0 at the ground. A basement is no part of the building's model."""
        top_m = self.sensors[-1].height_m
        found = {s.channel: self.building.floor_at(s.height_m, top_m) for s in self.sensors} if self.building else {}
        return {channel: floor for channel, floor in found.items() if floor is not None}

    @cached_property
    def has_base(self) -> bool:
        """Whether the lowest sensor measures what drives the whole building."""
        return len(self.sensors) > 1 and not self.floors.get(self.sensors[0].channel)

    @property
    def superstructure(self) -> "Axis":
        """The axis without the sensors that are under its bearings."""
        if not self.isolation:
            return self
        above = [sensor for sensor in self.sensors if sensor.height_m >= self.isolation.height_m]
        settings = {name: getattr(self, name) for name in Axis.model_fields}
        return Axis(**settings | {"sensors": above, "isolation": None})

    @property
    def looks_isolated(self) -> bool:
        """A lowest span too short for a storey, under a much taller building, is usually a pit of bearings."""
        heights = [sensor.height_m for sensor in self.sensors]
        if self.isolation or len(heights) < 3 or not self.heights_known:
            return False
        return heights[1] - heights[0] < LOWEST_STOREY_M and heights[-1] - heights[1] > 3 * LOWEST_STOREY_M

    @property
    def extra_channels(self) -> list[str]:
        """Those that measure its rocking and its twist."""
        rocking = [self.rocking.rising, self.rocking.falling] if self.rocking else []
        return rocking + ([self.torsion.channel] if self.torsion else [])

    @model_validator(mode="after")
    def _sensors_suffice(self) -> Self:
        if self.isolation and self.sensors[-1].height_m < self.isolation.height_m:
            raise ValueError("no sensor is above the bearings: isolation.height_m is over the highest sensor")
        if self.isolation:
            _ = self.superstructure  # which checks what is left
        names = [fold(name) for name in (*(sensor.channel for sensor in self.sensors), *self.extra_channels)]
        if len(set(names)) < len(names):
            raise ValueError("rocking and torsion need channels of their own, each listed once")
        if self.rocking and self.isolation:
            raise ValueError("rocking is not taken from the drift above bearings; give rocking or isolation")
        if (self.rocking or self.torsion) and len(self.sensors) < 2:
            raise ValueError("rocking and torsion need at least two sensors on the axis")
        if len(set(self.floors.values())) < len(self.floors):
            raise ValueError("two sensors are on the same floor of the building")
        if self.building and not self.floors:
            raise ValueError("no sensor is on a floor of the building")
        if self.tracker.mode == "classic" and (not self.has_base or self.tracker.modes > 1):
            raise ValueError('tracker.mode = "classic" needs two sensors, one at the base, and follows one mode only')
        return self


class Channel(Section):
    unit: str | None = None
    """`m/s2`, `gal`, `g`, `milli-g`, `mm/s2`, `um/s2`, `nm/s2`, `in/s2` or `ft/s2`, where the source gives none
    or gives counts."""
    scale: float | None = None
    """From counts or volts to `unit`. Negative for a sensor that is mounted the other way."""
    full_scale_m_s2: Positive | None = None
    """Readings this large count as clipped. Without it, only flat tops do."""

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        if unit is not None and units.canonical(unit) not in units.TO_SI:
            raise ValueError(f'"{unit}" is not a unit of acceleration; use one of {", ".join(units.TO_SI)}')
        return unit and units.canonical(unit)

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float | None) -> float | None:
        if scale == 0:
            raise ValueError("must not be 0")
        return scale


class Files(Section):
    rate_hz: float | None = Field(None, ge=1, le=20_000)
    """For tables that have no time column."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """For tables with dates like 03/04/2024."""
    time_column: str | None = None
    """The title of a table's column of times, where they are numbers and shmd does not find it."""
    time_unit: Literal["s", "ms", "us", "ns", "day"] | None = None
    """What the numbers in a table's time column count."""
    time_origin: datetime | None = None
    """The moment from which they count, such as `1904-01-01T00:00:00Z`."""
    sensor_column: str | None = None
    """The title of the column that names each row's sensor, where shmd does not find it."""
    fill_values: list[float] = []
    """Further numbers that stand for a missing sample in a table."""
    name_by_file: bool | None = None
    """Whether tables with the same header are different sensors. Without it, their times and names decide."""
