"""GML. igraph's reader drops lists and rounds long ids; NetworkX's refuses repeated links."""

import html
import re
import sys
from collections.abc import Iterator
from typing import Any

from cme_plugin._read.build.numbers import exact
from cme_plugin._read.formats.records import columns_of
from cme_plugin._read.plain import MOST_DEPTH, Cells, FileError, Links, NodeList, Plain

_PAIR = re.compile(
    r"""\s*+(?:\#.*+\s*+)*+
    (?: (?P<key>[^\W\d][\w.-]*+) \s*+ (?P<value> \[ | "[^"]*+" | [^\s\[\]"]++ )
      | (?P<end>\]) | (?P<bad>\S) | \Z )""",
    re.VERBOSE,
)
_ENTITY = re.compile(r"&(?:#(\d{1,7})|#[xX]([0-9a-fA-F]{1,6})|\w{1,30});")
_LIST_START = "_networkx_list_start"


class _Block(dict[str, Any]):
    """What is between brackets. A key that is repeated has a list."""

    line = 0

    def add(self, key: str, value: Any) -> None:
        if key not in self:
            self[key] = [] if value == _LIST_START else value
        elif isinstance(self[key], list):
            self[key].append(value)
        else:
            self[key] = [self[key], value]

    def each(self, key: str) -> list["_Block"]:
        found = self.get(key, [])
        return [a for a in (found if isinstance(found, list) else [found]) if isinstance(a, _Block)]


def read_gml(path: str, text: str) -> Plain:
    """Nodes go by their labels or names if those all differ, and else by their ids."""
    graphs = _parse(path, text).each("graph")
    if len(graphs) != 1:
        cause = f"it holds {len(graphs)} graphs in GML; give a file with one, or pass --format"
        raise FileError(path, cause)
    nodes, edges = graphs[0].each("node"), graphs[0].each("edge")
    for blocks, keys, what in ((nodes, ["id"], "node"), (edges, ["source", "target"], "link")):
        for block in blocks:
            for key in keys:
                if not isinstance(block.get(key), int | float | str):
                    raise FileError(path, f"a {what} needs one {key}; correct it", block.line)
    for node in nodes:
        for drawing in node.each("graphics")[:1]:
            node |= {axis: drawing[axis] for axis in "xy" if axis in drawing and axis not in node}
    left_out = ["source", "target"] + ["key"] * bool(graphs[0].get("multigraph"))
    links = Links(
        path=path,
        lines=[edge.line for edge in edges],
        columns=columns_of(map(_plain, edges), left_out),
        sources=Cells.of([edge["source"] for edge in edges], "value"),
        targets=Cells.of([edge["target"] for edge in edges], "value"),
        directed=graphs[0].get("directed") in (1, "1", "true"),
    )
    listed = NodeList(
        path=path,
        lines=[node.line for node in nodes],
        columns=columns_of(map(_plain, nodes)),
        ids=Cells.of([node["id"] for node in nodes], "value"),
        names=("label", "name", "id"),
        is_complete=True,
    )
    return Plain(links, listed)


def _parse(path: str, text: str) -> _Block:
    open_blocks, line, counted = [_Block()], 1, 0
    for found in _pairs(path, text):
        key, value = found.group("key", "value")
        if key is None:
            if len(open_blocks) == 1:
                raise _error(path, found, "a ] closes nothing; remove it")
            open_blocks.pop()
        elif value == "[":
            line, counted = line + text.count("\n", counted, found.end()), found.end()
            open_blocks[-1].add(key, block := _Block())
            block.line = line
            open_blocks.append(block)
            if len(open_blocks) > MOST_DEPTH + 1:
                raise _error(path, found, f"lists are nested deeper than the limit of {MOST_DEPTH}")
        else:
            open_blocks[-1].add(key, _value(value))
    if len(open_blocks) > 1:
        raise FileError(path, "this [ is never closed; export it again", open_blocks[-1].line)
    return open_blocks[0]


def _pairs(path: str, text: str) -> Iterator[re.Match[str]]:
    for found in _PAIR.finditer(text):
        if found.lastgroup == "bad":
            raise _error(path, found, "GML needs a key and a value here; correct it")
        if found.lastgroup:
            yield found


def _error(path: str, found: re.Match[str], cause: str) -> FileError:
    return FileError(path, cause, found.string.count("\n", 0, found.end()) + 1)


def _value(token: str) -> Any:
    if token in ('"[]"', '"()"'):  # NetworkX's empty list
        return []
    if token[0] == '"':
        return _ENTITY.sub(_character, token[1:-1])
    try:
        return exact(token)
    except ValueError:
        return token


def _character(entity: re.Match[str]) -> str:
    if not (entity[1] or entity[2]):
        return html.unescape(entity[0])
    code = int(entity[1]) if entity[1] else int(entity[2], 16)
    return chr(code) if code <= sys.maxunicode and not 0xD800 <= code <= 0xDFFF else entity[0]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    return list(map(_plain, value)) if isinstance(value, list) else value
