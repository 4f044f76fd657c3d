"""Which columns name nodes: a link's two ends, and a node's id."""

import re
from itertools import combinations

from cme_plugin._files.loaded import FileError
from cme_plugin._files.rows import Row, Table

_SOURCES = {"source", "from", "src", "sourceid", "fromid", "fromnodeid", "sourcenode", "fromnode"}
_TARGETS = {"target", "to", "dst", "dest", "destination", "targetid", "toid", "tonodeid"}
_TARGETS |= {"targetnode", "tonode"}
_OTHER_SOURCES = {"sender", "origin", "startid", "node1", "u", "citing", "follower"}
_OTHER_TARGETS = {"recipient", "receiver", "endid", "node2", "v", "cited", "followee"}
_ROW_NUMBERS = {"column1", "unnamed0", "index", "edgeid", "linkid"}
IDS = ("id", "node", "nodeid", "vertex", "name", "label", "key")
_NAME_THE_ENDS = "in a header, call their columns source and target"


def plain_name(cell: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", cell.lower())


def named_ends(names: list[str], *, loosely: bool = False) -> list[int]:
    """The columns that are named as sources, then those named as targets; none unless both."""
    kinds = [(_SOURCES, _TARGETS)]
    kinds += [(_SOURCES | _OTHER_SOURCES, _TARGETS | _OTHER_TARGETS)] * loosely
    for kind in kinds:
        sources, targets = ([j for j, a in enumerate(names) if plain_name(a) in k] for k in kind)
        if sources and targets:
            return sources + targets
    return []


def end_columns(links: Table, notes: list[str]) -> tuple[int, int]:
    """The named ends; or else the first two columns, unless others look more like it."""
    path, names, line = links.path, links.names, links.first_line
    ends = named_ends(names, loosely=True)
    if len(ends) > 2:
        raise FileError(path, "several columns could be the links' ends; rename one", line)
    square = names[1:] == links.column(0) and (len(names) > 4 or not names[-1].isdigit())
    if square and not ends and len(names) > 2:
        raise FileError(path, "this is an adjacency matrix; save a row for each link", line)
    source, target = ends or _first_two(links)
    if len(names) > 2 and links.has_header and not named_ends(names):
        notes.append(f"{path.name}: links run from {names[source]!r} to {names[target]!r}")
    return source, target


def _first_two(links: Table) -> tuple[int, int]:
    keys = list(map(plain_name, links.names))
    columns = [set(links.column(j)) - {""} for j in range(len(keys))]
    numbered = keys[0] == "id" and len(columns[0]) == len(links.rows) and "weight" not in keys[:3]
    first = int(len(keys) > 2 and (keys[0] in _ROW_NUMBERS or numbered))
    if {"weight", "type"} & set(keys[first : first + 2]):
        cause = f"the links' two ends are not both here; {_NAME_THE_ENDS}"
        raise FileError(links.path, cause, links.first_line)
    if len(keys) > 2 and not columns[first] & columns[first + 1]:
        for a, b in combinations([j for j in range(first, len(keys)) if keys[j] != "weight"], 2):
            if 4 * len(columns[a] & columns[b]) > len(columns[a] | columns[b]) > 2:
                cause = (
                    f"the links' ends may be the first two columns, or {links.names[a]!r} and "
                    f"{links.names[b]!r}; {_NAME_THE_ENDS}"
                )
                raise FileError(links.path, cause, links.first_line)
    return first, first + 1


def id_column(rows: list[Row], linked: set[str]) -> int | None:
    """Among the columns that hold most of the `linked` nodes, the best named, or else the first.

    The first row is taken for a header. Row numbers under no name come last.
    """
    held: dict[int, set[str]] = {}
    for _, cells in rows:
        for j, cell in enumerate(cells):
            if cell in linked:
                held.setdefault(j, set()).add(cell)
    if linked and not held:
        return None
    keys, most = list(map(plain_name, rows[0].cells)), max(map(len, held.values()), default=0)
    counting = [[str(i + first) for i in range(len(rows) - 1)] for first in (0, 1)]

    def rank(j: int) -> tuple[bool, bool, int, int]:
        key = keys[j] if j < len(keys) else ""
        unnamed = j == 0 and key in ("", "unnamed0") and [r.cells[0] for r in rows[1:]] in counting
        by_name = IDS.index(key) if key in IDS else len(IDS) + (not key.endswith("id"))
        return key not in IDS[:3] and len(held.get(j, ())) < 0.75 * most, unnamed, by_name, j

    return min(held or range(len(keys)), key=rank)
