"""Logs go to standard error: readable on a terminal, and JSON lines otherwise."""

import sys
import time
from collections import Counter
from typing import Any

import structlog

log = structlog.get_logger()


def configure() -> None:
    renderer: Any = structlog.processors.JSONRenderer(ensure_ascii=False)
    if sys.stderr.isatty():
        renderer = structlog.dev.ConsoleRenderer(repr_native_str=True)
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            structlog.processors.format_exc_info,
            renderer,
        ],
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )


class Complaints:
    """Counts every occurrence of a trouble, and logs each kind at most once a minute."""

    INTERVAL_S = 60.0

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.latest = ""
        self.logged_at: dict[str, float] = {}

    def note(self, kind: str, detail: object, **fields: object) -> None:
        self.counts[kind] += 1
        self.latest = f"{kind}: {detail}"[:300]
        if time.monotonic() - self.logged_at.get(kind, -self.INTERVAL_S) >= self.INTERVAL_S:
            self.logged_at[kind] = time.monotonic()
            log.warning(kind, detail=str(detail)[:300], so_far=self.counts[kind], **fields)
