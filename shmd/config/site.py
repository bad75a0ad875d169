"""The whole configuration of one site."""

from functools import cached_property
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from shmd.config.limits import Alarms, Events
from shmd.config.mechanics import Structure
from shmd.config.notify import Notify
from shmd.config.section import Section
from shmd.config.service import Feed, Metrics, Publish, Store
from shmd.config.sources import FolderSource, LiveSource, Source
from shmd.config.structure import Axis, Channel, Files, Sensor, Site
from shmd.messages import AxisLayout, SiteInfo
from shmd.text import fold


class Config(Section):
    site: Site
    axes: list[Axis] = Field([], max_length=64)
    structures: list[Structure] = Field([], max_length=64)
    channels: dict[str, Channel] = {}
    verticals: list[Sensor] = []
    """Vertical channels, for JMA intensity where two axes have a sensor at the same height."""
    alarms: Alarms = Alarms()
    events: Events = Events()
    files: Files = Files()
    source: list[Source] = []
    feed: Feed = Feed()
    publish: Publish = Publish()
    store: Store = Field({}, validate_default=True)
    notify: list[Notify] = []
    metrics: Metrics | None = None

    @field_validator("source", "notify", mode="before")
    @classmethod
    def _one_or_several(cls, source: Any) -> Any:
        return [source] if isinstance(source, dict) else source

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        names = [axis.name for axis in self.axes] + [structure.name for structure in self.structures]
        names += [mass.support for s in self.structures for mass in s.masses]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'two axes, structures or supports have the same name, "{repeated[0]}"')
        used = [fold(name) for name in (*self.channel_names, *(n for s in self.structures for n in s.channel_names))]
        for name in self.channels:
            if self.axes and fold(name) not in used:
                raise ValueError(f'[channels."{name}"] is on no axis; those are {", ".join(self.channel_names)}')
        return self

    @property
    def channel_names(self) -> list[str]:
        """Every channel in use, once."""
        return list(self._names_by_fold.values())

    @cached_property
    def _names_by_fold(self) -> dict[str, str]:
        names = [sensor.channel for axis in self.axes for sensor in axis.sensors]
        names += [sensor.channel for sensor in self.verticals]
        names += [name for axis in self.axes for name in axis.extra_channels]
        return {fold(name): name for name in names}

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self._names_by_fold)}

    @cached_property
    def _channels_by_fold(self) -> dict[str, Channel]:
        return {fold(name): channel for name, channel in reversed(self.channels.items())}

    def description(self) -> dict[str, Any]:
        """The settings that results depend on. Connections and keys are no business of a report's reader."""
        shown = {"site", "axes", "verticals", "channels", "alarms", "events"}
        return self.model_dump(mode="json", include=shown, exclude_none=True)

    def site_info(self) -> SiteInfo:
        axes = [
            AxisLayout(
                name=axis.name,
                heights_m={sensor.channel: sensor.height_m for sensor in axis.sensors},
                bearings_m=axis.isolation.height_m if axis.isolation else None,
            )
            for axis in self.axes
        ]
        return SiteInfo(language=self.site.language, timezone=self.site.timezone, advice=self.site.advice, axes=axes)

    def column_of(self, channel: str) -> int:
        return self._columns[fold(channel)]

    def channel(self, name: str) -> Channel:
        return self._channels_by_fold.get(fold(name)) or Channel()

    @property
    def live_sources(self) -> list[LiveSource]:
        return [source for source in self.source if not isinstance(source, FolderSource)]

    @property
    def folders(self) -> list[FolderSource]:
        return [source for source in self.source if isinstance(source, FolderSource)]

    @property
    def wait_s(self) -> float:
        return self.feed.wait_s or (12.0 if any(source.kind == "seedlink" for source in self.source) else 2.0)

    @property
    def silence_s(self) -> float:
        return self.feed.silence_s or self.wait_s + 3.0
