"""An event's folder, and its report from the folder's other files."""

import io
import json
from pathlib import Path

import numpy as np

from shmd.config import Config
from shmd.formats.readers import mseed
from shmd.memory.baseline import Baseline
from shmd.messages import Alarm, Event
from shmd.pipeline.output import EventData
from shmd.records import Spool, Waveforms
from shmd.report.history import History
from shmd.report.origin import Origin, digest_of
from shmd.store.atomic import write_whole
from shmd.store.history import HISTORY, kept_history, note_history
from shmd.wording import Voice

WAVEFORMS, READINGS, EVENT, REPORT = "waveforms.mseed", "readings.npz", "event.json", "report.html"
VERSION = 2


def write_event(folder: Path, config: Config, data: EventData, alarms: list[Alarm]) -> None:
    """`event.json` comes last, and so marks a complete folder."""
    folder.mkdir(parents=True, exist_ok=True)
    arrays = io.BytesIO()
    baselines = {a.name: b.model_dump(mode="json") for a, b in zip(config.axes, data.baselines, strict=True)}
    write_whole(folder / WAVEFORMS, mseed.encode(data.waveforms, baselines))
    np.savez_compressed(arrays, reading_s=data.reading_s, readings=data.readings)
    write_whole(folder / READINGS, arrays.getvalue())
    about = {"version": VERSION, "config": config.description(), "baselines": baselines}
    _write_verdict(folder, about, data.event, alarms)


def revise(folder: Path, event: Event, alarms: list[Alarm]) -> None:
    """The calm after an event has changed or confirmed its verdict."""
    if (folder / EVENT).exists():
        _write_verdict(folder, json.loads((folder / EVENT).read_bytes()), event, alarms)


def _write_verdict(folder: Path, about: dict[str, object], event: Event, alarms: list[Alarm]) -> None:
    verdict = {"event": event.model_dump(mode="json"), "alarms": [alarm.model_dump(mode="json") for alarm in alarms]}
    write_whole(folder / EVENT, json.dumps(about | verdict, ensure_ascii=False).encode())


def needs_report(folder: Path) -> bool:
    drawn_ns, judged_ns, noted_ns = (
        path.stat().st_mtime_ns if (path := folder / name).exists() else 0 for name in (REPORT, EVENT, HISTORY)
    )
    return judged_ns > 0 and drawn_ns < max(judged_ns, noted_ns)


def draw_report(folder: Path) -> bytes:
    """From the folder alone, so that a copy of it gives the same report anywhere."""
    from shmd.report.page import render

    about = json.loads((folder / EVENT).read_bytes())
    config = Config.model_validate(about["config"])
    waveforms, losses = _read_waveforms(folder / WAVEFORMS, config)
    with np.load(folder / READINGS) as arrays:
        data = EventData(
            Event.model_validate(about["event"]),
            waveforms,
            arrays["reading_s"],
            arrays["readings"],
            [Baseline.model_validate(baseline) for baseline in about["baselines"].values()],
        )
    alarms = [Alarm.model_validate(alarm) for alarm in about["alarms"]]
    files = [digest_of(folder / name) for name in (WAVEFORMS, READINGS, EVENT, HISTORY) if (folder / name).exists()]
    origin = Origin(files, ["shmd", "report", str(folder.absolute())], losses=losses)
    return render(config, data, alarms, origin, kept_history(folder) or History())


def _read_waveforms(path: Path, config: Config) -> tuple[Waveforms, list[str]]:
    """With what could not be read of them. They must fit in memory anyway, so no temporary file wears the disk."""
    from shmd.formats.losses import tell
    from shmd.formats.reading import read_quietly

    record, names = read_quietly(path, spool=Spool(in_memory=True)), config.channel_names
    blocks = [block for take in record.takes(names) for block in take.blocks(names, take.length)]
    samples = blocks[0].samples if len(blocks) == 1 else np.concatenate([block.samples for block in blocks])
    waveforms = Waveforms(names, blocks[0].start_ns, blocks[0].rate_hz, samples)
    return waveforms, list(tell(record.losses, Voice.of(config.site)))


def write_report(folder: Path) -> None:
    note_history(folder)
    write_whole(folder / REPORT, draw_report(folder))
