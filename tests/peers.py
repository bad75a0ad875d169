"""Recorders' sides of the live protocols."""

import socketserver
import struct
import threading
from contextlib import suppress
from datetime import UTC, datetime
from fnmatch import fnmatchcase

import numpy as np
import pymseed


def win_block(channel, counts, code):
    rest = np.array(counts[1:] if code == 5 else np.diff(counts), np.int64)
    if code == 0:
        nibbles = np.pad(rest & 15, (0, len(rest) % 2))
        body = bytes((nibbles[::2] << 4 | nibbles[1::2]).tolist())
    else:
        body = b"".join(int(value).to_bytes(min(code, 4), signed=True) for value in rest)
    return struct.pack(">HHi", channel, code << 12 | len(counts), counts[0]) + body


def win_packet(seconds, number=1, first_number=None):
    """From (yymmddhhmmss, blocks) pairs."""
    parts = [bytes.fromhex(time) + blocks for time, blocks in seconds]
    return bytes([number, number if first_number is None else first_number, 0xA0]) + b"".join(
        struct.pack(">H", len(part) + 2) + part for part in parts
    )


def mseed_records(source, start_ns, counts, version=2, rate_hz=100.0):
    record = pymseed.MS3Record()
    record.sourceid, record.reclen, record.formatversion = f"FDSN:{source}", 512, version
    record.starttime, record.samprate, record.encoding = start_ns, rate_hz, pymseed.DataEncoding.STEIM2
    return list(record.generate(np.ascontiguousarray(counts, np.int32), "i"))


class SeedLinkServer(socketserver.ThreadingTCPServer):
    """Holds `records`, which may grow. A request with no number or time, or an unknown number, gets only later ones.

    With `one_ring`, the stations share their numbers, and the latest one asked for counts for all, as in ringserver.
    `quotas` are the records after which each of the next connections is cut.
    """

    allow_reuse_address = daemon_threads = True

    def __init__(self, port, version, records, first_number=0, one_ring=True, quotas=()):
        super().__init__(("127.0.0.1", port), _Session)
        self.version, self.records, self.first_number, self.one_ring = version, list(records), first_number, one_ring
        self.quotas, self.commands, self.streams, self.closed = list(quotas), [], 0, threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.closed.set()
        self.shutdown()
        self.server_close()

    def ring(self):
        """Each record's station, number and end in seconds, and the record."""
        rows = []
        for record in list(self.records):
            try:
                parsed = pymseed.MS3Record.parse(record)
                station, end_s = "_".join(parsed.sourceid[5:].split("_")[:2]), parsed.endtime / 1e9
            except pymseed.PymseedError:
                station, _, end_s, _ = rows[-1]
            rows.append(
                (station, self.first_number + sum(self.one_ring or r[0] == station for r in rows), end_s, record)
            )
        return rows


class _Session(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError):
            self._stream(self._negotiate())

    def _negotiate(self):
        """By station pattern, the number and the time that were asked for."""
        server, wanted, pattern = self.server, {}, None
        while (words := self._command()) != ["END"]:
            server.commands.append(" ".join(words))
            reply = "OK"
            if words[0] == "HELLO":
                name = "SeedLink v4.0 (test) :: SLPROTO:4.0" if server.version == 4 else "SeedLink v3.1 (test)"
                reply = f"{name}\r\nshmd tests"
            elif words[0] == "STATION":
                pattern = "_".join(reversed(words[1:]))
                wanted[pattern], reply = (None, None), "ERROR" if "NONE" in pattern else "OK"
            elif words[0] == "TIME":
                wanted[pattern] = None, datetime(*map(int, words[1].split(",")), tzinfo=UTC).timestamp()
            elif words[:2] == ["DATA", "ALL"]:
                wanted[pattern] = None, datetime.fromisoformat(words[2]).timestamp()
            elif words[0] == "DATA" and words[1:] and "*" not in pattern:
                wanted[pattern] = int(words[1], 10 if server.version == 4 else 16), None
            self.request.sendall(f"{reply}\r\n".encode())
        return wanted

    def _command(self):
        line = b""
        while (byte := self.request.recv(1)) != b"\r":
            if not byte:
                raise ConnectionError
            line += byte
        return line.decode().split()

    def _stream(self, wanted):
        server, ring, at = self.server, self.server.ring(), 0
        quota = server.quotas.pop(0) if server.quotas else -1

        def asked(station):
            return next((request for pattern, request in wanted.items() if fnmatchcase(station, pattern)), None)

        held = len(ring)
        numbers = {number for number, _ in wanted.values()}
        found = {
            station: index
            for index, (station, number, *_) in enumerate(ring)
            if number in (numbers if server.one_ring else (asked(station) or ())[:1])
        }
        server.streams += 1
        while quota and not server.closed.is_set():
            if at == len(ring):
                server.closed.wait(0.02)
                ring = server.ring() if len(server.records) > len(ring) else ring
                continue
            station, number, end_s, record = ring[at]
            first = max(found.values(), default=held) if server.one_ring else found.get(station, held)
            if (request := asked(station)) and (at >= first if request[1] is None else end_s > request[1]):
                four = b"SE2D" + struct.pack("<IQB", len(record), number, len(station)) + station.encode()
                self.request.sendall((four if server.version == 4 else b"SL%06X" % number) + record)
                quota -= 1
            at += 1
