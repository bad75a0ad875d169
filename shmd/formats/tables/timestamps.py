"""Dates and times of day in a table, in their common spellings."""

import re
import unicodedata
from dataclasses import replace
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
    rf"(?P<minute>(?:{DATE.pattern}[ T_,-]+)?(?:(?P<before>午前|午後|[ap]m) ?)?"
    r"(?:(?P<hour>\d\d?)[:時])?(?P<min>\d\d?))[:分]"
    r"(?P<second>\d\d?)(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d{1,20}))?秒? ?(?P<half>[ap]\.?m\.?)? ?"
    r"(?P<zone>Z|JST|(?:UTC|GMT)(?:[-+]\d\d?(?::?\d\d)?)?|[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)[T_ -]?([0-2]\d):?([0-5]\d):?([0-6]\d)\.?(\d*)(Z?)")
MIDNIGHT = re.compile(r"[ T]0?0:00(?::00(?:\.0*)?)?")  # a spreadsheet's date has this time
_ZONE = re.compile(r"(?<![a-z])(?:jst|(?:utc|gmt) ?(?:[-+]\d\d?(?::?\d\d)?)?)(?![a-z])", re.IGNORECASE)
_RESPELLINGS = (
    (re.compile(r"^(\d{4}[-.]\d\d[-.]\d\d)[ T_-](\d\d)[-.](\d\d)[-.](\d\d)"), r"\1 \2:\3:\4"),
    (re.compile(r"^[A-Z][a-z]{2} ([A-Z][a-z]{2}) +(\d\d?) ([\d:.]+) (\d{4})$"), r"\2 \1 \4 \3"),  # C's ctime
    (re.compile(rf"(?<=\d){MIDNIGHT.pattern}(?= \d\d?:)"), ""),
    (re.compile(r"^0 days "), ""),  # pandas
)
DAY_NS = 86_400 * NS


class NotATime(InputError):
    """One cell is at fault, and not the way in which the whole column is written."""


class Timestamps:
    """Parses a column from top to bottom. Times with no date count from midnight, and may pass the next one."""

    def __init__(self, options: Options) -> None:
        self.options, self.dated = options, False
        self.two_fields = False  # such as 9:26, which may end in minutes or in seconds
        self.origin_ns: int | None = None
        self.minute_key: object = None
        self.minute_ns = self.days_passed = 0
        self.around_seconds: tuple[str, str] | None = None  # the text that the current minute's stamps share

    def seconds(self, text: str) -> float:
        """Since `origin_ns`. Within a minute only the seconds are parsed, which is several times as fast."""
        if self.around_seconds and self.origin_ns is not None:
            before, after = self.around_seconds
            if text.startswith(before) and text.endswith(after):
                digits = text[len(before) : len(text) - len(after)]
                if digits.replace(".", "", 1).isdecimal() and (second := float(digits)) < 61:
                    return (self.minute_ns - self.origin_ns) / NS + second
        time_ns = self.parse(text)
        if self.origin_ns is None:
            self.origin_ns = time_ns
        return (time_ns - self.origin_ns) / NS

    def parse(self, text: str) -> int:
        found = STAMP.fullmatch(text) or STAMP.fullmatch(_spelled_out(text))
        if not found or int(found["second"]) > 60 or (self.minute_key and bool(found["a"]) != self.dated):
            raise NotATime(f'"{text[:40]}" is not a time')
        if found["a"] and found["hour"] is None and not found["fraction"]:  # a spreadsheet dropped the seconds
            return self.parse(f"{found.string[: found.end('second')]}:00{found.string[found.end('second') :]}")
        if (key := found.group("minute", "half", "zone")) != self.minute_key:
            self.minute_ns, self.minute_key = self._minute_ns(found), key
        ending = found.string[max(found.end("second"), found.end("fraction")) :]
        self.around_seconds = found.string[: found.start("second")], ending
        self.two_fields = found["hour"] is None and not found["fraction"]
        return self.minute_ns + int(found["second"]) * NS + int((found["fraction"] or "")[:9].ljust(9, "0"))

    def _minute_ns(self, found: re.Match[str]) -> int:
        hour, minute, self.dated = int(found["hour"] or 0), int(found["min"]), bool(found["a"])
        if half := found["half"] or found["before"]:
            hour = hour % 12 + 12 * half.lower().startswith(("p", "午後"))
        if not self.dated:
            cycle_ns, clock_ns = DAY_NS if found["hour"] else DAY_NS // 24, (60 * hour + minute) * 60 * NS
            ahead_ns = clock_ns + self.days_passed * cycle_ns - self.minute_ns if self.minute_key else 0
            self.days_passed += (ahead_ns < -cycle_ns // 2) - (ahead_ns > cycle_ns * 0.95)
            return clock_ns + self.days_passed * cycle_ns
        if found["hour"] is None:
            raise NotATime(f'"{found[0]}" has no hour; save the times as 2024-03-01 12:34:56.789')
        try:
            next_day = (hour, minute) == (24, 0)  # as Campbell's loggers can write midnight
            moment = datetime(*self._date(found), hour - 24 * next_day, minute, tzinfo=_zone(found["zone"]))
            moment += timedelta(days=next_day)
        except ValueError as error:
            raise NotATime(f'"{found[0]}" is not a date: {error}') from None
        # When clocks go back an hour occurs twice, and the rows' order says which is meant.
        first, second = (self.options.local_ns(moment.replace(fold=fold)) for fold in (0, 1))
        return second if self.minute_key and first < self.minute_ns else first

    def _date(self, found: re.Match[str]) -> tuple[int, int, int]:
        texts = found.group("a", "b", "c")
        a, b, c = (int(text) if text.isdecimal() else _MONTHS.index(text[:3].lower()) + 1 for text in texts)
        if texts[0].isdecimal() and len(texts[0]) == 4:
            return a, b, c
        order = self.options.date_order
        if self.minute_key and not order and len(texts[2]) != 4 and "".join(texts).isdecimal():
            raise ValueError("part of its year is missing")
        if order == "ymd":
            return a + 2000 * (a < 100), b, c
        if not texts[0].isdecimal() or (b > 12 and not order):
            order = "mdy"
        elif not texts[1].isdecimal() or (not order and (a > 12 or a == b or found["mark"] == ".")):
            order = "dmy"
        if order is None or (len(texts[2]) != 4 and not self.options.date_order and "".join(texts).isdecimal()):
            raise InputError(
                f'the date in "{found[0]}" is ambiguous; set date_order = "dmy" or "mdy" under [files], '
                'or "ymd" if the year comes first'
            )
        if not self.options.date_order and texts[0].isdecimal() and texts[1].isdecimal() and a != b:
            self.options = replace(self.options, date_order=order)  # 31/03 settles the 01/04 that follows
        year = c if c > 99 else c + (2000 if c < 69 else 1900)
        return (year, b, a) if order == "dmy" else (year, a, b)


def stated_ns(text: str | None, options: Options) -> int | None:
    """A start among the settings counts only if it is a whole date and time that can be read one way."""
    stamps = Timestamps(options)
    try:
        start_ns = stamps.parse(text or "")
    except InputError:
        return None
    return start_ns if stamps.dated else None


def _zone(text: str | None) -> timezone | None:
    if not text:
        return None
    found = re.search(r"([-+])(\d\d??):?(\d\d)?$", "+9" if text.upper() == "JST" else text)
    offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0)) if found else timedelta()
    return timezone(-offset if "-" in text else offset)


def zone_in(text: str) -> timezone | None:
    """The zone that a title or a setting names, as "Time (JST)" does."""
    found = _ZONE.search(text)
    return _zone(found[0].strip()) if found else None


def is_stamp(text: str) -> bool:
    return bool(STAMP.fullmatch(text) or STAMP.fullmatch(_spelled_out(text)))


def _spelled_out(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip(" \"'[]")
    if found := COMPACT.fullmatch(text):
        return "{}-{}-{} {}:{}:{}.{}0{}".format(*found.groups())
    for pattern, spelling in _RESPELLINGS:
        text = pattern.sub(spelling, text)
    return text
