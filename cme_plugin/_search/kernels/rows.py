"""Sparse rows summed by community, or cut down to the links inside communities."""

from cme_plugin._arrays import Floats, Ints
from cme_plugin._search.kernels.jit import kernel
from cme_plugin._search.kernels.layout import Rows


@kernel
def list_members(membership: Ints, ends: Ints, members: Ints) -> None:
    """Counting sort of the nodes. `ends` comes with each community's start and leaves its end."""
    for node in range(len(membership)):
        members[ends[membership[node]]] = node
        ends[membership[node]] += 1


@kernel
def sum_rows(
    rows: Rows, members: Ints, ends: Ints, rename: Ints, sums: Floats, result: Rows
) -> None:
    """Sum the rows of each community's members. `sums` is zeroed space, by column.

    For links, `rename` maps the columns to communities too, and self-loops are dropped. For
    content it is empty.
    """
    count, first, are_links = 0, 0, len(rename) > 0
    for community in range(len(ends)):
        start = count
        for node in members[first : ends[community]]:
            for at in range(rows.start[node], rows.start[node + 1]):
                column = rename[rows.column[at]] if are_links else rows.column[at]
                result.column[count] = column
                count += sums[column] == 0.0
                sums[column] += rows.value[at]
        first, listed, count = ends[community], count, start
        for at in range(start, listed):
            column = result.column[at]
            result.column[count], result.value[count] = column, sums[column]
            count += not (are_links and column == community)
            sums[column] = 0.0
        result.start[community + 1] = count


@kernel
def inner_links(links: Rows, membership: Ints, result: Rows) -> None:
    """Keep the links whose ends share a community."""
    count = 0
    for node in range(len(membership)):
        for at in range(links.start[node], links.start[node + 1]):
            result.column[count], result.value[count] = links.column[at], links.value[at]
            count += membership[links.column[at]] == membership[node]
        result.start[node + 1] = count
