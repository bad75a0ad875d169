"""Answers the control endpoint, on a thread of its own."""

import json
import threading
from contextlib import closing
from typing import Any

import numpy as np
from pydantic import ValidationError

from shmd.daemon.monitor import Monitor
from shmd.daemon.snapshot import snapshot
from shmd.errors import InputError
from shmd.logs import Complaints
from shmd.messages import Inspection
from shmd.policy import alarm_key, found
from shmd.records import to_datetime
from shmd.store.database import Database
from shmd.store.event_files import REPORT
from shmd.wire import control
from shmd.wire.sockets import Socket

WAVEFORM_S, WAVEFORM_COLUMNS = 30.0, 300


class ControlThread(threading.Thread):
    def __init__(self, socket: Socket, monitor: Monitor, stop: threading.Event) -> None:
        super().__init__(name="control", daemon=True)
        self.socket, self.monitor, self.stop, self.complaints = socket, monitor, stop, Complaints()

    def run(self) -> None:
        with self.socket:
            while not self.stop.is_set():
                if self.socket.poll(500):
                    # A ROUTER, unlike a REP socket, cannot be wedged by a peer that breaks the pattern.
                    *envelope, body = self.socket.recv_multipart()
                    self.socket.send_multipart([*envelope, json.dumps(self._reply(body)).encode()])

    def _reply(self, body: bytes) -> dict[str, Any]:
        try:
            return self._answer(control.REQUEST.validate_json(body))
        except ValidationError as error:
            first = error.errors()[0]
            return {"error": f"{'.'.join(map(str, first['loc'][1:]))}: {first['msg']}".removeprefix(": ")}
        except InputError as error:
            return {"error": str(error)}
        except Exception as error:  # such as an unreadable store; the endpoint must stay up
            self.complaints.note("a request failed", repr(error))
            return {"error": f"the request failed: {error}"}

    def _answer(self, request: control.AnyRequest) -> dict[str, Any]:
        monitor = self.monitor
        match request:
            case control.SnapshotRequest():
                return snapshot(monitor, request.since).model_dump(mode="json")
            case control.HistoryRequest():
                with closing(Database(monitor.store.directory)) as database:
                    return {"axes": database.history(request.seconds, request.points)}
            case control.EventsRequest():
                with closing(Database(monitor.store.directory)) as database:
                    events = database.events(limit=control.EVENTS_PER_SNAPSHOT, skip=request.skip)
                return {"events": [event.model_dump(mode="json") for event in events]}
            case control.ReportRequest():
                path = monitor.store.writer.folder(request.event) / REPORT
                if not path.exists():
                    raise InputError(f"event {request.event} has no report: it is not finished yet, or has expired")
                return {"html": path.read_text(encoding="utf-8")}
            case control.WaveformRequest():
                return self._waveforms()
        with monitor.lock, monitor.acting() as book:
            match request:
                case control.Acknowledge():
                    alarm = book.acknowledge(request.id, request.by, request.note)
                case control.TestAlarm():
                    finding = found(f"test.{request.severity}", serial=book.ledger.serial)
                    book.raise_(finding, by=request.by)
                    alarm = book.ledger.active[alarm_key(finding) or ""]
                case control.RecordInspection():
                    about = request.model_dump(include={"tag", "by", "note"})
                    alarm = monitor.pipeline.record_inspection(Inspection(time=to_datetime(book.now.time_ns), **about))
                case control.ResetBaseline():
                    alarm = monitor.pipeline.reset_baseline(request.axis, request.by, request.note)
        return {"alarm": alarm.model_dump(mode="json")}

    def _waveforms(self) -> dict[str, Any]:
        """The lowest and highest value of each channel in equal steps, oldest first, with the mean removed."""
        with self.monitor.lock:
            waves = self.monitor.pipeline.recent(WAVEFORM_S)
        size = max(1, round(WAVEFORM_S * waves.rate_hz / WAVEFORM_COLUMNS)) if waves else 1
        if waves is None or len(waves.samples) < size:
            return {"step_s": 0, "channels": {}}
        samples = waves.samples[len(waves.samples) % size :]
        known = abs(samples) < 1e3
        centred = np.where(known, samples - np.where(known, samples, 0).sum(0) / np.maximum(known.sum(0), 1), np.nan)
        steps = centred.T.reshape(len(waves.channels), -1, size)
        ranges = np.stack([steps.min(axis=2), steps.max(axis=2)], axis=2).round(6).tolist()
        channels = {
            name: [pair if pair[0] == pair[0] else None for pair in row]
            for name, row in zip(waves.channels, ranges, strict=True)
        }
        return {"step_s": size / waves.rate_hz, "channels": channels}
