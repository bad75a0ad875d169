"""What the thread of every target has in common, and what it needs of the daemon."""

import threading
from collections.abc import Callable
from typing import NamedTuple, Protocol
from urllib.parse import urlsplit

from shmd.config import Config
from shmd.config.notify import Notify
from shmd.logs import Complaints
from shmd.messages import Alarm, Finding, Placard
from shmd.sinks.notify.attempt import Undelivered, undelivered
from shmd.store.bulletins import Bulletin, Place
from shmd.wording import Voice

FIRST_RETRY_S, LONGEST_RETRY_S = 0.5, 60.0
FAILURES_BEFORE_ALARM = 3


class Standing(NamedTuple):
    placard: Placard | None  # as in the heartbeat
    judged: Placard | None  # the same, but for shaking that is under way and has shown nothing yet
    working: bool  # whether an earthquake would now be judged and told


class Desk(Protocol):
    """The daemon, as a target's thread sees it."""

    @property
    def config(self) -> Config: ...

    def next_notice(self, place: Place) -> Alarm | Bulletin | None: ...

    def bulletin(self, number: int) -> Bulletin | None: ...

    def standing(self) -> Standing: ...

    def report_refusal(self, target: "Target", finding: Finding) -> None: ...


def name_of(settings: Notify) -> str:
    """A webhook's path and a command's arguments are often secrets, so they are never shown."""
    if server := settings.email or settings.mqtt:
        return server.host
    if path := settings.webhook_file or settings.ping_file:
        return path.name
    return settings.command[0] if settings.command else urlsplit(settings.webhook or settings.ping or "").hostname or ""


class Target(threading.Thread):
    def __init__(self, settings: Notify, key: str, desk: Desk) -> None:
        super().__init__(name=name_of(settings), daemon=True)
        self.settings, self.key, self.desk = settings, key, desk
        self.wake, self.complaints, self.failures, self.last_error = threading.Event(), Complaints(), 0, ""
        self.retired = False
        self.refusing = False  # whether the last message was set aside

    @property
    def trouble(self) -> str | None:
        return self.last_error if self.failures >= FAILURES_BEFORE_ALARM else None

    def retire(self) -> None:
        self.retired = True
        self.wake.set()

    def describe(self, failure: Undelivered) -> str:
        return Voice.of(self.desk.config.site).say(failure.cause, detail=failure.detail)

    def keep_trying(self, step: Callable[[], float]) -> None:
        """`step` returns how long to rest. News cuts any rest short."""
        while not self.retired:
            self.wake.clear()
            try:
                rest_s = step()
            except Exception as error:  # even a defect must show as an alarm, and not end the thread
                self.failures, self.last_error = self.failures + 1, self.describe(undelivered(error))
                self.complaints.note("cannot notify", self.last_error, target=self.name)
                rest_s = min(FIRST_RETRY_S * 2 ** min(self.failures - 1, 10), LONGEST_RETRY_S)
            if not self.retired:
                self.wake.wait(rest_s)
