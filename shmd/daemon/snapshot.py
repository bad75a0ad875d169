"""All that a client needs to know at once."""

from shmd.daemon.monitor import Monitor
from shmd.messages import Estimate
from shmd.pipeline.output import MEASURED
from shmd.records import NS
from shmd.wire.control import MISSED_PER_REPLY, AxisState, Snapshot


def snapshot(monitor: Monitor, since: int | None = None) -> Snapshot:
    with monitor.lock:
        limits, axes = monitor.config.alarms, {}
        heard_s = (monitor.pipeline.memory.coverage.heard_ns or 0) / NS
        for axis, memory in zip(monitor.config.axes, monitor.pipeline.memory.axes, strict=True):
            hz = memory.reference(axis)[0]
            axes[axis.name] = AxisState(
                reference_hz=hz,
                learned=memory.baseline.established,
                scatter=memory.baseline.scatter,
                first_year_hz=memory.baseline.first_year_hz(heard_s),
                yellow_hz=hz and hz * (1 - limits.yellow_loss),
                red_hz=hz and hz * (1 - limits.red_loss),
            )
        silent = monitor.heartbeat and monitor.heartbeat.feed.state == "silent"
        # Whoever has just changed the tag must not be told the old one.
        changed_since = {
            "placard": monitor.pipeline.placard(),
            "alarms": monitor.active_alarms(),
            "alarm_serial": monitor.pipeline.book.ledger.serial,
        }
        return Snapshot(
            site=monitor.config.site.name,
            run=monitor.outbox.run,
            sequence=monitor.outbox.sequence,
            alarm_serial=monitor.pipeline.book.ledger.serial,
            alarms=monitor.active_alarms(),
            missed=[] if since is None else monitor.store.alarms_after(since, MISSED_PER_REPLY),
            estimates=[_stale(estimate) if silent else estimate for estimate in monitor.outbox.latest()],
            events=list(reversed(monitor.events.values())),
            axes=axes,
            modes=monitor.pipeline.memory.modes,
            heartbeat=monitor.heartbeat and monitor.heartbeat.model_copy(update=changed_since),
            info=monitor.config.site_info(),
            inspections=monitor.pipeline.memory.inspections[::-1],
        )


def _stale(estimate: Estimate) -> Estimate:
    return estimate.model_copy(update={"state": "unavailable", **dict.fromkeys(MEASURED)})
