"""The policy, once: what each code means for the tag, and which alarm it raises."""

from typing import Literal, NamedTuple

from shmd.messages import AlarmKind, Finding, Severity, Tag


class AlarmRule(NamedTuple):
    key: str  # findings with the same key are one condition, and so one alarm
    kind: AlarmKind
    severity: Severity
    ends: Literal["condition", "event", "acknowledgement", "either"] = "condition"
    returns: tuple[str, float] | None = None  # once acknowledged, when this value has grown by so much


class Rule(NamedTuple):
    tag: Tag = "green"
    alarm: AlarmRule | None = None


def _structural(tag: Tag, key: str, kind: AlarmKind, returns: tuple[str, float] | None = None) -> Rule:
    return Rule(tag, AlarmRule(key, kind, "critical" if tag == "red" else "warning", "acknowledgement", returns))


def _trouble(key: str, kind: AlarmKind, severity: Severity = "warning") -> Rule:
    return Rule("green", AlarmRule(key, kind, severity))


_DRIFT, _TRAVEL, _FREQUENCY = "drift:{axis}:{event}", "travel:{axis}:{event}", "frequency_drop:{axis}"
_FLOOR, _SENSOR, _COMPARED = "acceleration:{axis}:{event}", "sensor:{channel}", "agreement:{channel}"
_WIRING = "wiring:{channel}"
_DEEPER = ("loss", 0.05)
GREEN, UNKNOWN = Rule("green"), Rule("unknown")

# A faulty sensor sets no tag by itself. What it kept from being checked does.
POLICY: dict[str, Rule] = {
    "event.green": GREEN,
    "event.open": UNKNOWN,
    "event.cut_short": UNKNOWN,
    "event.abandoned": UNKNOWN,
    "event.failed": UNKNOWN,
    "event.unjudged": _trouble("verdict", "tracker"),
    "drift.red": _structural("red", _DRIFT, "drift"),
    "drift.yellow": _structural("yellow", _DRIFT, "drift"),
    "drift.probable": _structural("yellow", _DRIFT, "drift"),
    "drift.uncertain": UNKNOWN,
    "drift.unchecked": UNKNOWN,
    "drift.no_height": UNKNOWN,
    "drift.within": GREEN,
    "drift.bounded": GREEN,
    "drift.slight": GREEN,
    "drift.lean": _structural("yellow", "lean:{axis}:{event}", "drift"),
    "drift.tilt": UNKNOWN,
    "isolator.red": _structural("red", _TRAVEL, "drift"),
    "isolator.yellow": _structural("yellow", _TRAVEL, "drift"),
    "isolator.uncertain": UNKNOWN,
    "isolator.unchecked": UNKNOWN,
    "isolator.within": GREEN,
    "isolator.unmeasured": GREEN,
    "isolator.suspected": GREEN,
    "frequency.red": _structural("red", _FREQUENCY, "frequency_drop", _DEEPER),
    "frequency.loss": _structural("yellow", _FREQUENCY, "frequency_drop", _DEEPER),
    "frequency.older": GREEN,
    "frequency.inspected": GREEN,
    "frequency.dip": Rule("green", AlarmRule(_FREQUENCY, "frequency_drop", "info", "event")),
    "frequency.slow": Rule("green", AlarmRule("slow:{axis}", "frequency_drop", "warning", "acknowledgement", _DEEPER)),
    "frequency.brief": UNKNOWN,
    "frequency.unmeasured": UNKNOWN,
    "frequency.no_reference": UNKNOWN,
    "frequency.kept": GREEN,
    "frequency.same": GREEN,
    "frequency.recovered": GREEN,
    "frequency.steady": GREEN,
    "frequency.slight": GREEN,
    "frequency.isolated": GREEN,
    "storey.weakened": _structural("yellow", "storey:{axis}:{event}", "storey"),
    "storey.softer": GREEN,
    "storey.unmeasured": GREEN,
    "storey.unwatched": UNKNOWN,
    "storey.unwatched_calm": GREEN,
    "acceleration.high": Rule("green", AlarmRule(_FLOOR, "acceleration", "warning", "acknowledgement")),
    "acceleration.notable": Rule("green", AlarmRule(_FLOOR, "acceleration", "info", "event")),
    "sensor.gap": _trouble(_SENSOR, "sensor"),
    "sensor.fill": _trouble(_SENSOR, "sensor"),
    "sensor.flat": _trouble(_SENSOR, "sensor"),
    "sensor.clipped": _trouble(_SENSOR, "sensor"),
    "sensor.spiking": _trouble(_SENSOR, "sensor"),
    "sensor.jump": _trouble(_SENSOR, "sensor"),
    "sensor.spike": _trouble(_SENSOR, "sensor", "info"),
    "sensor.brief_gap": _trouble(_SENSOR, "sensor", "info"),
    "sensor.silent": _trouble(_COMPARED, "sensor"),
    "sensor.tilt": _trouble(_COMPARED, "sensor"),
    "sensor.reversed": _trouble(_COMPARED, "sensor"),
    "sensor.gain": _trouble(_COMPARED, "sensor"),
    "sensor.clock": _trouble(_COMPARED, "sensor"),
    "sensor.vertical": _trouble(_WIRING, "sensor"),
    "sensor.axis": _trouble(_WIRING, "sensor"),
    "sensor.order": _trouble(_WIRING, "sensor"),
    "sensor.duplicate": _trouble(_WIRING, "sensor"),
    "sensor.rate": _trouble(_WIRING, "sensor"),
    "sensor.not_compared": GREEN,
    "tracker.reset": _trouble("reset:{axis}", "tracker", "info"),
    "tracker.wrong_mode": _trouble("reset:{axis}", "tracker", "info"),
    "tracker.baseline_reset": _trouble("baseline", "tracker", "info"),
    "tracker.failed": _trouble("verdict", "tracker"),
    "feed.silent": _trouble("feed:silence", "feed"),
    "feed.clock_step": _trouble("feed:time", "feed", "info"),
    "feed.new_rate": _trouble("feed:time", "feed", "info"),
    "feed.clock_offset": _trouble("feed:clock", "feed", "info"),
    "feed.source_silent": _trouble("feed:{source}", "feed"),
    "feed.break": Rule("green", AlarmRule("break:{start}", "feed", "warning", "either")),
    "feed.bad_file": Rule("green", AlarmRule("file:{file}", "feed", "warning", "either")),
    "feed.no_folder": _trouble("folder:{directory}", "feed"),
    "settings.refused": _trouble("settings", "storage"),
    "settings.need_restart": _trouble("settings", "storage", "info"),
    "settings.memory_kept": Rule("green", AlarmRule("memory:{axis}", "tracker", "info", "either")),
    "storage.failing": _trouble("storage", "storage"),
    "storage.damaged": _trouble("damage", "storage"),
    "delivery.failing": _trouble("delivery:{target}", "delivery"),
    "delivery.refused": Rule("green", AlarmRule("refused:{target}", "delivery", "warning", "either")),
    "inspection.recorded": _trouble("inspection", "inspection", "info"),
    "test.info": Rule("green", AlarmRule("test:{serial}", "test", "info", "acknowledgement")),
    "test.warning": Rule("green", AlarmRule("test:{serial}", "test", "warning", "acknowledgement")),
    "test.critical": Rule("green", AlarmRule("test:{serial}", "test", "critical", "acknowledgement")),
}


def found(
    code: str, axis: str | None = None, channels: list[str] | None = None, /, **values: float | str | None
) -> Finding:
    return Finding(code=code, tag=POLICY[code].tag, axis=axis, channels=channels or [], values=dict(values))


def alarm_key(finding: Finding, event: str | None = None) -> str | None:
    if (rule := POLICY[finding.code].alarm) is None:
        return None
    channel = finding.channels[-1] if finding.channels else None
    return rule.key.format_map({**finding.values, "axis": finding.axis, "event": event, "channel": channel})
