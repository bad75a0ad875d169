"""Compiled code on the disk: one file for each kernel, types of arguments and kind of processor.

Numba's own cache cannot be read from a folder that is not writable, and its index is not safe from two processes that
write at once. It also loads the whole compiler first, which takes longer than loading every kernel.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

# What `shmd compile --shared` fills. It serves every user of this installation, who need only read it.
SHARED_ROOT = Path(sys.prefix, "share")
# What the kernels of any package may call, and what those of some call besides.
_SHARED_SOURCES = ("compiled/*.py", "filters/*.py", "models/*.py", "signals/*.py")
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
    """Identifies the compiled code: a kernel must be compiled again when a function that it calls has changed."""
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    digest = hashlib.sha256(repr(versions).encode())
    for pattern in (*_SHARED_SOURCES, *_FURTHER_SOURCES.get(package, ())):
        for path in sorted(Path(__file__).parents[1].glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def cache_directory(package: str = "") -> Path | None:
    """Where newly compiled code is kept; None if nowhere is writable."""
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


class KernelCache:
    """One kernel's files."""

    def __init__(self, function: Callable[..., Any], context: Any) -> None:
        self.function, self.context = function, context
        self.name = f"{function.__module__}.{function.__name__}".removeprefix("shmd.")
        self.package = self.name.partition(".")[0]
        self.digest = source_digest(self.package)  # now, since an upgrade may change the files under a running daemon
        self.source: bytes | None = None
        with suppress(OSError):  # a function that was typed at a prompt has no file, and is not kept
            self.source = hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).digest()

    def _file_name(self, types: tuple[Any, ...]) -> str:
        enclosed = [cell.cell_contents for cell in self.function.__closure__ or ()]
        key = self.source, self.function.__code__.co_firstlineno, types, self.context.codegen().magic_tuple()
        digest = hashlib.sha256(repr(key).encode() + (serialize.dumps(enclosed) if enclosed else b""))
        return f"{self.name}-{digest.hexdigest()[:16]}"

    def _directories(self) -> Iterator[Path]:
        yield SHARED_ROOT / "shmd" / self.digest
        if own := cache_directory(self.package):
            yield own

    def load(self, types: tuple[Any, ...]) -> Any:
        """None if it is not there. A damaged file, as after a power cut, counts as absent."""
        rtsys.initialize(self.context)
        for directory in self._directories():
            with suppress(OSError):
                content = (directory / self._file_name(types)).read_bytes()
                if hashlib.sha256(content[32:]).digest() == content[:32]:
                    kept_types, parts = pickle.loads(content[32:])
                    if kept_types == types:  # two classes may have one name
                        return CompileResult._rebuild(self.context, *parts)
        return None

    def save(self, types: tuple[Any, ...], result: Any) -> None:
        """A full disk costs the next start its time, and this one nothing."""
        directory = cache_directory(self.package)
        if directory and self.source and not result.library.has_dynamic_globals:
            *parts, environments = result._reduce()
            # Loading one imports its module, and with numba's own comes SciPy. An empty one is never read.
            parts.append([each for each in environments if each.consts])
            content, path = serialize.dumps((types, parts)), directory / self._file_name(types)
            partial = path.with_name(f"{path.name}.{os.getpid()}")
            with suppress(OSError):
                try:
                    partial.write_bytes(hashlib.sha256(content).digest() + content)
                    partial.replace(path)
                finally:
                    partial.unlink(missing_ok=True)

    @contextmanager
    def turn(self, types: tuple[Any, ...]) -> Iterator[None]:
        """Waits while another process compiles the same, so that the work is done once."""
        with ExitStack() as stack:
            if directory := cache_directory(self.package):
                with suppress(OSError, ImportError):  # without locks, both compile
                    import fcntl

                    lock = stack.enter_context((directory / f"{self._file_name(types)}.lock").open("ab"))
                    fcntl.flock(lock, fcntl.LOCK_EX)
            yield
