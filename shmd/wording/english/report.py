"""The report, in English."""

CATALOGUE: dict[str, str] = {}
