"""EVT, SAC, GCF, Reftek and more, through ObsPy.

It runs in a child process, since some of its readers are in C and a damaged file can crash them.
"""

import importlib.util
import json
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import warnings
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from shmd import units
from shmd.errors import InputError
from shmd.formats.files import (
    LARGEST_WHOLE_BYTES,
    File,
    NotAcceleration,
    NotARecord,
    Options,
    checked_rate,
    checked_time,
)
from shmd.formats.labels import Direction, seed_direction
from shmd.records import Trace

NAME = "ObsPy"
# Not ObsPy's whole list: its PICKLE would run a file's code, and others open the files that a header names.
FORMATS = (
    "KINEMETRICS_EVT",
    "SAC",
    "REFTEK130",
    "GCF",
    "GSE2",
    "GSE1",
    "SEISAN",
    "SACXY",
    "SLIST",
    "TSPAIR",
    "SH_ASC",
    "Y",
    "SEG2",
    "AH",
    "PDAS",
    "DMX",
)
SAC_QUANTITIES = {6: "displacement", 7: "velocity"}
PATIENCE_S = 120.0
_TEXT_FORMATS = re.compile(rb"TIMESERIES |WID[12] |BEGIN (GSE|IMS)|DELTA: |([-+.\deE ]{75}\r?\n){14}[-\d ]{50}\r?\n")


def recognises(file: File) -> bool:
    return "\x00" in "".join(file.head_lines[:20]) or bool(_TEXT_FORMATS.match(file.head))


class _Child:
    """Started on the first file, and kept for the rest of one `read`."""

    def __init__(self) -> None:
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen([sys.executable, "-P", "-m", __name__], text=True, **pipes)
        weakref.finalize(self, self.process.communicate)

    def convert(self, folder: str) -> Any:
        assert self.process.stdin and self.process.stdout
        (timer := threading.Timer(PATIENCE_S, self.process.kill)).start()
        try:
            print(json.dumps(folder), file=self.process.stdin, flush=True)
            while (line := self.process.stdout.readline()) and line != "converted\n":
                pass
        finally:
            timer.cancel()
        return json.loads(Path(folder, "answer").read_text()) if line else None


def read(file: File, options: Options) -> Iterator[Trace]:
    if importlib.util.find_spec("obspy") is None:
        raise NotARecord(
            'it is in no format that shmd reads by itself; for EVT, SAC, GCF and more, install "shmd[obspy]"'
        )
    if file.size > LARGEST_WHOLE_BYTES:
        raise InputError(f"it is in no format that shmd streams, and over the {LARGEST_WHOLE_BYTES >> 20} MB of others")
    with tempfile.TemporaryDirectory() as folder:
        with file.open() as source, Path(folder, "record").open("wb") as copy:
            shutil.copyfileobj(source, copy)
        child = options.kept[NAME] = options.kept.get(NAME) or _Child()
        if (answer := child.convert(folder)) is None:
            del options.kept[NAME]
            raise InputError("it is damaged: ObsPy failed on it")
        if isinstance(answer, str):
            raise InputError(f"it is truncated or damaged: {answer}")
        if not answer:
            raise NotARecord
        for index, about in enumerate(answer):
            if about["quantity"] in SAC_QUANTITIES:
                raise NotAcceleration(SAC_QUANTITIES[about["quantity"]])
            direction: Direction = about["direction"] or seed_direction(about["id"])
            yield Trace(
                about["id"].lstrip(".") or f"ch{index + 1}",
                checked_rate(about["rate_hz"]),
                options.spool.keep(np.load(Path(folder, f"{index}.npy"))),
                about["unit"],
                about["start_ns"] and checked_time(about["start_ns"]),
                site=about["station"] or None,
                **direction,
            )


def _convert(folder: Path) -> list[dict[str, Any]]:
    import obspy
    from obspy.core.util.misc import buffered_load_entry_point

    path, answer = str(folder / "record"), []
    kind = next(
        (k for k in FORMATS if buffered_load_entry_point("obspy", f"obspy.plugin.waveform.{k}", "isFormat")(path)), None
    )
    # Only EVT states its scale in a known unit. `calib` is left alone, or it would be applied twice.
    scaled = {"apply_calib": True} if kind == "KINEMETRICS_EVT" else {}
    for index, trace in enumerate(obspy.read(path, kind, check_compression=False, **scaled) if kind else []):
        np.save(folder / f"{index}.npy", np.asarray(trace.data, float))
        sac, direction = trace.stats.get("sac", {}), dict[str, Any]()
        if "cmpinc" in sac and "cmpaz" in sac:
            direction = {"azimuth_deg": float(sac["cmpaz"]) % 360} if 45 < sac["cmpinc"] < 135 else {"vertical": True}
        answer.append(
            {
                "id": trace.id,
                "station": trace.stats.station,
                "rate_hz": float(f"{trace.stats.sampling_rate:.6g}"),
                "start_ns": trace.stats.starttime.ns or None,
                "unit": units.SI if scaled else units.COUNTS,
                "quantity": int(sac.get("idep", 0)),
                "direction": direction,
            }
        )
    return answer


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for request in sys.stdin:
        try:
            reply: object = _convert(Path(json.loads(request)))
        except Exception as error:  # ObsPy's readers raise whatever they meet
            reply = f"{type(error).__name__}: {error}"[:200].replace("\n", " ")
        Path(json.loads(request), "answer").write_text(json.dumps(reply))
        print("\nconverted", flush=True)
