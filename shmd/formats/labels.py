"""Floors and directions, as channel names and headers spell them."""

import re
import unicodedata
from typing import NamedTuple

STOREY_HEIGHT_M = 3.5  # assumed where only floor numbers are known
ROOF = "roof"
_AZIMUTHS = {"ns": 0.0, "n": 0.0, "north": 0.0, "ew": 90.0, "e": 90.0, "east": 90.0, "x": 90.0, "y": 0.0}
_VERTICAL = {"up", "ud", "z", "v", "vertical", "down"}
_GROUND = r"\b(gl|ground|grnd|base|foundation|street)\b|地上|地盤"


class Label(NamedTuple):
    place: str | None
    azimuth_deg: float | None
    vertical: bool


def read_label(name: str) -> Label:
    """What a column's name, such as "192-09F", "NS roof" or "floor4", says."""
    words = re.findall(r"[^\W_]+", name.casefold())
    azimuth = next((_AZIMUTHS[word] for word in words if word in _AZIMUTHS), None)
    if found := re.match(r"(\d{3})-", name):
        azimuth = float(found[1])
    return Label(name if floor_of(name) is not None else None, azimuth, bool(_VERTICAL & set(words)))


def floor_of(place: str) -> int | str | None:
    """Storeys above the ground, so 0 for the first floor and −1 for the first basement; or `ROOF`."""
    text = re.sub(r"[_-]", " ", unicodedata.normalize("NFKC", place).casefold())
    if re.search(r"\b(roof|rfl?|top|penthouse|ph|p\d?f)\b|屋上", text):
        return ROOF
    if found := re.search(r"\bb(\d{1,2})f?\b|\bbasement\b|\bbsmt\b|\bbf\b|地下(\d{1,2})?", text):
        return -int(found[1] or found[2] or 1)
    numbered = r"\b(\d{1,3}) ?(?:f\b|fl\b|階)|\b(\d{1,3})(?:st|nd|rd|th)? (?:floor|flr|fl|level)\b"
    if found := re.search(numbered + r"|\b(?:floor|flr|level) ?(\d{1,3})\b", text):
        return max(int(found[1] or found[2] or found[3]) - 1, 0)
    return 0 if re.search(_GROUND, text) else None
