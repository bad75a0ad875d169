"""From a finding to a sentence. It decides nothing.

A catalogue holds one template for each code. A part in [[double brackets]] is left out if a value in it is unknown.
"""

import re
from string import Formatter
from typing import Any

from shmd.messages import Finding, Values
from shmd.wording import english


class _Filler(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if value is None:
            raise LookupError
        if format_spec in english.TERMS:
            return english.TERMS[format_spec].get(value, str(value))
        match format_spec:
            case "percent":
                return f"{100 * abs(value):.0f} %"
            case "drift":
                return f"{float(f'{100 * abs(value):.2g}'):g} %"
            case "figure":
                return f"{float(f'{abs(value):.3g}'):g}"
        return format(value, format_spec)


def sentence(code: str, values: Values) -> str:
    filler, parts = _Filler(), []
    for index, part in enumerate(re.split(r"\[\[|\]\]", english.CATALOGUE[code])):
        try:
            parts.append(filler.vformat(part, (), values))
        except LookupError:
            if index % 2 == 0:
                raise
    return "".join(parts)


def word(finding: Finding) -> Finding:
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
    return finding.model_copy(update={"text": sentence(finding.code, derived | values)})
