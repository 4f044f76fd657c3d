"""Which two columns of a table of links are the ends."""

import re
from collections.abc import Callable
from itertools import combinations

from cme_plugin._read.build.numbers import is_number
from cme_plugin._read.plain import Hints
from cme_plugin._read.tables.header import Table
from cme_plugin._read.tables.names import ROW_NUMBERS, TIMES, named_ends, plain_name

Pair = tuple[int, int]

_LOOKED_AT = 30  # columns
_NAME_THEM = "name them with --source and --target"
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{2,4}( .*)?|\d\d?:\d\d(:\d\d)?")


def end_columns(table: Table, listed: list[set[str]], hints: Hints) -> Pair:
    """By the flags, the header, a table of nodes whose columns are `listed`, or shared values."""
    flags = (("--source", hints.source), ("--target", hints.target))
    source, target = (None if given is None else table.place(flag, given) for flag, given in flags)
    if source is not None and target is not None:
        if source == target:
            raise table.error("--source and --target name the same column; change one")
        return source, target
    guess = _guess(table, listed)
    if source is None and target is None:
        return guess
    if (target if source is None else source) not in guess:
        raise table.error("the other end is unclear; give both --source and --target")
    return guess if source == guess[0] or target == guess[1] else guess[::-1]


def _guess(table: Table, listed: list[set[str]]) -> Pair:
    if len(table.names) < 2:
        cause = "a link needs two nodes, and the rows have one cell"
        raise table.error(f"{cause}; check the file, or pass --delimiter")
    named = named_ends(table.names, loosely=True)
    if len(named) > 2:
        raise table.error(f"several columns are named like the links' ends; {_NAME_THEM}")
    if named:
        return named[0], named[1]
    keys = list(map(plain_name, table.names[:_LOOKED_AT]))
    first = _after_row_numbers(table, keys)
    usual = first, first + 1
    candidates = [j for j in range(first, len(keys)) if _may_be_nodes(table, j, keys[j])]
    if len(keys) > 2 and (by_list := _in_node_table(table, usual, candidates, listed)):
        return by_list
    is_timed = len(keys) > 2 and (keys[first] in TIMES or _all(table, first, _DATE.fullmatch))
    rival = _rival(table, usual, candidates)
    is_unfit = {"weight", "type"} & {keys[j] for j in usual} or (
        not set(usual) <= set(candidates) and not _overlap(table, usual)
    )
    if rival and (is_unfit or is_timed):
        return rival
    if rival:
        raise table.error(f"the links' ends are unclear; {_either(table, rival, usual)}")
    if is_unfit or (is_timed and not _overlap(table, usual)):
        raise table.error(f"the first two columns do not look like source and target; {_NAME_THEM}")
    return usual


def _after_row_numbers(table: Table, keys: list[str]) -> int:
    if len(keys) > 2 and keys[0] == "id" and len(table.keys(0)) == len(table.grid):  # a link's own
        return int(_overlap(table, (1, 2)) >= _overlap(table, (0, 1)) and "weight" not in keys[:3])
    return int(len(keys) > 2 and keys[0] in ROW_NUMBERS)


def _may_be_nodes(table: Table, j: int, name: str) -> bool:
    """Neither weights nor other fractions."""
    fractions = _all(table, j, is_number) and not _all(table, j, lambda a: a.lstrip("-").isdigit())
    return name not in ("weight", "type") and not fractions


def _all(table: Table, j: int, test: Callable[[str], object]) -> bool:
    return bool(table.keys(j)) and all(map(test, table.keys(j)))


def _overlap(table: Table, pair: Pair) -> float:
    first, second = map(table.keys, pair)
    shared = len(first & second)
    return shared / max(3, len(first) + len(second) - shared)


def _in_node_table(
    table: Table, usual: Pair, candidates: list[int], listed: list[set[str]]
) -> Pair | None:
    """The two columns that hold the ids of the table of nodes, if there are such."""
    if not (listed and candidates):
        return None
    ids = max(listed, key=lambda ids: sum(len(table.keys(j) & ids) for j in candidates))
    share = {j: table.share_in(j, ids) for j in {*candidates, *usual}}
    held = sorted((j for j in candidates if share[j] >= 0.8), key=lambda j: -len(table.keys(j)))
    if len(held) < 2 or 4 * len(table.keys(held[1])) < len(table.keys(held[0])):
        return None
    return (min(held[:2]), max(held[:2])) if min(share[j] for j in usual) < 0.5 else None


def _rival(table: Table, usual: Pair, candidates: list[int]) -> Pair | None:
    """Another pair of columns that share their values, as a link's ends do, where these do not."""

    def is_rival(pair: Pair) -> bool:
        if pair == usual or _overlap(table, pair) <= max(0.25, 3 * _overlap(table, usual)):
            return False
        nodes = table.keys(pair[0]) | table.keys(pair[1])
        are_measures = pair[0] > usual[1] and all(cell[-1].isdigit() for cell in nodes)
        if are_measures and len(nodes) <= len(table.keys(usual[0]) | table.keys(usual[1])):
            return False  # such as the years in which a link began and ended
        return any(table.share_in(j, nodes) <= 0.25 for j in usual)

    rivals = list(filter(is_rival, combinations(candidates, 2)))
    return max(rivals, key=lambda pair: _overlap(table, pair), default=None)


def _either(table: Table, *pairs: Pair) -> str:
    flags = (f"--source {table.flag_value(a)} --target {table.flag_value(b)}" for a, b in pairs)
    names = " and ".join(repr(table.names[j]) for j in pairs[0])
    return f"{names} share their values, so pass {', or else '.join(flags)}"
