"""source -> Block -> calibrate, align -> check, track, measure -> assess -> Message -> sinks"""

from typing import Any

import numpy as np

from shmd.assess.alarms import AlarmBook
from shmd.assess.assessor import RESUME_S, Assessor
from shmd.assess.memory import Memory
from shmd.assess.recording import Waveforms
from shmd.config import Config
from shmd.errors import InputError
from shmd.messages import Message
from shmd.pipeline.output import ESTIMATE, Output
from shmd.pipeline.span import Span
from shmd.records import FASTEST_HZ, Block, Silence
from shmd.signals.align import Aligner, Rows
from shmd.signals.calibrate import Calibration

SLOWEST_HZ = 5.0
PIECE = 2**15  # samples processed at once, which bounds the memory
NOTICE_S = 60.0  # that word of a clock step or a new rate stays active


class Pipeline:
    """Runs on the data's own time, so its output does not depend on how the samples are split into blocks.

    It can be pickled or copied at any point, and goes on exactly as the original would. `memory` and
    `waveforms` resume from a checkpoint instead, which also works across releases.
    """

    def __init__(self, config: Config, memory: Memory | None = None, waveforms: Waveforms | None = None) -> None:
        if not config.axes:
            raise InputError("the configuration has no [[axes]]; `shmd init FILE` writes them for a record")
        self.config, self.calibration = config, Calibration(config)
        self.aligner = Aligner(len(config.channel_names), config.wait_s)
        self.assessor = Assessor(config, memory or Memory(), waveforms)
        self.span: Span | None = None
        self.aligned = 0  # samples so far
        self.notice_until: int | None = 0 if "feed:time" in self.book.ledger.active else None

    def push(self, item: Block | Silence) -> list[Message]:
        """The messages that a block, or a silence, gives rise to."""
        return self.advance(item).messages()

    def close(self) -> list[Message]:
        """The data have ended: the last samples are processed, and an open event is closed."""
        return self.finish().messages()

    @property
    def book(self) -> AlarmBook:
        return self.assessor.book

    def advance(self, item: Block | Silence) -> Output:
        if isinstance(item, Silence):
            tables = self._process(self.aligner.flush())
            message = f"No usable samples have arrived for {item.seconds:.0f} s. The building is not being monitored."
            self.book.now = self.book.now._replace(time_ns=item.time_ns or self.book.now.time_ns)
            self.book.raise_("feed:silence", "feed", "warning", message + f" ({item.cause})" * bool(item.cause))
            if item.seconds >= RESUME_S:
                self.assessor.end_of_data()
            return self.collect(tables)
        packet = self.calibration.apply(item)
        if packet.columns and not SLOWEST_HZ <= item.rate_hz <= FASTEST_HZ:
            raise InputError(f"a sample rate of {item.rate_hz:g} Hz is outside {SLOWEST_HZ:g} to {FASTEST_HZ:g} Hz")
        return self.collect(self._process(self.aligner.push(packet)))

    def finish(self) -> Output:
        tables = self._process(self.aligner.flush())
        if self.span:
            tables.append(self.span.flush())
        self.assessor.end_of_data()
        return self.collect(tables)

    def collect(self, tables: list[Any] | None = None) -> Output:
        """Whatever has been said since the last call, as by an acknowledgement in `book`."""
        output = Output(self.config, np.empty(0, ESTIMATE), self.book.news, self.assessor.evidence)
        output.storeys, self.assessor.storey_news = self.assessor.storey_news, []
        if tables:
            output.estimates = tables[0] if len(tables) == 1 else np.concatenate(tables)
        self.book.news, self.assessor.evidence = [], []
        return output

    def _process(self, aligned: list[Rows]) -> list[Any]:
        tables = []
        for rows in aligned:
            if self.span is None or (rows.first == 0 and self.span.grid is not rows.grid):
                tables += [self.span.flush()] if self.span else []
                self.span = Span(self.config, rows.grid, self.assessor)
                self.book.now = self.book.now._replace(time_ns=rows.grid.origin_ns, t_s=round(rows.grid.origin_s, 6))
            self.span.grid = rows.grid
            self.book.clear("feed:silence", "Samples are arriving again.")
            if rows.news:
                self.book.raise_("feed:time", "feed", "info", rows.news)
                self.notice_until = self.aligned + round(NOTICE_S * rows.grid.rate_hz)
            samples = rows.samples
            while len(samples):
                if self.notice_until is not None and self.aligned >= self.notice_until:
                    self.notice_until = None
                    self.book.clear("feed:time", "The recorder's clock and rate have been steady.")
                count = min(
                    len(samples),
                    PIECE,
                    PIECE if self.notice_until is None else self.notice_until - self.aligned,
                )
                tables.append(self.span.push(samples[:count]))
                samples, self.aligned = samples[count:], self.aligned + count
        return tables
