"""Floors and directions, as channel names and headers spell them."""

import re
import unicodedata
from typing import NamedTuple, TypedDict

STOREY_HEIGHT_M = 3.5  # assumed where only floor numbers are known
ROOF = "roof"
_AZIMUTHS = {"ns": 0.0, "n": 0.0, "north": 0.0, "ew": 90.0, "e": 90.0, "east": 90.0, "x": 90.0, "y": 0.0}
_AZIMUTHS |= {"南北": 0.0, "東西": 90.0}
_VERTICAL = {"up", "ud", "z", "v", "vertical", "down", "上下", "鉛直"}
_GROUND = r"\b(gl|ground|grnd|base|foundation|street)\b|地上|地盤"


class Label(NamedTuple):
    place: str | None
    azimuth_deg: float | None
    vertical: bool


def read_label(name: str) -> Label:
    """What a column's name, such as "192-09F", "NS roof" or "floor4", says."""
    words = re.findall(r"[^\W_]+", re.sub(r"\bu-d\b", "ud", name.casefold()))
    azimuth = next((_AZIMUTHS[word] for word in words if word in _AZIMUTHS), None)
    if found := re.match(r"(\d{3})-", name):
        azimuth = float(found[1])
    return Label(name if floor_of(name) is not None else None, azimuth, bool(_VERTICAL & set(words)))


class Direction(TypedDict, total=False):
    azimuth_deg: float
    vertical: bool
    direction: str


def read_direction(text: str) -> Direction:
    """What a header's "360 Deg", "S16W", "Up" or "Tran" says, as fields of a trace."""
    word = next(iter(re.findall(r"[a-z\d.]+", text.casefold())), "")
    if word in _VERTICAL or word in ("u", "dn", "dwn", "ver", "vert"):
        return {"vertical": True}
    if found := re.fullmatch(r"([ns])(\d\d?)([ew])", word):
        turned = int(found[2]) * (1 if found[1] + found[3] in ("ne", "sw") else -1)
        return {"azimuth_deg": (180.0 * (found[1] == "s") + turned) % 360}
    if found := re.fullmatch(r"(\d{1,3}(?:\.\d*)?)(?:deg)?", word):
        return {"azimuth_deg": float(found[1]) % 360}
    azimuth = (_AZIMUTHS | {"s": 180.0, "south": 180.0, "w": 270.0, "west": 270.0}).get(word)
    return {"azimuth_deg": azimuth} if azimuth is not None else {"direction": word.title()} if word else {}


def seed_direction(code: str) -> Direction:
    """The last letter of a SEED channel code."""
    return read_direction(code[-1]) if code.endswith(("N", "E", "Z")) else {"direction": code[-1]} if code else {}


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
