"""Telling the compiler and the processor what they would guess wrong. Results do not change."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from cme_plugin._base.kernels.jit import helper

BEYOND_CACHE = 300_000  # nodes, past which a look at a neighbour waits for main memory


def opaque(number: Any) -> Any:
    """The same int64, but the optimiser cannot tell."""
    return number


def prefetch(array: Any, row: int) -> None:
    """Start loading a row of an array into the cache. A row out of range is harmless."""


@helper
def only_if(condition: bool, value: float) -> float:
    """The value or 0, by a mask. Any plainer form becomes a branch that is hard to predict."""
    bits = np.float64(value).view(np.int64) & opaque(-np.int64(condition))
    return float(np.int64(bits).view(np.float64))


def _emit_opaque(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [values[0].type])
    return builder.asm(kind, "", "=r,0", values, side_effect=False)  # no instruction at all


def _emit_prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, word = context.make_array(signature.args[0])(context, builder, values[0]), ir.IntType(32)
    row = context.cast(builder, values[1], signature.args[1], numba.intp)
    offset = builder.mul(row, builder.extract_value(array.strides, 0))
    address = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, word(0), word(3), word(1)])  # to read, soon, as data
    return context.get_dummy_value()


type_callable(opaque)(lambda _: lambda number: number)
lower_builtin(opaque, numba.int64)(_emit_opaque)
type_callable(prefetch)(lambda _: lambda array, row: numba.none)
lower_builtin(prefetch, numba.types.Array, numba.types.Integer)(_emit_prefetch)
