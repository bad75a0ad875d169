"""What commands print, in Japanese."""

CATALOGUE: dict[str, str] = {}
