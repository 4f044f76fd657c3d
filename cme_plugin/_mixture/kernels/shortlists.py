"""The loops of one update among many communities, where each node has a shortlist of them.

They go community by community. A community's row of `cells` has the places in the flat table
that name it, and the values are that table of beliefs. Only the cells of
the `wanted` nodes must be filled. `space` is zeroed before and after.
"""

import math
from typing import Any

from cme_plugin._base.arrays import Flags, Ints
from cme_plugin._base.kernels.jit import entries, kernel, unsigned
from cme_plugin._base.kernels.rows import SparseRows
from cme_plugin._mixture.kernels.lanes import WIDTH

LENGTH = WIDTH  # of a shortlist
_NO_BELIEF = 1e-6


@kernel
def listed_links(
    cells: SparseRows, communities: Ints, links: SparseRows, wanted: Flags, space: Any, out: Any
) -> None:
    """Each node's links into each community on its list. Cells with a belief are always filled."""
    for community in communities:
        own_cells = cells.column[cells.start[community] : cells.start[community + 1]]
        for cell in own_cells:
            space[cell // LENGTH] = cells.value[cell]
        for cell in own_cells:
            if wanted[cell // LENGTH] or cells.value[cell] > _NO_BELIEF:
                summed = 0.0
                for i in entries(links.start, cell // LENGTH):
                    summed += links.value[i] * space[unsigned(links.column[i])]
                out[cell] = summed
        for cell in own_cells:
            space[cell // LENGTH] = 0


@kernel
def listed_words(
    cells: SparseRows,
    communities: Ints,
    rows: SparseRows,
    words: Any,
    wanted: Flags,
    space: Any,
    out: Any,
) -> None:
    """As `word_likelihoods`, with the tally of one community at a time in `space`."""
    for community in communities:
        own_cells = cells.column[cells.start[community] : cells.start[community + 1]]
        for cell in own_cells:
            if cells.value[cell] > _NO_BELIEF:
                for i in entries(rows.start, cell // LENGTH):
                    space[unsigned(rows.column[i])] += rows.value[i] * cells.value[cell]
        for cell in own_cells:
            if wanted[cell // LENGTH]:
                summed = 0.0
                for i in entries(rows.start, cell // LENGTH):
                    word, count = rows.column[i], rows.value[i]
                    others = space[unsigned(word)] - count * cells.value[cell]
                    if others > 0:
                        weight, rarity = words[2 * word], words[2 * word + 1]
                        summed += weight * count * math.log2(others * rarity + 1)
                out[cell] = summed
        for cell in own_cells:
            if cells.value[cell] > _NO_BELIEF:
                for i in entries(rows.start, cell // LENGTH):
                    space[unsigned(rows.column[i])] = 0


@kernel
def fill_lists(votes: SparseRows, own: Ints, space: Any, lists: Ints) -> None:
    """After each row's `own` community, list the others with the most votes.

    `space` holds the votes of one list.
    """
    length = lists.shape[1]
    for row in range(len(lists)):
        for at in range(length):
            space[at] = 0
        if own[row] >= 0:
            lists[row, 0], space[0] = own[row], math.inf
        for i in entries(votes.start, row):
            if votes.value[i] > space[length - 1] and votes.column[i] != own[row]:
                at = length - 1
                while at > 0 and votes.value[i] > space[at - 1]:
                    lists[row, at], space[at] = lists[row, at - 1], space[at - 1]
                    at -= 1
                lists[row, at], space[at] = votes.column[i], votes.value[i]
