"""How kernels are compiled and cached.

Kernels allocate nothing, so they are built without Numba's reference counting, which would
otherwise cost two atomic operations per array in every call of a helper.
"""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from cme_plugin._arrays import Ints

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Numba checks only a kernel's own file for changes. Its helpers live in other files, so the
# cached code is named after all of them, and after the switch for bounds checks.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSION = hashlib.sha256(_SOURCES + repr(numba.config.BOUNDSCHECK).encode()).hexdigest()[:10]


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL."""
    function.__qualname__ += f"_{_VERSION}"
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))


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


class _Notice(event.Listener):  # type: ignore[misc]
    """Tells a terminal, once, why the first call is slow."""

    told = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith(__package__)
        if ours and not self.told:
            self.told = True
            if sys.stderr is not None and sys.stderr.isatty():
                print("cme_plugin: compiling the search; this takes some seconds", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
