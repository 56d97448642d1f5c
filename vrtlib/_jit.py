"""The one set of options with which every kernel is compiled."""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken with floating point. NumPy's error model drops
# the test for division by zero, which would keep LLVM from vectorising.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS["no_cfunc_wrapper"] = (
    True  # Nothing calls a kernel from C, and wrappers are slow to compile.
)
_HOME = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from (vrtlib[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a loop that releases the GIL, and cache it on disk where that is possible.

    Numba caches beside the source, or in the user's cache folder if the package is read-only. It
    notices a change in the kernel's own file only, though it compiles in functions and constants
    from others. So the name under which it caches gets a digest of all that the file imports.
    """
    function.__qualname__ += "_" + _digest(function.__module__)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither place can be written: compile in each process.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a scalar function into the kernels that call it, so that their loops vectorise."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def announcing_compilation(message: str) -> AbstractContextManager[Any]:
    """Return a context that prints `message` to stderr when a first kernel must be compiled."""
    return event.install_listener("numba:compile", _Announcer(message))


class _Announcer(event.Listener):
    def __init__(self, message: str) -> None:
        self.message = message

    def on_start(self, _: Any) -> None:
        if self.message:
            print(self.message, file=sys.stderr, flush=True)
            self.message = ""

    def on_end(self, _: Any) -> None:
        """Do nothing; Numba requires the method."""


@cache
def _digest(module: str) -> str:
    """Return a digest of a module's source, and of all that it imports from this package."""
    found = {module}
    waiting = [module]
    while waiting:
        for package, names in _IMPORT.findall(_source(waiting.pop())):
            submodules = [f"{package}.{name}" for name in re.findall(r"\w+", names)]
            fresh = {package, *submodules} - found
            found |= fresh
            waiting += fresh
    sources = "".join(_source(name) for name in sorted(found))
    return hashlib.sha256(sources.encode()).hexdigest()[:12]


@cache
def _source(module: str) -> str:
    """Return the text of a module or a package, or nothing if the name is neither."""
    path = _HOME.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_text(encoding="utf-8")
    return ""
