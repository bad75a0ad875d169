"""The checks of the wiring, and the sheet for the handover, in Japanese."""

CATALOGUE: dict[str, str] = {}
