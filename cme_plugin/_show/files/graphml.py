"""A network and its communities as GraphML that igraph, NetworkX and Gephi read whole."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from cme_plugin._base.values import is_missing
from cme_plugin._read.build.loaded import Loaded
from cme_plugin._read.plain import FileError, make_room

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_EXACT = 2**53  # igraph reads every number as a float


def as_graphml(path: Path, loaded: Loaded, added: Mapping[str, Sequence[Any]]) -> bytes:
    """The network with more node attributes. One that had such a name is renamed, not lost."""
    nodes = {name: _without_loss(loaded, name) for name in loaded.columns}
    for name in ("id", *added):  # igraph reads the nodes' own ids into "id"
        make_room(nodes, name)
    nodes |= {name: list(values) for name, values in added.items()}
    text = "\n".join(_lines(loaded, nodes, loaded.link_columns()))
    if found := _NOT_XML.search(text):
        raise FileError(path, f"XML cannot hold the character {found[0]!r}; write CSV or JSON")
    return text.encode()


def _without_loss(loaded: Loaded, name: str) -> list[Any]:
    """Numbers, unless that would make one value of two, such as the versions 3.1 and 3.10."""
    values = loaded.columns[name]
    if not any(isinstance(value, float) for value in values) or name not in loaded.spelling:
        return values
    codes = loaded.as_codes(name)
    return codes if len(set(codes)) > len(set(values)) else values


def _lines(
    loaded: Loaded, nodes: Mapping[str, list[Any]], links: Mapping[str, list[Any]]
) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    data: dict[str, list[list[str]]] = {"node": [], "edge": []}
    for owner, columns in (("node", nodes), ("edge", links)):
        for name, values in columns.items():
            key, kind = f"{owner[0]}{len(data[owner])}", _type(values)
            yield f'<key id="{key}" for="{owner}" attr.name={quoteattr(name)} attr.type="{kind}"/>'
            texts = (None if is_missing(value) else _text(value) for value in values)
            data[owner].append([f'<data key="{key}">{a}</data>' if a else "" for a in texts])
    yield f'<graph edgedefault="{"directed" if loaded.graph.is_directed() else "undirected"}">'
    ids = list(map(quoteattr, loaded.ids))
    for node, *cells in zip(ids, *data["node"], strict=True):
        yield f"<node id={node}>{''.join(cells)}</node>"
    rows = zip(loaded.graph.get_edgelist(), *data["edge"], strict=True)
    for i, ((a, b), *cells) in enumerate(rows):
        own = f' id="e{i}"' if "key" in links else ""  # or NetworkX would merge links by their key
        yield f"<edge{own} source={ids[a]} target={ids[b]}>{''.join(cells)}</edge>"
    yield "</graph>\n</graphml>\n"


def _type(values: list[Any]) -> str:
    given = [value for value in values if not is_missing(value)]
    kinds = set(map(type, given))
    if kinds == {bool}:
        return "boolean"
    if not kinds <= {int, float} or any(type(a) is int and abs(a) > _EXACT for a in given):
        return "string"
    return "long" if kinds == {int} else "double"


def _text(value: Any) -> str:
    """GraphML has no lists, so they are written as JSON."""
    if isinstance(value, list | tuple | set | dict):
        items = sorted(value, key=str) if isinstance(value, set) else value
        try:
            value = json.dumps(items, ensure_ascii=False, default=str)
        except TypeError:  # a dictionary with tuples for keys
            value = repr(items)
    elif isinstance(value, bool):
        value = str(value).lower()
    return escape(str(value), {"\r": "&#13;"})
