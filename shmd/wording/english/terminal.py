"""What commands print, in English."""

CATALOGUE: dict[str, str] = {}
