"""GraphML and GEXF through NetworkX's readers, and GML through igraph's."""

import html
import io
import re
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import igraph as ig
import networkx as nx

from cme_plugin._attributes.column import canonical
from cme_plugin._files.loaded import FileError, Hints, Loaded, bad_weight, weight_name
from cme_plugin._files.text import read_texts
from cme_plugin._files.xml_check import MOST_DEPTH, XmlCheck
from cme_plugin._inputs.values import counted, is_missing

_GEXF_NAMESPACE = re.compile(
    r"""(xmlns(?::\w+)?=["'])https?://(?:www\.)?gexf\.net/1\.\d(?:draft)?"""
)
_GML_BRACKETS = re.compile(r'"[^"]*"|^[ \t]*#.*|\bedge\s*\[|[\[\]]', re.MULTILINE)


def read_xml(path: Path, hints: Hints) -> Loaded:
    """GraphML or GEXF, whichever the file says it is."""
    notes: list[str] = []
    text = read_texts([path], hints.encoding, notes)[0]
    text = re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text)  # it is decoded already
    # NetworkX knows one spelling of each GEXF version, and what we read is the same in all.
    content = _GEXF_NAMESPACE.sub(r"\1http://www.gexf.net/1.2draft", text).encode()
    check = XmlCheck(path, content, hints.weight or "weight")
    if check.root not in ("graphml", "gexf"):
        raise FileError(path, f"it is XML, but begins with <{check.root}>; give GraphML or GEXF")
    try:
        with warnings.catch_warnings(action="ignore"):
            if check.root == "gexf":
                graph = nx.read_gexf(io.BytesIO(content))
            else:
                graph = nx.read_graphml(io.BytesIO(content), force_multigraph=True)
    except (nx.NetworkXException, ValueError, KeyError, AttributeError, TypeError) as error:
        raise FileError(path, f"it is not valid {check.root} ({error}); export it again") from None
    if check.nodes.keys() - graph.nodes or graph.number_of_edges() < check.links:
        raise FileError(
            path,
            f"only {len(graph)} of {len(check.nodes)} nodes and {graph.number_of_edges()} of "
            f"{check.links} links can be read; export one flat graph, with unique link ids",
        )
    if undeclared := len(graph) - len(check.nodes):
        notes.append(f"{counted(undeclared, 'node')} only in links, kept")
    return _with_weights(path, from_networkx(graph, notes), hints)


def from_networkx(graph: Any, notes: list[str]) -> Loaded:
    """A NetworkX graph in the readers' form, with GraphML's default values filled in."""

    def columns(records: list[dict[str, Any]], kind: str) -> dict[str, list[Any]]:
        defaults = graph.graph.get(f"{kind}_default") or {}
        names = dict.fromkeys(name for record in [*records, defaults] for name in record)
        return {
            name: [record.get(name, defaults.get(name)) for record in records] for name in names
        }

    index, edges = {node: i for i, node in enumerate(graph)}, list(graph.edges(data=True))
    links = ig.Graph(len(index), [(index[a], index[b]) for a, b, _ in edges], graph.is_directed())
    for name, values in columns([data for _, _, data in edges], "edge").items():
        links.es[name] = values
    by_node = columns([data for _, data in graph.nodes(data=True)], "node")
    return Loaded(list(map(str, graph)), links, by_node, notes=notes)


def read_gml(path: Path, hints: Hints) -> Loaded:
    """Nodes go by their labels if those all differ, as in NetworkX, and else by their ids."""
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
    for name in graph.vertex_attributes():
        del graph.vs[name]
    for name in graph.edge_attributes():
        graph.es[name] = list(map(_gml_value, graph.es[name]))
    ids = list(range(graph.vcount()))
    for name in ("label", "id"):
        values = columns.get(name, [None])
        if None not in values and len(set(values)) == len(values):
            ids = columns.pop(name)
            break
    loaded = Loaded(list(map(str, ids)), graph, columns, notes=notes)
    return _with_weights(path, loaded, hints, lines)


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


def _with_weights(path: Path, loaded: Loaded, hints: Hints, lines: Sequence[int] = ()) -> Loaded:
    """A link without a weight weighs 1. These formats may store a number as a string."""
    loaded.weight = weight_name(path, loaded.graph.edge_attributes(), hints)
    if loaded.weight is not None:
        weights = loaded.graph.es[loaded.weight]
        for i, weight in enumerate(weights):
            try:
                weights[i] = 1.0 if weight is None or weight == "" else float(weight)
            except (TypeError, ValueError, OverflowError):
                weights[i] = -1
            if not 0 <= weights[i] < float("inf"):
                ends = " to ".join(repr(loaded.ids[end]) for end in loaded.graph.es[i].tuple)
                line = lines[i] if i < len(lines) else None
                raise FileError(path, bad_weight(weight, f" of the link from {ends}"), line)
        loaded.graph.es[loaded.weight] = weights
    return loaded
