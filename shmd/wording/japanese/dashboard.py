"""The dashboard, in Japanese."""

CATALOGUE: dict[str, str] = {}
