"""The ZeroMQ feed: frames of `samples`, a JSON header, and the samples row by row."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from shmd import units
from shmd.errors import InputError
from shmd.records import FASTEST_HZ, LATEST_NS, Block

TOPIC = b"samples"
LARGEST_FRAME_BYTES = 4 * 2**20
DTYPES = {name: np.dtype(name) for name in ("<f8", "<f4", "<i4")}


class FeedHeader(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)

    channels: list[str] = Field(min_length=1, max_length=2000)
    start_ns: int = Field(gt=-LATEST_NS // 3, lt=LATEST_NS * 9 // 10)
    """Of the first row, since 1970 in UTC."""
    rate_hz: float = Field(ge=1, le=FASTEST_HZ)
    unit: str | None = None
    """`m/s2`, another unit of acceleration, or `counts`."""
    dtype: Literal["<f8", "<f4", "<i4"] = "<f8"


def decode(frames: list[bytes]) -> Block:
    if len(frames) != 3 or frames[0] != TOPIC:
        raise InputError(f"a message has {len(frames)} frames, where `samples`, a header and the samples belong")
    try:
        header = FeedHeader.model_validate_json(frames[1])
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"a header is wrong: {'.'.join(map(str, first['loc']))} {first['msg']}") from None
    unit = header.unit and units.canonical(header.unit)
    if header.unit and not unit:
        raise InputError(f'"{header.unit[:20]}" is not a unit of acceleration')
    dtype, width = DTYPES[header.dtype], len(header.channels)
    rows, left = divmod(len(frames[2]), dtype.itemsize * width)
    if left or not rows:
        raise InputError(f"{len(frames[2])} bytes are not whole rows of {width} {header.dtype}")
    samples = np.ndarray((rows, width), dtype, frames[2])
    if header.dtype != "<f8":
        with np.errstate(invalid="ignore"):
            samples = samples.astype(float)
    return Block(tuple(header.channels), header.start_ns, header.rate_hz, samples, unit or None)


def encode(block: Block) -> list[bytes]:
    """For a block whose channels share one unit."""
    assert not isinstance(block.unit, tuple)
    header = FeedHeader(channels=list(block.channels), start_ns=block.start_ns, rate_hz=block.rate_hz, unit=block.unit)
    return [TOPIC, header.model_dump_json().encode(), block.samples.astype("<f8").tobytes()]
