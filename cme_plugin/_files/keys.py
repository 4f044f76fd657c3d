"""Which columns name nodes: a link's two ends, and a node's id."""

import re
from itertools import combinations, zip_longest
from pathlib import Path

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


def names_an_end(name: str) -> bool:
    """Whether a column of this name would be taken for a link's source or target."""
    return plain_name(name) in _SOURCES | _TARGETS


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

    def overlap(a: int, b: int) -> float:
        return len(columns[a] & columns[b]) / max(3, len(columns[a] | columns[b]))

    first = int(len(keys) > 2 and keys[0] in _ROW_NUMBERS)
    if len(keys) > 2 and keys[0] == "id" and len(columns[0]) == len(links.rows):
        first = int(overlap(1, 2) >= overlap(0, 1) and "weight" not in keys[:3])  # a link's id
    if {"weight", "type"} & set(keys[first : first + 2]):
        cause = f"the links' two ends are not both here; {_NAME_THE_ENDS}"
        raise FileError(links.path, cause, links.first_line)
    if len(keys) > 2 and not overlap(first, first + 1):
        for a, b in combinations([j for j in range(first, len(keys)) if keys[j] != "weight"], 2):
            measures = a > first + 1 and all(cell[-1].isdigit() for cell in columns[a])
            if overlap(a, b) > 0.25 and not measures:
                cause = (
                    f"the links' ends may be the first two columns, or {links.names[a]!r} and "
                    f"{links.names[b]!r}; {_NAME_THE_ENDS}"
                )
                raise FileError(links.path, cause, links.first_line)
    return first, first + 1


def id_column(path: Path, rows: list[Row], linked: set[str]) -> int:
    """The column that holds the `linked` nodes. The first row may be a header."""
    keys = list(map(plain_name, rows[0].cells))
    columns = list(zip_longest(*(row.cells for row in rows), fillvalue=""))
    held = [len(linked.intersection(column)) for column in columns]
    if linked and not any(held):
        cause = (
            f"no cell is a node of the links, such as {min(linked)!r}; are these the right files?"
        )
        raise FileError(path, cause)
    for j, key in enumerate(keys):
        if key in IDS[:3] and (held[j] or not linked):
            return j
    likely = [j for j in range(len(columns)) if held[j] >= 0.75 * max(held)]
    first, *others = [j for j in likely if len(set(columns[j][1:])) == len(rows) - 1] or likely[:1]
    others = [j for j in others if columns[j][1:] != columns[first][1:]]
    if (
        not others
        or not linked
        or columns[first][0] in linked
        or plain_name(columns[first][0]) in IDS
    ):
        return first
    second = plain_name(columns[others[0]][0])
    if (
        keys[0] in ("", "unnamed0")
        and len(others) == 1
        and (second in IDS or second.endswith("id"))
    ):
        return others[0]  # after pandas' or R's row numbers
    cause = f"the ids may be in column {first + 1} or {others[0] + 1}; call the right one id"
    raise FileError(path, cause, rows[0].line)
