import functools
import json
import operator
import os
import pty
import queue
import socket
import threading
import time
import tty
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shmd import InputError
from shmd.config.sources import SerialSource
from shmd.logs import Complaints
from shmd.records import NS, Block, to_ns
from shmd.simulate.trial import site
from shmd.sources import seedlink
from shmd.sources.running import SourceThread
from shmd.sources.serial_line import Assembler, LineClock
from shmd.sources.udp import ShakeDecoder, decode_win
from shmd.wire import feed
from tests.peers import SeedLinkServer, mseed_records, win_block, win_packet
from tests.rig import START_NS, earthquake, eventually, free_port

COUNTS = np.random.default_rng(0).integers(-(10**5), 10**5, 3000)


@contextmanager
def running(**source):
    config, inbox, stop = site([0, 10], source=source), queue.Queue(), threading.Event()
    thread = SourceThread(config.source[0], config, inbox, stop)
    thread.start()
    try:
        yield thread
    finally:
        stop.set()


def rows_from(thread, count):
    blocks = []
    while sum(len(block.samples) for block in blocks) < count:
        blocks.append(thread.inbox.get(timeout=30))
    return np.concatenate([block.samples for block in blocks])


def xsacc(*values):
    body = ("XSACC," + ",".join(map(str, values))).encode()
    return b"$%s*%02X\r\n" % (body, functools.reduce(operator.xor, body))


def test_a_serial_line_that_is_unplugged_and_comes_back(tmp_path):
    link = tmp_path / "tty"
    with running(kind="serial", port=str(link), format="xsacc") as thread:
        for value in (1.5, 2.5):
            failures = thread.complaints.counts["connection failed"]
            eventually(lambda before=failures: thread.complaints.counts["connection failed"] > before)
            ours, theirs = pty.openpty()
            tty.setraw(theirs)
            link.symlink_to(os.ttyname(theirs))
            eventually(lambda port=ours: os.write(port, xsacc(0, 0, 0)) and not thread.inbox.empty())
            line = xsacc(value, -2, 980)
            os.write(ours, b"$XSINT,-1.0,0.5*00\r\n" + line[:9])
            time.sleep(0.3)  # longer than the port's timeout
            os.write(ours, line[9:] + line.replace(b"980", b"981") + line)
            rows = np.empty((0, 3))
            while len(rows) < 3:
                rows = np.vstack([rows, [row for row in rows_from(thread, 1) if row.any()] or rows[:0]])
            np.testing.assert_array_equal(rows, [[value, -2, 980], [np.nan] * 3, [value, -2, 980]])
            link.unlink()
            os.close(ours)
            os.close(theirs)


def assembled(text, **source):
    assembler = Assembler(SerialSource(kind="serial", port="-", channels=["a", "b"], **source), Complaints())
    return [b for byte in text for b in assembler.take(bytes([byte]), START_NS)] + assembler.flush(START_NS)


def test_serial_times_and_counters_keep_gaps():
    first, second = assembled(b"9,9\n100.00;1;2\n100.01;3;4\n100.50;5;6\n", first_column="time")
    assert (first.start_ns, first.samples.tolist(), second.start_ns) == (100 * NS, [[1, 2], [3, 4]], 100.5 * NS)
    (block,) = assembled(b"\n254 1 2\n255 1 2\n0 3 4\n2 5 6\n", first_column="counter")
    np.testing.assert_array_equal(block.samples[:, 0], [1, 1, 3, np.nan, 5])


def test_counted_lines_follow_the_pc_clock_without_steps():
    clock, rng = LineClock(100.0), np.random.default_rng(0)
    arrivals = START_NS + np.arange(1, 36_000) * 100_050_000  # a crystal that is 500 ppm slow
    starts = np.array([clock.start_of(10, int(now + rng.integers(2 * 10**7))) for now in arrivals])
    assert abs(np.diff(starts) - 10**8).max() < 3e5 and abs(arrivals[-1] - starts[-1] - 10**8) < 0.05 * NS


@pytest.mark.parametrize("version", [3, 4])
def test_seedlink_waits_for_its_server_resumes_and_survives_a_restart(version):
    port, records = free_port(), mseed_records("JP_TOWER_01_H_N_E", START_NS, COUNTS)
    with running(
        kind="seedlink", address=f"127.0.0.1:{port}", stations=["JP_TOWER"], selectors=["HN?"], idle_s=1
    ) as thread:
        eventually(lambda: thread.complaints.counts["connection failed"])
        with SeedLinkServer(port, version, records[:5]) as server:
            eventually(lambda: thread.inbox.qsize() == 5)
            server.records = records
            assert thread.inbox.queue[0].channels == ("JP.TOWER.01.HNE",)
            np.testing.assert_array_equal(rows_from(thread, len(COUNTS))[:, 0], COUNTS)
        with SeedLinkServer(port, version, mseed_records("JP_TOWER_01_H_N_E", START_NS + 10**12, COUNTS[:200])):
            eventually(lambda: any(block.start_ns == START_NS + 10**12 for block in list(thread.inbox.queue)))


@pytest.mark.parametrize("version", [3, 4])
def test_an_unknown_station_is_reported_and_tried_again(version):
    port = free_port()
    with (
        SeedLinkServer(port, version, []),
        running(kind="seedlink", address=f"127.0.0.1:{port}", stations=["JP_NONE"]) as thread,
    ):
        eventually(lambda: thread.complaints.counts["connection failed"] >= 2)


def test_a_server_that_never_answers_does_not_hang_the_client():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"127.0.0.1:{mute.getsockname()[1]}"
        with running(kind="seedlink", address=address, stations=["JP_TOWER"], idle_s=1) as thread:
            eventually(lambda: thread.complaints.counts["connection failed"])


@pytest.mark.parametrize("rate", [100, 125, 2000])
@pytest.mark.parametrize(("code", "largest"), [(0, 7), (1, 127), (2, 32_767), (3, 2**23 - 1), (4, 2**24), (5, 2**24)])
def test_win_sample_sizes(code, largest, rate):
    counts = (
        np.cumsum(np.random.default_rng(code).integers(-largest - 1, largest + 1, rate)) % 2**30
        if code > 3
        else np.cumsum(np.resize([-largest - 1, largest, 1, 0], rate))
    )
    blocks = win_block(0xA100, counts, code) + win_block(1, [5, 5], 1)
    for packet in (win_packet([("161231235960", blocks)]), b"\x01\x01" + bytes.fromhex("161231235960") + blocks):
        first, second = decode_win(packet, UTC)
        assert (first.channels, first.rate_hz, second.channels) == (("a100",), rate, ("0001",))
        assert first.start_ns == to_ns(datetime(2017, 1, 1, tzinfo=UTC))
        np.testing.assert_array_equal(first.samples[:, 0], counts)


def shake_packet(name, seconds, counts):
    return f"{{'{name}', {seconds:.3f}, {', '.join(map(str, counts))}}}".encode()


def test_shake_rate_is_found_though_every_packet_comes_twice():
    decoder = ShakeDecoder(None)
    packets = [shake_packet("ENZ", 1.6e9 + i / 4, COUNTS[25 * i : 25 * i + 25]) for i in range(8) for _ in range(2)]
    blocks = [block for packet in packets for block in decoder.decode(packet)]
    assert len(blocks) == 16 and {block.rate_hz for block in blocks} == {100.0}
    with pytest.raises(InputError):
        decoder.decode(b"{'ENZ', __import__('os').getpid(), 1}")


def test_a_real_shake_capture(data):
    decoder, lines = ShakeDecoder(None), (data / "formats" / "rshake_udp" / "testdata").read_bytes().splitlines()
    packets = [line for line in lines if line.startswith(b"{")]
    blocks = [block for packet in packets for block in decoder.decode(packet)]
    assert len(blocks) == len(packets) > 1000 and {block.rate_hz for block in blocks} == {100.0}


def test_udp_takes_listed_senders_only():
    port = free_port(socket.SOCK_DGRAM)
    with running(kind="shake", listen=f"127.0.0.1:{port}", allowed_senders=["127.0.0.2"], rate_hz=100) as thread:
        for host, arrived in (
            ("127.0.0.1", lambda: thread.complaints.counts["unlisted sender"]),
            ("127.0.0.2", thread.inbox.qsize),
        ):
            assert thread.inbox.empty()
            with socket.socket(type=socket.SOCK_DGRAM) as sender:
                sender.bind((host, 0))
                eventually(
                    lambda s=sender, a=arrived: (
                        s.sendto(shake_packet("ENZ", 1.6e9, [1, 2]), ("127.0.0.1", port)) and a()
                    )
                )


def test_one_recorder_per_floor_on_different_protocols(rig):
    win, shake = free_port(socket.SOCK_DGRAM), free_port(socket.SOCK_DGRAM)
    rig.configure(
        '[channels.a100]\nunit = "um/s2"\nscale = 1\n[channels.roof-ENE]\nunit = "um/s2"\nscale = 1\n[feed]\nwait_s = 60\nsilence_s = 4',
        source=f'[[source]]\nkind = "win"\nlisten = "127.0.0.1:{win}"\n[[source]]\nkind = "shake"\nlisten = "127.0.0.1:{shake}"\nprefix = "roof-"\n',
        axes='[[axes]]\nname = "X"\nsensors = [{ channel = "A100", height_m = 0 }, { channel = "roof-ENE", height_m = 31.5 }]\n',
    )
    counts = np.round(earthquake(False).acceleration * 1e6).astype(int)
    rig.start(fed=False)
    rig.wait(since=len(rig.heard), type="heartbeat")
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for second in range(len(counts) // 100):
            rows = counts[100 * second : 100 * second + 100]
            japan = f"{datetime.fromtimestamp(START_NS // NS + second + 9 * 3600, UTC):%y%m%d%H%M%S}"
            sender.sendto(win_packet([(japan, win_block(0xA100, rows[:, 0], 3))]), ("127.0.0.1", win))
            for part in range(4):
                packet = shake_packet("ENE", START_NS // NS + second + part / 4, rows[25 * part : 25 * part + 25, 1])
                sender.sendto(packet, ("127.0.0.1", shake))
            time.sleep(0.01)
    event = rig.wait(type="event", state="closed")
    assert event["tag"] == "green" and event["axes"]["X"]["frequency_after_hz"] == pytest.approx(1.6, rel=0.01)
    rig.wait(lambda m: "win://" in m["message"], type="alarm", kind="feed")


GOOD_FEED = feed.encode(Block(("a", "b"), START_NS, 100.0, np.ones((5, 2))))
PARSERS = {
    "win": (lambda data: decode_win(data, UTC), win_packet([("240101000000", win_block(1, [1, 2, 3, 4], 0) * 2)])),
    "shake": (lambda data: ShakeDecoder(100.0).decode(data), shake_packet("ENZ", 1.6e9, [1, -2, 3])),
    "seedlink": (lambda data: [seedlink.decode(data)], mseed_records("JP_T_01_H_N_E", START_NS, COUNTS[:50])[0]),
    "feed header": (lambda data: [feed.decode([b"samples", data, GOOD_FEED[2]])], GOOD_FEED[1]),
    "feed samples": (lambda data: [feed.decode([*GOOD_FEED[:2], data])], GOOD_FEED[2]),
    "numbers": (lambda data: assembled(data, first_column="time"), b"\n1.00,2,3\n1.01,nan,1e9\n1.02,2,3\n"),
    "counted": (lambda data: assembled(data, first_column="counter"), b"\n1 2 3\n2 2 3\n4 2 3\n"),
}
EDITS = st.lists(
    st.tuples(
        st.integers(0, 70), st.integers(0, 4), st.binary(max_size=4) | st.sampled_from([b"-", b"9e99", b"\xff\xff"])
    ),
    max_size=4,
)


@pytest.mark.parametrize("name", PARSERS)
@settings(max_examples=300)
@given(edits=EDITS)
def test_damaged_packets_give_blocks_or_a_refusal(name, edits):
    parse, packet = PARSERS[name]
    assert parse(packet)
    for at, dropped, added in edits:
        packet = packet[:at] + added + packet[at + dropped :]
    with suppress(InputError):
        for block in filter(None, parse(packet)):
            assert (
                block.samples.shape[1] == len(block.channels)
                and json.dumps(block.start_ns)
                and abs(block.start_ns) < 2**63
            )
