"""What a filter asks of a model.

A model is a named tuple with the methods below, written in the Python that numba compiles. Each filter is
compiled once per model class, with the methods inlined and the sizes known.
"""

import inspect
from typing import Any, Protocol

from numba import types
from numba.extending import overload_method

from shmd.arrays import Floats
from shmd.compiled import STEP_OPTIONS


class Model(Protocol):
    """x' = f(x, drive), y = h(x, drive). The state lists what moves first, then the constant parameters."""

    def sizes(self) -> tuple[int, int, int]:
        """Lengths of the state, of its moving part, and of an observation."""

    def advance(self, state: Floats, drive: Any, moved: Floats) -> None:
        """Write the moving part of f(state) to `moved`."""

    def linearise_advance(self, state: Floats, drive: Any, moved: Floats, jacobian: Floats) -> None:
        """As `advance`, and write ∂moved/∂state."""

    def observe(self, state: Floats, drive: Any, expected: Floats) -> None:
        """Write h(state) to `expected`."""

    def linearise_observe(self, state: Floats, drive: Any, expected: Floats, jacobian: Floats) -> None:
        """As `observe`, and write ∂expected/∂state."""


def _let_compiled_code_call(name: str) -> None:
    def find(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, name, None)

    # Numba binds a call's arguments by this signature, so it must be the method's own.
    find.__signature__ = inspect.signature(getattr(Model, name))  # type: ignore[attr-defined]
    overload_method(types.BaseNamedTuple, name, strict=False, jit_options=STEP_OPTIONS)(find)


for _name in ("sizes", "advance", "linearise_advance", "observe", "linearise_observe"):
    _let_compiled_code_call(_name)
