"""Reading partitions from Infomap's .tree and .clu files."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cme_plugin._read.plain import FileError

_TREE_ROW = re.compile(r'(\d+(?::\d+)+)\s+\S+\s+"(.*)"((?:\s+\d+)*)')
_CLU_ROW = re.compile(r"(\d+)\s+(\d+)(?:\s.*)?")


def one_line(name: str) -> str:
    return " ".join(name.splitlines())


def node_numbers(ids: Sequence[str]) -> Sequence[str]:
    """The formats need whole numbers: the ids if they are such, and else positions from 1."""
    if all(re.fullmatch(r"0|[1-9][0-9]{0,8}", node) for node in ids):
        return ids
    return [str(i + 1) for i in range(len(ids))]


def is_infomaps(path: Path, text: str) -> bool:
    """Whether a file is one of these, by its ending or its heading."""
    headed = re.search(r"(?m)^# (path flow name|node_id module)", text[:5000])
    return bool(headed) or path.suffix.lower() in (".tree", ".ftree", ".clu")


def read_modules(path: Path, text: str, ids: Sequence[str], finest: bool) -> dict[str, Any]:
    """Each node's module on the top level, or on its `finest`. Names serve if they fit."""
    by_number = dict(zip(node_numbers(ids), ids, strict=True))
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
    by_name = {one_line(node): node for node in ids}
    named = sum(name in by_name for name, _, _ in rows)
    if len(by_name) == len(ids) and named and named >= sum(a in by_number for _, a, _ in rows) / 2:
        found = [(by_name.get(name or "", name or ""), module) for name, _, module in rows]
    else:
        found = [(by_number.get(number, f"#{number}"), module) for _, number, module in rows]
    for node, times in Counter(node for node, _ in found).most_common(1):
        if times > 1:
            raise FileError(path, f"the node {node!r} is there {times} times; keep one")
    return dict(found)
