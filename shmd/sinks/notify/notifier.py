"""Passes messages to one target: in order, at least once, and from the store after a restart."""

import sqlite3
import time
from contextlib import closing, suppress

from shmd.config.notify import Notify
from shmd.logs import log
from shmd.messages import Alarm, Placard
from shmd.policy import found
from shmd.sinks.notify import selection
from shmd.sinks.notify.attempt import Undelivered
from shmd.sinks.notify.command import run_command
from shmd.sinks.notify.letter import Letter, Scribe
from shmd.sinks.notify.mail import send_mail
from shmd.sinks.notify.mqtt import Broker
from shmd.sinks.notify.selection import Progress
from shmd.sinks.notify.target import Desk, Target
from shmd.sinks.notify.web import post
from shmd.store.bulletins import Bulletin, Place
from shmd.store.database import Database

LOOK_S = 1.0  # between looks at what is held, and at a broker's connection


class Notifier(Target):
    def __init__(self, settings: Notify, key: str, desk: Desk, place: Place) -> None:
        """A target that the store does not know starts after `place`."""
        super().__init__(settings, key, desk)
        self.directory = desk.config.store.directory
        self.broker = Broker(key)
        known, heard = None, Progress(number=place.number)
        with suppress(sqlite3.Error, ValueError), closing(Database(self.directory)) as database:
            known = database.delivered(key)
            heard = Progress.model_validate_json(database.progress(key) or heard.model_dump_json())
        self.serial = place.serial if known is None else min(known, place.serial)
        self.progress = heard.model_copy(update={"number": min(heard.number, place.number)})
        self._save()

    def run(self) -> None:
        with closing(self.broker):
            self.keep_trying(self._step)

    def _step(self) -> float:
        notice = self.desk.next_notice(Place(self.serial, self.progress.number))
        standing = self.desk.standing()
        if self.settings.mqtt:
            self.broker.show(self.settings, standing)
        if isinstance(notice, Alarm):
            self._pass_alarm(notice, standing.judged)
        elif notice:
            self._pass_verdict(notice, standing.judged)
        elif self.progress.is_due(self.settings, time.time()):
            self._pass_held(standing.judged)
        else:
            self.failures = 0
            return LOOK_S
        self._save()
        return 0

    def _pass_alarm(self, alarm: Alarm, standing: Placard | None) -> None:
        if selection.wants_alarm(self.settings, alarm):
            scribe = Scribe(self.desk.config, standing)
            self._send(
                scribe.inspection(alarm) if selection.is_inspection(self.settings, alarm) else scribe.alarm(alarm)
            )
        self.serial = alarm.serial

    def _pass_verdict(self, bulletin: Bulletin, standing: Placard | None) -> None:
        match selection.choose(self.settings, self.progress, bulletin, standing.tag if standing else None, time.time()):
            case "tell":
                self._tell(bulletin, standing)
            case "hold":
                self.progress.held.append(selection.brief_of(bulletin, time.time()))
        self.progress.number = bulletin.number

    def _pass_held(self, standing: Placard | None) -> None:
        if self.settings.events and (latest := self.desk.bulletin(self.progress.held[-1].number)):
            self._tell(latest, standing)
        self.progress.held = []

    def _tell(self, bulletin: Bulletin, standing: Placard | None) -> None:
        """Those that were held go with it, so that none comes after a later one."""
        progress = self.progress
        self._send(Scribe(self.desk.config, standing).verdict(bulletin, progress.held_besides(bulletin)))
        progress.told = [*progress.recent(self.settings, time.time()), selection.brief_of(bulletin, time.time())]
        progress.held, progress.standing = [], standing.tag if standing else None

    def _send(self, letter: Letter) -> None:
        settings = self.settings
        try:
            if settings.command:
                run_command(settings.command, letter, settings.deadline_s)
            elif settings.email:
                send_mail(settings, letter)
            elif settings.mqtt:
                self.broker.send(settings, letter)
            else:
                post(settings, letter)
        except Undelivered as failure:
            if not failure.for_good:
                raise
            self._set_aside(letter, self.describe(failure))
        else:
            self.refusing = False
        self.failures = 0

    def _set_aside(self, letter: Letter, cause: str) -> None:
        self.refusing = True
        log.warning("a notification was refused", target=self.name, id=letter.id, cause=cause)
        # An alarm about a refused alarm about a refusal would never end.
        if not (isinstance(letter.message, Alarm) and letter.message.kind == "delivery"):
            about = {"target": self.key, "name": self.name, "cause": cause, "id": letter.message.id}
            self.desk.report_refusal(self, found("delivery.refused", **about))

    def _save(self) -> None:
        with suppress(sqlite3.Error), closing(Database(self.directory, writable=True, durable=False)) as database:
            database.set_delivered(self.key, self.serial, self.progress.model_dump_json())
