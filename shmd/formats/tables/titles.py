"""What a column's title says: its name, its unit, and whether it is a time."""

import re
import unicodedata
from typing import NamedTuple

from shmd import units

SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0, "秒": 1.0, "min": 60.0}
SECONDS |= dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds", "ミリ秒"), 1e-3)
SECONDS |= dict.fromkeys(("us", "μs", "usec", "μsec", "micros", "microsecond", "microseconds"), 1e-6)
SECONDS |= dict.fromkeys(("ns", "nsec", "nanos", "nanosec", "nanoseconds"), 1e-9)
SECONDS |= {"h": 3600.0, "day": 86_400.0, "days": 86_400.0}
_TIME_NAME = re.compile(
    r"t|(elapsed|rel|relative|unix|epoch|utc|local|sample|system|excel|serial|gps|host|pc|device|sensor|abs)?.?"
    r"(time|time.?stamp|secs?|seconds|zeit|temps|tiempo|tempo)([ _/]s|.utc|.jst|.unix|.epoch)?"
    r"|(経過|測定|計測|相対)?(時間|時刻|秒|日時)|タイムスタンプ|date.?time|date|t[ _/]s|ts"
    r"|utc|ticks?|tmstamp|created.at|epoch|unix|elapsed|uptime|x_value"
    r"|seconds.elapsed|millis|micros"
)
_COUNTER = re.compile(
    r"|#|no\.?|n|i|id|idx|index|row|samples?|step|scan|record|number|count(er)?|seq(uence)?|recnbr|packet|frame"
    r"|(sample|record|data|seq).?(no\.?|number|index|id)|(データ)?番号|連番|unnamed: 0"
)
_OTHER_UNIT = re.compile(
    r"°[cf]?|deg ?[cf]?|%(rh)?|[hk]?pa|hz|dbm?|(deg|rad|°)/s|dps|[uμ](ε|e|st|t)|ts|rn|kn|ma|mpa|rpm"
)
_IN_BRACKETS = re.compile(r"(.*?)\s*[\[(]([^\[\]()]*)[\])]")


class Column(NamedTuple):
    index: int  # type: ignore[assignment]
    name: str
    unit: str | None


def is_unit(text: str) -> bool:
    plain = unicodedata.normalize("NFKC", text).casefold()
    known = units.canonical(text) or units.is_length_or_speed(text) or units.is_voltage(text)
    return bool(known or _OTHER_UNIT.fullmatch(plain)) or (plain in SECONDS and text not in ("NS", "H"))


def is_time(column: Column) -> bool:
    return bool(_TIME_NAME.fullmatch(column.name.casefold())) or (column.unit or "").casefold() in SECONDS


def may_count(column: Column) -> bool:
    """Whether its title is one that a count of rows or packets has."""
    return bool(_COUNTER.fullmatch(column.name.casefold())) and not units.canonical(column.unit or "")


def column_of(index: int, title: str, stated: str) -> Column:
    title = " ".join(unicodedata.normalize("NFKC", title).split())
    timed = re.fullmatch(rf"({_TIME_NAME.pattern})(?:[ _/]| in )?(?P<unit>{'|'.join(SECONDS)})", title.casefold())
    if timed and not _TIME_NAME.fullmatch(title.casefold()) and timed["unit"] != "h":
        return Column(index, timed[1], timed["unit"])
    if title.casefold() in ("millis", "micros"):
        return Column(index, title, title)
    found = _IN_BRACKETS.fullmatch(title) or re.fullmatch(r"(.+)[ _](gal|[a-z]*/s\S*)", title, re.IGNORECASE)
    # Other brackets, as in "Roof (east)" and "Roof (V)", belong to the name.
    if found and (
        (is_unit(found[2]) and not (stated and is_unit(stated) and units.is_voltage(found[2])))
        or (title.endswith("]") and not stated)
        or _TIME_NAME.fullmatch(found[1].casefold())
    ):
        return Column(index, found[1], found[2].strip())
    return Column(index, title, stated or None)
