"""The dashboard, in English."""

CATALOGUE: dict[str, str] = {}
