"""Archived records through the pipeline."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

from shmd.config import Config
from shmd.errors import InputError
from shmd.formats.archives import walk
from shmd.formats.assembly.axes import assumption, with_axes
from shmd.formats.assembly.record import BLOCK_SAMPLES, Record, Take
from shmd.formats.losses import tell
from shmd.memory.knowledge import AxisMemory
from shmd.memory.site import SiteMemory
from shmd.messages import Finding
from shmd.pipeline import Output, Pipeline
from shmd.report.origin import InputFile, Origin, digest_of
from shmd.signals.calibrate import to_si
from shmd.wording import Voice

SAMPLES_PER_CYCLE = 3.0


class Replay:
    """Checks a record against its configuration at once, so that a mistake stops it before any output."""

    def __init__(self, record: Record, config: Config | None, memory: SiteMemory | None = None) -> None:
        self.config, assumed = with_axes(config, record.channels)
        self.takes, self.skipped = record.takes(self.config.channel_names), record.skipped
        self.assumptions = [Voice.of(self.config.site).word(found) for found in assumed + _retimed(self.takes)]
        self.assumed = [found.text for found in self.assumptions]
        self.losses = tell(record.losses, Voice.of(self.config.site))
        self.files = [Path(name) for name in dict.fromkeys(trace.file for trace in record.traces) if name]
        self.command: list[str] = []
        for take in self.takes:
            for trace in take.traces:
                if not trace.calibrated:
                    to_si(self.config, trace.channel, trace.unit)
            for axis in self.config.axes:
                if take.rate_hz < SAMPLES_PER_CYCLE * (axis.frequency_hz or 0):
                    raise InputError(f"a record at {take.rate_hz:g} Hz is too slow for axis {axis.name}'s frequency_hz")
        self.duration_s = sum(take.length / take.rate_hz for take in self.takes)
        stored = next((trace.baselines for trace in self.takes[0].traces if trace.baselines), None)
        try:
            known = [AxisMemory(name=name, baseline=value) for name, value in json.loads(stored or "{}").items()]
        except (ValueError, AttributeError):
            raise InputError(f"{self.takes[0].traces[0].file}: the baseline in its header is damaged") from None
        self.pipeline = Pipeline(self.config, memory or SiteMemory(axes=known))

    def given(self, paths: list[Path], config: Path | None, *options: str) -> None:
        """What the command line named, for the report. `options` are the others that change the result."""
        self.files = [file for path in paths for file in (walk(path) if path.is_dir() else [path])]
        self.files += [config] if config else []
        settings = ["--config", str(config.absolute())] if config else []
        self.command = ["shmd", "replay", *(str(path.absolute()) for path in paths), *settings, *options]

    def origin(self) -> Origin:
        """This reads every input file once more."""
        files = [digest_of(file) for file in self.files] or [_digest_of_samples(self.takes)]
        return Origin(files, self.command, self.assumptions, self.skipped, self.losses)

    def run(self, block_s: float | None = None) -> Iterator[tuple[float, Output]]:
        """Each output, with the seconds of record that it took."""
        for take in self.takes:
            size = max(1, round(block_s * take.rate_hz)) if block_s else BLOCK_SAMPLES
            for block in take.blocks(self.config.channel_names, size):
                yield len(block.samples) / block.rate_hz, self.pipeline.advance(block)
        yield 0.0, self.pipeline.finish()


def _digest_of_samples(takes: list[Take]) -> InputFile:
    """For data that came from no file: of its values as 64-bit floats, channel after channel."""
    digest, size = hashlib.sha256(), 0
    for piece in (piece for take in takes for trace in take.traces for piece in trace.samples.chunks()):
        digest.update(piece.data)
        size += piece.nbytes
    return InputFile(Path("(float64)"), size, digest.hexdigest())


def _retimed(takes: list[Take]) -> list[Finding]:
    """What the readers did to bring the channels to one clock and one rate."""
    resampled: dict[float, dict[str, None]] = {}
    for take in takes:
        rate_hz = take.rate_hz
        for trace in take.traces:
            if trace.rate_hz != rate_hz:
                resampled.setdefault(rate_hz, {})[trace.channel] = None
    doubted = dict.fromkeys(t.channel for take in takes for t in take.traces if t.recording and t.doubtful_clock)
    found = [assumption("resampled", None, *channels, rate_hz=rate_hz) for rate_hz, channels in resampled.items()]
    return found + ([assumption("clock", None, *doubted)] if doubted else [])
