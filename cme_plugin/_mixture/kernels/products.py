"""Sparse rows times dense tables, and the other loops of one update.

A table is float32, flat, and `width` numbers to a row; `width` is a multiple of the lanes'.
A kernel does the rows `first` to `last`, so that its caller can hear Ctrl-C in between.
"""

from typing import Any, NamedTuple

from cme_plugin._jit import entries, helper, kernel, unsigned
from cme_plugin._mixture.kernels.lanes import (
    WIDTH,
    exp,
    filled,
    larger,
    largest,
    load,
    log,
    store,
    total,
)


class Sparse(NamedTuple):
    """CSR rows: int64 starts, int32 columns and float32 values."""

    start: Any
    column: Any
    value: Any


@kernel
def multiply(rows: Sparse, table: Any, out: Any, width: int, first: int, last: int) -> None:
    """out = rows @ table."""
    for row in range(first, last):
        for lane in range(0, width, WIDTH):
            summed = filled(0.0)
            for i in entries(rows.start, row):
                summed = summed + rows.value[i] * load(table, rows.column[i] * width + lane)
            store(out, row * width + lane, summed)


@kernel
def word_evidence(
    rows: Sparse, words: Any, seen: Any, belief: Any, out: Any, width: int, first: int, last: int
) -> None:
    """out_ac = sum_j w_j x_aj ln(1 + (N_jc - x_aj b_ac) r_j).

    `rows` is x, `words` has a row (w_j, r_j) for each column, and `seen` is N.
    """
    for row in range(first, last):
        for lane in range(0, width, WIDTH):
            own, summed = load(belief, row * width + lane), filled(0.0)
            for i in entries(rows.start, row):
                word, count = unsigned(rows.column[i]), rows.value[i]
                others = larger(load(seen, rows.column[i] * width + lane) - count * own, 0.0)
                summed = summed + words[word, 0] * count * log(1.0 + others * words[word, 1])
            store(out, row * width + lane, summed)


@kernel
def add_link_evidence(
    degrees: Any, rates: Any, belief: Any, content: Any, out: Any, width: int, first: int, last: int
) -> None:
    """Turn each node's links into each community, in `out`, into its whole evidence.

    The four rows of `rates` are the gain for a link, the loss for a pair of link ends, the
    community's link ends, and the log of its size.
    """
    for row in range(first, last):
        degree = degrees[row]
        for lane in range(0, width, WIDTH):
            at = row * width + lane
            ends = load(rates, 2 * width + lane) - degree * load(belief, at)
            links = load(rates, lane) * load(out, at) - degree * ends * load(rates, width + lane)
            store(out, at, links + load(content, at) + load(rates, 3 * width + lane))


@kernel
def believe(evidence: Any, belief: Any, step: float, width: int, first: int, last: int) -> None:
    """Move each row of `belief` a step towards the softmax of its evidence."""
    for row in range(first, last):
        places = range(row * width, (row + 1) * width, WIDTH)
        top, summed = filled(-3e38), filled(0.0)
        for at in places:
            top = larger(top, load(evidence, at))
        top = largest(top)
        for at in places:
            summed = summed + _chance(evidence, at, top)
        scale = step / total(summed)
        for at in places:
            store(belief, at, (1 - step) * load(belief, at) + scale * _chance(evidence, at, top))


@helper
def _chance(evidence: Any, at: int, top: Any) -> Any:
    return exp(larger(load(evidence, at) - top, -30.0))  # so that no number becomes subnormal
