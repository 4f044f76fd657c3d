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

LENGTH = WIDTH  # of a shortlist: 8, since a row of beliefs must fill whole vector registers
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
def count_votes(
    rows: SparseRows, ballots: SparseRows, totals: Any, met: Ints, leaders: Ints, shares: Any
) -> None:
    """The largest entries in each row of rows @ ballots, as shares of the row, largest first.

    `totals` and `met` are working space, with a place for each community and one more.
    """
    last = leaders.shape[1] - 1
    for row in range(len(leaders)):
        n_met, summed = 0, 0.0
        for i in entries(rows.start, row):
            for j in entries(ballots.start, rows.column[i]):
                community, vote = ballots.column[j], rows.value[i] * ballots.value[j]
                met[unsigned(n_met)] = community
                n_met += (totals[unsigned(community)] == 0) & (vote > 0)
                totals[unsigned(community)] += vote
                summed += vote
        for community in met[:n_met]:
            share = totals[community] / summed
            totals[community] = 0
            if share > shares[row, last]:
                at = last
                while at > 0 and share > shares[row, at - 1]:
                    leaders[row, at], shares[row, at] = leaders[row, at - 1], shares[row, at - 1]
                    at -= 1
                leaders[row, at], shares[row, at] = community, share
