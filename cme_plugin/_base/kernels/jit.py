"""How kernels are compiled and cached.

Kernels allocate nothing, so they are built without Numba's reference counting, which would
otherwise cost two atomic operations per array in every call of a helper.
"""

import hashlib
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from platformdirs import user_cache_dir

from cme_plugin._base.arrays import Ints

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


# Compiling takes many seconds, and a small network needs less than that as plain Python.
_SMALL = 5_000  # items in a kernel's largest array


class Patience:
    """The time that kernels may still spend as plain Python in this process.

    At 0 they all run compiled. It drops to that once any of them has to compile, or is cached.
    """

    seconds = 3.0


class _Kernel:
    """A function that runs as plain Python until compiling it is worth the wait."""

    def __init__(self, function: Callable[..., Any]) -> None:
        function.__qualname__ += f"_{_source_hash()}"
        folder = _cache_folder()
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = folder  # read once, as the function is decorated
        try:
            self.compiled = numba.njit(cache=bool(folder), nogil=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = users_folder
        self._plain = function

    def __call__(self, *arguments: Any) -> Any:
        if Patience.seconds > 0 and (self._is_cached or _largest(arguments) > _SMALL):
            Patience.seconds = 0
        if Patience.seconds <= 0:
            return self.compiled(*arguments)
        began = time.perf_counter()
        with np.errstate(all="ignore"):  # as in compiled code
            outcome = self._plain(*arguments)
        Patience.seconds -= time.perf_counter() - began
        return outcome

    @cached_property
    def _is_cached(self) -> bool:
        if numba.config.DISABLE_JIT or not _cache_folder():
            return False
        return any(Path(self.compiled.stats.cache_path).glob(f"*.{self._plain.__qualname__}-*"))


def _largest(argument: Any) -> int:
    """The size of the largest array in an argument, which may be a tuple of them."""
    if isinstance(argument, tuple):
        return max(map(_largest, argument), default=0)
    return int(np.size(argument))


def kernel(function: F) -> F:
    """Compile a function that Python calls, once that pays. It then releases the GIL."""
    return cast(F, _Kernel(function))


@cache
def _source_hash() -> str:
    """A hash of all kernels' files and of the switch for bounds checks, to name cached code by.

    Numba checks only a kernel's own file for changes, and its helpers live in others.
    """
    package = Path(__file__).parents[2]
    paths = sorted(package.rglob("kernels/*.py"))
    sources = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(sources + repr(numba.config.BOUNDSCHECK).encode()).hexdigest()[:10]


@cache
def _cache_folder() -> str:
    """A writable folder for compiled code, or "" if there is none.

    Numba's own choice is beside the source. pip leaves those files behind when it uninstalls,
    and their folder then imports as an empty `cme_plugin`.
    """
    for folder in filter(
        None, [numba.config.CACHE_DIR, user_cache_dir("cme-plugin", appauthor=False)]
    ):
        with suppress(OSError):
            Path(folder).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return ""


def helper(function: F) -> F:
    """Compile a function into the kernels that call it. From Python it runs as written."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def vectorised(function: F) -> F:
    """A helper whose sums may be reordered, which lets its loop use vector instructions."""
    return cast(F, register_jitable(fastmath={"reassoc", "contract"}, **_OPTIONS)(function))


@helper
def unsigned(index: int) -> Any:
    """Mark an index as not negative, which spares the test for counting from the end."""
    return np.uintp(index)


@helper
def entries(start: Ints, row: int) -> range:
    """The positions of a sparse row's entries."""
    return range(unsigned(start[row]), unsigned(start[row + 1]))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Tells a terminal, once, why the first call is slow."""

    told = False

    def on_start(self, started: Any) -> None:
        is_ours = str(started.data["dispatcher"].py_func.__module__).startswith("cme_plugin.")
        if is_ours and not self.told:
            self.told = True
            if sys.stderr is not None and sys.stderr.isatty():
                print("cme_plugin: compiling the search; this takes some seconds", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


_NOTICE = _CompileNotice()


def announcing_compiles() -> AbstractContextManager[Any]:
    """Listen to Numba only while a search runs, since it reports everyone's functions."""
    return cast(AbstractContextManager[Any], event.install_listener("numba:compile", _NOTICE))
