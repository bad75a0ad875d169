"""A real monitor and store that are handed verdicts, and a real receiver."""

import http.server
import json
import threading
import time
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta

from shmd.config import load_config
from shmd.daemon.monitor import Monitor
from shmd.daemon.notifying import NoticeDesk, renew_notifiers
from shmd.daemon.snapshot import snapshot
from shmd.memory.site import placard_of
from shmd.messages import AxisSummary, Event, Finding, Inspection, SensorPeaks
from shmd.policy import found
from shmd.records import to_ns
from shmd.sinks.outbox import Outbox
from shmd.store.bulletins import Place
from shmd.store.store import Store
from tests.rig import AXES, eventually, free_port

START = datetime(2024, 1, 1, 7, 10, tzinfo=UTC)


def soon(condition):
    return eventually(condition, 60)


class Station:
    def __init__(self, folder):
        self.folder, self.stack = folder, ExitStack()

    def start(self, tables, site='name = "Main"\ntimezone = "Asia/Tokyo"'):
        self.stop()
        ports = f'endpoint = "tcp://127.0.0.1:{free_port()}"\ncontrol_endpoint = "tcp://127.0.0.1:1"'
        verticals = 'verticals = [{ channel = "top", height_m = 31.5 }, { channel = "up", height_m = 0 }]'
        (path := self.folder / "site.toml").write_text(
            f"{verticals}\n[site]\n{site}\n{AXES}[publish]\n{ports}\n{tables}", "utf-8"
        )
        config = load_config(path)
        store, outbox = self.stack.enter_context(closing(Store(config))), Outbox(config)
        self.stack.enter_context(outbox.publishing())
        self.monitor = monitor = Monitor(config, store, outbox)
        self.stack.callback(self._retire)
        with monitor.lock:
            renew_notifiers(monitor, monitor.first_place)
        return self

    def _retire(self):
        for notifier in self.monitor.notifiers:
            notifier.retire()
            notifier.join(60)

    def stop(self):
        self.stack.close()

    def beat(self):
        with self.monitor.lock:
            self.monitor.beat()
            return self.monitor.heartbeat

    def settle(self):
        """Until every target has dealt with all that there is."""
        desk, targets = NoticeDesk(self.monitor), self.monitor.notifiers
        soon(lambda: not any(desk.next_notice(Place(n.serial, n.progress.number)) for n in targets))

    def judge(self, number, tag, peak=0.3, revision=1, reviewed=False, state="closed"):
        start = START + timedelta(minutes=number)
        sensors = [SensorPeaks(channel="c1", height_m=31.5, acceleration_m_s2=peak)]
        event = Event(
            site=self.monitor.config.site.name,
            time=start,
            t_s=0,
            id=f"e{number}",
            state=state,
            start=start,
            end=None if state == "open" else start + timedelta(seconds=50),
            tag=tag,
            reasons=["the reason"],
            findings=[Finding(code="drift.yellow", tag=tag, text="the reason")],
            revision=revision,
            axes={"X": AxisSummary(sensors=sensors, peak_base_acceleration_m_s2=peak / 3)},
            jma_intensity={"top": 6.1, "up": 4.7},
        )
        with self.monitor.lock:
            pipeline = self.monitor.pipeline
            pipeline.memory.placards.post_late(placard_of(event), to_ns(start))
            pipeline.book.news.append(event)
            self.monitor.emit(pipeline.collect(), reviewed)

    def alarm(self, by="me", note=None):
        with self.monitor.lock, self.monitor.acting() as book:
            book.raise_(found("test.warning", serial=book.ledger.serial), by=by, note=note)

    def inspect(self, tag):
        with self.monitor.lock, self.monitor.acting():
            self.monitor.pipeline.record_inspection(
                Inspection(time=datetime.now(UTC), tag=tag, by="Sato", note="cracks")
            )

    def alarms(self, code):
        self.beat()
        return [alarm for alarm in snapshot(self.monitor, 0).missed if alarm.code == code]


class Receiver(http.server.ThreadingHTTPServer):
    """`answer` gives a body's status, or None to trickle headers until the sender hangs up."""

    def __init__(self, context=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if context:
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' * bool(context)}://127.0.0.1:{self.server_port}/SECRET"
        self.answer, self.taken, self.hung_up = lambda body: 200, [], 0
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @property
    def messages(self):
        return [json.loads(body) for _, body in self.taken]

    @property
    def verdicts(self):
        return [(m["id"], m["tag"]) for m in self.messages if m["type"] == "event"]


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        if (status := self.server.answer(body)) is None:
            return self._trickle()
        self.server.taken.extend([(self.headers, body)] * (status == 200))
        self.send_response(status, f"no {self.path}")
        self.send_header("Location", "/elsewhere")
        return self.end_headers()

    do_GET = do_POST

    def _trickle(self):
        try:
            self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
            while True:
                self.wfile.write(b"a")
                time.sleep(0.02)
        except OSError:
            self.server.hung_up += 1

    def log_message(self, *_):
        pass
