"""GML through igraph's reader, which takes repeated links, and NetworkX's, which keeps lists."""

import html
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import igraph as ig
import networkx as nx

from cme_plugin._attributes.column import canonical
from cme_plugin._files.loaded import FileError, Hints, Loaded
from cme_plugin._files.markup import from_networkx, with_weights
from cme_plugin._files.text import read_texts
from cme_plugin._files.xml_check import MOST_DEPTH
from cme_plugin._inputs.values import is_missing

_GML_BRACKETS = re.compile(r'"[^"]*"|^[ \t]*#.*|\bedge\s*\[|[\[\]]', re.MULTILINE)
# A list is a key that is repeated, and a dictionary is a bracket within a node.
_COLLECTION = re.compile(r'\b(\w+)\s+("[^"]*"|\S+)\s+\1\s|\b(?!graph|node\b|edge\b)\w+\s+\[')


def read_gml(path: Path, hints: Hints) -> Loaded:
    """Nodes go by their labels or names if those all differ, and else by their ids."""
    notes: list[str] = []
    text = read_texts([path], hints.encoding, notes)[0]
    lines = _gml_link_lines(path, text)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (copy := Path(folder, "graph.gml")).write_bytes(text.encode())
        try:
            graph = ig.Graph.Read_GML(str(copy))
        except ig.InternalError as error:
            cause = re.sub(r"^Error at \S+ |\.? -- .*", "", str(error))
            raise FileError(path, f"it is not valid GML: {cause}") from None
    columns = {name: list(map(_gml_value, graph.vs[name])) for name in graph.vertex_attributes()}
    columns |= _collections(path, text, notes)
    for name in graph.vertex_attributes():
        del graph.vs[name]
    for name in graph.edge_attributes():
        graph.es[name] = list(map(_gml_value, graph.es[name]))
    ids = list(range(graph.vcount()))
    for name in ("label", "name", "id"):
        values = columns.get(name, [None])
        if None not in values and len(set(map(str, values))) == len(values):
            ids = columns.pop(name)
            break
    loaded = Loaded(list(map(str, ids)), graph, columns, notes=notes)
    return with_weights(path, loaded, hints, lines)


def _gml_link_lines(path: Path, text: str) -> list[int]:
    """The line of each link, which igraph does not keep. Refuses deep nesting on the way."""
    lines, depth, line, counted = [], 0, 1, 0
    for found in _GML_BRACKETS.finditer(text):
        line, counted = line + text.count("\n", counted, found.start()), found.start()
        is_link = found[0].startswith("edge")
        depth += (is_link or found[0] == "[") - (found[0] == "]")
        if depth > MOST_DEPTH:
            raise FileError(path, f"lists are nested deeper than the limit of {MOST_DEPTH}", line)
        if is_link and depth == 2:
            lines.append(line)
    return lines


def _gml_value(value: Any) -> Any:
    if isinstance(value, str):
        value = re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), value)
    return None if is_missing(value) else canonical(value)


def _collections(path: Path, text: str, notes: list[str]) -> dict[str, list[Any]]:
    """The nodes' attributes that hold lists or dictionaries."""
    if not _COLLECTION.search(text):
        return {}
    plain = re.sub(r"\bmultigraph\s+\d", "", text).encode("ascii", "xmlcharrefreplace").decode()
    plain = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", plain, count=1)
    try:
        graph = nx.parse_gml(plain, label="id")
    except (nx.NetworkXError, TypeError, ValueError, AttributeError) as error:
        notes.append(f"{path.name}: any lists or dictionaries in it could not be read ({error})")
        return {}
    columns = from_networkx(graph, []).columns.items()
    return {name: vs for name, vs in columns if any(isinstance(v, list | dict) for v in vs)}
