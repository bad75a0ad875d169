"""Walks a file of self-contained packets, and finds its place again after damage."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import IO, Generic, TypeVar

import numpy as np

from shmd.arrays import Floats
from shmd.errors import InputError
from shmd.formats.files import File, Options
from shmd.formats.losses import Loss, LossKind

T = TypeVar("T")
HEADER_BYTES = 64  # enough to know any packet's beginning by
FIRST_SEARCH_BYTES, PIECE_BYTES = 2**12, 2**20
LEAP = 30  # times the largest step early in a packet; bytes that are no samples leap by far more
MOST_FAILURES = 20_000  # places that look like a packet and are none; it keeps the refusal of rubbish quick


@dataclass(frozen=True)
class Packet(Generic[T]):
    length: int
    content: T
    unchecked: Floats | None = None  # its last channel's samples, where no checksum vouches for them
    ends_blank: bool = False  # its last samples may be the zeros that a power cut leaves


class Cut(Exception):
    """The packet would end after the file does."""


class Bytes:
    """A file's bytes by their place, in bounded memory."""

    def __init__(self, stream: IO[bytes], size: int) -> None:
        self.stream, self.size = stream, size

    def at(self, start: int, count: int) -> bytes:
        self.stream.seek(start)
        return self.stream.read(count)

    def find(self, pattern: re.Pattern[bytes], start: int, end: int) -> int:
        """Where the first match begins, or `end`."""
        count = FIRST_SEARCH_BYTES
        while start < end:
            count = min(count, end - start)
            if (found := pattern.search(self.at(start, count + HEADER_BYTES))) and found.start() < count:
                return start + found.start()
            start, count = start + count, min(4 * count, PIECE_BYTES)
        return end


@dataclass(frozen=True)
class Framing(Generic[T]):
    beginning: re.Pattern[bytes]
    parse: Callable[[Bytes, int], Packet[T] | None]  # None for a garbled packet
    filler: Callable[[Bytes, int, int], int] = lambda data, start, end: start  # where bytes that belong there end


def packets(file: File, options: Options, framing: Framing[T], start: int = 0) -> Iterator[T]:
    """Every sound packet from `start` on; what lies before counts as sound. The rest is reported as lost."""
    lost: dict[LossKind, Loss] = {}
    at = sound_to = sound = start
    failures, cut = 0, False

    def lose(end: int) -> None:
        if (first := framing.filler(data, sound_to, end)) < end:
            zeros = _zeros_from(data, first, end)
            # A few zeros are just how a packet ends.
            zeros = zeros if zeros == first or (end - zeros > HEADER_BYTES and not cut) else end
            unfinished = end == data.size and (cut or zeros - first < HEADER_BYTES or (zeros < end and begun == 1))
            stretches: list[tuple[LossKind, int, int]] = [("cut" if unfinished else "garbled", first, zeros)]
            for kind, a, b in [*stretches, ("zeros", zeros, end)]:
                if a < b:
                    before = lost.get(kind) or Loss(file.name, kind, a, 0, "byte")
                    lost[kind] = replace(before, count=before.count + b - a)

    with file.open() as stream:
        data, begun = Bytes(stream, file.size), 0
        while at < data.size:
            packet = None
            if framing.beginning.match(data.at(at, HEADER_BYTES)):
                begun += 1
                try:
                    packet = framing.parse(data, at)
                except Cut:
                    cut = cut or at == framing.filler(data, sound_to, at)
            if packet and _is_whole(data, at, packet, framing):
                if sound_to < at:
                    lose(at)
                yield packet.content
                at = sound_to = at + packet.length
                sound, cut, begun = sound + packet.length, False, 0
            else:
                if (failures := failures + bool(begun)) > MOST_FAILURES:
                    raise InputError(f"it is damaged in over {MOST_FAILURES:,} places before byte {at:,}")
                at = data.find(framing.beginning, at + 1, data.size)
        lose(data.size)
    damage = [loss for loss in lost.values() if loss.kind != "zeros"]
    if damage and (not sound or ("garbled" in lost and lost["garbled"].count > sound)):
        raise InputError(
            f"it is truncated or damaged from byte {damage[0].first:,}: only {sound:,} of its {file.size:,} bytes "
            "can be read"
        )
    options.losses.extend(lost.values())


def _is_whole(data: Bytes, at: int, packet: Packet[T], framing: Framing[T]) -> bool:
    """A packet that was cut takes what was written next for its own samples, and may still parse."""
    end = at + packet.length
    after = data.at(end, HEADER_BYTES)
    if not after or framing.beginning.match(after):
        return True
    if packet.ends_blank and not after[:8].strip(b"\0"):
        return False
    if packet.unchecked is not None and len(steps := abs(np.diff(packet.unchecked))) > 8:
        # The damage that follows may have begun inside it.
        leaps = not steps.max() <= LEAP * (steps[: len(steps) // 8].max() + np.median(steps))
        if leaps and framing.filler(data, end, end + len(after)) == end:
            return False
    return data.find(framing.beginning, at + 1, end) == end


def _zeros_from(data: Bytes, start: int, end: int) -> int:
    """Where the zeros that end a stretch begin."""
    while end > start:
        first = max(start, end - PIECE_BYTES)
        if kept := len(data.at(first, end - first).rstrip(b"\0")):
            return first + kept
        end = first
    return start
