"""Runs simulated samples through a real pipeline."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shmd.arrays import Floats
from shmd.config import Config
from shmd.messages import TAGS, Alarm, Event, Storeys
from shmd.pipeline import Pipeline
from shmd.records import Block
from shmd.simulate.scenario import Simulation


def site(
    heights_m: Any, frequency_hz: float | None = None, axis: dict[str, Any] | None = None, **tables: Any
) -> Config:
    """One axis, "X", with channels c0, c1 and so on."""
    sensors = [{"channel": f"c{i}", "height_m": float(height)} for i, height in enumerate(heights_m)]
    axes = [{"name": "X", "frequency_hz": frequency_hz, "sensors": sensors, **(axis or {})}]
    return Config.model_validate({"site": {"name": "trial"}, "axes": axes, **tables})


@dataclass(frozen=True)
class Trial:
    estimates: Any  # rows of pipeline.output.ESTIMATE
    notices: list[Alarm | Event]
    pipeline: Pipeline
    storeys: list[Storeys]

    @classmethod
    def of(cls, simulation: Simulation, frequency_hz: float | None = None, **tracker: Any) -> "Trial":
        config = site(simulation.heights_m, frequency_hz, {"tracker": tracker})
        return cls.run(config, simulation.acceleration, simulation.scenario.rate_hz)

    @classmethod
    def run(cls, config: Config, acceleration: Floats, rate_hz: float = 100.0) -> "Trial":
        return cls.feed(Pipeline(config), [Block(tuple(config.channel_names), 0, float(rate_hz), acceleration)])

    @classmethod
    def feed(cls, pipeline: Pipeline, items: Any) -> "Trial":
        outputs = [*map(pipeline.advance, items), pipeline.finish()]
        notices = [notice for output in outputs for notice in output.notices]
        storeys = [message for output in outputs for message in output.storeys]
        return cls(np.concatenate([output.estimates for output in outputs]), notices, pipeline, storeys)

    @property
    def events(self) -> list[Event]:
        """Each in its final state."""
        return list({notice.id: notice for notice in self.notices if isinstance(notice, Event)}.values())

    @property
    def tag(self) -> str | None:
        return max((event.tag for event in self.events), key=TAGS.index, default=None)

    def warnings(self, *kinds: str) -> list[Alarm]:
        """Alarms raised as a warning or worse, of these kinds or of any."""
        raised = [n for n in self.notices if isinstance(n, Alarm) and n.state == "raised" and n.severity != "info"]
        return [alarm for alarm in raised if alarm.kind in kinds or not kinds]

    def between(self, start_s: float, end_s: float = np.inf, mode: int = 1) -> Any:
        rows = self.estimates
        return rows[(rows["t_s"] >= start_s) & (rows["t_s"] < end_s) & (rows["mode"] == mode)]
