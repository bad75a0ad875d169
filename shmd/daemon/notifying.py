"""The daemon's side of notifications: it starts the targets, and answers their threads."""

import time

from shmd.config import Config
from shmd.daemon.monitor import Monitor
from shmd.messages import Alarm, Finding
from shmd.sinks.notify import Standing, Target, keys_of, target_for
from shmd.store.bulletins import Bulletin, Place
from shmd.text import fold

STALLED_S = 10.0  # without a beat


def renew_notifiers(monitor: Monitor, place: Place) -> None:
    """A target that stays keeps its thread, and so its place in the queue. A new one starts after `place`."""
    running, monitor.notifiers = {notifier.key: notifier for notifier in monitor.notifiers}, []
    for key, settings in keys_of(monitor.config).items():
        if notifier := running.pop(key, None):
            notifier.settings = settings
            notifier.wake.set()
        else:
            notifier = target_for(settings, key, NoticeDesk(monitor), place)
            notifier.start()
        monitor.notifiers.append(notifier)
    for notifier in running.values():
        notifier.retire()
        monitor.surroundings.forget(notifier)


class NoticeDesk:
    def __init__(self, monitor: Monitor) -> None:
        self.monitor, self.lock, self.store = monitor, monitor.lock, monitor.store

    @property
    def config(self) -> Config:
        return self.monitor.config

    def next_notice(self, place: Place) -> Alarm | Bulletin | None:
        with self.lock:
            alarms = self.store.alarms_after(place.serial, 1) if place.serial < self.monitor.place.serial else []
            bulletin = self.store.bulletin_after(place.number) if place.number < self.monitor.place.number else None
        return alarms[0] if alarms and (bulletin is None or alarms[0].serial <= bulletin.after_serial) else bulletin

    def bulletin(self, number: int) -> Bulletin | None:
        with self.lock:
            bulletin = self.store.bulletin_after(number - 1)
        return bulletin if bulletin and bulletin.number == number else None

    def standing(self) -> Standing:
        with self.lock:
            placard = judged = self.monitor.pipeline.placard()
            memory = self.monitor.pipeline.memory
            if placard and placard.tag == "unknown" and placard.event in {state.id for state in memory.unjudged}:
                earlier = self.monitor.pipeline.book.ledger.active.get("verdict")
                judged = memory.placards.model_copy(update={"latest": None}).standing(
                    earlier.event if earlier else None
                )
            return Standing(placard, judged, self._is_working())

    def _is_working(self) -> bool:
        beat = self.monitor.heartbeat
        if beat is None or beat.feed.is_lacking or time.monotonic() - self.monitor.beat_at > STALLED_S:
            return False
        faults = {fold(name): fault for name, fault in beat.channels.items()}
        blind = any(all(faults[fold(s.channel)] != "ok" for s in axis.sensors) for axis in self.config.axes)
        # While one target works, it is told of the others' trouble.
        active = self.monitor.pipeline.book.ledger.active
        tellers = [notifier for notifier in self.monitor.notifiers if not notifier.settings.is_ping]
        mute = tellers and all(n.trouble or (n.refusing and f"refused:{n.key}" in active) for n in tellers)
        return not (
            (blind and not beat.feed.files_only)
            or mute
            or self.store.trouble
            or any(folder.trouble for folder in self.monitor.folders)
            or not all(thread.is_alive() for thread in self.monitor.helpers)
        )

    def report_refusal(self, target: Target, finding: Finding) -> None:
        with self.lock:
            if not target.retired:
                with self.monitor.acting() as book:
                    book.raise_(finding)
