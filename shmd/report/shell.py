"""What every printed page shares: the templates, which speak through a site's voice, and their number formats."""

import math
from types import CodeType

import jinja2
from jinja2.bccache import Bucket

from shmd import __version__
from shmd.wording import Voice

UNKNOWN = "–"


class _Compiled(jinja2.BytecodeCache):
    """Compiling the templates takes far longer than filling them, so a process does it once."""

    def __init__(self) -> None:
        self.kept: dict[tuple[str, str], CodeType | None] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self.kept.get((bucket.key, bucket.checksum))

    def dump_bytecode(self, bucket: Bucket) -> None:
        self.kept[bucket.key, bucket.checksum] = bucket.code


_COMPILED = _Compiled()


def environment(voice: Voice) -> jinja2.Environment:
    """For the templates in this package. Each extends `base.html.jinja`, and fills `title`, `footer` and `body`."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("shmd.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        bytecode_cache=_COMPILED,
    )
    templates.globals |= {"voice": voice, "say": voice.say, "version": __version__}
    templates.filters |= {"figure": figure, "signed": signed, "local": voice.time, "css_text": css_text}
    return templates


def figure(value: float | None, scale: float = 1.0, unit: str = "", digits: int = 3) -> str:
    """To so many significant digits, and never with an exponent."""
    if value is None:
        return UNKNOWN
    decimals = digits - 1 - math.floor(math.log10(abs(value * scale) or 1.0))
    return f"{value * scale:.{min(max(decimals, 0), 6) if value else 0}f} {unit}".strip()


def signed(value: float | None, scale: float, decimals: int) -> str:
    if value is None:
        return UNKNOWN
    return f"{rounded:+.{decimals}f}" if (rounded := round(value * scale, decimals)) else "0"


def css_text(text: str) -> str:
    """For a string in a style sheet, where HTML's escapes mean nothing and a name must still stay text."""
    return "".join(letter if letter.isalnum() else f"\\{ord(letter):06x}" for letter in text)
