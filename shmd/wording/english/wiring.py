"""The checks of the wiring, and the sheet for the handover, in English."""

CATALOGUE: dict[str, str] = {}
