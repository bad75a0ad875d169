"""From a finding to a sentence in the site's language. It decides nothing.

A catalogue holds one template for each key. A part in [[double brackets]] is left out if a value in it is unknown.
"""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from string import Formatter
from typing import Any, Self
from zoneinfo import ZoneInfo

from shmd.config.structure import Site
from shmd.messages import Finding, Language, SiteInfo, Tag, Values
from shmd.records import describe_time
from shmd.signals.intensity import intensity_class
from shmd.wording import english, japanese

CATALOGUES = {"en": english.CATALOGUE, "ja": japanese.CATALOGUE}
TERMS = {"en": english.TERMS, "ja": japanese.TERMS}
_STEPS = {"en": {"-": " lower", "+": " upper"}, "ja": {"-": "弱", "+": "強"}}  # of intensities 5 and 6
_LEAST_FRACTION = 1e-5  # a smaller drift is under any sensor's noise, and its fraction would only be long


@dataclass(frozen=True)
class Voice:
    """How one site is spoken of: its language, its time zone and its owner's advice."""

    language: Language = "en"
    zone: tzinfo = UTC
    own_advice: dict[Tag, str] = field(default_factory=dict)

    @classmethod
    def of(cls, site: Site | SiteInfo, language: Language | None = None) -> Self:
        return cls(language or site.language, ZoneInfo(site.timezone) if site.timezone else UTC, dict(site.advice))

    def say(self, key: str, /, **values: object) -> str:
        filler, parts = _Filler(self), []
        for index, part in enumerate(re.split(r"\[\[|\]\]", CATALOGUES[self.language][key])):
            try:
                parts.append(filler.vformat(part, (), values))
            except LookupError:
                if index % 2 == 0:
                    raise
        return "".join(parts)

    def word(self, finding: Finding) -> Finding:
        channels, values = finding.channels, finding.values
        two, loss, last = len(channels) == 2, values.get("loss"), values.get("last")
        derived: Values = {
            "axis": finding.axis,
            "channel": channels[-1] if channels else None,
            "lower": channels[0] if two else None,
            "upper": channels[1] if two else None,
            "channels": ", ".join(channels),
            "side": "above" if isinstance(loss, float) and loss < 0 else "below",
            "up_to": last if last != values.get("first") else None,
        }
        return finding.model_copy(update={"text": self.say(finding.code, **derived | values)})

    def time(self, moment: datetime) -> str:
        """In the site's zone, with the zone's name."""
        return describe_time(moment, self.zone)

    def advice(self, tag: Tag) -> str:
        """What to do."""
        return self.own_advice.get(tag) or self.say(f"advice.{tag}")


class _Filler(Formatter):
    def __init__(self, voice: Voice) -> None:
        self.voice, self.terms = voice, TERMS[voice.language]

    def format_field(self, value: Any, format_spec: str) -> str:
        if value is None:
            raise LookupError
        if format_spec in self.terms:
            return self.terms[format_spec].get(value, str(value))
        match format_spec:
            case "percent":
                return f"{100 * abs(value):.0f} %"
            case "drift":
                return _drift(abs(value), self.voice.language)
            case "figure":
                return f"{float(f'{abs(value):.3g}'):g}"
            case "time":
                return self.voice.time(datetime.fromisoformat(value) if isinstance(value, str) else value)
            case "intensity":
                name = intensity_class(value)
                return name[0] + _STEPS[self.voice.language].get(name[1:], "")
        return format(value, format_spec)


def _drift(ratio: float, language: Language) -> str:
    """Japanese engineers know drifts and slopes as fractions, such as 1/200."""
    percent = f"{float(f'{100 * ratio:.2g}'):g} %"
    if language != "ja" or not _LEAST_FRACTION <= ratio <= 0.5:
        return percent
    return f"1/{float(f'{round(1 / ratio):.3g}'):g}（{percent}）"
