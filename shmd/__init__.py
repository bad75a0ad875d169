"""Real-time structural health monitoring.

The names in `__all__` are the public library, described in docs/library.md. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Imported on first use, so that `shmd --help` does not wait for numba.
_HOMES = {
    "Block": "records",
    "Client": "client",
    "InputError": "errors",
    "Pipeline": "pipeline",
    "Silence": "records",
    "identify": "library.models",
    "load_config": "config",
    "modes": "library.ambient",
    "read": "formats.reading",
    "reconstruct": "library.models",
    "track": "library.tracking",
}
__all__ = [
    "Block",
    "Client",
    "InputError",
    "Pipeline",
    "Silence",
    "identify",
    "load_config",
    "modes",
    "read",
    "reconstruct",
    "track",
]

if TYPE_CHECKING:
    from shmd.client import Client
    from shmd.config import load_config
    from shmd.errors import InputError
    from shmd.formats.reading import read
    from shmd.library.ambient import modes
    from shmd.library.models import identify, reconstruct
    from shmd.library.tracking import track
    from shmd.pipeline import Pipeline
    from shmd.records import Block, Silence


def __dir__() -> list[str]:
    """So that a notebook can complete the names that are not imported yet."""
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'shmd' has no attribute {name!r}")
    return getattr(importlib.import_module(f"shmd.{_HOMES[name]}"), name)
