"""A result as Infomap's .tree and .clu files."""

from collections.abc import Iterable, Sequence

import numpy as np

from cme_plugin._base.version import VERSION
from cme_plugin._read.formats.infomap import node_numbers, one_line
from cme_plugin._results.result import Result


def as_tree(ids: Sequence[str], result: Result) -> bytes:
    """A path for each node. Siblings count from 1 by falling flow, as in Infomap's own files."""
    flows, numbers, paths = result._profile.visit_rates, node_numbers(ids), _paths(result)
    rows = (
        f'{":".join(map(str, paths[i]))} {flows[i]:.6g} "{one_line(ids[i])}" {numbers[i]}'
        for i in sorted(range(len(ids)), key=paths.__getitem__)
    )
    return _file(result, "# path flow name node_id", rows)


def as_clu(ids: Sequence[str], result: Result) -> bytes:
    """Each node's community on the top level."""
    flows, numbers, paths = result._profile.visit_rates, node_numbers(ids), _paths(result)
    order = sorted(range(len(ids)), key=paths.__getitem__)
    rows = (f"{numbers[i]} {paths[i][0]} {flows[i]:.6g}" for i in order)
    return _file(result, "# module level 1\n# node_id module flow", rows)


def _file(result: Result, heading: str, rows: Iterable[str]) -> bytes:
    count = max(result.membership) + 1
    head = [
        f"# cme-plugin {VERSION}",
        f"# partitioned into {len(result.levels) + 1} levels with {count} top modules",
        f"# codelength {result.hierarchical_codelength:.6g} bits",
    ]
    return "\n".join([*head, heading, *rows, ""]).encode()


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
