"""Which two columns of a table of links are the ends."""

import re
from itertools import combinations

from cme_plugin._read.assemble.numbers import is_number
from cme_plugin._read.plain import Hints
from cme_plugin._read.tables.header import SAMPLE_COLUMNS, Table
from cme_plugin._read.tables.names import ROW_NUMBERS, TIMES, are_twins, named_ends, plain_name

Pair = tuple[int, int]

_NAME_THEM = "name them with --source and --target"
_NEVER_ENDS = ("weight", "type")
_DATE_OR_TIME = re.compile(
    r"\d{4}-\d\d-\d\d.*"  # 2020-12-31
    r"|\d\d?[./]\d\d?[./]\d{2,4}( .*)?"  # 31.12.2020 or 12/31/20
    r"|\d\d?:\d\d(:\d\d)?"  # 23:59
)


def end_columns(table: Table, id_sets: list[set[str]], hints: Hints) -> Pair:
    """The columns of the sources and the targets.

    They are found by the flags, the header, a table of nodes, or the values that they share.
    `id_sets` holds the values of each column of the table of nodes, if there is one.
    """
    source = None if hints.source is None else table.place("--source", hints.source)
    target = None if hints.target is None else table.place("--target", hints.target)
    if source is not None and target is not None:
        if source == target:
            raise table.error("--source and --target name the same column", "change one")
        return source, target
    first, second = _guess(table, id_sets)
    if (source is None and target is None) or source == first or target == second:
        return first, second
    if source == second or target == first:
        return second, first
    raise table.error("the other end is unclear", "give both --source and --target")


def _guess(table: Table, id_sets: list[set[str]]) -> Pair:
    if len(table.names) < 2:
        cause = "a link needs two nodes, and the rows have one cell"
        raise table.error(cause, "check the file, or pass --delimiter")
    named = named_ends(table.names, loosely=True)
    if len(named) > 2:
        raise table.error("several columns are named like the links' ends", _NAME_THEM)
    if named:
        return named[0], named[1]
    return _guess_from_values(table, id_sets)


def _guess_from_values(table: Table, id_sets: list[set[str]]) -> Pair:
    """The usual pair, the first two columns after any row numbers, unless the values object."""
    names = list(map(plain_name, table.names[:SAMPLE_COLUMNS]))
    has_choice = len(names) > 2
    first = 1 if has_choice and _begins_with_row_numbers(table, names) else 0
    usual = first, first + 1
    candidates = [j for j in range(first, len(names)) if _may_be_nodes(table, j, names[j])]
    if has_choice and (pair := _pair_in_node_table(table, usual, candidates, id_sets)):
        return pair
    if has_choice and (pair := _twin_pair(table, usual, candidates)):
        return pair

    begins_with_times = has_choice and (
        names[first] in TIMES or table.all_cells(first, _DATE_OR_TIME.fullmatch)
    )
    is_misnamed = any(names[j] in _NEVER_ENDS for j in usual)
    may_be_nodes = all(j in candidates for j in usual)
    are_truth_values = {key.lower() for key in _nodes_in(table, usual)} == {"true", "false"}
    is_unfit = is_misnamed or are_truth_values or not (may_be_nodes or _overlap(table, usual))
    if rival := _rival_pair(table, usual, candidates):
        if is_unfit or begins_with_times:
            return rival
        raise table.error("the links' ends are unclear", _offer_both(table, rival, usual))
    if is_unfit or (begins_with_times and not _overlap(table, usual)):
        raise table.error("the first two columns do not look like source and target", _NAME_THEM)
    return usual


def _begins_with_row_numbers(table: Table, names: list[str]) -> bool:
    """Whether the first of three or more columns numbers the links. An "id" may be a node's."""
    if names[0] == "id" and len(table.keys(0)) == len(table.grid):
        return _overlap(table, (1, 2)) >= _overlap(table, (0, 1)) and "weight" not in names[:3]
    return names[0] in ROW_NUMBERS


def _may_be_nodes(table: Table, j: int, name: str) -> bool:
    """Whether a column holds neither weights, types nor fractions."""
    if name in _NEVER_ENDS:
        return False
    return table.all_cells(j, _is_whole) or not table.all_cells(j, is_number)


def _is_whole(number: str) -> bool:
    return number.lstrip("-").isdigit()


def _overlap(table: Table, pair: Pair) -> float:
    """The Jaccard index of two columns' values A and B: |A & B| / max(3, |A | B|)."""
    first, second = map(table.keys, pair)
    n_shared = len(first & second)
    return n_shared / max(3, len(first) + len(second) - n_shared)


def _pair_in_node_table(
    table: Table, usual: Pair, candidates: list[int], id_sets: list[set[str]]
) -> Pair | None:
    """Two columns that hold the ids of the table of nodes, where the usual pair does not."""
    if not (id_sets and candidates):
        return None
    ids = max(id_sets, key=lambda ids: sum(len(table.keys(j) & ids) for j in candidates))
    if min(table.share_in(j, ids) for j in usual) >= 0.5:
        return None
    holding_ids = [j for j in candidates if table.share_in(j, ids) >= 0.8]
    if len(holding_ids) < 2:
        return None
    most_varied, second, *_ = sorted(holding_ids, key=lambda j: -len(table.keys(j)))
    if 4 * len(table.keys(second)) < len(table.keys(most_varied)):
        return None
    return min(most_varied, second), max(most_varied, second)


def _twin_pair(table: Table, usual: Pair, candidates: list[int]) -> Pair | None:
    """Two columns such as gene_a and gene_b, of which the usual pair has only one."""
    for pair in combinations(candidates, 2):
        first, second = (table.names[j] for j in pair)
        are_named = table.has_header and are_twins(first, second) and len(first) > 2
        is_half_usual = len(set(pair) & set(usual)) == 1
        if are_named and is_half_usual and _overlap(table, pair) >= _overlap(table, usual) / 2:
            return pair if _overlap(table, pair) else None
    return None


def _rival_pair(table: Table, usual: Pair, candidates: list[int]) -> Pair | None:
    """Another pair of columns that share their values, as ends do, where the usual pair do not."""

    def is_rival(pair: Pair) -> bool:
        if pair == usual or _overlap(table, pair) <= max(0.25, 3 * _overlap(table, usual)):
            return False
        nodes = _nodes_in(table, pair)
        are_later_numbers = min(pair) > max(usual) and all(cell[-1].isdigit() for cell in nodes)
        if are_later_numbers and len(nodes) <= len(_nodes_in(table, usual)):
            return False  # such as the years in which a link began and ended
        return any(table.share_in(j, nodes) <= 0.25 for j in usual)

    rivals = filter(is_rival, combinations(candidates, 2))
    return max(rivals, key=lambda pair: _overlap(table, pair), default=None)


def _nodes_in(table: Table, pair: Pair) -> set[str]:
    sources, targets = map(table.keys, pair)
    return sources | targets


def _offer_both(table: Table, rival: Pair, usual: Pair) -> str:
    """The remedy that gives the flags for each of two pairs."""
    names = " and ".join(repr(table.names[j]) for j in rival)
    flags = ", or else ".join(
        f"--source {table.flag_value(source)} --target {table.flag_value(target)}"
        for source, target in (rival, usual)
    )
    return f"{names} share their values, so pass {flags}"
