"""Notifications, in English."""

CATALOGUE: dict[str, str] = {}
