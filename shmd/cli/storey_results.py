"""What `shmd identify` writes and shows."""

import json
from pathlib import Path

from shmd.cli.summary import say, table
from shmd.config import Axis, Config
from shmd.offline.identify import Identified
from shmd.stiffness.configured import has_masses, shear_of
from shmd.stiffness.methods import DIVERGED, POOR_FIT, Storey
from shmd.wording import Voice


def write_storeys(config: Config, result: Identified, out: Path) -> list[Path]:
    out.mkdir(parents=True, exist_ok=True)
    rows = {name: [storey.model_dump() for storey in storeys] for name, storeys in result.storeys.items()}
    files = {out / "storeys.json": json.dumps(rows, indent=1, ensure_ascii=False) + "\n"}
    if result.spans:
        spans = {name: [span.model_dump() for span in some] for name, some in result.spans.items()}
        files[out / "spans.json"] = json.dumps(spans, indent=1, ensure_ascii=False) + "\n"
    if tables := [_fitted(axis, result.storeys[axis.name]) for axis in config.axes if axis.building]:
        files[out / "fitted-building.txt"] = "\n".join(tables)
    for path, text in files.items():
        path.write_text(text, encoding="utf-8")
    return list(files)


def _fitted(axis: Axis, storeys: list[Storey]) -> str:
    """A table to paste into the configuration."""
    guess, found = shear_of(axis), {storey.storey: storey for storey in storeys}
    lists = {"storey_heights_m": [b - a for a, b in zip(axis.levels_m, axis.levels_m[1:], strict=False)]}
    lists["mass_kg"], lines = guess.mass.tolist(), [f"# For axis {json.dumps(axis.name, ensure_ascii=False)}"]
    for key, first in (("stiffness_n_m", guess.stiffness), ("damping_n_s_m", guess.damping)):
        values = [getattr(found.get(number), key, None) for number in range(1, len(first) + 1)]
        values = [v or getattr(found.get(n), f"shared_{key}", None) for n, v in enumerate(values, 1)]
        lists[key] = [value or guessed for value, guessed in zip(values, first.tolist(), strict=True)]
        if None in values:
            kept = ", ".join(str(number) for number, value in enumerate(values, 1) if value is None)
            lines.append(f"# {key} is still the first guess for storeys {kept}")
    lines.append("[axes.building]")
    for key, numbers in lists.items():
        # Pasted back, assumed masses would pass for known ones.
        assumed = "# assumed: " * (key == "mass_kg" and not has_masses(axis))
        lines.append(f"{assumed}{key} = [{', '.join(f'{x:.5g}' for x in numbers)}]")
    return "\n".join(lines) + "\n"


def _with_std(value: float | None, std: float | None) -> list[str]:
    return ["-", ""] if value is None or std is None else [f"{value:.4g}", f"{100 * std / value:.1f}"]


def show_storeys(config: Config, result: Identified, written: list[Path]) -> None:
    for note in result.notes:
        say(note, "yellow")
    guesses = {a.name: shear_of(a).stiffness for a in config.axes if a.building and a.building.stiffness_n_m}
    for name, storeys in result.storeys.items():
        rows, notes = [], dict[str, list[str]]()
        for storey in reversed(storeys):
            k = storey.stiffness_n_m
            share = [f"{100 * k / guesses[name][storey.storey - 1]:.0f}" if k else "-"] if name in guesses else []
            stiffness, damping = (k, storey.stiffness_std_n_m), (storey.damping_n_s_m, storey.damping_std_n_s_m)
            rows.append([str(storey.storey), *_with_std(*stiffness), *share, *_with_std(*damping)])
            if storey.shared_stiffness_n_m:
                rows[-1][1] = f"({storey.shared_stiffness_n_m:.3g})"
                if name in guesses:
                    rows[-1][3] = f"({100 * storey.shared_stiffness_n_m / guesses[name][storey.storey - 1]:.0f})"
            for note in storey.note.split("; ") if storey.note else []:
                notes.setdefault(note, []).insert(0, str(storey.storey))
        say(f"\n{name}", "bold")
        table(["Storey", "Stiffness N/m", "± %", *["% of model"] * (name in guesses), "Damping N s/m", "± %"], rows, 0)
        for note, numbers in notes.items():
            say(f"Storey {', '.join(numbers)}: {note}.", "red" if note in (POOR_FIT, DIVERGED) else "yellow")
        if any(storey.shared_stiffness_n_m for storey in storeys):
            say("In brackets: if the storeys between two sensors kept the first guess's proportions.", "dim")
        for hz, misfit in {(storey.highest_hz, storey.misfit): None for storey in storeys}:
            if misfit is not None:
                say(f"Up to {hz:.3g} Hz, {100 * misfit:.0f} % of the floors' relative motion is unexplained.", "dim")
        for span in reversed(result.telling_spans().get(name, [])):
            say(span.sentence(Voice.of(config.site), name))
    say(f"\nResults: {', '.join(map(str, written))}")
