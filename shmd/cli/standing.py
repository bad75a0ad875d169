"""A daemon's snapshot, as `status` shows it: first what a manager needs, then what an engineer does."""

from shmd.cli.summary import STYLES, name_of, say, show_alarm, show_estimate, show_intensity
from shmd.messages import Heartbeat, Placard
from shmd.wire.control import Snapshot
from shmd.wording import Voice


def show_status(now: Snapshot, word: str, running: bool) -> None:
    voice, beat = Voice.of(now.info), now.heartbeat
    feed = name_of(beat.feed.state if beat else "waiting", voice)
    say(f"{word}: {voice.say('terminal.status', site=now.site, feed=feed, alarms=len(now.alarms))}", "bold")
    if beat and beat.placard:
        show_placard(beat.placard, voice)
        if beat.feed.is_lacking or not running:
            say("  " + voice.say("terminal.stale"), "bold")
    if beat and beat.unwatched:
        start, end = (moment.astimezone(voice.zone) for moment in (beat.unwatched.start, beat.unwatched.end))
        until = f"{end:%H:%M:%S %Z}" if end.date() == start.date() else voice.time(end)
        say(voice.say("terminal.unwatched", start=f"{start:%Y-%m-%d %H:%M:%S}", end=until), "bold")
    for event in now.events[:1]:
        say(voice.say("terminal.last_event", event=event.id, tag=event.tag, state=name_of(event.state, voice)))
        say("  " + voice.say("terminal.began", start=event.start))
        show_intensity(event, voice)
    for last in now.inspections[:1]:
        if not (beat and beat.placard and beat.placard.inspection == last):
            say(voice.say("terminal.last_inspection", time=last.time, by=last.by, tag=last.tag))
    for estimate in now.estimates:
        show_estimate(estimate, voice, now.axes[estimate.axis].reference_hz)
    for alarm in now.alarms:
        show_alarm(alarm, voice.time(alarm.time), voice, with_id=True)
    if beat and (unverified := _unverified(now, beat)):
        say(voice.say("terminal.unverified", channels=", ".join(unverified)))


def show_placard(placard: Placard, voice: Voice) -> None:
    inspection, tag = placard.inspection, placard.tag
    if inspection:
        origin = voice.say("terminal.from_inspection", by=inspection.by)
    elif placard.event:
        origin = voice.say("terminal.from_event", event=placard.event)
    else:
        origin = voice.say("terminal.from_calm")
    # A script may take "tag stands" for trouble, so a green one has other words.
    heading = "terminal.green" if tag == "green" else "terminal.stands"
    say(voice.say(heading, tag=tag, origin=origin), f"bold {STYLES[tag]}")
    if placard.since:
        say("  " + voice.say("terminal.since", since=placard.since))
    if inspection and inspection.note:
        say("  " + voice.say("terminal.note", note=" ".join(inspection.note.split())))
    say("  " + voice.say("terminal.advice", advice=voice.advice(tag)))


def _unverified(now: Snapshot, beat: Heartbeat) -> list[str]:
    """Of the axes' channels. A vertical one is not expected to follow the sway."""
    channels = dict.fromkeys(channel for axis in now.info.axes for channel in axis.heights_m)
    return [channel for channel in channels if channel not in beat.verified]
