"""What a file held that did not become samples. A reader uses each part of a file, or reports it here."""

from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal, get_args

from shmd.text import printable
from shmd.wording import Voice

MOST_NAMED = 3  # files of one kind of loss, or columns in one sentence: page 1 of the report must hold them
LONGEST_NAME = 40  # characters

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


def may_be_unfinished(losses: list[Loss]) -> bool:
    """A file that is still being written looks cut, or has zeros where its recorder has reserved room."""
    return any(loss.kind in ("cut", "zeros") for loss in losses)


def tell(losses: list[Loss], voice: Voice) -> list[str]:
    """A sentence for each file and kind, the gravest kind first. Many files with one kind share a sentence."""
    sentences = []
    for kind in get_args(LossKind):
        by_file: dict[str, list[Loss]] = {}
        for loss in losses:
            if loss.kind == kind:
                by_file.setdefault(loss.file, []).append(loss)
        files = list(by_file.values())
        groups = [[own] for own in files] if len(files) <= MOST_NAMED else [files]
        sentences += [_sentence(group, voice) for group in groups]
    return sentences


def _sentence(files: list[list[Loss]], voice: Voice) -> str:
    """The place is that of the first loss in the first file, and the amount is that of all."""
    first, losses = min(files[0], key=lambda loss: loss.first), [loss for own in files for loss in own]
    named = list(dict.fromkeys(loss.what[:LONGEST_NAME] for loss in losses if loss.what))
    lines, size = (sum(loss.count for loss in losses if loss.unit == unit) for unit in ("line", "byte"))
    sentence = voice.say(
        f"files.{first.kind}",
        file=PurePath(first.file).name,
        more=len(files) - 1 or None,
        what=", ".join(named[:MOST_NAMED] + ["…"] * (len(named) > MOST_NAMED)) or None,
        lines=lines if lines > 1 else None,
        bytes=size or None,
        **{first.unit: first.first},
    )
    return printable(sentence)
