"""How shmd uses numba: one decorator, one cache, and named scalars that compiled code can change."""

import hashlib
import operator
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar, cast

import numba
import numpy as np

from shmd.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model turns a division by zero into a NaN, which the filters catch, instead of an exception.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
STEP_OPTIONS = {**OPTIONS, "_nrt": False, "forceinline": True}
# What the kernels of any package may call, and what those of some call besides.
_SHARED_SOURCES = ("compiled.py", "filters/*.py", "models/*.py", "signals/*.py")
_FURTHER_SOURCES = {
    "tracking": ("tracking/*.py",),
    "pipeline": ("tracking/*.py", "pipeline/output.py"),
    "watch": ("tracking/reading.py", "memory/baseline.py", "watch/*.py"),
    "measure": ("measure/loops.py", "measure/response.py"),
    "stiffness": ("stiffness/*.py",),
    "ground": ("stiffness/*.py", "ground/*.py"),
    "simulate": ("simulate/*.py",),
}


@cache
def source_digest(package: str) -> str:
    """Identifies the compiled code. Numba alone overlooks a change in a function that a cached one calls."""
    digest = hashlib.sha256(numba.__version__.encode())
    for pattern in (*_SHARED_SOURCES, *_FURTHER_SOURCES.get(package, ())):
        for path in sorted(Path(__file__).parent.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def cache_directory(package: str = "") -> Path | None:
    """Where compiled code is kept; None if nowhere is writable, and every start must compile."""
    roots = (
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME"),
        os.path.expanduser("~/.cache"),  # noqa: PTH111 - Path.home() raises for a user with no home
    )
    for root in roots:
        if root and not root.startswith("~"):
            directory = Path(root, "shmd", source_digest(package))
            try:
                directory.mkdir(parents=True, exist_ok=True)
            except OSError:
                continue
            if os.access(directory, os.W_OK):
                return directory
    return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it for the next start."""
    directory = cache_directory(function.__module__.removeprefix("shmd.").partition(".")[0])
    # Numba reads the setting as it decorates, so the host program's own functions are not affected.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(directory or "")
    try:
        return cast(Function, numba.njit(cache=directory is not None, nogil=True, **OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = theirs


def step(function: Function) -> Function:
    """Compile a function that kernels call on every sample. It must not allocate arrays.

    Without numba's runtime it counts no references, which would cost more than its arithmetic.
    """
    return cast(Function, numba.njit(**STEP_OPTIONS)(function))


def _dot(left: Floats, right: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += left[i] * right[i]
    return total


# Only here may a sum be reordered, which lets it use vector instructions.
dot = cast(
    Callable[[Floats, Floats, int], float], numba.njit(**STEP_OPTIONS | {"fastmath": {"contract", "reassoc"}})(_dot)
)


_NumpyRecord: Any = np.record  # some releases of NumPy tell type checkers that it is final


class _Record(_NumpyRecord):  # type: ignore[misc]
    """Survives pickling as a view of an array: a plain record comes back as a copy that ignores assignments."""

    # NumPy's own versions are written in Python, and took most of the time of a tick.
    __getattribute__, __getitem__, __setattr__ = object.__getattribute__, np.void.__getitem__, np.void.__setitem__

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except ValueError:
            raise AttributeError(name) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.getitem, (np.array([self], self.dtype), 0)

    def __deepcopy__(self, memo: Any) -> Any:
        return np.array([self], self.dtype)[0]


class Scalars:
    """Declares mutable, named numbers for compiled code. Instances are NumPy records with these fields."""

    @classmethod
    @cache
    def dtype(cls) -> np.dtype[Any]:
        return np.dtype((_Record, list(cls.__annotations__.items())), align=True)

    @classmethod
    def table(cls, rows: int) -> Any:
        """An array of `rows` such records, each with the declared defaults."""
        table = np.zeros(rows, cls.dtype())
        for name in cls.__annotations__:
            table[name] = getattr(cls, name, 0)
        return table

    @classmethod
    def of(cls, rows: list[Any]) -> Any:
        """An array of such records, from a tuple of all the fields for each."""
        return np.array(rows, cls.dtype())

    @classmethod
    def new(cls) -> Self:
        return cast(Self, cls.table(1)[0])
