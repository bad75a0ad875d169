"""miniSEED, full SEED, WIN and WIN32 files, in which a blemish costs only its own packet."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest

from shmd import InputError, read
from tests import writers as w
from tests.formats.test_formats import COUNTS, saved

pytestmark = pytest.mark.filterwarnings("ignore::shmd.errors.LossWarning")
NOISY = COUNTS + np.random.default_rng(0).integers(-9000, 9000, len(COUNTS)) + 500_000


def channels(record):
    return {trace.channel: trace for trace in record.traces}


def kept(record, truth):
    """How many samples were read, each of which must be the right one at the right time."""
    assert len(channels(record)) == 1
    for trace in record.traces:
        first = round((trace.start_ns - w.START_NS) / 1e7)
        assert np.array_equal(trace.samples.read(), truth[first : first + len(trace.samples)])
    return sum(len(trace.samples) for trace in record.traces)


def win32_bytes(counts, networks=("0101",)):
    seconds = []
    for second, values in enumerate(np.reshape(counts, (-1, 100)), 6):
        steps = np.diff(values, prepend=0).astype(">i4").tobytes()
        body = b"".join(bytes.fromhex(f"{network}a1004064") + steps for network in networks)
        seconds.append(bytes.fromhex(f"202002031305{second:02}00") + struct.pack(">ii", 10, len(body)) + body)
    return bytes(4) + b"".join(seconds)


def obspy_bytes(counts, **how):
    obspy, file = pytest.importorskip("obspy"), io.BytesIO()
    stats = {"station": "TOWER", "channel": "HNE", "sampling_rate": 100, "starttime": obspy.UTCDateTime(ns=w.START_NS)}
    obspy.Trace(counts.astype("i4"), stats).write(file, "MSEED", reclen=512, **how)
    return file.getvalue()


# A file, and about how long its packets are.
PACKETS = {
    "win": (lambda: w.win_bytes(NOISY), 414),
    "win32": (lambda: win32_bytes(NOISY), 422),
    "steim": (lambda: obspy_bytes(NOISY, encoding="STEIM2"), 512),
    "little-endian integers": (lambda: obspy_bytes(NOISY, encoding="INT32", byteorder="<"), 512),
    "miniSEED 3": (lambda: w.mseed_bytes(NOISY, 3), 510),
}
BLEMISHES = {
    "cut": (lambda data, n: data[:-70], {"cut"}),
    "zeros": (lambda data, n: data + bytes(70_000), {"zeros"}),
    "cut, then zeros": (lambda data, n: data[: 4 * n + 200] + bytes(9000), None),
    "garbled header": (lambda data, n: data[: 2 * n] + b"\xa5" * 90 + data[2 * n + 90 :], {"garbled"}),
    "garbled first header": (lambda data, n: b"\xa5" * 90 + data[90:], {"garbled"}),
    "cut, then written on": (lambda data, n: data[: 2 * n + 200] + data[3 * n :], {"garbled"}),
}


@pytest.mark.parametrize("blemish", BLEMISHES)
@pytest.mark.parametrize("name", PACKETS)
def test_a_blemish_costs_only_its_own_packet(name, blemish, tmp_path):
    (make, length), (damage, kinds) = PACKETS[name], BLEMISHES[blemish]
    clean, record = (read(path) for path in saved(tmp_path, make(), damage(make(), length)))
    assert kept(clean, NOISY) == len(NOISY) and not clean.losses
    most_lost = 0 if blemish == "zeros" else 800 if kinds is None else 220
    assert len(NOISY) - most_lost <= kept(record, NOISY) <= len(NOISY) - bool(most_lost)
    assert {loss.kind for loss in record.losses} == (kinds or {"cut", "zeros"})


def test_a_flipped_bit_in_steim_frames_is_a_loss_at_its_record(tmp_path):
    data = bytearray(w.mseed_bytes(NOISY))
    data[1024 + 203] ^= 4
    record = read(*saved(tmp_path, bytes(data)))
    assert len(NOISY) - 220 <= kept(record, NOISY) < len(NOISY)
    assert [(loss.kind, loss.first, loss.count, loss.unit) for loss in record.losses] == [
        ("garbled", 1024, 512, "byte")
    ]


def test_garbled_differences_cost_a_win_second_but_a_shock_or_a_step_is_kept(tmp_path):
    data, shaken = bytearray(w.win_bytes(NOISY)), NOISY.copy()
    data[1000:1012] = b"\x5a" * 12
    shaken[250] += 10**7
    shaken[500:] += 10**7
    garbled, sound = (read(path) for path in saved(tmp_path, bytes(data), w.win_bytes(shaken)))
    assert kept(garbled, NOISY) == 1100 and [(loss.kind, loss.first) for loss in garbled.losses] == [("garbled", 828)]
    assert kept(sound, shaken) == 1200 and not sound.losses


@pytest.mark.parametrize("name", PACKETS)
def test_a_file_that_is_mostly_damage_is_refused(name, tmp_path):
    with pytest.raises(InputError, match=r"damaged from byte .* can be read"):
        read(*saved(tmp_path, PACKETS[name][0]()[:1200] + np.random.default_rng(0).bytes(5000)))


def test_win32_files_may_be_joined_and_networks_may_share_a_number(tmp_path):
    data = win32_bytes(COUNTS, ("0101", "0103"))
    middle = 4 + (len(data) - 4) // 2
    record = read(*saved(tmp_path, data[:middle] + bytes(4) + data[middle:], w.WIN_TABLE))
    assert [(t.channel, t.unit, len(t.samples)) for t in record.traces] == [
        ("a100", "m/s2", 1200),
        ("0103a100", "counts", 1200),
    ]
    assert not record.losses


@pytest.mark.parametrize(
    "name",
    [
        "fullseed.mseed",
        "RJOB.BW.EHZ.D.300806.0000.fullseed",
        "various_noise_records.mseed",
        "single_record_plus_noise_record.mseed",
        "gecko_non_ascii_header.ms",
        "reclen_1024_without_sequence_numbers.mseed",
        "bizarre/mseed_no_blkt_1000.mseed",
        "microsecond_wrap.mseed",
        "brokenlastrecord.mseed",
        "corrupt_one_extra_byte_at_end.mseed",
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_real_seed_files_agree_with_obspy(name):
    obspy = pytest.importorskip("obspy")
    path = Path(obspy.__file__).parent / "io/mseed/tests/data" / name
    record = read(path)
    theirs = sorted(trace.data.tolist() for trace in obspy.read(path, "MSEED") if trace.stats.sampling_rate >= 1)
    assert sorted(trace.samples.read().tolist() for trace in record.traces) == theirs
    assert bool(record.losses) == name.startswith(("broken", "corrupt"))
