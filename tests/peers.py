"""Recorders' sides of the live protocols."""

import socketserver
import struct
import threading
from contextlib import suppress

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


def win_packet(seconds):
    """From (yymmddhhmmss, blocks) pairs."""
    parts = [bytes.fromhex(time) + blocks for time, blocks in seconds]
    return b"\x01\x01\xa0" + b"".join(struct.pack(">H", len(part) + 2) + part for part in parts)


def mseed_records(source, start_ns, counts, version=2, rate_hz=100.0):
    record = pymseed.MS3Record()
    record.sourceid, record.reclen, record.formatversion = f"FDSN:{source}", 512, version
    record.starttime, record.samprate, record.encoding = start_ns, rate_hz, pymseed.DataEncoding.STEIM2
    return list(record.generate(np.ascontiguousarray(counts, np.int32), "i"))


class SeedLinkServer(socketserver.ThreadingTCPServer):
    """Serves `records` from the sequence number asked for, then stays silent until it is closed."""

    allow_reuse_address = daemon_threads = True

    def __init__(self, port, version, records):
        super().__init__(("127.0.0.1", port), _Session)
        self.version, self.records, self.commands, self.closed = version, records, [], threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.closed.set()
        self.shutdown()
        self.server_close()


class _Session(socketserver.BaseRequestHandler):
    def handle(self):
        server, first, heard = self.server, 0, b""
        while not heard.endswith(b"END\r") and (byte := self.request.recv(1)):
            heard = byte.strip(b"\n") if heard.endswith(b"\r") else heard + byte
            if not heard.endswith(b"\r"):
                continue
            words = heard.decode().split()
            server.commands.append(" ".join(words))
            if words[0] == "HELLO":
                name = "SeedLink v4.0 (test) :: SLPROTO:4.0" if server.version == 4 else "SeedLink v3.1 (test)"
                self.request.sendall(f"{name}\r\nshmd tests\r\n".encode())
            elif words[0] != "END":
                first = int(words[1], 10 if server.version == 4 else 16) if words[0] == "DATA" and words[1:] else first
                known = words[0] != "STATION" or "TOWER" in heard.decode()
                self.request.sendall(b"OK\r\n" if known else b"ERROR\r\n")
        with suppress(OSError):
            for number, record in list(enumerate(server.records))[first:]:
                four = b"SE2D" + struct.pack("<IQB", len(record), number, 8) + b"JP_TOWER"
                self.request.sendall((four if server.version == 4 else b"SL%06X" % number) + record)
        server.closed.wait()
