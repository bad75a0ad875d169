"""What `shmd reconstruct` writes and shows."""

import csv
import json
from pathlib import Path

import numpy as np

from shmd import __version__
from shmd.cli.summary import number, say, table
from shmd.library.models import Reconstructed
from shmd.records import Samples
from shmd.text import spreadsheet_safe

NO_EVIDENCE = "This is worked back through the model, so it is no evidence that the structure still matches the model."


def _write_table(path: Path, times: Samples, columns: dict[str, Samples]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["t_s", *map(spreadsheet_safe, columns)])
        form = "%.6f" + ",%.7g" * len(columns) + "\n"
        for pieces in zip(*(samples.chunks(2**16) for samples in (times, *columns.values())), strict=True):
            file.write((form * len(pieces[0]) % tuple(np.column_stack(pieces).ravel().tolist())).replace("nan", ""))


def write_ground(result: Reconstructed, method: str, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    _write_table(out / "input.csv", result.times, {name: m.values for name, m in result.motions.items()})
    _write_table(out / "input-std.csv", result.times, {name: m.deviations for name, m in result.motions.items()})
    rejected = out / "input-diverged.csv"
    rejected.unlink(missing_ok=True)  # an earlier run's would pass for this one's
    if method == "ica-printed" and any(motion.diverged for motion in result.motions.values()):
        _write_table(rejected, result.times, {name: m.rejected for name, m in result.motions.items()})
    inputs, rows = {}, []
    for name, motion in result.motions.items():
        peak = max(float(np.nan_to_num(abs(piece), nan=-1).max()) for piece in motion.values.chunks())
        error, trusted = motion.error, motion.trusted_hz
        inputs[name] = {"peak_m_s2": peak if peak >= 0 else None, "trusted_hz": trusted, "error": error}
        inputs[name] |= {
            "frequency_ratio": motion.frequency_ratio,
            "misfit": motion.misfit,
            "diverged": motion.diverged,
        }
        band = f"{trusted[0]:.2g} to {trusted[1]:.3g}" if trusted else "-"
        rows.append([name, number(peak if peak >= 0 else None), band, number(error, 100)])
    about = {"version": 1, "shmd": __version__, "method": method, "inputs": inputs, "notes": result.notes}
    (out / "input.json").write_text(json.dumps(about, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    result.plot().savefig(out / "input.png", dpi=130)
    table(["Input", "Peak m/s²", "Trusted, Hz", "Rms error against its sensor, %"], rows)
    for note in result.notes:
        say(note, "yellow")
    if rejected.exists():
        say(f"For study only, what it found is in {rejected}.", "dim")
    say(NO_EVIDENCE, "dim")
    say(f"Results: {out / 'input.csv'} (its deviations and a plot are beside it)")
