"""Units of acceleration, as people spell them."""

import re
import unicodedata
from functools import lru_cache

SI, COUNTS = "m/s2", "counts"
ABSENT = "absent"  # in place of the unit of a column that holds only NaN
GRAVITY = 9.80665
TO_SI = {SI: 1.0, "gal": 0.01, "mm/s2": 1e-3, "um/s2": 1e-6, "nm/s2": 1e-9, "g": GRAVITY}
TO_SI |= {"milli-g": GRAVITY / 1000, "in/s2": 0.0254, "ft/s2": 0.3048}
_SYNONYMS = {"cm/s2": "gal", "gals": "gal", "ガル": "gal", "mg": "milli-g", "count": COUNTS, "cnt": COUNTS}
_SYNONYMS |= {"lsb": COUNTS, "digit": COUNTS, "digits": COUNTS, "カウント": COUNTS, "g's": "g"}
_NOT_ACCELERATION = re.compile(r"(m|cm|mm|um|nm|in|ft)(/s)?|kine")


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("−", "-")
    text = re.sub(r"[\s^*]", "", text).replace("sec", "s")
    return re.sub(r"(/s/s|/ss|[.·]?s-2)$", "/s2", text)


@lru_cache(maxsize=256)
def canonical(text: str) -> str | None:
    """A key of `TO_SI`, or `COUNTS`; None if the text is neither."""
    plain = _SYNONYMS.get(_plain(text), _plain(text))
    return plain if plain in TO_SI or plain == COUNTS else None


def is_length_or_speed(text: str) -> bool:
    return bool(_NOT_ACCELERATION.fullmatch(_plain(text)))


def is_voltage(text: str) -> bool:
    return _plain(text) in ("v", "mv", "uv", "volt", "volts", "mvolts", "mv/v")
