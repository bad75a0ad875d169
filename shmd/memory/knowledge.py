"""What is known of each axis. It follows the channels, so that renaming an axis forgets nothing."""

from pydantic import BaseModel

from shmd.config import Axis
from shmd.evidence import FaultCode
from shmd.memory.baseline import Baseline
from shmd.messages import Reference
from shmd.text import fold


class AxisMemory(BaseModel):
    name: str  # as last configured
    channels: list[str] = []  # none in a memory of version 1, which knew only names
    baseline: Baseline = Baseline()
    last_hz: float | None = None  # where the tracker starts after a break
    inspected_hz: float | None = None  # when an inspection last found the building fit for use
    miswired: dict[str, FaultCode] = {}  # by channel, as the calm has shown

    def reference(self, axis: Axis) -> tuple[float | None, Reference | None]:
        """The healthy frequency, and where it comes from."""
        baseline = self.baseline
        configured = None if baseline.distrusts_configuration else axis.frequency_hz
        if baseline.established or (baseline.frequency_hz and not configured):
            return baseline.frequency_hz, "baseline"
        return configured, "configured" if configured else None


def assign(known: list[AxisMemory], axes: list[Axis]) -> tuple[list[AxisMemory], list[AxisMemory]]:
    """One memory for each axis, and those left over. Shared channels decide, and failing that the name."""

    def claim(axis: Axis, memory: AxisMemory) -> tuple[int, bool]:
        # The base is often shared between axes, so it cannot tell them apart.
        upper = {fold(sensor.channel) for sensor in axis.sensors[1:] or axis.sensors}
        return len(upper & {fold(name) for name in memory.channels[1:] or memory.channels}), axis.name == memory.name

    claims = [(claim(axis, memory), a, m) for a, axis in enumerate(axes) for m, memory in enumerate(known)]
    chosen: dict[int, int] = {}
    for strength, a, m in sorted(claims, key=lambda row: row[0], reverse=True):
        if any(strength) and a not in chosen and m not in chosen.values():
            chosen[a] = m
    assigned = []
    for a, axis in enumerate(axes):
        memory = known[chosen[a]] if a in chosen else AxisMemory(name=axis.name)
        now = {"name": axis.name, "channels": [sensor.channel for sensor in axis.sensors]}
        assigned.append(memory.model_copy(update=now, deep=True))
    return assigned, [memory for m, memory in enumerate(known) if m not in chosen.values()]
