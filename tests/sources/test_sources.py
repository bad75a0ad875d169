import functools
import itertools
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
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shmd import InputError, Pipeline
from shmd.config.sources import SerialSource, UdpSource
from shmd.logs import Complaints
from shmd.records import NS, Block, Position, to_ns
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial, site
from shmd.sources import running as threads
from shmd.sources import seedlink, win_resend
from shmd.sources.line_clock import LineClock
from shmd.sources.running import SourceThread
from shmd.sources.serial_line import Assembler
from shmd.sources.udp import ShakeDecoder, decode_win
from shmd.wire import feed
from tests.peers import SeedLinkServer, mseed_records, win_block, win_packet
from tests.rig import START_NS, earthquake, eventually, free_port

COUNTS = np.random.default_rng(0).integers(-(10**5), 10**5, 3000)


@contextmanager
def running(positions=(), **source):
    config, inbox, stop = site([0, 10], source=source), queue.Queue(), threading.Event()
    thread = SourceThread(config.source[0], config, inbox, stop, list(positions))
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
    assembler = Assembler(
        SerialSource(kind="serial", port="-", channels=["a", "b"], **source), Complaints(), LineClock(100)
    )
    return [b for byte in text for b in assembler.take(bytes([byte]), START_NS)] + assembler.flush(START_NS)


def test_serial_times_and_counters_keep_gaps():
    first, second = assembled(b"9,9\n100.00;1;2\n100.01;3;4\n100.50;5;6\n", first_column="time")
    assert (first.start_ns, first.samples.tolist(), second.start_ns) == (100 * NS, [[1, 2], [3, 4]], 100.5 * NS)
    (block,) = assembled(b"\n254 1 2\n255 1 2\n0 3 4\n2 5 6\n", first_column="counter")
    np.testing.assert_array_equal(block.samples[:, 0], [1, 1, 3, np.nan, 5])


def arrivals_ns(count, period_s):
    """Deliveries that are up to 20 ms late, with a stall of a second now and then."""
    rng = np.random.default_rng(0)
    late_s = rng.uniform(0, 0.02, count) + (rng.random(count) < 2e-4)
    return START_NS + (np.maximum.accumulate(np.arange(1, count + 1) * period_s + late_s) * NS).astype(int)


@pytest.mark.parametrize(("error", "changes"), [(0, 0), (5e-4, 0), (-2e-3, 0), (0.01, 1), (-0.01, 1), (-0.04, 1)])
def test_counted_lines_follow_the_pc_clock_for_hours_without_steps(error, changes):
    clock, rows, count = LineClock(100.0), np.zeros((10, 1)), 6 * 36_000
    wander_s = 2 * (1 - np.cos(np.arange(count) / 36_000)) * bool(changes)  # 0.06 % of rate, as with temperature
    times = arrivals_ns(count, 0.1 / (1 + error)) + (wander_s * NS).astype(int)
    blocks = [Block(("a",), *clock.place(rows, int(now))) for now in times]
    assert max(abs(b.start_ns - a.end_ns) for a, b in itertools.pairwise(blocks)) <= 2
    assert sum(a.rate_hz != b.rate_hz for a, b in itertools.pairwise(blocks)) == changes
    assert abs(np.median(times[-1000:] - [block.end_ns for block in blocks[-1000:]])) < 0.05 * NS
    assert error or all(len(block.samples) == len(rows) for block in blocks)


@pytest.mark.parametrize("error", [0.01, -0.01, 0.002])
def test_a_serial_recorder_with_a_poor_clock_gives_the_right_frequency(error):
    """The same building is also given to a pipeline at its true rate, which takes the estimate's own scatter out."""
    true_hz, config = 100 * (1 + error), site([0, 31.5], 1.6)
    samples = Scenario(rate_hz=true_hz, damping=0.01, peak=0, wind_rms=0.005, before_s=3600).run().acceleration
    assembler = Assembler(SerialSource(kind="serial", port="-", channels=["c0", "c1"]), Complaints(), LineClock(100))
    lines, blocks = [b"\n%.7f,%.7f\n" % tuple(row) for row in samples.tolist()], []
    for index, now in enumerate(arrivals_ns(len(lines) // 20, 20 / true_hz)):
        blocks += assembler.take(b"".join(lines[20 * index : 20 * index + 20]), int(now))
    trial = Trial.feed(Pipeline(config), (replace(block, unit="m/s2") for block in blocks))
    assert {n.code for n in trial.notices if n.state == "raised"} <= {"feed.new_rate"}
    assert dict(trial.pipeline.aligner.counts) == ({"rate changes": 1} if abs(error) > 0.005 else {})
    found_hz, exact_hz = (
        np.nanmedian(t.estimates["frequency_hz"][-18_000:]) for t in (trial, Trial.run(config, samples, true_hz))
    )
    assert found_hz == pytest.approx(exact_hz, rel=0.002) and found_hz == pytest.approx(1.6, rel=0.002)


def two_stations(start_ns=START_NS):
    """Two minutes in records of two seconds, in the order that they fill."""
    return [
        mseed_records(f"JP_{station}_01_H_N_E", start_ns + second * NS, np.arange(200) + second)[0]
        for second in range(0, 120, 2)
        for station in ("ANNEX", "TOWER")
    ]


def keys(items):
    return [(item.channels, item.start_ns) for item in items if isinstance(item, Block)]


def has(thread, records):
    return set(keys(list(thread.inbox.queue))) >= set(keys(map(seedlink.decode, records)))


@pytest.fixture
def link(monkeypatch):
    monkeypatch.setattr(threads, "RETRY_S", 0.02)
    port = free_port()
    return port, functools.partial(running, kind="seedlink", address=f"127.0.0.1:{port}", stations=["JP_*"], idle_s=1)


def first_run(server, client, records):
    """The positions that a daemon saves from these records."""
    with client() as thread:
        eventually(lambda: server.streams)
        server.records += records
        eventually(lambda: thread.inbox.qsize() == 2 * len(records))
    items = list(thread.inbox.queue)
    assert [type(item) for item in items] == [Block, Position] * len(records)
    assert all(
        b.channels[0].startswith(p.station.replace("_", ".")) for b, p in zip(items[::2], items[1::2], strict=True)
    )
    eventually(lambda: not thread.is_alive())
    return list({position.station: position for position in items[1::2]}.values())


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize(
    ("stations", "one_ring"), [(["JP_*"], True), (["JP_*"], False), (["JP_TOWER", "JP_ANNEX"], False)]
)
def test_seedlink_resumes_each_station_after_a_restart_of_the_daemon(link, version, stations, one_ring):
    (port, client), records = link, two_stations()
    client = functools.partial(client, stations=stations)
    with SeedLinkServer(port, version, [], one_ring=one_ring) as server:
        saved = first_run(server, client, records[:41])
        server.records += records[41:]
        foreign = [Position("seedlink://other:1", "JP_TOWER", "1 1 1"), Position(saved[0].source, "JP_X", "spoilt")]
        with client(saved + foreign) as thread:
            eventually(lambda: thread.complaints.counts["connection failed"] >= 2)  # idle, so it has connected again
            assert keys(thread.inbox.queue) == keys(map(seedlink.decode, records[41:]))


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("one_ring", [True, False])
def test_seedlink_loses_nothing_over_a_link_that_flaps(link, version, one_ring):
    (port, client), records = link, two_stations()
    with SeedLinkServer(port, version, [], one_ring=one_ring) as server:
        saved = first_run(server, client, records[:40])
        server.records, server.quotas = records[:100], [0, 4, 1, 0, 0, 0, 5, 0, 0, 1] + [4] * 100
        streams = server.streams
        with client(saved) as thread:
            eventually(lambda: server.streams > streams + 10)
            server.records += records[100:]
            eventually(lambda: has(thread, records[40:]))
            assert server.quotas and len(keys(list(thread.inbox.queue))) < 2 * len(records)


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("first_number", [0, 990, 5000])
def test_seedlink_fetches_by_time_from_a_server_that_restarted_its_numbers(link, version, first_number):
    (port, client), records = link, two_stations()
    with SeedLinkServer(port, version, [], first_number=1000) as server:
        saved = first_run(server, client, records[:20])
    with client(saved) as thread:
        eventually(lambda: thread.complaints.counts["connection failed"] > 3)
        with SeedLinkServer(port, version, records[20:], first_number):
            eventually(lambda: has(thread, records[20:]))


@pytest.mark.parametrize("quotas", [[0, 0], [0, 0, -1, 0, 0, 0, 0, 0]])
def test_seedlink_goes_back_for_missed_records_when_a_dead_link_returns(link, quotas):
    (port, client), records = link, two_stations()
    with SeedLinkServer(port, 3, []) as server:
        saved = first_run(server, client, records[:20])
        server.records, server.quotas, streams = records[:40], list(quotas), server.streams
        with client(saved, idle_s=30) as thread:
            for connections in range(3, len(quotas) + 2, 6):  # those that ask only for new data, and work
                eventually(lambda count=connections: server.streams == streams + count)
                server.records.append(records[len(server.records)])
            eventually(lambda: has(thread, server.records[20:]))


def test_seedlink_takes_new_data_from_a_recorder_that_restarted_with_an_old_date(link):
    (port, client), old = link, two_stations(START_NS - 10**17)
    with SeedLinkServer(port, 4, []) as server:
        saved = first_run(server, client, two_stations()[:20])
    with SeedLinkServer(port, 4, [], 500) as server, client(saved) as thread:
        eventually(lambda: server.records.append(old[len(server.records) % len(old)]) or thread.inbox.qsize())


@pytest.mark.parametrize("version", [3, 4])
def test_seedlink_gets_past_a_record_that_cannot_be_read(link, version):
    (port, client), records = link, two_stations()
    with SeedLinkServer(port, version, []) as server:
        saved = first_run(server, client, records[:10])
        server.records += [*records[10:20], b"x" * 512, *records[20:]]
        with client(saved) as thread:
            eventually(lambda: has(thread, records[10:]))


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


def win_second(number, second=None, first_number=None):
    return win_packet([(f"2401010000{second or 0:02}", win_block(1, [second or 0] * 5, 1))], number, first_number)


@contextmanager
def win_sender(thread, address, host="127.0.0.1"):
    """A socket whose packet 253 has been heard, and a function that sends numbers and returns those asked for."""
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind((host, 0))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        sender.settimeout(0.5)
        heard = thread.complaints.counts
        eventually(
            lambda: sender.sendto(win_second(253), address) and (thread.inbox.qsize() or heard["unlisted sender"])
        )

        def asked_after(*numbers):
            asked = []
            for number in numbers:
                sender.sendto(win_second(number), address)
            with suppress(TimeoutError):
                while True:
                    asked.append(sender.recv(100))
            assert all(len(request) == 1 for request in asked)
            return list(b"".join(asked))

        yield sender, asked_after


def test_win_asks_for_lost_packets_within_bounds():
    address = "127.0.0.1", free_port(socket.SOCK_DGRAM)
    with (
        running(kind="win", listen=f"127.0.0.1:{address[1]}", allowed_senders=["127.0.0.1"]) as thread,
        win_sender(thread, address) as (sender, asked_after),
    ):
        assert asked_after(254, 1) == [255, 0]
        sender.sendto(win_second(2, second=7, first_number=255), address)
        eventually(lambda: any(block.samples[0, 0] == 7 for block in list(thread.inbox.queue)))
        assert asked_after(3, 3, 1, 4) == []  # repeated, and out of order
        assert asked_after(150, 151) == []  # a restart
        flood = asked_after(*(number % 256 for number in range(201, 2201, 50)))
        assert win_resend.MOST_PER_S <= len(flood) < 2 * win_resend.MOST_PER_S


@pytest.mark.parametrize("settings", [{"allowed_senders": ["127.0.0.2"]}, {"request_resend": False}])
def test_win_does_not_ask_an_unlisted_sender_or_when_told_not_to(settings):
    address = "127.0.0.1", free_port(socket.SOCK_DGRAM)
    with (
        running(kind="win", listen=f"127.0.0.1:{address[1]}", **settings) as thread,
        win_sender(thread, address) as (_, asked_after),
    ):
        assert asked_after(254, 1) == []


@pytest.mark.parametrize(
    ("settings", "asked"), [({"allowed_senders": ["127.0.0.1"]}, [255, 0]), ({"allow_open": True}, [])]
)
def test_win_takes_multicast(settings, asked):
    group, port, loopback = "239.255.77.1", free_port(socket.SOCK_DGRAM), socket.inet_aton("127.0.0.1")
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.bind((group, port))
            probe.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(group) + loopback)
            probe.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, loopback)
            probe.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
            probe.settimeout(1)
            probe.sendto(b"?", (group, port))
            probe.recv(1)
        except OSError as error:
            pytest.skip(f"this machine has no multicast on loopback: {error}")
    with (
        running(kind="win", listen=f"{group}:{port}", interface="lo", **settings) as thread,
        win_sender(thread, (group, port)) as (_, asked_after),
    ):
        assert thread.inbox.get().channels == ("0001",) and asked_after(254, 1) == asked


def test_an_interface_needs_a_group():
    with pytest.raises(ValueError, match="multicast"):
        UdpSource(kind="win", interface="lo")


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
