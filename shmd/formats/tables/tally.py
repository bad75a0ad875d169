"""Counts what a table held that did not become samples."""

from dataclasses import replace

from shmd.formats.losses import Loss, LossKind


class Tally:
    """One loss of each kind, so that the list stays short however damaged the file is."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.losses: dict[tuple[LossKind, str | None], Loss] = {}

    def add(self, kind: LossKind, line: int, count: int = 1, what: str | None = None) -> None:
        if count:
            was = self.losses.get((kind, what), Loss(self.file, kind, line, 0, what=what))
            self.losses[kind, what] = replace(was, first=min(was.first, line), count=was.count + count)
