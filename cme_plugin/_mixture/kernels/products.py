"""Sparse rows times dense tables, and the other loops of one update.

A table is float32, flat, and `width` numbers to a row; `width` is a multiple of the lanes'.
A kernel does the rows `first` to `last`, so that its caller can hear Ctrl-C in between.
"""

from typing import Any

from cme_plugin._base.arrays import Ints
from cme_plugin._base.kernels.jit import entries, helper, kernel, unsigned
from cme_plugin._base.kernels.rows import SparseRows
from cme_plugin._mixture.kernels.lanes import (
    WIDTH,
    exp,
    filled,
    first_equal,
    larger,
    largest,
    load,
    log2,
    store,
    total,
)


@kernel
def multiply(rows: SparseRows, table: Any, out: Any, width: int, first: int, last: int) -> None:
    """out = rows @ table. Four sums at a time do not wait for each other."""
    fours = width - width % (4 * WIDTH)
    for row in range(first, last):
        for lane in range(0, fours, 4 * WIDTH):
            a = b = c = d = filled(0.0)
            for i in entries(rows.start, row):
                value, at = rows.value[i], rows.column[i] * width + lane
                a, b = a + value * load(table, at), b + value * load(table, at + WIDTH)
                at += 2 * WIDTH
                c, d = c + value * load(table, at), d + value * load(table, at + WIDTH)
            at = row * width + lane
            store(out, at, a)
            store(out, at + WIDTH, b)
            store(out, at + 2 * WIDTH, c)
            store(out, at + 3 * WIDTH, d)
        for lane in range(fours, width, WIDTH):
            a = filled(0.0)
            for i in entries(rows.start, row):
                a = a + rows.value[i] * load(table, rows.column[i] * width + lane)
            store(out, row * width + lane, a)


@kernel
def add_transposed(
    rows: SparseRows, table: Any, out: Any, width: int, first: int, last: int
) -> None:
    """out += rows.T @ table."""
    for row in range(first, last):
        for lane in range(0, width, WIDTH):
            own = load(table, row * width + lane)
            for i in entries(rows.start, row):
                at = rows.column[i] * width + lane
                store(out, at, load(out, at) + rows.value[i] * own)


@kernel
def finish_step(scale: Any, here: Any, there: Any, met: Any, width: int) -> None:
    """Add each node's own row to its neighbours' in `there`, scale it, and add it to `met`."""
    for row in range(len(scale)):
        for at in range(row * width, (row + 1) * width, WIDTH):
            reached = scale[row] * (load(here, at) + load(there, at))
            store(there, at, reached)
            store(met, at, load(met, at) + reached)


@kernel
def word_likelihoods(
    rows: SparseRows,
    ones: Ints,
    words: Any,
    seen: Any,
    belief: Any,
    out: Any,
    width: int,
    first: int,
    last: int,
) -> None:
    """out_ac = sum_j w_j x_aj log2(1 + (N_jc - x_aj b_ac) r_j).

    `rows` is x, `words` has a pair (w_j, r_j) for each column, and `seen` is 1 + N r. A row's
    first `ones` entries have x = 1 and the same w, so three of them can share a logarithm. Their
    product fits a float32, since N r is at most the part's length over its prior.
    """
    for row in range(first, last):
        start = rows.start[row]
        rest = start + ones[row] // 3 * 3
        for lane in range(0, width, WIDTH):
            own, summed = load(belief, row * width + lane), filled(0.0)
            for i in range(start, rest, 3):
                three = filled(1.0)
                for j in range(3):
                    word = rows.column[unsigned(i + j)]
                    left = load(seen, word * width + lane) - words[unsigned(2 * word + 1)] * own
                    three = three * larger(left, 1.0)
                summed = summed + log2(three)
            if rest > start:
                summed = summed * words[2 * rows.column[start]]
            for i in range(unsigned(rest), unsigned(rows.start[row + 1])):
                word, count = rows.column[i], rows.value[i]
                weight, rarity = words[unsigned(2 * word)], words[unsigned(2 * word + 1)]
                others = larger(load(seen, word * width + lane) - count * rarity * own, 1.0)
                summed = summed + weight * count * log2(others)
            store(out, row * width + lane, summed)


@kernel
def link_likelihoods(degrees: Any, by_community: Any, beliefs: Any, links_into: Any) -> None:
    """Turn each node's links into each community into its log-likelihood there, in place.

    The three rows of `by_community` are the gain for a link, the loss for a pair of link ends, and
    the community's link ends.
    """
    width = len(by_community) // 3
    for row in range(len(degrees)):
        degree = degrees[row]
        for lane in range(0, width, WIDTH):
            at = row * width + lane
            other_ends = load(by_community, 2 * width + lane) - degree * load(beliefs, at)
            gain = load(by_community, lane) * load(links_into, at)
            loss = degree * other_ends * load(by_community, width + lane)
            store(links_into, at, gain - loss)


@kernel
def believe(posterior: Any, beliefs: Any, step: float, width: int) -> None:
    """Move each row of `beliefs` a step towards the softmax of its log `posterior`."""
    for row in range(len(beliefs) // width):
        cells = range(row * width, (row + 1) * width, WIDTH)
        top = filled(-3e38)
        for at in cells:
            top = larger(top, load(posterior, at))
        top = largest(top)
        summed = filled(0.0)
        for at in cells:
            summed = summed + _chance(posterior, at, top)
        scale = step / total(summed)
        for at in cells:
            store(beliefs, at, (1 - step) * load(beliefs, at) + scale * _chance(posterior, at, top))


@kernel
def likeliest(belief: Any, membership: Ints, width: int) -> None:
    """Each row's first largest column. NumPy's argmax is slow on short rows."""
    for row in range(len(membership)):
        top, best = filled(0.0), 0
        for at in range(row * width, (row + 1) * width, WIDTH):
            top = larger(top, load(belief, at))
        top = largest(top)
        for lane in range(width - WIDTH, -1, -WIDTH):
            found = first_equal(load(belief, row * width + lane), top)
            best = lane + found if found < WIDTH else best
        membership[row] = best


@helper
def _chance(evidence: Any, at: int, top: Any) -> Any:
    return exp(larger(load(evidence, at) - top, -30.0))  # so that no number becomes subnormal
