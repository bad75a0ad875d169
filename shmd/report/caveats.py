"""What a reviewer must know before trusting a verdict: what was assumed, what was corrected, what was not checked."""

from collections.abc import Iterator

from shmd.config import Config
from shmd.evidence import STOREY_M
from shmd.messages import Event, Finding, SensorPeaks
from shmd.records import EPOCH
from shmd.report.checks import Check
from shmd.wording import Voice

# Findings that leave the tag green, although they say that something went unseen.
UNSEEN = (
    "drift.slight",
    "frequency.slight",
    "frequency.isolated",
    "isolator.unmeasured",
    "isolator.suspected",
    "storey.unmeasured",
    "storey.unwatched_calm",
    "sensor.not_compared",
)


def reasons(event: Event) -> list[str]:
    """For a tag other than green. An event of the first release has only sentences."""
    if not event.findings:
        return event.reasons[event.tag == "green" :]
    return [
        f.text for f in event.findings if f.tag != "green" or f.code in ("acceleration.high", "frequency.inspected")
    ]


def assumptions(voice: Voice, config: Config, event: Event | None, in_reading: list[Finding]) -> Iterator[str]:
    yield from (found.text for found in in_reading)
    if event is None:
        return
    if event.start.year == EPOCH.year:
        yield voice.say("report.assumed.undated")
    if not (config.alarms.yellow_drift and config.alarms.red_drift):
        yield voice.say("report.assumed.limits", structure=config.alarms.structure)
    if counted := [axis.name for axis in config.axes if not axis.building and axis.heights_known]:
        yield voice.say("report.assumed.spread", axes=", ".join(counted), height_m=STOREY_M)
    if modelled := [axis.name for axis in config.axes if axis.building]:
        yield voice.say("report.assumed.model", axes=", ".join(modelled))
    for source in ("baseline", "configured", "first seconds"):
        healthy = [
            f"{name} {a.reference_hz:.3g} Hz"
            for name, a in event.axes.items()
            if a.reference == source and a.reference_hz
        ]
        if healthy:
            yield voice.say(f"report.assumed.{source.replace(' ', '_')}", frequencies=", ".join(healthy))


def corrections(voice: Voice, config: Config, event: Event) -> Iterator[str]:
    """The faults in the verdict's own words, and then every change to a record, however small."""
    faults = (
        f.text for f in event.findings if f.code.startswith("sensor.") and f.code not in UNSEEN and f.tag == "green"
    )
    yield from dict.fromkeys(faults)
    changed = [
        voice.say("report.corrected.sensor", channel=sensor.channel, changes=voice.say("report.and").join(changes))
        for axis in event.axes.values()
        for sensor in axis.sensors
        if (changes := list(_changes(voice, sensor, config.channel(sensor.channel).scale)))
    ]
    yield " ".join(
        [voice.say("report.corrected.offsets" if changed else "report.corrected.none"), *dict.fromkeys(changed)]
    )


def _changes(voice: Voice, sensor: SensorPeaks, scale: float | None) -> Iterator[str]:
    if scale and scale < 0:
        yield voice.say("report.corrected.turned")
    if (gain := round(sensor.gain or 1.0, 3)) != 1:
        yield voice.say("report.corrected.gain", gain=gain or sensor.gain)
    if delay_ms := round(1000 * (sensor.delay_s or 0.0), 1):
        yield voice.say("report.corrected.delay", ms=-delay_ms)
    if sensor.tilt_rad:
        yield voice.say("report.corrected.tilt", percent=100 * abs(sensor.tilt_rad))
    if sensor.mended:
        yield voice.say("report.corrected.mended", count=sensor.mended)


def unchecked(voice: Voice, config: Config, event: Event, checks: dict[str, list[Check]]) -> Iterator[str]:
    for name, rows in checks.items():
        if undecided := [row.name for row in rows if row.tag == "unknown"]:
            yield voice.say("report.unchecked.undecided", axis=name, checks=voice.say("report.and").join(undecided))
    yield from (finding.text for finding in event.findings if finding.code in UNSEEN)
    if event.state != "settled" and any(axis.frequency_after_hz for axis in event.axes.values()):
        yield voice.say("report.unchecked.calm")
    if len(config.axes) == 1:
        yield voice.say("report.unchecked.direction")
    if straight := [name for name, axis in event.axes.items() if axis.twist_rad is None]:
        yield voice.say("report.unchecked.twist", axes=", ".join(straight))
    rigid = [a.name for a in config.axes if not a.isolation and event.axes[a.name].rocking_rad is None and a.has_base]
    if rigid:
        yield voice.say("report.unchecked.rocking", axes=", ".join(rigid))
    if not any(sensor.tilt_rad for axis in event.axes.values() for sensor in axis.sensors):
        yield voice.say("report.unchecked.tilt")
    yield voice.say("report.unchecked.always")


def passed_over(voice: Voice, skipped: list[str]) -> Iterator[str]:
    """One line for each reason, since an agency's download holds dozens of files that are no acceleration."""
    by_reason: dict[str, list[str]] = {}
    for name, _, reason in (line.partition(": ") for line in skipped):
        by_reason.setdefault(reason, []).append(name.rpartition("/")[2])
    for reason, names in by_reason.items():
        yield voice.say("report.skipped_files", name=names[0], more=len(names) - 1 or None, reason=reason)
