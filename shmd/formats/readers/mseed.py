"""miniSEED 2 and 3 and the data of full SEED, through pymseed. It is also how shmd stores an event's waveforms."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from shmd import units
from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import File, NotARecord, Options, checked_rate, checked_time
from shmd.formats.labels import seed_direction
from shmd.formats.readers import mseed_records
from shmd.formats.readers.packets import HEADER_BYTES, packets
from shmd.formats.readers.runs import Runs
from shmd.records import NS, Samples, Trace, Waveforms

NAME = "miniSEED"
STORED_VERSION = 1  # of the extra header "shmd"
RECORD_BYTES, BULK_BYTES = 2**15, 2**20
QUALITY, SAMPLE_COUNT = 6, slice(30, 32)  # in a version 2 header


def recognises(file: File) -> bool:
    if file.head.startswith(b"MS\x03") or mseed_records.BEGINNING.match(file.head) or _is_volume(file):
        return True
    # Noise records may come first, or the first record may be the garbled one.
    needed = 1 if mseed_records.FILLER.match(file.head) else 2
    return b"\0" in file.head and len(mseed_records.BEGINNING.findall(file.head)) >= needed


def _is_volume(file: File) -> bool:
    return bool(re.match(rb"\d{6}V 0(05|08|10|11|12)[ \d]{4}", file.head))


def channel_name(source_id: str) -> str:
    """FDSN:JP_TOWER_01_H_N_E is called JP.TOWER.01.HNE."""
    parts = source_id.removeprefix("FDSN:").split("_")
    return ".".join([*parts[:3], "".join(parts[3:])]) if len(parts) == 6 else source_id


def numbers(record: Any) -> Floats | None:
    """None for a record of text, such as a log."""
    if record.samprate <= 0 or record.numsamples == 0 or record.sampletype == "t":
        return None
    with np.errstate(invalid="ignore"):
        return np.array(record.np_datasamples, float)


def read(file: File, options: Options) -> Iterator[Trace]:
    import pymseed

    pymseed.configure_logging()
    runs = Runs()
    with file.open() as stream:
        taken = _read_in_bulk(file, stream, runs, options)
    for record in packets(file, options, mseed_records.framing(), taken):
        source, rate_hz = record.sourceid, record.samprate
        # Slow channels beside the waveforms report a station's health.
        if (values := numbers(record)) is not None and rate_hz >= 1:
            runs.add(source, record.starttime, rate_hz, values, partial(_trace, source, record, record.extra, options))
    if not runs.open and _is_volume(file):
        raise NotARecord("it is dataless SEED; to scale other files with it, convert it to StationXML with ObsPy")
    return runs.traces()


def _read_in_bulk(file: File, stream: IO[bytes], runs: Runs, options: Options) -> int:
    """Lets libmseed join version 2 records, far faster. Returns the byte from which they must be read one by one."""
    import pymseed

    taken = 0
    with suppress(pymseed.PymseedError, UnicodeDecodeError):
        first = pymseed.MS3Record.parse(file.head)
        length = first.reclen
        while (
            first.formatversion == 2 and (data := stream.read(BULK_BYTES // length * length)) and not len(data) % length
        ):
            headers = np.frombuffer(data, np.uint8).reshape(-1, length)
            after = stream.read(HEADER_BYTES)
            stream.seek(taken + len(data))
            if not np.isin(headers[:, QUALITY], list(b"DRQM")).all() or (
                after and not mseed_records.BEGINNING.match(after)
            ):
                break
            joined = pymseed.MS3TraceList.from_buffer(data, unpack_data=True)
            if mseed_records.failed_its_check():
                break
            segments = [(channel.sourceid, segment) for channel in joined for segment in channel]
            # Anything lost, or a clock that drifts within a segment, is left to the reader that can say where.
            announced = headers[:, SAMPLE_COUNT].astype(int).sum(axis=0) @ (256, 1)
            if announced != sum(s.numsamples for _, s in segments) or not all(_is_even(s) for _, s in segments):
                break
            for source, segment in segments:
                if (values := numbers(segment)) is not None and segment.samprate >= 1:
                    begin = partial(_trace, source, segment, "", options)
                    runs.add(source, segment.starttime, segment.samprate, values, begin)
            taken += len(data)
    return taken


def _is_even(segment: Any) -> bool:
    return bool(abs((segment.endtime - segment.starttime) / NS * segment.samprate - segment.numsamples + 1) < 0.25)


def _trace(source: str, record: Any, extra_headers: str, options: Options) -> Trace:
    name = channel_name(source)
    trace = Trace(
        name,
        checked_rate(float(f"{record.samprate:.7g}")),
        Samples(options.spool),
        units.COUNTS,
        checked_time(record.starttime),
        site=name.split(".")[1] if name.count(".") == 3 else None,
        **seed_direction(name),
    )
    extra = json.loads(extra_headers or "{}")
    if not (isinstance(extra, dict) and isinstance(ours := extra.get("shmd"), dict)):
        return trace
    if ours.get("version") != STORED_VERSION:
        raise InputError("it was stored by a later release of shmd")
    baselines = json.dumps(ours["baselines"]) if "baselines" in ours else None
    name = str(ours.get("channel", name))
    return replace(trace, channel=name, unit=units.SI, calibrated=True, baselines=baselines, site=None)


def encode(waves: Waveforms, baselines: dict[str, Any]) -> Iterator[bytes]:
    """miniSEED 3 of doubles in m/s², NaN where missing, channel by channel. Extra headers keep their own names."""
    for column, name in enumerate(waves.channels):
        about = baselines if column == 0 else None
        yield encode_channel(column, name, waves.start_ns, waves.rate_hz, waves.samples[:, column], about)


def encode_channel(
    column: int, name: str, start_ns: int, rate_hz: float, values: Floats, baselines: dict[str, Any] | None = None
) -> bytes:
    import pymseed

    record = pymseed.MS3Record()
    record.sourceid, record.reclen = f"FDSN:XX_SHMD_{column:02}_H_N_1", RECORD_BYTES
    record.starttime, record.samprate, record.encoding = start_ns, rate_hz, pymseed.DataEncoding.FLOAT64
    ours = {"version": STORED_VERSION, "channel": name, "unit": units.SI}
    record.extra = json.dumps({"shmd": ours | ({} if baselines is None else {"baselines": baselines})})
    record.reclen += record.extralength
    return b"".join(record.generate(np.ascontiguousarray(values), "d"))
