"""Raises and clears the alarms about what the daemon depends on: its disk, its sources, and those whom it tells."""

import time
from collections import Counter

from shmd.alarms import AlarmBook
from shmd.config import Config
from shmd.daemon.feed import Feed
from shmd.messages import Finding
from shmd.policy import alarm_key, found
from shmd.sinks.notify import Target
from shmd.sources.folder import FolderThread
from shmd.store.store import Store

CLOCK_OFF_S = 10.0  # beyond the wait for late packets
STEADY_BEATS = 5  # without trouble before its alarm clears
DAMAGE_NOTICE_S = 86_400.0


class Surroundings:
    def __init__(self, config: Config, store: Store, feed: Feed) -> None:
        self.store, self.feed, self.wait_s = store, feed, config.wait_s
        self.damaged_at, self.sound_beats = time.monotonic(), Counter[str]()

    def report_damage(self, book: AlarmBook) -> None:
        if self.store.damage:
            book.raise_(found("storage.damaged", damage="; its ".join(self.store.damage)))
            self.store.damage, self.damaged_at = [], time.monotonic()

    def watch(self, book: AlarmBook, notifiers: list[Target], folders: list[FolderThread]) -> None:
        """On each beat."""
        now, sources, trouble = time.monotonic(), self.feed.sources, self.store.trouble
        self.report_damage(book)
        self._follow(book, found("storage.failing", cause=trouble), bool(trouble))
        for notifier in notifiers:
            about = {"target": notifier.key, "name": notifier.name, "cause": notifier.trouble}
            self._follow(book, found("delivery.failing", **about), bool(about["cause"]))
        for source in sources if len(sources) > 1 else []:
            silent = now - source.heard_at >= self.feed.silence_s
            self._follow(book, found("feed.source_silent", source=source.name), silent)
        for folder in folders:
            trouble = folder.trouble
            self._follow(book, found("feed.no_folder", directory=folder.name, cause=trouble), bool(trouble))
        offset_s = self.feed.clock_offset_s or 0.0
        self._follow(book, found("feed.clock_offset", offset_s=offset_s), abs(offset_s) > CLOCK_OFF_S + self.wait_s)
        self._clear_outdated(book, now)

    def forget(self, notifier: Target) -> None:
        del self.sound_beats[f"delivery:{notifier.key}"]

    def _follow(self, book: AlarmBook, trouble: Finding, holds: bool) -> None:
        key = alarm_key(trouble) or ""
        self.sound_beats[key] = 0 if holds else self.sound_beats[key] + 1
        if holds:
            book.raise_(trouble)
        elif self.sound_beats[key] >= STEADY_BEATS:
            book.clear(key)

    def _clear_outdated(self, book: AlarmBook, now: float) -> None:
        watched = ("feed:silence", "feed:time", *self.sound_beats)
        for key, alarm in list(book.ledger.active.items()):
            if key == "damage" and (alarm.state == "acknowledged" or now - self.damaged_at > DAMAGE_NOTICE_S):
                book.clear(key, "ended.set_aside")
            elif key.partition(":")[0] in ("delivery", "feed", "folder") and key not in watched:
                book.clear(key, "ended.unconfigured")
