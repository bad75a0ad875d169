"""Writes a page of figures, and runs its experiments on every core."""

import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("SHMD_DATA", ROOT.parent / "shared" / "data"))


class Page:
    def __init__(self, name, title, command="make validate", folder="accuracy"):
        self.path = ROOT / "docs" / folder / f"{name}.md"
        self.path.parent.mkdir(exist_ok=True)
        self.parts = [f"# {title}", f"`{command}` writes this page."]

    def text(self, text):
        self.parts.append("\n".join(line.strip() for line in text.strip().splitlines()))

    def section(self, title, text):
        self.parts.append(f"## {title}")
        self.text(text)

    def table(self, headings, rows):
        cells = [[f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
        self.parts.append(
            "\n".join("| " + " | ".join(row) + " |" for row in [headings, ["---"] * len(headings), *cells])
        )
        print(self.parts[-1], end="\n\n", flush=True)

    def figure(self, figure, name, caption):
        figure.savefig(self.path.with_name(f"{name}.png"), dpi=100)
        self.parts.append(f"![{caption}]({name}.png)")

    def save(self):
        self.path.write_text("\n\n".join(self.parts) + "\n", encoding="utf-8")


def in_parallel(function, items):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, items))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
