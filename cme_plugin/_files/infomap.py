"""Infomap's .tree and .clu files, which its viewers read."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cme_plugin import __version__
from cme_plugin._files.plain import FileError
from cme_plugin._results.result import Result

_TREE_ROW = re.compile(r'(\d+(?::\d+)+)\s+\S+\s+"(.*)"((?:\s+\d+)*)')
_CLU_ROW = re.compile(r"(\d+)\s+(\d+)(?:\s.*)?")


def as_tree(ids: Sequence[str], result: Result) -> bytes:
    """A path for each node. Siblings count from 1 by falling flow, as in Infomap's own files."""
    flows, numbers, paths = result._profile.visit_rates, _node_numbers(ids), _paths(result)
    rows = (
        f'{":".join(map(str, paths[i]))} {flows[i]:.6g} "{_one_line(ids[i])}" {numbers[i]}'
        for i in sorted(range(len(ids)), key=paths.__getitem__)
    )
    return _file(result, "# path flow name node_id", rows)


def as_clu(ids: Sequence[str], result: Result) -> bytes:
    """Each node's community on the top level."""
    flows, numbers, paths = result._profile.visit_rates, _node_numbers(ids), _paths(result)
    order = sorted(range(len(ids)), key=paths.__getitem__)
    rows = (f"{numbers[i]} {paths[i][0]} {flows[i]:.6g}" for i in order)
    return _file(result, "# module level 1\n# node_id module flow", rows)


def _file(result: Result, heading: str, rows: Iterable[str]) -> bytes:
    count = max(result.membership) + 1
    head = [
        f"# cme-plugin {__version__}",
        f"# partitioned into {len(result.levels) + 1} levels with {count} top modules",
        f"# codelength {result.hierarchical_codelength:.6g} bits",
    ]
    return "\n".join([*head, heading, *rows, ""]).encode()


def _one_line(name: str) -> str:
    return " ".join(name.splitlines())


def _node_numbers(ids: Sequence[str]) -> Sequence[str]:
    """The formats need whole numbers: the ids if they are such, and else positions from 1."""
    if all(re.fullmatch(r"0|[1-9][0-9]{0,8}", node) for node in ids):
        return ids
    return [str(i + 1) for i in range(len(ids))]


def _paths(result: Result) -> list[tuple[int, ...]]:
    flows, n = result._profile.visit_rates, len(result.nodes)
    levels = [np.array(level.membership) for level in result.levels] + [np.arange(n)]
    paths: list[tuple[int, ...]] = [()] * n
    above = np.zeros(n, np.int64)
    for depth, level in enumerate(levels):
        parent = np.zeros(level.max() + 1, np.int64)
        parent[level] = above
        order = np.lexsort((-np.bincount(level, flows), parent))
        rank = np.empty_like(parent)
        rank[order] = np.arange(len(order)) - np.searchsorted(parent[order], parent[order]) + 1
        is_step = (np.bincount(parent)[above] > 1) | (depth in (0, len(levels) - 1))
        steps = zip(paths, rank[level].tolist(), is_step.tolist(), strict=True)
        paths, above = [(*path, step) if is_new else path for path, step, is_new in steps], level
    return paths


def is_infomaps(path: Path, text: str) -> bool:
    """Whether a file is one of these, by its ending or its heading."""
    headed = re.search(r"(?m)^# (path flow name|node_id module)", text[:5000])
    return bool(headed) or path.suffix.lower() in (".tree", ".ftree", ".clu")


def read_modules(path: Path, text: str, ids: Sequence[str], finest: bool) -> dict[str, Any]:
    """Each node's module on the top level, or on its `finest`. Names serve if they fit."""
    by_number = dict(zip(_node_numbers(ids), ids, strict=True))
    lines = [(i, line.strip()) for i, line in enumerate(text.split("\n"), 1)]
    lines = [(i, line) for i, line in lines if line and line[0] not in "#%"]
    if lines and lines[0][1].lower().startswith("*vertices"):  # Pajek's .clu: one number a node
        if len(lines) - 1 != len(ids):
            cause = f"it has {len(lines) - 1} rows for {len(ids)} nodes; is it the right file?"
            raise FileError(path, cause)
        return {node: line for node, (_, line) in zip(ids, lines[1:], strict=True)}
    rows: list[tuple[str | None, str, str]] = []
    for i, line in lines:
        if line.startswith("*"):  # the links of a .ftree
            break
        if row := _TREE_ROW.fullmatch(line):
            module = row[1].rpartition(":")[0] if finest else row[1].partition(":")[0]
            rows.append((row[2], "".join(row[3].split()[-1:]), module))
        elif row := _CLU_ROW.fullmatch(line):
            rows.append((None, row[1], row[2]))
        else:
            raise FileError(path, "this is no row of a .tree or .clu file; correct it", i)
    by_name = {_one_line(node): node for node in ids}
    named = sum(name in by_name for name, _, _ in rows)
    if len(by_name) == len(ids) and named and named >= sum(a in by_number for _, a, _ in rows) / 2:
        found = [(by_name.get(name or "", name or ""), module) for name, _, module in rows]
    else:
        found = [(by_number.get(number, f"#{number}"), module) for _, number, module in rows]
    for node, times in Counter(node for node, _ in found).most_common(1):
        if times > 1:
            raise FileError(path, f"the node {node!r} is there {times} times; keep one")
    return dict(found)
