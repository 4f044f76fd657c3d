"""Sparse rows summed by community, or cut down to the links inside communities."""

from cme_plugin._arrays import Floats, Ints
from cme_plugin._jit import entries, helper, kernel, prefetch, unsigned
from cme_plugin._search.kernels.layout import Rows
from cme_plugin._search.kernels.logarithm import summed_plogp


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
        if ends[community] == first + 1 and not are_links:
            _look_ahead(rows, members, first)
            low, high = rows.start[members[first]], rows.start[members[first] + 1]
            _copy(rows.column[low:high], result.column[start:])
            _copy(rows.value[low:high], result.value[start:])
            first, count = first + 1, count + high - low
            result.start[community + 1] = count
            continue
        for place in range(first, ends[community]):
            _look_ahead(rows, members, place)
            for at in entries(rows.start, members[place]):
                column = unsigned(rows.column[at])
                column = unsigned(rename[column]) if are_links else column
                before, result.column[unsigned(count)] = sums[column], column
                sums[column] = before + rows.value[at]
                count += before == 0.0
        first, listed, count = ends[community], count, start
        for at in range(start, listed):
            column, to = unsigned(result.column[unsigned(at)]), unsigned(count)
            result.column[to], result.value[to] = column, sums[column]
            count += not (are_links and column == unsigned(community))
            sums[column] = 0.0
        result.start[community + 1] = count


@helper
def _look_ahead(rows: Rows, members: Ints, place: int) -> None:
    if place + 6 < len(members):
        prefetch(rows.start, members[place + 6])
        start = rows.start[members[place + 2]]
        for step in (0, 16):
            prefetch(rows.column, start + step)
            prefetch(rows.value, start + step)
            prefetch(rows.value, start + step + 8)


@helper
def _copy(source: Ints | Floats, target: Ints | Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def sum_plogp(rows: Rows, sums: Floats) -> None:
    """Each row's sum of f."""
    for row in range(len(sums)):
        sums[row] = summed_plogp(rows.value[rows.start[row] : rows.start[row + 1]])


@kernel
def inner_links(links: Rows, membership: Ints, result: Rows) -> None:
    """Keep the links whose ends share a community."""
    count = 0
    for node in range(len(membership)):
        community = membership[node]
        for at in entries(links.start, node):
            other, to = links.column[at], unsigned(count)
            result.column[to], result.value[to] = other, links.value[at]
            count += membership[unsigned(other)] == community
        result.start[node + 1] = count
