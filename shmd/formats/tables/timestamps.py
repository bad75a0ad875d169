"""Dates and times of day in a table, in their common spellings."""

import re
import unicodedata
from datetime import datetime, timedelta, timezone

from shmd.errors import InputError
from shmd.formats.files import Options
from shmd.records import NS

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
DATE = re.compile(
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/.年 ])(?P<b>\d{1,2}|[a-z]{3,9}),?[-/.月 ](?P<c>\d{1,4})日?",
    re.IGNORECASE,
)
STAMP = re.compile(
    rf"(?P<minute>(?:{DATE.pattern}[ T_,]+)?(?:(?P<hour>\d\d?)[:時])?(?P<min>\d\d?))[:分]"
    r"(?P<second>\d\d?)(?:[.,](?P<fraction>\d{1,12}))?秒? ?(?P<half>[ap]m)? ?"
    r"(?P<zone>Z|UTC|GMT|JST|[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
DAY_NS = 86_400 * NS


class Timestamps:
    """Parses a column from top to bottom. Times with no date count from midnight, and may pass the next one."""

    def __init__(self, options: Options) -> None:
        self.options, self.dated = options, False
        self.minute_key: object = None
        self.minute_ns = self.days_passed = 0

    def parse(self, text: str) -> int:
        found = STAMP.fullmatch(text) or STAMP.fullmatch(unicodedata.normalize("NFKC", text).strip())
        if not found:
            raise InputError(f'"{text[:40]}" is not a time')
        if (key := found.group("minute", "half", "zone")) != self.minute_key:
            self.minute_ns, self.minute_key = self._minute_ns(found), key
        return self.minute_ns + int(found["second"]) * NS + int((found["fraction"] or "")[:9].ljust(9, "0"))

    def _minute_ns(self, found: re.Match[str]) -> int:
        hour, minute, self.dated = int(found["hour"] or 0), int(found["min"]), bool(found["a"])
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"].lower() == "pm")
        if not self.dated:
            cycle_ns, clock_ns = DAY_NS if found["hour"] else DAY_NS // 24, (60 * hour + minute) * 60 * NS
            self.days_passed += clock_ns + self.days_passed * cycle_ns < self.minute_ns - cycle_ns // 2
            return clock_ns + self.days_passed * cycle_ns
        if found["hour"] is None:
            raise InputError(f'"{found[0]}" has no seconds; save the times as 2024-03-01 12:34:56.789')
        try:
            moment = datetime(*self._date(found), hour, minute, tzinfo=_zone(found["zone"]))
        except ValueError as error:
            raise InputError(f'"{found[0]}" is not a date: {error}') from None
        # When clocks go back an hour occurs twice, and the rows' order says which is meant.
        first, second = (self.options.local_ns(moment.replace(fold=fold)) for fold in (0, 1))
        return second if self.minute_key and first < self.minute_ns else first

    def _date(self, found: re.Match[str]) -> tuple[int, int, int]:
        texts = found.group("a", "b", "c")
        a, b, c = (int(text) if text.isdecimal() else _MONTHS.index(text[:3].lower()) + 1 for text in texts)
        if texts[0].isdecimal() and len(texts[0]) == 4:
            return a, b, c
        order = self.options.date_order
        if not texts[0].isdecimal() or (b > 12 and not order):
            order = "mdy"
        elif not texts[1].isdecimal() or (not order and (a > 12 or a == b or found["mark"] == ".")):
            order = "dmy"
        if order is None or (len(texts[2]) != 4 and not self.options.date_order and "".join(texts).isdecimal()):
            raise InputError(f'the date in "{found[0]}" is ambiguous; set date_order = "dmy" or "mdy" under [files]')
        year = c if c > 99 else c + (2000 if c < 69 else 1900)
        return (year, b, a) if order == "dmy" else (year, a, b)


def _zone(text: str | None) -> timezone | None:
    if not text:
        return None
    digits = text[1:].replace(":", "") if text[0] in "+-" else "09" if text.upper() == "JST" else "00"
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return timezone(-offset if text[0] == "-" else offset)
