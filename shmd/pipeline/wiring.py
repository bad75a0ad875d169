"""Takes the daemon's checks of the wiring into the site's memory and its alarms."""

from shmd.alarms import AlarmBook
from shmd.config import Config
from shmd.evidence import MISPLACED
from shmd.memory.site import SiteMemory, WiringMemory
from shmd.messages import Finding
from shmd.policy import alarm_key, found
from shmd.wiring.result import ASPECT_OF, Wiring

KEYS = ("wiring", "agreement")  # of the alarms that a check raises; the watch on the samples has the others
SEEN_AT_ONCE = ("sensor.vertical", "sensor.duplicate")  # so a check that does not find them has ruled them out
# A channel whose resonance stood this high through a day and a night does not lose it to a lull.
ALWAYS_CLEAR, CHECKS_IN_A_DAY = 40.0, 24


def take(memory: SiteMemory, book: AlarmBook, wiring: Wiring, misdated: set[str]) -> None:
    """A fault counts once two checks in a row have found it, so that work beside a sensor raises no alarm."""
    known, states = memory.wiring, {state.channel: state for state in wiring.channels}
    findings = [f for f in wiring.findings if (alarm_key(f) or "").partition(":")[0] in KEYS]
    for name, state in states.items():
        if state.checks["motion"] == "unchecked" and known.clear_checks.get(name, 0) >= CHECKS_IN_A_DAY:
            text = book.voice.say("wiring.silent", channel=name)
            findings.append(found("sensor.silent", None, [name]).model_copy(update={"text": text}))
        elif state.checks["motion"] == "right":
            known.clear_checks[name] = known.clear_checks.get(name, 0) + 1 if state.prominence > ALWAYS_CLEAR else 0
    for key, alarm in list(book.ledger.active.items()):
        if key.partition(":")[0] in KEYS and alarm.channel in states and alarm.channel not in misdated:
            aspect = ASPECT_OF.get(alarm.code or "", "motion")
            result = states[alarm.channel].checks.get(aspect)
            # An earthquake shows smaller errors of gain and clock than the calm can.
            coarser = alarm.event is not None and aspect in ("gain", "clock")
            if (result == "right" and not coarser) or (alarm.code in SEEN_AT_ONCE and result != "wrong"):
                book.clear(key, "ended.agrees", channel=alarm.channel)
    confirmed = [finding for finding in findings if any(_is_same(finding, other) for other in known.suspected)]
    for finding in confirmed:
        book.raise_(finding)
    standing = [
        f for f in known.faults if alarm_key(f) in book.ledger.active and not any(_is_same(f, c) for c in confirmed)
    ]
    known.suspected, known.faults = findings, standing + [f for f in confirmed if f.code in MISPLACED]
    known.verified = sorted({*known.verified, *(n for n, s in states.items() if s.checks["motion"] == "right")})
    _tell_axes(memory)


def forget(memory: SiteMemory, book: AlarmBook, config: Config) -> None:
    """For other sensors or heights, of which the earlier checks say nothing."""
    memory.wiring = WiringMemory(layout=layout_of(config))
    for key in [key for key in book.ledger.active if key.startswith("wiring:")]:
        book.clear(key, "ended.unconfigured")
    _tell_axes(memory)


def layout_of(config: Config) -> list[list[str]]:
    return sorted([sensor.channel for sensor in axis.sensors] for axis in config.axes)


def _is_same(one: Finding, other: Finding) -> bool:
    return one.code == other.code and one.channels == other.channels


def _tell_axes(memory: SiteMemory) -> None:
    for axis in memory.axes:
        named = [(name, MISPLACED[f.code]) for f in memory.wiring.faults for name in f.channels]
        axis.miswired = {name: code for name, code in named if name in axis.channels}
