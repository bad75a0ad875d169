"""One daemon as the dashboard knows it. A heartbeat repeats all that is urgent, so a lost message costs a second."""

import asyncio
import hashlib
import json
import math
import time
from collections import defaultdict, deque
from typing import Any, Literal

import zmq
import zmq.asyncio
from pydantic import BaseModel, Field, ValidationError

from shmd.client import RECONNECT_S
from shmd.config.dashboard import Daemon
from shmd.errors import InputError
from shmd.messages import MESSAGE, Alarm, Estimate, Event, Heartbeat, Inspection, Message, SiteInfo, Storeys
from shmd.wire.control import EVENTS_PER_SNAPSHOT, AxisState, Snapshot
from shmd.wire.sockets import Context, Socket, connect

SILENT_S = 4.0  # without a heartbeat
ANSWER_S, RETRY_S, REFRESH_S = 3.0, 2.0, 300.0
TRAIL_S, LOG_LENGTH = 600, 50
BATCH = 500  # messages per turn, so that one daemon cannot hold up the others
Row = list[float | None]  # as in the control endpoint's history
MOST_PAGES = 50  # of aftershocks, that are leafed through for the earthquake whose tag stands


class Known(BaseModel):
    """What outlasts a restart of the dashboard."""

    version: Literal[1] = 1
    fed_at: float | None = Field(ge=0, lt=1e11)
    heartbeat: Heartbeat
    info: SiteInfo
    events: list[Event]  # the one whose tag stands, and the latest
    inspections: list[Inspection]


class Link:
    def __init__(self, context: Context, daemon: Daemon) -> None:
        self.context, self.daemon = context, daemon
        self.key = hashlib.sha256(daemon.endpoint.encode()).hexdigest()[:10]
        self.name = daemon.name or daemon.endpoint
        self.heartbeat: Heartbeat | None = None
        self.beat_at = self.asked_at = -math.inf
        self.estimates: dict[str, Estimate] = {}
        self.trails: dict[str, deque[Row]] = defaultdict(lambda: deque(maxlen=TRAIL_S))
        self.alarms: dict[str, Alarm] = {}
        self.log: deque[Alarm] = deque(maxlen=LOG_LENGTH)
        self.events: dict[str, Event] = {}
        self.storeys: dict[str, Storeys] = {}
        self.axes: dict[str, AxisState] = {}
        self.info, self.inspections = SiteInfo(), list[Inspection]()
        self.takes_inspections: bool | None = None  # a released daemon does not
        self.fed_at: float | None = None  # when the daemon last had samples, by this machine's calendar clock
        self.unkept = False  # what is known could not be written to disk
        self._standing_event: Event | None = None  # which aftershocks may have pushed out of `events`
        self.trouble: str | None = None  # with the control endpoint
        self._position, self._behind = ("", 0), True
        self._catching_up: asyncio.Task[None] | None = None
        self._replies: dict[str, tuple[float, asyncio.Task[dict[str, Any]]]] = {}
        self._subscribe()

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self.beat_at

    @property
    def is_silent(self) -> bool:
        return self.silent_s >= SILENT_S

    @property
    def _standing_id(self) -> str | None:
        return self.heartbeat.placard.event if self.heartbeat and self.heartbeat.placard else None

    @property
    def standing_event(self) -> Event | None:
        kept = self._standing_event
        return self.events.get(self._standing_id or "") or (kept if kept and kept.id == self._standing_id else None)

    def _telling_events(self) -> list[Event]:
        both = (self.standing_event, next(reversed(self.events.values()), None))
        return list({event.id: event for event in both if event}.values())

    def news(self) -> object:
        """Differs whenever what `known` says of the tag does."""
        told = (self.heartbeat.site, self.heartbeat.placard) if self.heartbeat else None
        return told, dict(self.alarms), self.info, self._telling_events(), self.inspections

    def known(self) -> Known | None:
        if self.heartbeat is None:
            return None
        beat = self.heartbeat.model_copy(update={"alarms": list(self.alarms.values())})
        events = self._telling_events()
        return Known(fed_at=self.fed_at, heartbeat=beat, info=self.info, events=events, inspections=self.inspections)

    def restore(self, known: Known) -> None:
        """The site stays silent until its daemon is heard."""
        self._adopt(known.heartbeat)
        self.fed_at, self.info, self.inspections = known.fed_at, known.info, known.inspections
        self.events = {event.id: event for event in known.events}

    def _adopt(self, beat: Heartbeat) -> None:
        if self.heartbeat and self.heartbeat.site != beat.site:  # what was known is of another building
            self.events, self.inspections, self.info, self.fed_at = {}, [], SiteInfo(), None
            self._standing_event = None
        self.heartbeat, self.alarms = beat, {alarm.id: alarm for alarm in beat.alarms}
        self._standing_event = self.standing_event
        # Both names, so that another daemon on the same port cannot pass for this one.
        self.name = beat.site if self.daemon.name in (None, beat.site) else f"{self.daemon.name} ({beat.site})"

    def _connect(self, kind: int, endpoint: str) -> Socket:
        return connect(self.context, kind, endpoint, self.daemon.server_key, self.daemon.secret_key_file)

    def _subscribe(self) -> None:
        self.socket, self._heard_at = self._connect(zmq.SUB, self.daemon.endpoint), time.monotonic()
        self.socket.subscribe(b"")
        self._least_transit_s, self._queued = math.inf, False

    def listen(self) -> None:
        """Takes what has come, without waiting."""
        now = time.monotonic()
        for _ in range(BATCH):
            try:
                body, self._heard_at = self.socket.recv_multipart(zmq.NOBLOCK)[-1], now
                self._take(MESSAGE.validate_json(body), now)
            except ValidationError:
                self._position = self._position[0], self._position[1] + 1  # a type from a later release
            except zmq.Again:
                break
        # A new connection drops the queue, and also puts a step of either clock behind us.
        if self._queued or now - self._heard_at > RECONNECT_S:
            old = self.socket
            self._subscribe()
            old.close()
        due = now - self.asked_at >= (RETRY_S if self._behind else REFRESH_S)
        if due and not self.is_silent and not (self._catching_up and not self._catching_up.done()):
            self.asked_at, self._behind = now, False
            self._catching_up = asyncio.create_task(self._catch_up())

    def _take(self, message: Message, now: float) -> None:
        if message.run != self._position[0]:
            self.estimates, self.storeys = {}, {}
        self._behind |= (message.run, message.sequence - 1) != self._position
        self._position = message.run, message.sequence
        match message:
            case Estimate(mode=1):
                self.estimates[message.axis] = message
                self._extend_trail(message)
            case Heartbeat():
                # One that has waited in a queue, on a slow line, is as old as its wait.
                transit_s = time.time() - message.time.timestamp()
                self._least_transit_s = min(self._least_transit_s, transit_s)
                self.beat_at = now - (transit_s - self._least_transit_s)
                self._behind |= self.heartbeat is None or self.heartbeat.placard != message.placard
                self._adopt(message)
                self._queued = self.silent_s > SILENT_S / 2
                if message.feed.age_s is not None:
                    self.fed_at = max(0.0, time.time() - self.silent_s - message.feed.age_s)
            case Alarm():
                self._behind = True  # for the log, and since a reset changes the baseline
                if message.state == "raised":
                    self.alarms[message.id] = message
            case Event():
                self._behind = True
                self.events = dict(list((self.events | {message.id: message}).items())[-EVENTS_PER_SNAPSHOT:])
            case Storeys():
                self.storeys[message.axis] = message

    def _extend_trail(self, estimate: Estimate) -> None:
        trail, at, hz = self.trails[estimate.axis], estimate.time.timestamp(), estimate.frequency_hz
        if trail and at < (trail[-1][0] or 0):
            trail.clear()
        if estimate.state in ("tracking", "ambient") and (not trail or int(at) > (trail[-1][0] or 0)):
            trail.append([at, hz, hz, estimate.frequency_std_hz, estimate.damping, estimate.damping_std])

    async def _catch_up(self) -> None:
        assert self.heartbeat
        try:
            since = max(0, self.heartbeat.alarm_serial - LOG_LENGTH)
            snapshot = Snapshot.model_validate(await self.request("snapshot", since=since))
        except (TimeoutError, InputError, ValueError, zmq.ZMQError) as error:
            self.trouble, self._behind = str(error)[:300], True
            return
        self.trouble, self.axes, self.log = None, snapshot.axes, deque(snapshot.missed, LOG_LENGTH)
        newer = {e.id: e for e in self.events.values() if e.run == snapshot.run and e.sequence > snapshot.sequence}
        self.events = {event.id: event for event in reversed(snapshot.events)} | newer
        self.estimates = {e.axis: e for e in snapshot.estimates if e.mode == 1} | self.estimates
        if not all(axis.learned for axis in self.axes.values()):
            self.asked_at -= 0.9 * REFRESH_S
        self.info, self.inspections = snapshot.info, snapshot.inspections
        self.takes_inspections = "inspections" in snapshot.model_fields_set
        try:
            await self._find_standing_event()
        except (TimeoutError, InputError, ValueError, zmq.ZMQError) as error:
            self.trouble, self._behind = str(error)[:300], True

    async def _find_standing_event(self) -> None:
        for page in range(1, MOST_PAGES):
            if self._standing_id is None or self.standing_event:
                return
            events = (await self.request("events", skip=page * EVENTS_PER_SNAPSHOT))["events"]
            if not events:
                return
            for event in map(Event.model_validate, events):
                if event.id == self._standing_id:
                    self._standing_event = event

    async def request(self, op: str, **fields: Any) -> dict[str, Any]:
        """Raises `TimeoutError` if the daemon does not answer, and `InputError` if it refuses."""
        with self._connect(zmq.REQ, self.daemon.control) as plain:
            socket = zmq.asyncio.Socket.from_socket(plain)
            try:
                await socket.send(json.dumps({"op": op, **fields}).encode())
                if not await socket.poll(round(1000 * ANSWER_S)):
                    raise TimeoutError(f"The daemon does not answer at {self.daemon.control}.")
                reply: dict[str, Any] = json.loads(await socket.recv())
            finally:
                socket.close()
        if "error" in reply:
            raise InputError(reply["error"])
        return reply

    async def shared_request(self, fresh_s: float, op: str, **fields: Any) -> dict[str, Any]:
        """However many people look, the daemon is asked once in `fresh_s`."""
        now, key = time.monotonic(), repr((op, fields))
        self._replies = {k: (until, t) for k, (until, t) in self._replies.items() if until > now or not t.done()}
        if key not in self._replies:
            self._replies[key] = now + fresh_s, asyncio.create_task(self.request(op, **fields))
        return await asyncio.shield(self._replies[key][1])
