"""A sparse matrix as kernels take it, and the loops that sum or reorder its rows."""

from typing import Any, NamedTuple

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._base.kernels.hints import BEYOND_CACHE, prefetch
from cme_plugin._base.kernels.jit import entries, helper, kernel, unsigned


class SparseRows(NamedTuple):
    """A sparse matrix by rows."""

    start: Ints
    column: Ints
    value: Any  # float64; the mixture model's are float32


@helper
def prefetch_row(rows: SparseRows, row: int) -> None:
    """Start loading a sparse row. The processor follows a long one by itself."""
    start = rows.start[unsigned(row)]
    for step in (0, 16, 32):
        prefetch(rows.column, start + step)
        prefetch(rows.value, start + step)
        prefetch(rows.value, start + step + 8)


@kernel
def list_members(membership: Ints, ends: Ints, members: Ints) -> None:
    """Counting sort of the nodes. `ends` comes with each community's start and leaves its end."""
    for node in range(len(membership)):
        members[ends[membership[node]]] = node
        ends[membership[node]] += 1


@kernel
def sum_rows(
    rows: SparseRows,
    members: Ints,
    ends: Ints,
    rename: Ints,
    sums: Floats,
    result: SparseRows,
    loops: Floats,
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
def reorder_rows(rows: SparseRows, order: Ints, rename: Ints, result: SparseRows) -> None:
    """Copy the rows in another order. `rename` is as for `sum_rows`."""
    for place in range(len(order)):
        _look_ahead(rows, order, place, rename, rows.value[:0])
        start = result.start[place]
        result.start[place + 1] = start + _copy_row(rows, order[place], result, start)
        if len(rename):
            for at in entries(result.start, place):
                result.column[at] = rename[unsigned(result.column[at])]


@helper
def _look_ahead(rows: SparseRows, members: Ints, place: int, rename: Ints, sums: Floats) -> None:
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
def _copy_row(rows: SparseRows, row: int, result: SparseRows, to: int) -> int:
    low, length = rows.start[row], rows.start[row + 1] - rows.start[row]
    columns, values = rows.column[low:], rows.value[low:]
    new_columns, new_values = result.column[to:], result.value[to:]
    for i in range(length):
        new_columns[i], new_values[i] = columns[i], values[i]
    return int(length)
