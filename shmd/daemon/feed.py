"""Whether samples of use are coming, and by what clock."""

import time
from collections import Counter, deque

from shmd.config import Config
from shmd.messages import FeedHealth
from shmd.records import NS, Block, Silence
from shmd.sources.running import SourceThread

OFFSETS_KEPT = 50  # packets, of which the least delayed shows the recorder's clock


class Feed:
    def __init__(self, config: Config) -> None:
        self.silence_s, self.files_only = config.silence_s, not config.live_sources
        self.sources: list[SourceThread] = []
        self.started = time.monotonic()
        self.fed_at: float | None = None
        self.offsets_s: deque[float] = deque(maxlen=OFFSETS_KEPT)
        self.refusal = ""  # why the packets that come are of no use

    def note_used(self, block: Block) -> None:
        self.fed_at, self.refusal = time.monotonic(), ""
        self.offsets_s.append((block.end_ns - time.time_ns()) / NS)

    def note_unused(self, block: Block) -> None:
        if not self.refusal:
            names = ", ".join(block.channels[:4])[:100]
            self.refusal = f"packets come, with channels such as {names}, but none is of use"

    @property
    def quiet_s(self) -> float:
        return time.monotonic() - (self.fed_at or self.started)

    @property
    def is_flowing(self) -> bool:
        return self.fed_at is not None and self.quiet_s < self.silence_s

    @property
    def is_starting(self) -> bool:
        """A source may be about to resume."""
        return bool(self.sources) and not self.is_flowing and time.monotonic() - self.started < self.silence_s

    @property
    def clock_offset_s(self) -> float | None:
        return max(self.offsets_s, default=None)

    def silence(self) -> Silence | None:
        if self.files_only or self.quiet_s < self.silence_s:
            return None
        causes = [self.refusal, *(source.complaints.latest for source in self.sources)]
        return Silence(self.quiet_s, next(filter(None, causes), ""), time.time_ns())

    def health(self, silent: bool, rate_hz: float | None, counts: Counter[str]) -> FeedHealth:
        """The sources' own counts are added to `counts`."""
        for source in self.sources:
            counts.update(dict(source.complaints.counts))
        offset_s = self.clock_offset_s
        return FeedHealth(
            state="silent" if silent else "flowing" if self.fed_at else "waiting",
            age_s=round(self.quiet_s, 3) if self.fed_at else None,
            rate_hz=rate_hz,
            clock_offset_s=None if offset_s is None else round(offset_s, 3),
            counts=counts,
            files_only=self.files_only,
        )
