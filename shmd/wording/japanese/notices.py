"""Notifications, in Japanese."""

CATALOGUE: dict[str, str] = {}
