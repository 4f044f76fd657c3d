"""A network and its communities as GraphML that igraph, NetworkX and Gephi read whole."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from cme_plugin._base.values import is_missing
from cme_plugin._read.assemble.loaded import Loaded
from cme_plugin._read.plain import FileError, make_room

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LARGEST_EXACT = 2**53  # igraph reads every number as a float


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
    """A column's values; as spelt, if numbers would merge two such as versions 3.1 and 3.10."""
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
    node_keys, node_data = _keys_and_data("node", nodes)
    link_keys, link_data = _keys_and_data("edge", links)
    yield from node_keys
    yield from link_keys
    edge_default = "directed" if loaded.graph.is_directed() else "undirected"
    yield f'<graph edgedefault="{edge_default}">'
    ids = list(map(quoteattr, loaded.ids))
    for node, *data in zip(ids, *node_data, strict=True):
        yield f"<node id={node}>{''.join(data)}</node>"
    needs_ids = "key" in links  # or NetworkX would merge links by their key
    rows = zip(loaded.graph.get_edgelist(), *link_data, strict=True)
    for i, ((source, target), *data) in enumerate(rows):
        link_id = f' id="e{i}"' if needs_ids else ""
        yield f"<edge{link_id} source={ids[source]} target={ids[target]}>{''.join(data)}</edge>"
    yield "</graph>\n</graphml>\n"


def _keys_and_data(
    owner: str, columns: Mapping[str, list[Any]]
) -> tuple[list[str], list[list[str]]]:
    """For each column, its <key>, and a <data> for each row. That is "" where it has no value."""
    keys, data = [], []
    for i, (name, values) in enumerate(columns.items()):
        key_id = f"{owner[0]}{i}"
        declaration = f'attr.name={quoteattr(name)} attr.type="{_type(values)}"'
        keys.append(f'<key id="{key_id}" for="{owner}" {declaration}/>')
        texts = ("" if is_missing(value) else _text(value) for value in values)
        data.append([f'<data key="{key_id}">{text}</data>' if text else "" for text in texts])
    return keys, data


def _type(values: list[Any]) -> str:
    """The GraphML type that holds all these values exactly."""
    given = [value for value in values if not is_missing(value)]
    types = set(map(type, given))
    if types == {bool}:
        return "boolean"
    if not types <= {int, float}:
        return "string"
    if any(type(value) is int and abs(value) > _LARGEST_EXACT for value in given):
        return "string"
    return "long" if types == {int} else "double"


def _text(value: Any) -> str:
    """A value as XML text. GraphML has no lists, so they are written as JSON."""
    if isinstance(value, list | tuple | set | dict):
        items = sorted(value, key=str) if isinstance(value, set) else value
        try:
            value = json.dumps(items, ensure_ascii=False, default=str)
        except TypeError:  # a dictionary with tuples for keys
            value = repr(items)
    elif isinstance(value, bool):
        value = str(value).lower()
    return escape(str(value), {"\r": "&#13;"})
