"""What the decorators make of a function. Python and compiled code each call a version of their own."""

import gc
from collections.abc import Callable
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

from shmd.compiled.files import KernelCache
from shmd.compiled.linking import deferring

# Each is given a kernel's name when the cache lacks it, before the wait for it begins.
watchers: list[Callable[[str], None]] = []


class _Inner(CPUDispatcher):  # type: ignore[misc]
    """For compiled callers, which need none of the code that unpacks Python's objects."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # Numba would compile it again for each constant that is passed to it.
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)


class Compiled(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], options: dict[str, Any], kept: bool) -> None:
        options = options | {"nopython": True, "no_cfunc_wrapper": True}
        self.inner = _Inner(function, targetoptions=options | {"no_cpython_wrapper": True})
        super().__init__(function, targetoptions=options)
        self.files = KernelCache(function, self.targetctx) if kept else None

    @property
    def _numba_type_(self) -> Any:
        return self.inner._numba_type_

    def __reduce__(self) -> str:
        """Pickled by its name, like any function."""
        return str(self.py_func.__qualname__)

    def _compilation_chain_init_hook(self) -> None:
        """Numba's search for its extensions is slow, and it repeats that search before it compiles."""

    def compile(self, signature: tuple[Any, ...]) -> Any:
        with global_compiler_lock:
            if signature in self.overloads:
                return self.overloads[signature].entry_point
            if not self.files:
                return self._build(signature)
            if entry := self._load(self.files, signature):
                return entry
            for watcher in watchers:
                watcher(self.files.name)
            with self.files.turn(signature):
                if not (entry := self._load(self.files, signature)):
                    entry = self._build(signature)
                    self.files.save(signature, self.overloads[signature])
            return entry

    def _load(self, files: KernelCache, signature: tuple[Any, ...]) -> Any:
        if (result := files.load(signature)) is None:
            return None
        self.add_overload(result)
        return result.entry_point

    def _build(self, signature: tuple[Any, ...]) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # nearly all that the compiler makes is kept, so looking for garbage only takes time
        try:
            self.targetctx.refresh()  # compiles numba's runtime, which must not be put off
            with deferring(self.targetctx.codegen()):
                return super().compile(signature)
        finally:
            if collecting:
                gc.enable()
