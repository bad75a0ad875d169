"""What a file held that did not become samples. A reader uses each part of a file, or reports it here."""

from dataclasses import dataclass
from typing import Literal

LossKind = Literal[
    "cut",  # the file ends inside a line or a record, or before its header says
    "zeros",  # as a power cut leaves
    "garbled",
    "header",  # one that is repeated among the samples
    "text",  # such as a summary under a table
    "fill",  # values that stand for a missing sample
    "repeated",  # rows or records that were there already
    "column",  # one that is not acceleration; `what` names it
]


@dataclass(frozen=True)
class Loss:
    file: str
    kind: LossKind
    first: int  # a line, counted from 1, or a byte, counted from 0
    count: int = 1  # in all; they need not follow each other
    unit: Literal["line", "byte"] = "line"
    what: str | None = None  # the channel, column or value, where only one is concerned
