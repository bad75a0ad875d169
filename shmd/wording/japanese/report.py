"""The report, in Japanese."""

CATALOGUE: dict[str, str] = {}
