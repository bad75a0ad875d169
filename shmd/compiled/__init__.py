"""How shmd uses numba: its decorators, and named scalars that compiled code can change."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any, Self, TypeVar, cast

import numpy as np

from shmd.arrays import Floats
from shmd.compiled.functions import Compiled

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model turns a division by zero into a NaN, which the filters catch, instead of an exception.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
STEP_OPTIONS = {**OPTIONS, "_nrt": False, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it for the next start."""
    return cast(Function, Compiled(function, OPTIONS | {"nogil": True}, kept=True))


def step(function: Function) -> Function:
    """Compile a function that kernels call on every sample. It must not allocate arrays.

    Without numba's runtime it counts no references, which would cost more than its arithmetic.
    """
    return cast(Function, Compiled(function, STEP_OPTIONS, kept=False))


def _dot(left: Floats, right: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += left[i] * right[i]
    return total


# Only here may a sum be reordered, which lets it use vector instructions.
dot = cast(
    Callable[[Floats, Floats, int], float],
    Compiled(_dot, STEP_OPTIONS | {"fastmath": {"contract", "reassoc"}}, kept=False),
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
