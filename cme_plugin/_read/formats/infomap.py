"""Reading partitions from Infomap's .tree and .clu files."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cme_plugin._read.plain import FileError

_TREE_ROW = re.compile(r'(\d+(?::\d+)+)\s+\S+\s+"(.*)"((?:\s+\d+)*)')  # path flow "name" numbers
_CLU_ROW = re.compile(r"(\d+)\s+(\d+)(?:\s.*)?")  # number module flow
_HEADING = re.compile(r"(?m)^# (path flow name|node_id module)")
_HEAD = 5000  # characters in which the heading is looked for


class _Row(NamedTuple):
    name: str | None  # a .clu file has none
    number: str
    modules: list[str]  # its path from the root


def one_line(name: str) -> str:
    """A name as a .tree file holds it."""
    return " ".join(name.splitlines())


def node_numbers(ids: Sequence[str]) -> Sequence[str]:
    """The nodes' numbers in these files: their ids if all are whole, or else positions from 1."""
    if all(re.fullmatch(r"0|[1-9][0-9]{0,8}", node) for node in ids):
        return ids
    return [str(i + 1) for i in range(len(ids))]


def is_infomap_file(path: Path, text: str) -> bool:
    """Whether a file is a .tree, .ftree or .clu file, by its ending or its heading."""
    return bool(_HEADING.search(text[:_HEAD])) or path.suffix.lower() in (".tree", ".ftree", ".clu")


def goes_by_position(text: str, ids: Sequence[str]) -> bool:
    """Whether a file can give these nodes only by their positions, as a .clu file often does."""
    has_names = any(_TREE_ROW.fullmatch(line.strip()) for line in text[:_HEAD].split("\n"))
    is_pajeks = text.lstrip().lower().startswith("*vertices")
    return is_pajeks or not (has_names or node_numbers(ids) is ids)


def read_modules(path: Path, text: str, ids: Sequence[str]) -> list[dict[str, str]]:
    """Each node's module on each level, coarsest first. One that is not split repeats."""
    stripped = enumerate(map(str.strip, text.split("\n")), 1)
    lines = {number: line for number, line in stripped if line and line[0] not in "#%"}
    if next(iter(lines.values()), "").lower().startswith("*vertices"):
        _, *modules = lines.values()  # Pajek's .clu: one module for each node, in their order
        if len(modules) != len(ids):
            cause = f"it has {len(modules)} rows for {len(ids)} nodes; is it the right file?"
            raise FileError(path, cause)
        return [dict(zip(ids, modules, strict=True))]

    rows = _rows(path, lines)
    nodes = _nodes_of(rows, ids)
    if len(set(nodes)) < len(nodes):
        [(node, times)] = Counter(nodes).most_common(1)
        raise FileError(path, f"the node {node!r} is there {times} times; keep one")
    depths = range(1, max((len(row.modules) for row in rows), default=1) + 1)
    return [
        {node: ":".join(row.modules[:depth]) for node, row in zip(nodes, rows, strict=True)}
        for depth in depths
    ]


def _rows(path: Path, lines: dict[int, str]) -> list[_Row]:
    rows = []
    for line_number, line in lines.items():
        if line.startswith("*"):  # the links of a .ftree
            break
        if found := _TREE_ROW.fullmatch(line):
            tree_path, name, numbers = found.groups()
            *modules, _ = tree_path.split(":")
            rows.append(_Row(name, numbers.split()[-1] if numbers else "", modules))
        elif found := _CLU_ROW.fullmatch(line):
            rows.append(_Row(None, number=found[1], modules=[found[2]]))
        else:
            raise FileError(path, "this is no row of a .tree or .clu file; correct it", line_number)
    return rows


def _nodes_of(rows: list[_Row], ids: Sequence[str]) -> list[str]:
    """Each row's node: by name if names match at least half as often as numbers, else by number."""
    by_name = {one_line(node): node for node in ids}
    by_number = dict(zip(node_numbers(ids), ids, strict=True))
    n_named = sum(row.name in by_name for row in rows)
    n_numbered = sum(row.number in by_number for row in rows)
    names_differ = len(by_name) == len(ids)
    if names_differ and n_named > 0 and n_named >= n_numbered / 2:
        names = [row.name or "" for row in rows]
        return [by_name.get(name, name) for name in names]
    return [by_number.get(row.number, f"#{row.number}") for row in rows]
