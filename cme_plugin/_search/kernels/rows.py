"""Sparse rows summed by community, or cut down to the links inside communities."""

from cme_plugin._arrays import Floats, Ints
from cme_plugin._jit import entries, helper, kernel, unsigned
from cme_plugin._search.kernels.hints import BEYOND_CACHE, prefetch, prefetch_row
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
    rows: Rows, members: Ints, ends: Ints, rename: Ints, sums: Floats, result: Rows, loops: Floats
) -> None:
    """Sum the rows of each community's members. `sums` is zeroed space, by column.

    For links, `rename` maps the columns to communities too, and what stays inside a community
    goes to `loops`. For content both are empty.
    """
    count, first, are_links = 0, 0, len(rename) > 0
    for community in range(len(ends)):
        start, is_copy = count, ends[community] == first + 1 and not are_links
        for place in range(first, ends[community]):
            _look_ahead(rows, members, place, rename, sums)
            if is_copy:
                count += _copy_row(rows, members[place], result, count)
                continue
            for at in entries(rows.start, members[place]):
                column = unsigned(rows.column[at])
                column = unsigned(rename[column]) if are_links else column
                before, result.column[unsigned(count)] = sums[column], column
                sums[column] = before + rows.value[at]
                count += before == 0.0
        if are_links:
            loops[community] = sums[community]
        if not is_copy:
            listed, count = count, start
            for at in range(start, listed):
                column, to = unsigned(result.column[unsigned(at)]), unsigned(count)
                result.column[to], result.value[to] = column, sums[column]
                count += not (are_links and column == unsigned(community))
                sums[column] = 0.0
        first, result.start[community + 1] = ends[community], count


@kernel
def reorder_rows(rows: Rows, order: Ints, rename: Ints, result: Rows) -> None:
    """Copy the rows in another order. `rename` is as for `sum_rows`."""
    for place in range(len(order)):
        _look_ahead(rows, order, place, rename, rows.value[:0])
        start = result.start[place]
        result.start[place + 1] = start + _copy_row(rows, order[place], result, start)
        if len(rename):
            for at in entries(result.start, place):
                result.column[at] = rename[unsigned(result.column[at])]


@helper
def _look_ahead(rows: Rows, members: Ints, place: int, rename: Ints, sums: Floats) -> None:
    if place + 8 < len(members):
        prefetch(rows.start, members[place + 8])
        prefetch_row(rows, members[place + 4])
        if len(rename) > BEYOND_CACHE:
            for at in entries(rows.start, members[place + 2]):
                prefetch(rename, rows.column[at])
        if len(rename) and len(sums) > BEYOND_CACHE:
            for at in entries(rows.start, members[place + 1]):
                prefetch(sums, rename[unsigned(rows.column[at])])


@helper
def _copy_row(rows: Rows, row: int, result: Rows, to: int) -> int:
    low, length = rows.start[row], rows.start[row + 1] - rows.start[row]
    columns, values = rows.column[low:], rows.value[low:]
    new_columns, new_values = result.column[to:], result.value[to:]
    for i in range(length):
        new_columns[i], new_values[i] = columns[i], values[i]
    return int(length)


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


@kernel
def join_parts(links: Rows, membership: Ints, parts: Ints) -> None:
    """From every node alone, label each by the lowest that it reaches inside its community."""
    for node in range(len(membership)):
        root = node
        for at in entries(links.start, node):
            other = links.column[at]
            inside = (other < node) & (membership[unsigned(other)] == membership[node])
            if inside & (parts[unsigned(other)] != root):
                while parts[other] != other:
                    parts[other] = parts[parts[other]]
                    other = parts[other]
                parts[max(root, other)] = min(root, other)
                root = min(root, other)
    for node in range(len(parts)):
        parts[node] = parts[parts[node]]
